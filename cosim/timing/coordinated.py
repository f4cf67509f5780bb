"""A coordinated dual-ring plan as the forecast takes it, with force-offs on the simulation's clock."""

import numpy as np

from cosim.timing.plan import Recall, TimingPlan
from planners.signals.lights import colours
from planners.signals.rings import RingPhase, RingPlan, own_links

_SLACK_S = 1.0  # by which the splits may miss the cycle


def ring_plan(plan: TimingPlan) -> RingPlan | None:
    """None if it runs free, its splits do not fill its cycle, or its phases cannot be told apart."""
    rings, cycle_s = plan.rings, plan.common_cycle_s
    if not rings or not cycle_s or len(sides := rings.sides()) != 2:
        return None
    sides.sort(key=lambda side: any(name in ring for ring in side for name in rings.main_phases))
    names = list(dict.fromkeys(name for side in sides for ring in side for name in ring))
    if not set(names) <= {phase.name for phase in plan.phases} or not set(rings.main_phases) & set(names):
        return None
    used, phases = [plan.phase(name) for name in names], RingPhase.table(len(names))
    order, starts_s, side_at_s = np.full((2, len(rings.orders), len(names)), -1), np.zeros(len(names)), 0.0
    for s, side in enumerate(sides):
        splits_s = [
            [plan.phase(name).longest_s + plan.phase(name).change_s for name in ring] for ring in side
        ]
        barrier_s = side_at_s + max(map(sum, splits_s))
        for r, ring in enumerate(side):
            order[s, r, : len(ring)] = members = [names.index(name) for name in ring]
            starts_s[members] = side_at_s + np.cumsum([0.0, *splits_s[r][:-1]])
            phases["force_off_s"][members] = [*starts_s[members[1:]], barrier_s]
        side_at_s = barrier_s
    is_fixed = plan.parameters.get("fixForceOff", "").lower() in {"true", "1"}
    phases["is_coordinated"] = is_main = np.isin(names, rings.main_phases)
    phases["is_recalled"] = [phase.recall == Recall.MAX for phase in used]
    phases["min_s"] = [phase.shortest_s for phase in used]
    phases["max_s"] = np.where(is_main | is_fixed, np.inf, [phase.longest_s for phase in used])
    phases["yellow_s"] = [phase.yellow_s or 0.0 for phase in used]
    phases["change_s"] = [phase.change_s for phase in used]
    phases["force_off_s"] -= phases["change_s"]
    links = min(len(phase.state) for phase in used)
    shows = np.array([colours(phase.state[:links]) for phase in used])
    if abs(side_at_s - cycle_s) > _SLACK_S or not all(map(len, own_links(shows))):
        return None
    reference_s = (
        starts_s if plan.counts_from_start_of_green else phases["force_off_s"] + phases["change_s"]
    )[is_main].min()
    return RingPlan(float(cycle_s), float((plan.offset_s or 0.0) - reference_s), phases, order, shows)
