"""A timing for a signal that came without one."""

from collections.abc import Sequence

from cosim.building.corridor import (
    HEADINGS_DEG,
    Control,
    Movement,
    PhaseTiming,
    Timing,
)
from cosim.timing.plan import Recall

_MAIN_GREEN_S, _SIDE_GREEN_S = 45.0, 30.0


def guessed_timing(junction: str, movements: Sequence[Movement]) -> Timing:
    """Actuated, with a phase for each street. It rests on the busiest, and turns give way."""
    streets: dict[int, list[Movement]] = {}
    for movement in movements:
        streets.setdefault(HEADINGS_DEG[movement.bound] % 180, []).append(movement)
    busiest = sorted(streets.values(), key=lambda street: -sum(m.counted_vph or 0 for m in street))
    phases = [
        PhaseTiming(
            number=2 * n + 2,
            barrier=n + 1,
            ring=1,
            position=1,
            protected=tuple((m.junction, m.name) for m in street if m.turn == "T"),
            permitted=tuple((m.junction, m.name) for m in street if m.turn != "T"),
            min_green_s=7.0 if n else 10.0,
            max_green_s=_SIDE_GREEN_S if n else _MAIN_GREEN_S,
            passage_s=3.0,
            yellow_s=4.0,
            all_red_s=2.0,
            recall=Recall.NONE if n else Recall.MIN,
        )
        for n, street in enumerate(busiest)
    ]
    junctions = tuple(dict.fromkeys(movement.junction for movement in movements)) or (junction,)
    return Timing(signal=junction, junctions=junctions, control=Control.ACTUATED, phases=phases)
