"""What is odd in a corridor's volumes and timing, whatever file they came from."""

from collections.abc import Iterable, Iterator

from cosim.building.corridor import Control, Corridor, NodeKind, Note, Timing, Way
from cosim.building.guessing import guessed_timing
from cosim.errors import InputError

MOST_JUNCTIONS = 10_000
_MOST_A_LANE_VPH = 2400  # of a motorway
_IMPOSSIBLE_VPH = 100_000
_YELLOW_S = 2.5, 7.0


def complete(corridor: Corridor) -> None:
    """Name each junction, and give every signal a timing."""
    by_junction, notes = corridor.by_junction(), corridor.notes
    if not by_junction:
        raise InputError("The files describe no junction with lanes. Check that they are whole.")
    if len(by_junction) > MOST_JUNCTIONS:
        raise InputError(
            f"There are {len(by_junction):,} junctions, and the limit is {MOST_JUNCTIONS:,}. "
            "Cut a part out with --street or --junctions."
        )
    signals = {node.id for node in corridor.nodes.values() if node.kind is NodeKind.SIGNAL}
    for signal, timing in list(corridor.timings.items()):
        timing.junctions = tuple(j for j in timing.junctions if j in signals and j in by_junction)
        if not timing.junctions:
            notes.append(Note("It is no signal with lanes, so its timing is not used.", timing.place, signal))
            del corridor.timings[signal]
    timed = {junction for timing in corridor.timings.values() for junction in timing.junctions}
    for node in corridor.nodes.values():
        movements = by_junction.get(node.id, [])

        def assume(text: str, node_id: str = node.id) -> None:
            notes.append(Note(text, corridor.nodes[node_id].place, node_id, is_assumption=True))

        if not movements:
            if node.kind not in (NodeKind.END, NodeKind.BEND):
                assume("It has no lanes of its own, so traffic only passes through.")
                node.kind = NodeKind.BEND
            continue
        roads = (
            corridor.roads[m.origin, node.id] for m in sorted(movements, key=lambda m: -(m.counted_vph or 0))
        )
        streets: dict[str, str] = {}
        for road in (road for road in roads if road.street):
            streets.setdefault(road.street.lower(), road.street)
        node.name = node.name or " & ".join(streets.values())
        if node.id in signals - timed:
            corridor.timings[node.id] = guessed_timing(node.id, movements)
            text = "It has no timing. It gets an actuated one, with a phase for each street."
            notes.append(Note(text, node.place, node.id))
        if node.kind is NodeKind.ROUNDABOUT:
            assume("The roundabout is built as a junction at which the smaller road gives way.")
        if all(movement.counted_vph is None for movement in movements):
            assume("It has no volumes, so it gets only the traffic that passes between its neighbours.")
    for timing in corridor.timings.values():
        notes += odd_times(timing)


def odd_times(timing: Timing) -> Iterator[Note]:
    for phase in timing.phases:
        name, has_traffic = f"Phase {phase.number}", bool(phase.protected or phase.permitted)
        walk_s = (phase.walk_s or 0.0) + (phase.ped_clear_s or 0.0)
        is_walked = timing.control is Control.PRETIMED or phase.ped_recall
        for is_odd, text in (
            (
                has_traffic and not _YELLOW_S[0] <= phase.yellow_s <= _YELLOW_S[1],
                f"{name} has a yellow of {phase.yellow_s:g} s. From 3 to 6 s is usual.",
            ),
            (
                phase.min_green_s > phase.max_green_s + 0.05,
                f"{name} has {phase.max_green_s:g} s of green, under its minimum of {phase.min_green_s:g} s.",
            ),
            (
                is_walked and walk_s > phase.split_s + 0.05,
                f"{name} lasts {phase.split_s:g} s, but people need {walk_s:g} s to walk and clear.",
            ),
        ):
            if is_odd:
                yield Note(text, phase.place, timing.signal)


def odd_volumes(ways: Iterable[Way]) -> Iterator[Note]:
    for way in ways:
        movement, lanes = way.movement, max(way.lanes, 1)
        counted_vph = movement.counted_vph or 0.0
        if counted_vph > _IMPOSSIBLE_VPH or movement.pedestrians_ph > _IMPOSSIBLE_VPH:
            raise InputError(
                f"{movement.place}: {movement.name} at junction {movement.junction} has "
                f"{max(counted_vph, movement.pedestrians_ph):,.0f} an hour, which cannot be. Correct it."
            )
        if counted_vph > _MOST_A_LANE_VPH * lanes:
            text = (
                f"{movement.name} has {counted_vph:,.0f} vehicles an hour on {lanes} "
                f"lane{'s' * (lanes > 1)}, which is absurd: a lane carries about 1,900 in an hour of green. "
                "It is built, and will jam."
            )
            yield Note(text, movement.place, movement.junction)
