"""A made-up agency's files, and what plain SUMO does with the scenarios that are built from them."""

import csv
import subprocess
import xml.etree.ElementTree as ET
from collections import Counter, defaultdict
from itertools import pairwise

from cosim.scenario.install import program

# Two signals on a cycle of 80 s, 1,000 ft apart. Node 3 is a bend, and the others from 4 on are ends.
UTDF = """\
[Network]
RECORDNAME,DATA
Metric,0
[Nodes]
INTID,TYPE,X,Y,Z
1,0,0,0,0
2,0,1000,0,0
3,2,1500,0,0
4,1,-800,0,0
5,1,2000,300,0
6,1,0,600,0
7,1,0,-600,0
8,1,1000,600,0
9,1,1000,-600,0
[Links]
RECORDNAME,INTID,NB,SB,EB,WB
Up ID,1,7,6,4,2
Lanes,1,1,1,3,3
Name,1,Oak St,Oak St,Main Street,Main Street
Speed,1,30,30,40,40
Up ID,2,9,8,1,3
Lanes,2,1,1,3,3
Name,2,Elm St,Elm St,Main Street,Main Street
Speed,2,30,30,40,40
Up ID,3,,,2,5
Lanes,3,,,2,2
Speed,3,,,40,40
Up ID,4,,,,1
Lanes,4,,,,2
Speed,4,,,,40
Up ID,5,,,3,
Lanes,5,,,2,
Speed,5,,,40,
Up ID,6,1,,,
Lanes,6,1,,,
Speed,6,30,,,
Up ID,7,,1,,
Lanes,7,,1,,
Speed,7,,30,,
Up ID,8,2,,,
Lanes,8,1,,,
Speed,8,30,,,
Up ID,9,,2,,
Lanes,9,,1,,
Speed,9,,30,,
[Lanes]
RECORDNAME,INTID,NBL,NBT,NBR,SBL,SBT,SBR,EBL,EBT,EBR,WBL,WBT,WBR
Up Node,1,7,7,7,6,6,6,4,4,4,2,2,2
Dest Node,1,4,6,2,2,7,4,6,2,7,7,4,6
Lanes,1,0,1,0,0,1,0,1,2,0,1,2,0
Shared,1,,3,,,3,,0,2,,0,2,
Storage,1,,,,,,,150,,,150,,
Phase1,1,,8,,,4,,5,2,,1,6,
PermPhase1,1,8,,,4,,,,,,,,
SatFlow,1,0,1700,0,0,1700,0,1770,3500,0,1770,3500,0
Allow RTOR,1,1,1,1,1,1,1,1,1,1,1,1,1
Volume,1,30,90,40,30,80,30,60,600,40,50,450,30
HeavyVehicles,1,2,2,2,2,2,2,2,2,2,2,2,2
Up Node,2,9,9,9,8,8,8,1,1,1,3,3,3
Dest Node,2,1,8,3,3,9,1,8,3,9,9,1,8
Lanes,2,0,1,0,0,1,0,1,2,0,1,2,0
Shared,2,,3,,,3,,0,2,,0,2,
Storage,2,,,,,,,150,,,150,,
Phase1,2,,8,,,4,,5,2,,1,6,
PermPhase1,2,8,,,4,,,,,,,,
SatFlow,2,0,1700,0,0,1700,0,1770,3500,0,1770,3500,0
Allow RTOR,2,1,1,1,1,1,1,1,1,1,1,1,1
Volume,2,20,60,30,30,70,20,50,630,40,40,520,30
HeavyVehicles,2,2,2,2,2,2,2,2,2,2,2,2
[Timeplans]
RECORDNAME,INTID,DATA
Control Type,1,3
Cycle Length,1,80
Referenced To,1,0
Reference Phase,1,206
Offset,1,10
Control Type,2,0
Cycle Length,2,80
Referenced To,2,1
Reference Phase,2,206
Offset,2,60
[Phases]
RECORDNAME,INTID,D1,D2,D4,D5,D6,D8
BRP,1,111,112,212,121,122,222
MinGreen,1,5,10,7,5,10,7
MaxGreen,1,8,36,19.5,12,32,19.5
VehExt,1,2,3,3,2,3,3
Yellow,1,3,4,3.5,3,4,3.5
AllRed,1,1,2,3,1,2,3
Recall,1,0,3,0,0,3,0
Start,1,74,6,48,74,10,48
Yield,1,2,42,67.5,6,42,67.5
BRP,2,112,111,212,121,122,222
MinGreen,2,5,10,7,5,10,7
MaxGreen,2,10,36,18,10,36,18
VehExt,2,2,3,3,2,3,3
Yellow,2,3,4,4,3,4,4
AllRed,2,1,2,2,1,2,2
Recall,2,3,3,3,3,3,3
Start,2,66,24,0,24,38,0
Yield,2,76,60,18,34,74,18
"""


def written(folder, text=UTDF, name="city.csv", **swaps):
    """Each swap is a pair: a text that is there, and what takes its place."""
    for old, new in swaps.values():
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def counts_of(built):
    with built.config.with_name("counts.csv").open(encoding="utf-8") as file:
        return {(row["signal"], row["movement"]): row for row in csv.DictReader(file)}


def planned_vph(built):
    """By turn, from the route file."""
    turns, routes = Counter(), ET.parse(built.config.with_name("scenario.rou.xml"))
    vph = {flow.get("route"): round(3600 * float(flow.get("period")[4:-1])) for flow in routes.iter("flow")}
    for route in routes.iter("route"):
        turns.update(dict.fromkeys(pairwise(route.get("edges").split()), vph[route.get("id")]))
    return turns


def sumo(built, *options):
    command = [
        program("sumo"),
        "-c",
        built.config,
        "--no-step-log",
        "--xml-validation=never",
        *map(str, options),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def greens(built, cycle_s, *options):
    """By signal and movement, when its green with priority starts and ends, in the fourth cycle."""
    folder = built.config.parent
    (folder / "states.add.xml").write_text('<a><timedEvent type="SaveTLSStates" dest="states.xml"/></a>')
    sumo(built, "+a", folder / "states.add.xml", "--end", 4 * cycle_s, *options)
    shown = defaultdict(list)
    for state in ET.parse(folder / "states.xml").iter("tlsState"):
        shown[state.get("id")].append((float(state.get("time")), state.get("state")))
    links = {
        (link.get("from"), link.get("to")): (link.get("tl"), int(link.get("linkIndex")))
        for link in ET.parse(folder / "scenario.net.xml").iter("connection")
        if link.get("tl") and link.get("disallow") != "all"
    }
    found = defaultdict(dict)
    for key, row in counts_of(built).items():
        signal, link = links[row["from_edge"], row["to_edge"]]
        for (_, before), (time_s, after) in pairwise(shown[signal]):
            if time_s >= 3 * cycle_s and (before[link] == "G") != (after[link] == "G"):
                found[key][after[link] != "G"] = time_s % cycle_s
    return {key: (times.get(False), times.get(True)) for key, times in found.items()}
