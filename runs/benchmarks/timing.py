"""Timing for the benchmarks: warm, in processor time, and side by side with a peer."""

import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Timed(NamedTuple):
    seconds: float  # median time of one call
    result: Any  # what the last call returned


def timed(
    call: Callable[[], Any],
    budget_s: float = 0.5,
    warm: bool = True,
    clock: Callable[[], float] = time.process_time,
) -> Timed:
    """Repeat `call` for about `budget_s`, at least once, after one call that is not counted if `warm`.

    Processor time adds up over threads; pass `clock=time.perf_counter` to see what threads gain.
    """
    if warm:
        call()
    samples: list[float] = []
    calls, stop_at = 1, clock() + budget_s
    while not samples or clock() < stop_at:
        start = clock()
        for _ in range(calls):
            result = call()
        took_s = clock() - start
        if took_s < budget_s / 20:  # too short for a coarse clock
            calls *= 2
        else:
            samples.append(took_s / calls)
    return Timed(statistics.median(samples), result)


def side_by_side(*calls: Callable[[], Any], rounds: int = 15, batch_s: float = 0.02) -> list[Timed]:
    """Time warm calls in turns, so that a busy machine slows them alike. Each turn lasts about `batch_s`.

    Only the calling thread's processor time counts, so nobody pays for a library's idle threads.
    """
    results = [call() for call in calls]
    repeats = [max(round(batch_s / max(_each_s(call, 1), 1e-6)), 1) for call in calls]
    turns = [[_each_s(*pair) for pair in zip(calls, repeats, strict=True)] for _ in range(rounds)]
    medians = map(statistics.median, zip(*turns, strict=True))
    return [Timed(*pair) for pair in zip(medians, results, strict=True)]


def _each_s(call: Callable[[], Any], repeats: int) -> float:
    start = time.thread_time()
    for _ in range(repeats):
        call()
    return (time.thread_time() - start) / repeats


def require_same(what: str, ours: float, peer: float, precision: float) -> None:
    """A ratio of times means nothing unless both sides have found the same optimum."""
    if not abs(ours - peer) <= precision * abs(peer):
        raise SystemExit(f"{what}: the costs {ours} and {peer} differ by more than {precision:g} of either.")


def duration(seconds: float) -> str:
    """Three digits, in the unit that suits."""
    scale, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms") if seconds >= 0.9995e-3 else (1e6, "us")
    return f"{seconds * scale:.3g} {unit}"


def print_ratio(what: str, ours_s: float, peer: str, peer_s: float, remark: str = "") -> None:
    """One line: our time, the peer's, and how many times faster we are."""
    line = f"{what}: {duration(ours_s)}; {peer}: {duration(peer_s)}; {peer_s / ours_s:,.1f}x"
    print(f"{line} ({remark})" if remark else line, flush=True)
