"""The released path of `planners.contract.messages`."""

from planners.contract.messages import Inbox, Outbox

__all__ = ["Inbox", "Outbox"]
