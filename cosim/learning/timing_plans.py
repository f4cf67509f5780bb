"""Finding when a junction changed its timing plan: by event 131 if the log has it, or else by its cycles.

Each cycle is a row of features: its length, how far that is from the last one's, and each phase's green time.
Circular binary segmentation cuts out the run of cycles whose ranks differ most from the rest, and repeats on
the pieces. Neighbours are then joined again unless some feature's medians differ by more than its spread.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cosim.learning.holdout import greens
from cosim.learning.hours import Hours
from cosim.learning.log_events import Events
from cosim.learning.timestamps import DAY_MS
from planners.kernels.arrays import Floats, Ints
from planners.signals.model import Switching

LEAST_CYCLES = 8  # of a plan that is found by its cycles
LEAST_Z = 4.2  # of a rank sum. It is the largest of thousands, so chance alone comes near 4
LEAST_DIFFERENCE_S = 3.0
BEGIN, END, ZONE = range(3)  # columns of the cycles' times


@dataclass(frozen=True, kw_only=True)
class TimingPlan:
    """A period in which one junction kept the same timing."""

    controller: str
    day: int  # on which it began; the junction's first is 1
    hours: str  # as `--hours` takes them
    cycle_s: float  # the median
    cycles: int
    pattern: int | None  # the controller's own number for it, if the log gives that


def find_plans(signal: Switching, starts_ms: Ints, zones_ms: Ints, changes: Events) -> list[TimingPlan]:
    """`starts_ms` and `zones_ms` are those of the signal's stretches, and `changes` its events 131."""
    times_ms, features = _cycles(signal, starts_ms, zones_ms)
    if not len(times_ms):
        return []
    patterns = np.r_[-1, changes.parameters][np.searchsorted(changes.times_ms, times_ms[:, BEGIN], "right")]
    known = int(np.count_nonzero(patterns < 0))  # the first cycle whose pattern is known
    if len(np.unique(changes.parameters)) > 1:
        early = _segment(features[:known])[:-1] if known else []
        cuts = [*early, known, *(np.flatnonzero(np.diff(patterns)) + 1).tolist(), len(patterns)]
    else:
        cuts = _segment(features)
    clock_ms = times_ms[:, :ZONE] + times_ms[:, ZONE, None]
    return [
        TimingPlan(
            controller=signal.controller,
            day=int(clock_ms[first, BEGIN] // DAY_MS - clock_ms[0, BEGIN] // DAY_MS) + 1,
            hours=str(Hours.around(clock_ms[first, BEGIN], clock_ms[end - 1, END])),
            cycle_s=round(float(np.median(features[first:end, 0])), 1),
            cycles=end - first,
            pattern=int(patterns[first]) if patterns[first] >= 0 else None,
        )
        for first, end in pairwise(sorted(set(cuts)))
        if end - first >= 3
    ]


def _cycles(signal: Switching, starts_ms: Ints, zones_ms: Ints) -> tuple[Ints, Floats]:
    """From one end of green to the next, of the phase whose cycle is the steadiest of those served most."""
    parts = [greens(signal, stretch) for stretch in signal.stretches]
    links = range(len(signal.phases) or signal.links)
    ends = [[np.flatnonzero(green[:-1, link] & ~green[1:, link]) + 1 for _, green in parts] for link in links]
    lengths_s = [
        np.concatenate([np.diff(at_s[i]) for (at_s, _), i in zip(parts, own, strict=True)]) for own in ends
    ]
    most = max(map(len, lengths_s))
    if most < 2:
        return np.empty((0, 3), dtype=np.int64), np.empty((0, 0))
    served = [link for link in links if len(lengths_s[link]) >= max(2, 0.9 * most)]
    marker = min(served, key=lambda link: np.median(abs(np.diff(lengths_s[link]))))
    times_ms, greens_s = [], []
    for (at_s, green), i, start_ms, zone_ms in zip(parts, ends[marker], starts_ms, zones_ms, strict=True):
        at_ms = start_ms + np.rint(1000 * at_s[i]).astype(np.int64)
        times_ms.append(np.c_[at_ms[:-1], at_ms[1:], np.full(len(at_ms[1:]), zone_ms)])
        so_far_s = np.cumsum(green[:-1, links] * np.diff(at_s)[:, None], axis=0)
        greens_s.append(np.diff(so_far_s[i - 1], axis=0))
    cycle_s = lengths_s[marker]
    change_s = abs(np.diff(cycle_s, prepend=cycle_s[0]))
    return np.vstack(times_ms), np.c_[cycle_s, change_s, np.vstack(greens_s)].round(1)


def _segment(features: Floats) -> list[int]:
    """The first cycle of each plan, and then the number of cycles."""
    cuts, waiting = {0, len(features)}, [(0, len(features))]
    while waiting:
        first, end = waiting.pop()
        if inner := [first + cut for cut in _most_different_run(features[first:end])]:
            cuts.update(inner)
            waiting += pairwise([first, *inner, end])
    kept = sorted(cuts)
    while len(kept) > 2:
        pieces = [features[first:end] for first, end in pairwise(kept)]
        differences = [_difference(*neighbours) for neighbours in pairwise(pieces)]
        if min(differences) > 1:
            break
        del kept[1 + int(np.argmin(differences))]
    return kept


def _most_different_run(features: Floats) -> list[int]:
    """Where to cut: nowhere, or at the ends of the run of cycles with the most unusual rank sum."""
    n = len(features)
    if n < 2 * LEAST_CYCLES:
        return []
    ordered = np.sort(features, axis=0)
    ranks = np.column_stack(
        [
            np.searchsorted(column, values, "left") + np.searchsorted(column, values, "right") - n
            for column, values in zip(ordered.T, features.T, strict=True)
        ]
    )
    # Ties do not shrink the scale, so a few odd cycles in a steady plan cannot stand out.
    sums = np.vstack([np.zeros(ranks.shape[1]), np.cumsum(ranks, axis=0)])
    best, cuts = 0.0, []
    widths = np.unique(np.geomspace(LEAST_CYCLES, n - LEAST_CYCLES, 600).round().astype(int))
    for width in widths.tolist():
        z = (sums[width:] - sums[:-width]) / np.sqrt(width * (n - width) * (n + 1) / 3)
        strength = np.where(abs(z).max(axis=1) > LEAST_Z, (z**2).sum(axis=1), 0.0)
        strength[1:LEAST_CYCLES] = strength[-LEAST_CYCLES:-1] = 0.0  # no scraps at the ends
        if strength.max() > best:
            best, first = strength.max(), int(strength.argmax())
            cuts = [cut for cut in (first, first + width) if 0 < cut < n]
    return cuts


def _difference(one: Floats, other: Floats) -> float:
    """The largest difference of medians, in units of the interquartile range or the least that matters."""
    (low, middle, high) = np.stack(
        [np.percentile(part, (25, 50, 75), axis=0) for part in (one, other)], axis=1
    )
    return float(
        np.max(abs(middle[0] - middle[1]) / np.maximum((high - low).mean(axis=0), LEAST_DIFFERENCE_S))
    )
