"""What cars tell each other by radio. A message is a row of numbers whose meaning is the planner's own."""

from dataclasses import dataclass

from planners.kernels.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Outbox:
    """The messages broadcast in one step, to every controlled car in range."""

    sender: Ints  # for each message, its sender's row in this step's `Traffic`
    payload: Floats  # a row of numbers for each message; the width is the same throughout a run


@dataclass(frozen=True, kw_only=True)
class Inbox:
    """The messages that arrived since the last step, oldest first, and which car got which."""

    sender_serial: Ints  # for each message, its sender's `serial`
    sent_at_s: Floats  # for each message, when it was sent, in seconds
    payload: Floats  # a row of numbers for each message
    receiver: Ints  # for each delivery, the receiver's row in this step's `Traffic`
    message: Ints  # for each delivery, the message's row in the three arrays above
