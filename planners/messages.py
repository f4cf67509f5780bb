"""What cars tell each other by radio. A message is a row of numbers whose meaning is the planner's own."""

from dataclasses import dataclass

from planners.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Outbox:
    """The messages broadcast in one step, to every controlled car in range."""

    sender: Ints  # (messages,) row in this step's Traffic
    payload: Floats  # (messages, width); the width is the same throughout a run


@dataclass(frozen=True, kw_only=True)
class Inbox:
    """The messages that arrived since the last step, oldest first, and which car got which."""

    sender_serial: Ints  # (messages,)
    sent_at_s: Floats  # (messages,)
    payload: Floats  # (messages, width)
    receiver: Ints  # (deliveries,) row in this step's Traffic
    message: Ints  # (deliveries,) row in the three arrays above
