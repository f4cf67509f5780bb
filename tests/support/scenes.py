"""Small SUMO scenarios for tests, built through netconvert."""

import os
import subprocess
from pathlib import Path
from xml.sax.saxutils import quoteattr

import sumo

# A driver without chance: no dawdling, and exactly the speed limit.
STEADY = '<vType id="steady" sigma="0" speedDev="0"/>'
_NETWORKS = {}


def binary(name):
    """The path of one of SUMO's programs."""
    return str(Path(sumo.SUMO_HOME) / "bin" / name)


def tool(name, *arguments, cwd=None):
    """Run one of SUMO's programs, and fail with what it said."""
    done = subprocess.run(
        [binary(name), *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "SUMO_HOME": sumo.SUMO_HOME},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def network(name, file, *arguments):
    """Have netconvert or netgenerate write `file`, from inputs beside it that `arguments` name.

    They take long to start, and most tests share a few networks, so each network is built once.
    """
    arguments = (*map(str, arguments), "-o", file.name)
    inputs = [file.parent / word for word in arguments[:-1]]
    key = (name, arguments, *(path.read_bytes() for path in inputs if path.is_file()))
    if key not in _NETWORKS:
        tool(name, *arguments, cwd=file.parent)
        _NETWORKS[key] = file.read_bytes()
    file.write_bytes(_NETWORKS[key])


def scene(
    folder,
    *,
    nodes,
    edges,
    routes="",
    connections="",
    additionals="",
    options=None,
    netconvert=(),
):
    """Write a scenario from the insides of SUMO's plain XML files, and return its .sumocfg.

    `options` go into the configuration, over `end` = 120 s; a value of None removes one.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    files = {
        "scene.nod.xml": ("nodes", nodes),
        "scene.edg.xml": ("edges", edges),
        "scene.con.xml": ("connections", connections),
        "scene.rou.xml": ("routes", routes),
        "scene.add.xml": ("additional", additionals),
    }
    for name, (root, inside) in files.items():
        (folder / name).write_text(f"<{root}>\n{inside}\n</{root}>\n", encoding="utf-8")
    network(
        "netconvert",
        folder / "scene.net.xml",
        *("-n", "scene.nod.xml", "-e", "scene.edg.xml", "-x", "scene.con.xml"),
        *("--no-turnarounds", "--offset.disable-normalization", "--xml-validation", "never", *netconvert),
    )
    chosen = {
        "net-file": "scene.net.xml",
        "route-files": "scene.rou.xml",
        "additional-files": "scene.add.xml",
        "end": 120,
        **(options or {}),
    }
    lines = [f"<{k} value={quoteattr(str(v))}/>" for k, v in chosen.items() if v is not None]
    config = folder / "scene.sumocfg"
    config.write_text("\n".join(["<configuration>", *lines, "</configuration>\n"]), "utf-8")
    return config


def road(
    folder,
    vehicles="",
    *,
    lanes=1,
    limit_mps=13.89,
    before_m=500.0,
    after_m=200.0,
    phases=None,
    rise_m=0.0,
    additionals="",
    **rest,
):
    """A straight road: edge "in", node "mid", edge "out". Returns its .sumocfg.

    `vehicles` is XML that may use the route "through" and the type "steady": see `car` and `flow`.
    `phases` such as [("r", 40), ("G", 30), ("y", 3)] put a fixed-time signal "mid" between the
    edges, with its stop line at `before_m`; one letter stands for all lanes.
    """
    end_m = before_m + after_m
    kind = "traffic_light" if phases else "priority"
    nodes = (
        '<node id="start" x="0" y="0" z="0"/>'
        f'<node id="mid" x="{before_m}" y="0" z="{rise_m * before_m / end_m}" type="{kind}"/>'
        f'<node id="end" x="{end_m}" y="0" z="{rise_m}"/>'
    )
    shared = f'numLanes="{lanes}" speed="{limit_mps}"'
    edges = (
        f'<edge id="in" from="start" to="mid" length="{before_m}" {shared}/>'
        f'<edge id="out" from="mid" to="end" length="{after_m}" {shared}/>'
    )
    if phases:
        full = [(state * lanes if len(state) == 1 else state, s) for state, s in phases]
        additionals = program("mid", full) + additionals
    routes = f'{STEADY}\n<route id="through" edges="in out"/>\n{vehicles}'
    return scene(folder, nodes=nodes, edges=edges, routes=routes, additionals=additionals, **rest)


def crossing(folder, vehicles="", *, lanes=1, limit_mps=13.89, arm_m=250.0, kind="traffic_light", **rest):
    """Four arms round the node "C", with edges "WC", "CE" and so on. Returns its .sumocfg.

    `vehicles` may use the type "steady" and routes named by their two arms, such as "WE" or "NE".
    """
    arms = {"W": (-arm_m, 0), "E": (arm_m, 0), "S": (0, -arm_m), "N": (0, arm_m)}
    nodes = f'<node id="C" x="0" y="0" type="{kind}"/>' + "".join(
        f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in arms.items()
    )
    edges = "".join(
        f'<edge id="{a}{b}" from="{a}" to="{b}" numLanes="{lanes}" speed="{limit_mps}"/>'
        for arm in arms
        for a, b in ((arm, "C"), ("C", arm))
    )
    ways = "".join(f'<route id="{a}{b}" edges="{a}C C{b}"/>' for a in arms for b in arms if a != b)
    return scene(folder, nodes=nodes, edges=edges, routes=f"{STEADY}\n{ways}\n{vehicles}", **rest)


def program(controller, phases, *, name="test", kind="static", offset_s=0):
    """A signal program from (state, duration) pairs. The last one loaded is the one that runs."""
    inside = "".join(f'<phase state="{state}" duration="{s}"/>' for state, s in phases)
    return (
        f'<tlLogic id="{controller}" programID="{name}" type="{kind}" offset="{offset_s}">{inside}</tlLogic>'
    )


def car(name, depart_s=0, inside="", **attributes):
    """One <vehicle>: by default steady, on the route "through", entering at full speed."""
    given = {"id": name, "depart": depart_s, **attributes}
    return _element("vehicle", given, inside)


def flow(name, per_hour, begin_s=0, end_s=100, inside="", **attributes):
    """Evenly spaced vehicles, with the defaults of `car`."""
    given = {"id": name, "begin": begin_s, "end": end_s, "vehsPerHour": per_hour, **attributes}
    return _element("flow", given, inside)


def _element(tag, attributes, inside):
    given = {"type": "steady", "route": "through", "departSpeed": "max", **attributes}
    words = " ".join(f"{k}={quoteattr(str(v))}" for k, v in given.items() if v is not None)
    return f"<{tag} {words}>{inside}</{tag}>\n"
