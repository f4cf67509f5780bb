"""What people call things in their sheets: headings, units, approaches, turns and times of day."""

import re
from functools import lru_cache
from typing import NamedTuple

from cosim.building.corridor import FOOT_M, HEADINGS_DEG, KMH_MPS, MILE_AN_HOUR_MPS
from cosim.building.tables import words

METRES = {"m": 1.0, "km": 1000.0, "ft": FOOT_M, "mi": 5280 * FOOT_M}
METRES_A_SECOND = {"kmh": KMH_MPS, "mph": MILE_AN_HOUR_MPS, "mps": 1.0}
_UNITS = {
    "kmh": "km h|kmh|kph|km hr|kmph",
    "mph": "mph|mi h",
    "mps": "m s|mps",
    "vph": "vph|veh h|veh hr|vehicles h|per hour|pcu h|vphg|veh|vehicles",
    "m": "m|metres|meters",
    "km": "km",
    "ft": "ft|feet",
    "mi": "mi|miles",
    "s": "s|sec|secs|seconds",
    "%": "%|pct|percent",
}
_BAY = "( turn)?( lane)? (bay|storage|pocket|flare)( length)?"
_FIELDS = {
    "junction": "(intersection|junction|int|node|signal|site|controller)( (id|no|number|#))?|intid|id|#",
    "name": "((intersection|junction|site|signal) )?(name|description)|location|streets|cross street",
    "date": "(count )?(date|day)",
    "time": "(start |begin )?time( (of day|start|from|begin|beginning|interval))?|start|from|hour|timestamp|"
    "date ?time|(interval|period|hour|quarter)( (start|starting|begin|beginning))|interval|quarter( hour)?",
    "end": "(end time|time end|end|to|until|(time|interval|period|hour) (end|ending))",
    "period": "(time |peak |count )?period|peak( hour)?|(timing )?plan( (no|name|number))?|pattern|scenario",
    "approach": "approach|direction|dir|bound",
    "leg": "leg|arm|from (leg|arm)",
    "movement": "(protected |served )?(movements?|turns?|mvmt|directions|approaches)( served)?|"
    "protected|serves",
    "count": "counts?|volumes?|vol|flow|counted|vph|vehicles|(hourly|peak hour) (volume|flow)",
    "class": "(vehicle )?class|vehicle type",
    "heavy": "(% )?(heavy( vehicles?)?|hv|hgvs?|trucks?)( share)?",
    "peds": "peds?|pedestrians?|peds (cw|ccw)",
    "cycle": "cycle( (length|time))?",
    "offset": "offset",
    "reference": "offset (reference|ref|to)|referenced? (to|point)|reference",
    "coordinated": "(coord|coordinated|reference|sync)( phases?)?",
    "control": "control(ler)? (type|mode)|control|mode|operation",
    "phase": "(nema )?phase( (no|number|#))?|ph|ø|φ",
    "stage": "stage( (no|number|#))?",
    "ring": "ring",
    "barrier": "barrier",
    "position": "order|sequence|position in ring",
    "lag": "lead lag|lag",
    "permitted": "(permitted|permissive|perm)( (movements?|turns?))?|gives? way",
    "split": "(phase |total )?splits?( time)?|duration",
    "green": "green( time)?",
    "max_green": "max(imum)?( green)?( (1|i))?|max1",
    "min_green": "min(imum)?( (green|initial|grn))?|initial",
    "passage": "passage( time)?|(veh(icle)? |unit )?ext(ension)?|gap( time)?",
    "yellow": "(yellow|amber)( (time|change|clearance))?",
    "all_red": "all ?red( time)?|red( (clear|clearance|clr))?",
    "intergreen": "inter ?green( time)?|clearance",
    "walk": "(ped )?walk( time)?",
    "ped_clear": "(ped|pedestrian) (clear|clearance|clr)|fdw|(flash(ing)? )?(don t|dont) walk",
    "recall": "recall( mode)?",
    "distance": "distance( (along|from start).*)?|position|chainage|station|milepost|dist",
    "spacing": "spacing|distance (from|to) (the )?(previous|prev|last).*",
    "to_next": "(distance|spacing) to (the )?next.*",
    "x": "x|easting",
    "y": "y|northing",
    "latitude": "lat|latitude",
    "longitude": "lon|lng|long|longitude",
    "street": "(street|road)( name)?",
    "speed": "(posted |approach )?speed( limit)?|limit",
    "lanes": "((number|no|#) (of )?)?lanes|lane (use|config|configuration|assignment|arrangement|layout)",
    "lanes_L": "(left( turn)?|lt) lanes?",
    "lanes_T": "(through|thru|ahead|straight) lanes?",
    "lanes_R": "(right( turn)?|rt) lanes?",
    "left_bay": f"(left|lt){_BAY}",
    "right_bay": f"(right|rt){_BAY}",
    "bay": "(turn )?(bay|storage|pocket)( length)?",
    "grade": "grade|gradient|slope",
    "saturation": "sat(uration)? flow( (per|a) lane)?",
    "on_red": "(right |left )?turns? on red|rtor|ltor",
    "side": "(traffic|drive|driving) (keeps|side|on)( (to )?the)?|side of (the )?road",
    "units": "units",
    "unused": ".*totals?|sum|all|phf|notes?|comments?|remarks?|old (cycle|offset|split|sequence)",
}
_COMPASS = {
    "ne": "ne|north ?east", "nw": "nw|north ?west", "se": "se|south ?east", "sw": "sw|south ?west",
    "nb": "north|n", "sb": "south|s", "eb": "east|e", "wb": "west|w",
}  # fmt: skip
_TURNS = {
    "U": "u( ?turns?)?|ut",
    "L2": "l2|(hard|sharp) left",
    "R2": "r2|(hard|sharp) right",
    "L": "(l|left|lt)s?( turns?)?",
    "T": "t|th|thru|through|(straight )?ahead|straight( on)?|s|st",
    "R": "(r|right|rt)s?( turns?)?",
}
_TIME = re.compile(
    r"(?<![\d/.:])(\d{1,2})(?:[:.h](\d\d)(?::\d\d(?:\.\d+)?)?)? ?([ap])?(?(3)\.?m?\b\.?|(?![\d/]))"
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}(?![:.\d])t?")


class Heading(NamedTuple):
    field: str  # empty if it is not known
    unit: str = ""
    bound: str = ""
    turn: str = ""  # of a column of counts


def _first(patterns: dict[str, str], text: str) -> str:
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, text)), "")


def without_unit(text: str) -> tuple[str, str]:
    """From `words`."""
    for unit, pattern in _UNITS.items():
        if found := re.fullmatch(f"(.+?) (?:in )?(?:{pattern})", text):
            return found[1], unit
    return text, ""


@lru_cache(maxsize=4096)
def heading_of(cell: str) -> Heading:
    whole = words(cell[:80])
    text, unit = without_unit(whole)
    if field := _first(_FIELDS, text) or _first(_FIELDS, whole):
        return Heading(field, unit)
    if turn := turn_of(text):
        return Heading("count", unit, turn=turn)
    bound, rest = split_bound(text)
    if not bound and turn_of(first := text.partition(" ")[0]):  # as in "Left NB"
        bound, rest = split_bound(f"{text.removeprefix(first).strip()} {first}")
    if turn := turn_of(re.sub(" (volume|vol|count)$", "", rest)):
        return Heading("count", unit, bound, turn)
    if bound and not rest:
        return Heading("", unit, bound)
    return Heading(_first(_FIELDS, rest if bound else words(re.sub(r"[(\[].*", "", cell))), unit, bound)


def turn_of(text: str) -> str:
    return _first(_TURNS, text)


def opposite(bound: str) -> str:
    return bound_at(HEADINGS_DEG[bound] + 180)


def bound_at(heading_deg: float) -> str:
    return list(HEADINGS_DEG)[round(heading_deg / 45) % 8]


def split_bound(text: str) -> tuple[str, str]:
    """The bound with which these `words` begin, and the rest. Traffic from the north is southbound."""
    for bound, names in _COMPASS.items():
        leg = "(?:leg|arm|approach)"
        if found := re.fullmatch(
            rf"(?:from (?:the )?(?:{names})(?: {leg})?|(?:{names}) {leg})\b ?(.*)", text
        ):
            return opposite(bound.upper()), found[1]
        spelt = rf"(?:{names}) ?(?:bound|b)\b|{bound}b?(?=[ltru]{{0,3}}2?\b|left|th|right)"
        if found := re.fullmatch(rf"(?:{spelt}|(?:{names})\b)(?: approach)? ?(.*)", text):
            return bound.upper(), found[1]
    return "", text


def bound_in(cell: str) -> str:
    """Of a heading over several columns, such as "Main St Eastbound"."""
    parts = words(cell).split()
    for n in range(len(parts)):
        bound, rest = split_bound(" ".join(parts[n:]))
        is_marked = parts[n] == "from" or re.fullmatch(r"[nsew]b|\w*bound", "".join(parts[n : n + 1]))
        if bound and (is_marked or not rest):
            return bound
    return ""


def turns_in(text: str) -> list[str]:
    """From `words`: "tr" and "through right" are both T and R. Empty if they name something else."""
    parts = [part for part in text.split() if part not in ("turn", "turns", "only", "and", "shared")]
    found: list[str] = []
    for part in parts:
        is_letters = re.fullmatch("[ltru]{2,4}", part)
        if not (turns := list(part.upper()) if is_letters else [turn_of(part)])[0]:
            return []
        found += turns
    return found


def movements_in(cell: str) -> list[tuple[str, str]] | None:
    """Bounds and turns, as in "EB + WBL" or "NB/SB left". No turn is the whole approach. None if unclear."""
    found: list[tuple[str, str]] = []
    waiting: list[str] = []  # bounds that have no turn yet
    bound = ""
    text = re.sub(r"\b(ns|ew)\b", lambda both: " ".join(both[0]), words(cell))
    while text:
        following, rest = split_bound(text)
        if following:
            bound, is_spelt_out = following, text[: len(text) - len(rest)].endswith(" ")
            if rest and not is_spelt_out:  # as in "EB WBL", where the turn is that of one bound only
                found, waiting = found + [(one, "") for one in waiting], []
            waiting.append(bound)
            text = rest
            continue
        word, _, text = text.partition(" ")
        if word in ("and", "all", "turn", "turns", "only", "protected", "prot", "traffic", "movements"):
            continue
        turns = [turn_of(word)] if turn_of(word) else turns_in(word)
        if not turns or not bound:
            return None
        found += [(one, turn) for one in waiting or [bound] for turn in turns]
        waiting = []
    return found + [(one, "") for one in waiting]


def split_date(cell: str) -> tuple[str, str]:
    found = _DATE.search(cell.lower())
    return (found[0].rstrip("t"), cell[: found.start()] + cell[found.end() :]) if found else ("", cell)


def minutes_in(cell: str) -> list[int]:
    """A time of day, or the two of a span, in minutes after midnight. Empty if it is something else."""
    text = split_date(cell)[1].lower().strip().removeprefix("'")
    if re.fullmatch(r"0[.,]\d{3,}", text):  # a spreadsheet's part of a day
        return [round(1440 * float(text.replace(",", ".")))]
    text = re.sub(r"(?<![\d.:])(\d\d?)(\d\d)(?![\d.:])", r"\1:\2", text)
    found = list(_TIME.finditer(text))
    if len(found) > 2 or words(_TIME.sub("", text)) not in ("", "to", "h", "hrs", "z", "uhr"):
        return []
    times_min: list[int] = []
    for time in reversed(found):
        hour, minute, half = int(time[1]), int(time[2] or 0), time[3] or found[-1][3]
        if hour > 24 or minute > 59:
            return []
        time_min = 60 * (hour % 12 + 12 * (half == "p") if half and hour <= 12 else hour) + minute
        is_before_noon = half and not time[3] and time_min > times_min[0] and time_min >= 720
        times_min.insert(0, time_min - 720 * bool(is_before_noon))
    return times_min


def clock(time_min: int) -> str:
    return f"{time_min // 60:02}:{time_min % 60:02}"


def part_of_day(text: str) -> str:
    """AM, MD (midday) or PM, if the text names one and only one."""
    parts = {"AM": "am|a m|morning", "MD": "md|midday|mid day|noon", "PM": "pm|p m|evening|afternoon"}
    found = [part for part, names in parts.items() if re.search(rf"(?<!:\d\d )\b({names})\b", _spaced(text))]
    return found[0] if len(found) == 1 else ""


def _spaced(text: str) -> str:
    return " ".join(re.findall(r"\d+:\d\d|[^\W_]+", text.lower()))
