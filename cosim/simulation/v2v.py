"""The V2V channel: who hears a broadcast, and when.

Chance comes from a hash of the seed, the two cars and the moment. So the fate of one message does not depend
on what others send, and what gets through at a high loss also gets through at a lower one.
"""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from cosim.bridge.chance import mix, uniform
from planners.contract.memory import rows_of
from planners.contract.messages import Inbox, Outbox
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import kernel
from planners.settings import require_between, require_positive, setting

__all__ = ["Radio", "RadioSettings"]

_SAME_INSTANT_S = 1e-6
_MOST_REPEATS = 100
_CELLS_PER_COLUMN = 1 << 31
_CELLS_AROUND = np.add.outer(np.array([-1, 0, 1]) * _CELLS_PER_COLUMN, [-1, 2])  # from, and up to


@dataclass(frozen=True, kw_only=True)
class RadioSettings:
    """The V2V channel of every planner that senses messages."""

    loss: float = setting(0.0, "chance that a car in range misses one transmission")
    delay_s: float = setting(0.005, "time from sending a message to receiving it")
    range_m: float = setting(300.0, "radio range of a car, in a straight line")
    burst_s: float = setting(0.0, "how long a link between two cars stays up or down; 0: losses come singly")
    repeats: int = setting(0, "how many more times each message is sent")
    repeat_s: float = setting(0.1, "time between those transmissions")

    def __post_init__(self) -> None:
        require_between(self, "loss", 0.0, 1.0)
        require_between(self, "delay_s", 0.0, 3600.0)
        require_between(self, "burst_s", 0.0, 3600.0)
        require_positive(self, "range_m", "repeat_s")
        if not isinstance(self.repeats, Integral) or not 0 <= self.repeats <= _MOST_REPEATS:
            raise ValueError(f"repeats is {self.repeats}. Give a whole number from 0 to {_MOST_REPEATS}.")


@dataclass(frozen=True, kw_only=True)
class _Transmission:
    """The messages of one step, and the cars that first hear them in one and the same copy."""

    sent_at_s: float
    arrives_at_s: float
    sender_serial: Ints
    payload: Floats
    serial: Ints  # of the cars at that step
    receiver: Ints  # rows of `serial`
    message: Ints


class Radio:
    """Carries broadcasts between the controlled cars. In each step, call `receive` and then `send`."""

    def __init__(self, settings: RadioSettings, seed: int) -> None:
        self._settings = settings
        self._seed = np.uint64(seed % 2**64)
        self._in_the_air: list[_Transmission] = []
        self._width: int | None = None
        self._last_step_s = -math.inf
        self._counts = {"sent": 0, "delivered": 0, "lost": 0, "late": 0}

    def send(self, time_s: float, outbox: Outbox, serial: Ints, position_m: Floats) -> None:
        """Broadcast to the cars that are in range now. `position_m` has each car's x and y."""
        sender, payload = self._checked(outbox, len(serial))
        if not len(sender):
            return
        radio = self._settings
        serial = np.array(serial, dtype=np.int64)
        position_m = np.ascontiguousarray(position_m, dtype=np.float64)
        message, receiver = _in_range(position_m, sender, float(radio.range_m))
        self._counts["sent"] += len(sender)
        copies = [(receiver, message)]
        if radio.loss:
            first_copy = _first_copy_heard(
                self._seed,
                float(time_s),
                serial[sender],
                _count_earlier(sender, len(serial)),
                message,
                serial[receiver],
                float(radio.loss),
                float(radio.burst_s),
                int(radio.repeats),
                float(radio.repeat_s),
            )
            self._counts["lost"] += int(np.count_nonzero(first_copy < 0))
            heard_in = (first_copy == copy for copy in range(first_copy.max(initial=-1) + 1))
            copies = [(receiver[heard], message[heard]) for heard in heard_in]
        for copy, (receiver, message) in enumerate(copies):
            self._in_the_air.append(
                _Transmission(
                    sent_at_s=time_s,
                    arrives_at_s=time_s + copy * radio.repeat_s + radio.delay_s,
                    sender_serial=serial[sender],
                    payload=payload,
                    serial=serial,
                    receiver=receiver,
                    message=message,
                )
            )

    def receive(self, time_s: float, serial: Ints) -> Inbox:
        """What has reached the cars in `serial` since the last call. No car gets a message twice."""
        arrived = [t for t in self._in_the_air if t.arrives_at_s <= time_s + _SAME_INSTANT_S]
        self._in_the_air = [t for t in self._in_the_air if t.arrives_at_s > time_s + _SAME_INSTANT_S]
        parts: list[tuple[np.ndarray, ...]] = []
        messages = 0
        for sent in arrived:
            row, message, heard = _deliver(
                sent.receiver, sent.message, rows_of(sent.serial, serial), len(sent.payload), messages
            )
            sent_at_s = np.full(len(heard), sent.sent_at_s, dtype=np.float64)
            parts.append((sent.sender_serial[heard], sent_at_s, sent.payload[heard], row, message))
            messages += len(heard)
            self._counts["delivered"] += len(message)
            if sent.sent_at_s < self._last_step_s:
                self._counts["late"] += len(message)
        self._last_step_s = time_s
        if len(parts) != 1:
            none = np.empty(0, dtype=np.int64)
            empty = none, np.empty(0), np.empty((0, self._width or 0)), none, none
            parts = [tuple(map(np.concatenate, zip(empty, *parts, strict=True)))]
        sender_serial, sent_at_s, payload, receiver, message = parts[0]
        return Inbox(
            sender_serial=sender_serial,
            sent_at_s=sent_at_s,
            payload=payload,
            receiver=receiver,
            message=message,
        )

    def counts(self) -> dict[str, int]:
        """`sent` counts broadcasts, without their repeats. The others count once for each car in range:

        `delivered`, `lost` (no copy got through) and `late` (delivered, but not by the step after sending).
        """
        return dict(self._counts)

    def _checked(self, outbox: Outbox, cars: int) -> tuple[Ints, Floats]:
        """The senders, and a copy of the payload that the planner can no longer change."""
        sender, payload = np.asarray(outbox.sender), np.array(outbox.payload, dtype=np.float64)
        if not sender.size and not payload.size:
            return np.empty(0, dtype=np.int64), payload
        if sender.ndim != 1 or sender.dtype.kind not in "iu" or ((sender < 0) | (sender >= cars)).any():
            raise ValueError(f"A message has no valid sender. Give rows of Traffic, from 0 to {cars - 1}.")
        if payload.ndim != 2 or len(payload) != len(sender):
            raise ValueError(
                f"The payload has shape {payload.shape}. Give one row for each of the {len(sender)} senders."
            )
        if self._width not in (None, payload.shape[1]):
            raise ValueError(
                f"Messages had {self._width} numbers and now have {payload.shape[1]}. Keep one width."
            )
        self._width = payload.shape[1]
        return sender.astype(np.int64), payload


def _in_range(position_m: Floats, sender: Ints, range_m: float) -> tuple[Ints, Ints]:
    """Every pair of a message and a car in range of its sender, found on a grid of cells one range wide."""
    cell = np.floor(position_m / max(range_m, 1.0)).astype(np.int64) @ (_CELLS_PER_COLUMN, 1)
    order = cell.argsort(kind="stable")
    spans = cell[order].searchsorted(cell[sender, None, None] + _CELLS_AROUND)
    return _pairs(position_m, sender, order, spans, range_m)


@kernel
def _pairs(position_m: Floats, sender: Ints, order: Ints, spans: Ints, range_m: float) -> tuple[Ints, Ints]:
    """`spans` has, per sender and column of cells, the first and the end of its candidates in `order`."""
    candidates = 0
    for m in range(len(sender)):
        for side in range(3):
            candidates += spans[m, side, 1] - spans[m, side, 0]
    message, receiver = np.empty(candidates, dtype=np.int64), np.empty(candidates, dtype=np.int64)
    pairs = 0
    for m in range(len(sender)):
        x_m, y_m = position_m[sender[m], 0], position_m[sender[m], 1]
        for side in range(3):
            for i in range(spans[m, side, 0], spans[m, side, 1]):
                car = order[i]
                squared_m2 = (position_m[car, 0] - x_m) ** 2 + (position_m[car, 1] - y_m) ** 2
                message[pairs], receiver[pairs] = m, car
                pairs += (car != sender[m]) & (squared_m2 <= range_m**2)
    return message[:pairs], receiver[:pairs]


@kernel
def _deliver(receiver: Ints, message: Ints, row_now: Ints, sent: int, first: int) -> tuple[Ints, Ints, Ints]:
    """The deliveries to cars that are still here, as rows and as messages numbered from `first`; and which
    of the messages sent those are. `message` never falls."""
    row, number, heard = (
        np.empty(len(message), np.int64),
        np.empty(len(message), np.int64),
        np.empty(sent, np.int64),
    )
    deliveries = messages = 0
    for i in range(len(message)):
        if row_now[receiver[i]] >= 0:
            if not messages or heard[messages - 1] != message[i]:
                heard[messages], messages = message[i], messages + 1
            row[deliveries], number[deliveries] = row_now[receiver[i]], first + messages - 1
            deliveries += 1
    return row[:deliveries], number[:deliveries], heard[:messages]


@kernel
def _count_earlier(sender: Ints, cars: int) -> Ints:
    """For each message, how many of those before it have the same sender."""
    earlier, so_far = np.empty(len(sender), np.int64), np.zeros(cars, np.int64)
    for m in range(len(sender)):
        earlier[m] = so_far[sender[m]]
        so_far[sender[m]] += 1
    return earlier


@kernel
def _first_copy_heard(
    seed: np.uint64,
    time_s: float,
    sender_serial: Ints,
    nth_of_sender: Ints,
    message: Ints,
    receiver_serial: Ints,
    loss: float,
    burst_s: float,
    repeats: int,
    repeat_s: float,
) -> Ints:
    """For each pair, the number of the first copy that gets through, or -1."""
    first = np.full(len(message), -1)
    for pair, m in enumerate(message):
        link = mix(mix(mix(seed, 0), sender_serial[m]), receiver_serial[pair])
        for copy in range(repeats + 1):
            if burst_s > 0.0:
                chance = mix(link, math.floor((time_s + copy * repeat_s) / burst_s + uniform(link)))
            else:
                chance = mix(mix(mix(link, round(time_s * 1000.0)), nth_of_sender[m]), copy)
            if uniform(chance) >= loss:
                first[pair] = copy
                break
    return first
