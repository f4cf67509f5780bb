"""What each connected car remembers of the others' broadcasts: the newest message that reached it."""

import numpy as np

from planners.contract.memory import CarMemory
from planners.contract.messages import Inbox
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, kernel
from planners.kernels.records import Table
from planners.motorway.dynamics import HORIZON_S, formula
from planners.motorway.records import Message

MAX_SENDERS = 64  # whose last message one car remembers
_SENDER, _NUMBER = range(2)  # of a slot. A sender's is the first that was free from its serial on, cyclically


class MessageStore:
    """Messages are stored once, in `messages`, and numbered as they arrive. Cars keep only the numbers."""

    def __init__(self) -> None:
        self._payloads: Floats = np.zeros((0, Message.dtype.itemsize // 8))  # numpy copies these faster
        self.messages = self._payloads.view(Message.dtype)[:, 0]
        self._count = 0  # rows of `messages` in use
        self.dropped = 0  # number of row 0
        self._memory = CarMemory(slots=np.full((MAX_SENDERS, 2), -1, np.int64))

    @property
    def slots(self) -> Ints:
        return self._memory["slots"]

    def receive(self, time_s: float, serial: Ints, inbox: Inbox | None) -> None:
        self._memory.follow(serial)
        if inbox is None or not (arrived := len(inbox.payload)):
            return
        if self._count + arrived > len(self.messages):
            self._make_room(time_s, arrived)
        self._payloads[self._count : self._count + arrived] = inbox.payload
        sender, row = inbox.sender_serial[inbox.message], inbox.message + self._count
        _file_messages(self.slots, inbox.receiver, sender, row, self.messages, self.dropped)
        self._count += arrived

    def _make_room(self, time_s: float, rows: int) -> None:
        live = self.messages["made_at_s"][: self._count] > time_s - HORIZON_S
        expired = int(live.argmax()) if live.any() else self._count
        kept = self._payloads[expired : self._count]
        if 2 * len(kept) + 2 * rows > len(self._payloads):
            self._payloads = np.zeros((2 * len(kept) + 2 * rows, kept.shape[1]))
            self.messages = self._payloads.view(Message.dtype)[:, 0]
        self._payloads[: len(kept)] = kept
        self._count, self.dropped = len(kept), self.dropped + expired


@formula
def _slot(slots: Ints, car: int, sender: int) -> int:
    """The sender's slot, or -1."""
    for tried in range(MAX_SENDERS):
        slot = (sender + tried) % MAX_SENDERS
        if slots[car, slot, _SENDER] == sender:
            return slot
        if slots[car, slot, _SENDER] < 0:
            break
    return -1


@formula
def last_from(slots: Ints, dropped: int, car: int, sender: int) -> int:
    """For a car's row and a sender's serial, a row of `messages`; negative if the car has none."""
    slot = _slot(slots, car, sender)
    return slots[car, slot, _NUMBER] - dropped if slot >= 0 else -1


@inner_leaf
def _free_slot(slots: Ints, car: int, sender: int, dropped: int) -> int:
    """A slot whose message is gone, or else that of the sender that has been silent for longest."""
    oldest = 0
    for tried in range(MAX_SENDERS):
        slot = (sender + tried) % MAX_SENDERS
        if slots[car, slot, _NUMBER] < dropped:
            return slot
        if slots[car, slot, _NUMBER] < slots[car, oldest, _NUMBER]:
            oldest = slot
    return oldest


@kernel
def _file_messages(
    slots: Ints, to: Ints, sender: Ints, row: Ints, messages: Table[Message], dropped: int
) -> None:
    for i in range(len(to)):
        car = to[i]
        slot = _slot(slots, car, sender[i])
        if slot < 0:
            slot = _free_slot(slots, car, sender[i], dropped)
        elif slots[car, slot, _NUMBER] >= dropped:
            held = messages[slots[car, slot, _NUMBER] - dropped]
            if held.made_at_s > messages[row[i]].made_at_s:
                continue
        slots[car, slot, _SENDER], slots[car, slot, _NUMBER] = sender[i], row[i] + dropped
