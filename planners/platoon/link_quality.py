"""The messages that a car has from the vehicle ahead, and how far it can rely on more.

A slow approach that is broken off, or begins late, burns more fuel than none. So a car must know its radio
link before a plan comes: every car sends numbered messages also while it has no plan, and a car that has
just set out goes by the experience of those around it.
"""

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner, kernel
from planners.kernels.records import Table
from planners.platoon.records import (
    BROKE_AT,
    LINE,
    MISSED,
    NO_PLAN,
    NUMBER,
    RECEIVED,
    WIDTH,
    Memory,
    Parameters,
)

FADING, MOST_MISSED = 0.95, 20.0  # in the count of lost messages: the weight of the past, and of one outage
OWN_COUNT_FROM = 10.0  # messages, received or missed, from which a car goes by its own count
STALE_RISK = 0.01  # the highest chance that one message goes stale; an approach rests on some forty
PROBATION_S = 30.0  # losses may come in bursts, so a link must also have held for as long as an approach


@kernel
def receive(
    memories: Table[Memory],
    now_s: float,
    ahead_serial: Ints,
    receiver: Ints,
    message: Ints,
    sender: Ints,
    sent_s: Floats,
    payload: Floats,
    params: Parameters,
) -> None:
    """Each car keeps the newest plan of the vehicle right ahead of it, and counts the messages it missed."""
    for car, serial in enumerate(ahead_serial):
        if memories[car].counted_from != serial:
            memories[car].counted_from = -1
    for delivery, car in enumerate(receiver):
        memory, m = memories[car], message[delivery]
        counted = memory.received + memory.missed
        if counted < min(OWN_COUNT_FROM, payload[m, RECEIVED] + payload[m, MISSED]):
            memory.received, memory.missed = payload[m, RECEIVED], payload[m, MISSED]
            memory.broke_at_s = payload[m, BROKE_AT]
        if sender[m] != ahead_serial[car]:
            continue
        skipped = payload[m, NUMBER] - memory.counted_to - 1.0
        if memory.counted_from < 0 or skipped >= 0.0:
            if memory.counted_from >= 0:
                memory.missed = FADING * memory.missed + min(skipped, MOST_MISSED)
                memory.received = FADING * memory.received + 1.0
                if skipped > 0.0 and sent_s[m] - memory.counted_sent_at_s > params.stale_s:
                    memory.broke_at_s = now_s
            memory.counted_from, memory.counted_to = sender[m], payload[m, NUMBER]
            memory.counted_sent_at_s, memory.delay_s = sent_s[m], now_s - sent_s[m]
        is_newer = sender[m] != memory.message_from or sent_s[m] > memory.message_sent_at_s
        if is_newer and payload[m, LINE] != NO_PLAN:
            memory.message_from, memory.message_sent_at_s = sender[m], sent_s[m]
            for field in range(WIDTH):
                memory.message[field] = payload[m, field]


@inner
def is_reliable(memory: Memory, now_s: float, step_s: float, params: Parameters) -> bool:
    """Whether a message is nearly sure to be followed by another before it goes stale."""
    tries = max((params.stale_s - memory.delay_s + step_s) / max(params.resend_s, step_s), 1.0)
    loss = memory.missed / (memory.missed + memory.received)
    return loss**tries <= STALE_RISK and now_s >= memory.broke_at_s + PROBATION_S
