"""The bundled example, and the workbook that shows it for filling in."""

import csv
from contextlib import suppress
from pathlib import Path

from cosim.building.sheets.reading import HELP_SHEET
from cosim.errors import InputError
from cosim.scenario.bundled import networks_folder

EXAMPLE = "example"
_SHEETS = ("counts", "timing", "lanes")
_HELP = (
    "The other sheets hold a made-up corridor. Replace its rows with yours, then run: cosim build FILE.xlsx",
    "Give each intersection the same id in all three. Leave a cell empty where it does not apply.",
    "",
    "COUNTS has a row for each intersection and quarter of an hour, or hour. The busiest hour is built.",
    "NBL is northbound, turning left. T is through, R is right, and U, as in NBU, is a U-turn.",
    "Peds are the people who cross, on all legs together.",
    "",
    "TIMING has a row for each phase, in seconds. A split includes its yellow and all-red.",
    "Phases 1 to 4 are ring 1, and 5 to 8 are ring 2. For stages, change the heading Phase to Stage.",
    "Movement names what has the green, such as EBT, WBL or NB + SB. A turn with no phase gives way.",
    "Permitted names a turn that has a phase of its own, and may also go in this one by giving way.",
    "Recall is None, Min, Max, Ped or Coord. The offset is to the start of green of the phases marked Coord.",
    "For a fixed-time signal, leave Passage and Recall empty. For one that runs free, leave Cycle empty.",
    "",
    "LANES has a row for each approach. Distance grows to the east or the north, from any starting point.",
    "Lanes gives each lane's turns from left to right, as its drivers see them: L T TR is three lanes.",
    "For metres and km/h, change the headings to (m) and (km/h). If traffic keeps left, add --left-hand.",
)


def example_files() -> list[Path]:
    return [networks_folder() / EXAMPLE / f"{name}.csv" for name in _SHEETS]


def write_template(out: str | Path | None) -> Path:
    """`out` is the workbook, or a folder for it."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    path = Path(out or ".").expanduser()
    path = path if path.suffix.lower() == ".xlsx" else path / "corridor.xlsx"
    book = Workbook()
    book.active.title = HELP_SHEET
    book.active.column_dimensions["A"].width = max(map(len, _HELP))
    for line in _HELP:
        book.active.append([line])
    for file in example_files():
        sheet = book.create_sheet(file.stem.title())
        for row in csv.reader(file.read_text(encoding="utf-8").splitlines()):
            sheet.append([_typed(cell) for cell in row])
        sheet.freeze_panes = "B2"
        for cells in sheet.columns:
            cells[0].font = Font(bold=True)
            sheet.column_dimensions[cells[0].column_letter].width = 3 + max(len(str(c.value)) for c in cells)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as target:
            book.save(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name with --out.") from None
    return path


def _typed(cell: str) -> float | str | None:
    with suppress(ValueError):
        return float(cell)
    return cell or None
