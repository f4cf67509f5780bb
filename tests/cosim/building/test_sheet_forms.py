"""The same corridor, in the forms in which people keep it, reads the same."""

import datetime
from contextlib import nullcontext

import pytest
from agency import written
from sheets import (
    APPROACHES,
    BOUNDS,
    COUNTS,
    FEET,
    HOUR,
    LANES,
    MOVES,
    NAMES,
    OFFSETS,
    PHASES,
    QUARTER,
    TIMES,
    TIMING,
    TURNS,
    oddities,
    read,
    roads,
    timings,
    volumes,
)

from cosim import InputError
from cosim.building.corridor import Control
from cosim.building.sheets.vocabulary import minutes_in, movements_in
from cosim.building.tables import read_tables


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return read(tmp_path_factory.mktemp("plain"))


def test_the_plain_form(plain):
    assert (volumes(plain), oddities(plain), plain.period) == (HOUR, [], "07:00-08:00")
    assert roads(plain)["101", "102"] == (381, 17.9, [(("L",), 61), (("T",), None), (("T", "R"), None)])
    timing = plain.timings["102"]
    assert (timing.control, timing.offset_s, timing.reference_phases) == (Control.COORDINATED, 25, (2, 6))
    served = {
        p.number: [[name for _, name in own] for own in (p.protected, p.permitted)] for p in timing.phases
    }
    assert served[5] == [["EBL"], []]
    assert served[2] == [["EBT"], ["EBR"]]
    assert served[8] == [["NBT"], ["NBL", "NBR"]]


def grouped(junction, shift):
    """As counting firms deliver it."""
    legs = ["From South", "From North", "From West", "From East"]
    figures = [
        cell
        for n in range(0, 12, 3)
        for part in [QUARTER[junction][n : n + 3]]
        for cell in (*part, sum(part))
    ]
    return [
        ["Made-up Counts Ltd"],
        ["Location:", NAMES[junction], None, "Date:", "3/4/2025"],
        [],
        [
            None,
            *(
                cell
                for street in ("Side St", "Side St", "Main St", "Main St")
                for cell in (street, None, None, None)
            ),
        ],
        ["Start Time", *[None] * shift, *(cell for leg in legs for cell in (leg, None, None, None))],
        [None, *[*TURNS.values(), "App. Total"] * 4, "Int. Total"],
        *([datetime.time(7, minute), *figures, 999] for minute in (0, 15, 30, 45)),
        ["Grand Total", *(4 * n for n in figures)],
        ["Apprch %", *[33.3] * 16],
        ["PHF", *[0.9] * 16],
    ]


def scaled(junction, factor):
    return [factor * n for n in QUARTER[junction]]


FORMS_OF_COUNTS = {
    "times under any heading": [["Intersection", "Name", "15-min period", *MOVES], *COUNTS[1:]],
    "an hour among its quarters": [*COUNTS[:5], ["101", "", "7:00-8:00", *HOUR["101"]], *COUNTS[5:]],
    "times across": [
        ["Intersection", "Movement", *TIMES],
        *([j, m, *[n] * 4] for j in NAMES for m, n in zip(MOVES, QUARTER[j], strict=True)),
    ],
    "junctions across": [["Movement", *NAMES], *zip(MOVES, *HOUR.values(), strict=True)],
    "one hour": [
        ["Junction", *MOVES],
        *([j, *HOUR[j]] for j in NAMES),
        ["Total", *map(sum, zip(*HOUR.values(), strict=True))],
    ],
    "hours": [
        ["ID", "Hour", *MOVES],
        *([j, f"{h}:00", *scaled(j, f)] for j in NAMES for h, f in ((6, 2), (7, 4), (8, 3))),
    ],
    "spans": [
        ["Int", "Time", *MOVES],
        *([j, t, *scaled(j, 2)] for j in NAMES for t in ("7:00-7:30 AM", "7:30 - 8:00")),
    ],
    "ends": [
        ["Node", "Period Ending", *MOVES],
        *([j, t, *QUARTER[j]] for j in NAMES for t in (*TIMES[1:], "8:00")),
    ],
    "synchro": [
        ["Turning Movement Count"],
        ["15 Minute Counts"],
        ["DATE", "TIME", "INTID", *MOVES],
        *(["3/4/2025", t, j, *QUARTER[j]] for t in (700, 715, 730, 745) for j in NAMES),
    ],
    "merged cells and totals": [
        ["Intersection", "Time", *(f"{BOUNDS[m[:2]]} {TURNS[m[2]]}" for m in MOVES)],
        *(
            row
            for j in NAMES
            for row in (
                *([j if t == "7:00" else None, t, *QUARTER[j]] for t in TIMES),
                [None, None, *HOUR[j]],
            )
        ),
    ],
    "long": [
        ["Site", "Time", "Approach", "Turn", "Count"],
        *(
            [j, t, m[:2], TURNS[m[2]], n]
            for j in NAMES
            for t in TIMES
            for m, n in zip(MOVES, QUARTER[j], strict=True)
        ),
    ],
    "a row a movement": [
        ["Signal", "Movement", "Volume (vph)"],
        *([j, *pair] for j in NAMES for pair in zip(MOVES, HOUR[j], strict=True)),
    ],
    "a row an approach": [
        ["Intersection", "Approach", "Left", "Through", "Right", "Total"],
        *(
            [j, bound, *HOUR[j][3 * n : 3 * n + 3], 1]
            for j in NAMES
            for n, bound in enumerate(BOUNDS.values())
        ),
    ],
    "a sheet each": {f"Int {j}": [["Time", *MOVES], *([t, *QUARTER[j]] for t in TIMES)] for j in NAMES},
    "blocks": [
        row
        for j in NAMES
        for row in (
            [f"Intersection {j}: {NAMES[j]}"],
            ["Time", *MOVES],
            *([t, *QUARTER[j]] for t in TIMES),
            [],
        )
    ],
    "two days": [
        ["Intersection", "Date", "Time", *MOVES],
        *([j, d, "7:00", *scaled(j, f)] for j in NAMES for d, f in (("3/4/25", 3), ("3/5/25", 5))),
    ],
    "classes": [
        ["Intersection", "Class", *MOVES],
        *([j, c, *scaled(j, f)] for j in NAMES for c, f in (("Cars", 3), ("Trucks", 1))),
    ],
    "the busier of two periods": [
        ["Intersection", "Period", *MOVES],
        *([j, p, *scaled(j, f)] for j in NAMES for p, f in (("AM", 3), ("PM", 4))),
    ],
}


@pytest.mark.parametrize("form", FORMS_OF_COUNTS)
def test_forms_of_counts(form, tmp_path):
    corridor = read(tmp_path, Counts=FORMS_OF_COUNTS[form])
    assert (volumes(corridor), oddities(corridor)) == (HOUR, [])


@pytest.mark.parametrize("shift", [0, 1])
def test_a_counting_firms_sheets_are_matched_by_their_street_names(shift, tmp_path):
    lanes = [[*LANES[0], "Name"], *([*row, NAMES[row[0]]] for row in LANES[1:])]
    corridor = read(
        tmp_path, Counts={f"Sheet{n}": grouped(j, shift) for n, j in enumerate(NAMES, 1)}, Lanes=lanes
    )
    assert (volumes(corridor), oddities(corridor)) == (HOUR, [])


def across(junction):
    return [
        ["Intersection:", junction],
        ["Cycle length (s)", 80],
        ["Phase", *(phase[0] for phase in PHASES)],
        ["Movement", *(phase[1] for phase in PHASES)],
        ["Split", *(phase[2] for phase in PHASES)],
        *(
            [name, *[seconds] * 6]
            for name, seconds in (("Veh Ext", 2.5), ("Yellow", 4), ("Red Clearance", 2))
        ),
        ["Offset", OFFSETS[junction]],
    ]


FORMS_OF_TIMING = {
    "cycles in a table of their own": {
        "Cycles": [row[:3] for row in (TIMING[0], *TIMING[1::6])],
        "Splits": [[row[0], *row[3:]] for row in TIMING],
    },
    "cycles in titles": [
        row
        for j in NAMES
        for row in (
            [f"Intersection: {j}, cycle 80 s, offset {OFFSETS[j]} s"],
            *(r[3:] for r in TIMING if r[0] in (j, "Intersection")),
        )
    ],
    "columns in reverse": [row[::-1] for row in TIMING],
    "across, a sheet each": {f"Timing {j}": across(j) for j in NAMES},
    "across, in blocks": [row for j in NAMES for row in across(j)],
    "greens, stated once": [
        [
            "Signal",
            "Cycle (s)",
            "Offset (s)",
            "Phase",
            "Direction",
            "Green (s)",
            "Gap",
            "Amber",
            "Intergreen",
        ],
        *(
            [*([j, "80 s", OFFSETS[j]] if n == 1 else [None] * 3), f"Ø{n}", m, s - 6, 2.5, 4, 6]
            for j in NAMES
            for n, m, s in PHASES
        ),
    ],
    "percent, and names": [
        [
            "Intersection",
            "Cycle",
            "Offset %",
            "Phase",
            "Movement",
            "Split (%)",
            "Passage",
            "Yellow",
            "All-Red",
        ],
        *(
            [NAMES[j], 80, OFFSETS[j] / 0.8, n, f"{BOUNDS[m[:2]]} {TURNS[m[2]]}", s / 0.8, 2.5, 4, 2]
            for j in NAMES
            for n, m, s in PHASES
        ),
    ],
    "the plan of the counts' period": [
        ["Plan", *TIMING[0]],
        *(["PM", j, 90, 0, n, m, s + 10 * (n in (2, 6)), 2.5, 4, 2] for j in NAMES for n, m, s in PHASES),
        *(["AM peak", *row] for row in TIMING[1:]),
    ],
}


@pytest.mark.parametrize("form", FORMS_OF_TIMING)
def test_forms_of_timing(form, plain, tmp_path):
    corridor = read(tmp_path, Timing=FORMS_OF_TIMING[form])
    assert (timings(corridor), oddities(corridor)) == (timings(plain), [])


FORMS_OF_LANES = {
    "metres": [
        ["Junction", "Chainage [m]", "Direction", "Speed limit km/h", "Lane use", "Left turn storage"],
        *(
            [j, FEET[j] * 0.3048, b, v * 1.609344, u.replace(" ", "|"), bay and 61]
            for j in NAMES
            for b, v, u, bay in APPROACHES
        ),
    ],
    "numbers of lanes, and spacing": [
        ["Intersection", "Spacing", "Approach", "Speed", "Left Lanes", "Thru Lanes", "Right Lanes", "Bay"],
        *(
            [j, f"{FEET[j]} ft", b, f"{v} mph", int(bool(bay)), 1 + bool(bay), 0, bay]
            for j in NAMES
            for b, v, _, bay in APPROACHES
        ),
    ],
    "coordinates, and legs": [
        ["Intersection", "X (ft)", "Y (ft)", "Leg", "Speed", "Lanes", "Left Bay"],
        *(
            [j, 5000 + FEET[j], -300, leg, v, u.replace(" ", ", ").replace(" TR", " T/R"), bay]
            for j in NAMES
            for leg, (_, v, u, bay) in zip(("West", "East", "South", "North"), APPROACHES, strict=True)
        ),
    ],
}


@pytest.mark.parametrize("form", FORMS_OF_LANES)
def test_forms_of_lanes(form, plain, tmp_path):
    corridor = read(tmp_path, Lanes=FORMS_OF_LANES[form])
    assert (roads(corridor), oddities(corridor)) == (roads(plain), [])


@pytest.mark.parametrize(
    ("period", "factor"), [(None, 5), ("AM", 4), ("7:00", 4), ("pm peak", 5), ("07:00-07:30", 4)]
)
def test_a_period_is_chosen(period, factor, tmp_path):
    evening = [[j, NAMES[j], t.replace("7", "4"), *scaled(j, 1.25)] for j in NAMES for t in TIMES]
    assert volumes(read(tmp_path, period, Counts=COUNTS + evening)) == {j: scaled(j, factor) for j in NAMES}


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("7:15 AM", [435]),
        ("12:15 am", [15]),
        ("0715", [435]),
        ("17h30", [1050]),
        ("2025-03-04 16:45:00", [1005]),
        ("11:45-12:00 PM", [705, 720]),
        ("4-5 pm", [960, 1020]),
        ("7.15", [435]),
        ("0.3125", [450]),
        ("Total", []),
    ],
)
def test_times_of_day(text, minutes):
    assert minutes_in(text) == minutes


@pytest.mark.parametrize(
    ("text", "named"),
    [("EB + WBL", "EB WBL"), ("NB/SB left", "NBL SBL"), ("EBT, EBR", "EBT EBR"), ("EBTR", "EBT EBR"),
     ("E-W", "EB WB"), ("Northbound and southbound", "NB SB"), ("NE left turn", "NEL"), ("EB LT", "EBL")],
)  # fmt: skip
def test_the_movements_of_a_phase(text, named):
    assert " ".join(map("".join, movements_in(text))) == named


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ('"1,250",3.5', [1250, 3.5]),
        ("1.250,3.5", [1.25, 3.5]),
        ("1.250;3,5;2", [1250, 3.5, 2]),
        ("1,250;3,5;2;2", [1.25, 3.5, 2, 2]),
        ("1 250\t3", [1250, 3]),
        ("1.250;3.5", None),
    ],
)
def test_marks_of_thousands_and_decimals(text, numbers, tmp_path):
    (table,) = read_tables(written(tmp_path, text))
    (row,) = table.rows
    with nullcontext() if numbers else pytest.raises(InputError, match="thousands or decimals"):
        assert [table.number(cell, row, "it") for cell in row.cells] == numbers


def test_a_recall_in_the_first_column_is_no_title(tmp_path):
    timing = [
        ["Recall", *TIMING[0]],
        *(["Coord" if row[3] in (2, 6) else "None", *row] for row in TIMING[1:]),
    ]
    assert len(read(tmp_path, Timing=timing).timings["101"].phases) == 6
