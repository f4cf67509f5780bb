"""The planners that can be asked for by name. Each is imported only when it is used."""

from importlib.metadata import entry_points

ENTRY_POINT_GROUP = "cosim.planners"

BUILT_IN = {
    "none": "planners.simple:NoAdvice",
    "gentle": "planners.simple:Gentle",
    "sumo-glosa": "planners.simple:SumoGlosa",
    "glosa": "planners.glosa.advisor:Glosa",
    "pmp": "planners.glosa.drivers:Pmp",
    "pessimistic": "planners.glosa.drivers:Pessimistic",
    "sdp": "planners.glosa.drivers:Sdp",
    "dddp": "planners.glosa.drivers:Dddp",
    "ddp": "planners.glosa.drivers:Ddp",
    "ssop": "planners.glosa.spatial.drivers:Ssop",
    "sssp": "planners.glosa.spatial.drivers:Sssp",
    "tsop": "planners.glosa.spatial.drivers:Tsop",
    "mpc": "planners.motorway.planner:Mpc",
    "platoon": "planners.platoon.planner:Platoon",
}


def catalog() -> dict[str, str]:
    """Name to `module:Class`, for our planners and those of other installed packages. Ours win a clash."""
    others = {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}
    return BUILT_IN | {name: target for name, target in sorted(others.items()) if name not in BUILT_IN}
