"""Why a movement does not carry its count, or queues more than its volume explains.

There are two kinds of misfit: the routes send other traffic than was counted, or the traffic does not get
through. `demand_vph` tells them apart, as it counts the trips however late they pass.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from cosim.study.movements import geh
from cosim.validation.travel_times import Section

GEH_LIMIT = 5.0
_MOST_WAITING = 0.25  # of a movement's vehicles, for over a cycle
_FEWEST_WAITING = 10  # or it may be chance
_NEAR_CAPACITY = 0.9
_FULL = 0.8  # of the distance between two stop lines, which includes the junction
_NOTABLE = 0.1  # a relative difference


def _called(one: Any) -> str:
    return f"{one.name} {one.movement}"


def _is_stuck(one: Any) -> bool:
    return one.waited_a_cycle + one.teleports >= max(_MOST_WAITING * one.vehicles, _FEWEST_WAITING)


class Causes:
    """`table` is a `movement_table`. `waited_to_enter` is whether many trips were held up at the edge."""

    def __init__(self, table: pd.DataFrame, sections: Sequence[Section], waited_to_enter: bool) -> None:
        self._rows: list[Any] = list(table.itertuples())
        self._waited_to_enter = waited_to_enter
        self._into, self._out_of = defaultdict(list), defaultdict(list)
        for section in sorted(sections, key=lambda section: -section.cars):
            self._into[section.end].append(section)
            self._out_of[section.start].append(section)
        self._from_edge, self._to_edge = defaultdict(list), defaultdict(list)
        for one in self._rows:
            self._from_edge[one.from_edge].append(one)
            self._to_edge[one.to_edge].append(one)
        counted = table[table["counted"] > 0]
        self._scale = (
            float((counted["demand_vph"] / counted["counted"]).median()) if len(counted) > 2 else 1.0
        )

    def all(self) -> list[str]:
        """By movement; empty where there is nothing to explain."""
        return [self._of(one) for one in self._rows]

    def _of(self, one: Any) -> str:
        if one.geh >= GEH_LIMIT:
            if abs(one.demand_vph - one.counted) > one.demand_vph - one.flow_vph and not self._never_green(
                one
            ):
                return self._other_demand(one)
            return self._held_here(one) or self._held_upstream(one)
        return self._held_here(one)

    def _never_green(self, one: Any) -> bool:
        return one.vehicles > 0 and not (one.protected_share + one.permitted_share + one.flow_vph)

    def _other_demand(self, one: Any) -> str:
        sent = f"The routes send {one.demand_vph:,.0f} an hour"
        if not one.vehicles:
            return "No trip makes this movement. Check the routes, and that its lanes allow cars."
        if geh(one.demand_vph, one.counted) < GEH_LIMIT / 2:
            return f"{sent}, but unevenly over time. Simulate a longer, steady period."
        if abs(self._scale - 1) > _NOTABLE and geh(one.demand_vph, self._scale * one.counted) < GEH_LIMIT:
            return (
                f"{sent}: the whole scenario has about {self._scale:.0%} of the counted traffic. "
                "Check that both are for the same hour, and that the counts are hourly."
            )
        approach = [other for other in self._from_edge[one.from_edge] if other.counted >= 0]
        counted, demand = (
            sum(getattr(other, name) for other in approach) for name in ("counted", "demand_vph")
        )
        if len(approach) > 1 and geh(demand, counted) < GEH_LIMIT / 2:
            return (
                f"{sent}. The approach has the right total, so check its turning shares, or swapped columns."
            )
        for section in self._into[one.Index][:1]:
            feeders = self._to_edge[self._rows[section.start].to_edge]
            leaving = sum(other.counted for other in feeders if other.vehicles or other.counted > 0)
            if geh(leaving, counted) >= GEH_LIMIT and (leaving > counted) == (one.demand_vph > one.counted):
                return (
                    f"{sent}. The counts do not balance: {leaving:,.0f} leave {feeders[0].name} this way, "
                    f"and {counted:,.0f} arrive here. Check both, or add the traffic of what lies between."
                )
        return f"{sent}. Fit the demand to the counts with cosim build, or check this count."

    def _held_here(self, one: Any) -> str:
        if self._never_green(one):
            return "Its light is never green. Give it a phase, or a detector that calls one."
        volume = one.counted if one.counted >= 0 else one.demand_vph
        # An actuated green is only as long as its queue needs, so the ratio alone proves nothing.
        if one.volume_to_capacity > 1 and volume and (_is_stuck(one) or one.geh >= GEH_LIMIT):
            green = one.protected_share + one.permitted_share
            lanes = f"{one.lanes} lane{'s' * (one.lanes > 1)}"
            shared = " (shared)" if self._shares_a_lane(one) else ""
            return (
                f"Its own volume exceeds capacity: {volume:,.0f} an hour against about "
                f"{volume / one.volume_to_capacity:,.0f}, on {lanes}{shared} with "
                f"green for {green:.0%} of the time. Check the volume, the lanes and the split."
            )
        if not _is_stuck(one):
            return ""
        waits = f"{min((one.waited_a_cycle + one.teleports) / one.vehicles, 1):.0%} wait for over a cycle"
        return f"{waits}: {self._why_stuck(one)}"

    def _shares_a_lane(self, one: Any) -> bool:
        others = (other for other in self._from_edge[one.from_edge] if other is not one and other.vehicles)
        return any(set(one.lane_indices.split()) & set(other.lane_indices.split()) for other in others)

    def _why_stuck(self, one: Any) -> str:
        for section in self._out_of[one.Index]:
            if (ahead := self._rows[section.end]).queue_95_m > _FULL * section.length_m:
                return f"the queue of {_called(ahead)} reaches back to here. Mend that first."
        for other in self._from_edge[one.from_edge]:
            if other.volume_to_capacity > 1 and _is_stuck(other):
                return f"the queue of {other.movement}, which is over capacity, blocks its way."
        if one.measured_lane_vph < (1 - _NOTABLE) * one.given_lane_vph:
            return (
                f"the model discharges {one.measured_lane_vph:,.0f} an hour of green from a lane, against "
                f"the given {one.given_lane_vph:,.0f}. Check the drivers' time gap and the turning speed."
            )
        if one.volume_to_capacity > _NEAR_CAPACITY:
            return "it is so near capacity that chance queues last. Check the split."
        if one.crosses_traffic and one.permitted_share > one.protected_share:
            return "it finds too few gaps in the oncoming traffic. Check if it has a phase of its own."
        return (
            "its volume does not explain that. Watch it in sumo-gui for a blocked lane or a green cut short."
        )

    def _held_upstream(self, one: Any) -> str:
        rows = [one.Index]
        for row in rows:  # grows as it is read, so the nearest comes first
            if _is_stuck(other := self._rows[row]):
                return f"Its traffic is held up at {_called(other)}. Mend that first."
            cars = sum(section.cars for section in self._into[row])
            rows += [s.start for s in self._into[row] if s.cars > _NOTABLE * cars and s.start not in rows]
        sent = f"The routes send {one.demand_vph:,.0f} an hour"
        if self._waited_to_enter:
            return f"{sent}, but many trips cannot enter the network. Check the roads on which they set out."
        return f"{sent}, but they come late. Look for a queue on the way, or simulate a longer period."
