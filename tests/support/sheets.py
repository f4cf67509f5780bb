"""A made-up corridor as plain sheets, and what is read from them."""

from openpyxl import Workbook

from cosim.building.sheets.reading import read_corridor
from cosim.building.tables import read_tables

BOUNDS = {"NB": "Northbound", "SB": "Southbound", "EB": "Eastbound", "WB": "Westbound"}
TURNS = {"L": "Left", "T": "Thru", "R": "Right"}
MOVES = [bound + turn for bound in BOUNDS for turn in TURNS]
NAMES = {"101": "Main St & Oak St", "102": "Main St & Elm St"}
QUARTER = {
    "101": [8, 30, 9, 10, 25, 11, 20, 150, 12, 15, 120, 13],
    "102": [5, 20, 6, 7, 18, 4, 16, 148, 9, 14, 135, 10],
}
HOUR = {junction: [4 * n for n in numbers] for junction, numbers in QUARTER.items()}
TIMES = ["7:00", "7:15", "7:30", "7:45"]
PHASES = [(1, "WBL", 14), (2, "EBT", 40), (4, "SBT", 26), (5, "EBL", 14), (6, "WBT", 40), (8, "NBT", 26)]
OFFSETS = {"101": 0, "102": 25}
APPROACHES = [
    ("EB", 40, "L T TR", 200),
    ("WB", 40, "L T TR", 200),
    ("NB", 30, "LTR", ""),
    ("SB", 30, "LTR", ""),
]
FEET = {"101": 0, "102": 1250}

COUNTS = [
    ["Intersection", "Name", "Time", *MOVES],
    *([j, NAMES[j], t, *QUARTER[j]] for j in NAMES for t in TIMES),
]
TIMING = [
    ["Intersection", "Cycle", "Offset", "Phase", "Movement", "Split", "Passage", "Yellow", "All Red"],
    *([j, 80, OFFSETS[j], *phase, 2.5, 4, 2] for j in NAMES for phase in PHASES),
]
LANES = [
    ["Intersection", "Distance (ft)", "Approach", "Speed (mph)", "Lanes", "Left Bay (ft)"],
    *([j, FEET[j], *approach] for j in NAMES for approach in APPROACHES),
]


def workbook(folder, **changed):
    """A sheet whose name is changed to a dict stands for those sheets."""
    book = Workbook()
    for name, rows in ({"Counts": COUNTS, "Timing": TIMING, "Lanes": LANES} | changed).items():
        for title, own in (rows if isinstance(rows, dict) else {name: rows}).items():
            sheet = book.create_sheet(title)
            for row in own:
                sheet.append(row)
    book.save(folder / "street.xlsx")
    return folder / "street.xlsx"


def read(folder, period=None, left_hand=False, **changed):
    return read_corridor(read_tables(workbook(folder, **changed)), period, left_hand)


def oddities(corridor):
    return [str(note) for note in corridor.notes if not note.is_assumption]


def volumes(corridor):
    found = {(m.junction, m.name): m.counted_vph for m in corridor.movements}
    return {junction: [found.get((junction, move)) for move in MOVES] for junction in NAMES}


def timings(corridor):
    return {
        signal: (
            t.control,
            t.cycle_s,
            t.offset_s,
            t.reference_phases,
            [vars(p) | {"place": 0} for p in t.phases],
        )
        for signal, t in corridor.timings.items()
    }


def roads(corridor):
    return {
        ends: (
            round(corridor.nodes[ends[1]].x_m),
            round(road.speed_mps, 1),
            [(lane.turns, lane.bay_m and round(lane.bay_m)) for lane in road.lanes],
        )
        for ends, road in corridor.roads.items()
    }
