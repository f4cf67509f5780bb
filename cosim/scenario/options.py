"""SUMO's options, from a configuration file or a command line, under their full names."""

import math
import os
import re
import subprocess
import xml.etree.ElementTree as ET
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from cosim.errors import CosimError, InputError, suggest
from cosim.scenario.file_kinds import EVENT_LOG, is_sumo_input, kind_of, source_kind_of, start_of
from cosim.scenario.install import explain_missing_library, program, sumo_home
from cosim.scenario.xmlfile import walk

Options = dict[str, str]

XML_INPUTS = {"net-file", "route-files", "additional-files", "gui-settings-file"}
OTHER_INPUTS = {
    "weight-files",
    "load-state",
    "fcd-output.filter-edges.input-file",
    "device.ssm.filter-edges.input-file",
    "astar.all-distances",
    "astar.landmark-distances",
    "device.fcd-replay.files",
    "edgedata-files",
    "alternative-net-file",
    "selection-file",
    "phemlight-path",
}
INPUTS = XML_INPUTS | OTHER_INPUTS
# Plain sumo runs without these.
OPTIONAL_INPUTS = {
    "gui-settings-file",
    "edgedata-files",
    "alternative-net-file",
    "selection-file",
    "phemlight-path",
}
NOWHERE = {"", "NUL", "nul", "/dev/null"}
_TRUE = {"true", "1", "yes", "on", "x", "t"}
_FALSE = {"false", "0", "no", "off", "-", "f"}


@dataclass(frozen=True)
class _Option:
    name: str
    kind: str


@cache
def _known() -> dict[str, _Option]:
    """Every option of the installed SUMO, under each of its spellings."""
    done = subprocess.run([program("sumo"), "--save-template", "-"], capture_output=True, check=False)
    if done.returncode:
        raise explain_missing_library(done.stderr.decode(errors="replace"))
    known = {}
    for element in ET.fromstring(done.stdout).iterfind("*/*"):
        option = _Option(element.tag, element.get("type", ""))
        for spelling in (element.tag, *element.get("synonymes", "").split()):
            known[spelling] = option
    return known


def preload() -> None:
    """Ask SUMO for its options ahead of need. If it will not say, the first use tells why."""
    with suppress(CosimError, OSError):
        _known()


def _look_up(spelling: str, where: str) -> _Option:
    if spelling not in _known():
        cure = suggest(spelling[:100], _known()) or "See `sumo --help`."
        raise InputError(f"SUMO has no option {spelling!r} ({where}). {cure}")
    return _known()[spelling]


def check_value(name: str, value: str) -> None:
    """Refuse what SUMO could not read as this option's number, time or switch."""
    kind = _known()[name].kind
    readers: dict[str, tuple[Callable[[str], object], str]] = {
        "INT": (int, "a whole number"),
        "FLOAT": (float, "a number, with a point for decimals"),
        "TIME": (seconds, "seconds, such as 0.5, or a time, such as 15:00:00"),
        "BOOL": (lambda text: [*_TRUE, *_FALSE].index(text.lower()), "true or false"),
    }
    if kind in readers:
        read, wanted = readers[kind]
        try:
            read(value)
        except ValueError:
            raise InputError(f"The SUMO option {name!r} is {value!r}. Give {wanted}.") from None


def is_output(name: str) -> bool:
    """Whether the option names a file that SUMO writes."""
    return name in {"device.ssm.file", "device.toc.file"} or (
        _known()[name].kind == "FILE" and name not in INPUTS
    )


def is_true(value: str) -> bool:
    """SUMO hands an option back as the user spelt it."""
    return value.lower() in _TRUE


def is_on(options: Options, name: str) -> bool:
    return is_true(options.get(name, ""))


def items(value: str) -> list[str]:
    """The entries of a list option."""
    return [item.strip() for item in value.split(",") if item.strip()]


def seconds(text: str) -> float:
    """A time as SUMO writes it: seconds, or [days:]hours:minutes:seconds."""
    if ":" not in text and math.isfinite(plain := float(text)):  # nearly all, in a file of many trips
        return plain
    parts = [float(part) for part in text.removeprefix("-").split(":")]
    if len(parts) not in {1, 3, 4} or not all(map(math.isfinite, parts)):
        raise ValueError(f"{text!r} is not a time")
    total = sum(part * unit for part, unit in zip(reversed(parts), (1, 60, 3600, 86400), strict=False))
    return -total if text.startswith("-") else total


def find_file(name: str, folder: Path) -> Path:
    """A file named inside a scenario's file. SUMO's own tools write such names percent-encoded."""
    plain, decoded = (folder / os.path.expanduser(spelling) for spelling in (name, unquote(name)))
    return decoded if os.path.exists(decoded) else plain


def read_configuration(path: Path) -> Options:
    """The options of a .sumocfg, with file names as they are written there."""
    first = start_of(path)
    if not is_sumo_input(first) and (kind := source_kind_of(first)):
        raise InputError(f"{path} is {kind}, not a scenario. Make one from it with cosim build.")
    if not is_sumo_input(first) and (kind := kind_of(first)):
        cure = "Learn from it with cosim learn." if kind == EVENT_LOG else "Give a .sumocfg file."
        raise InputError(f"{path} is {kind}, not a scenario. {cure}")
    options: Options = {}
    open_tags: list[str] = []
    loose_text: list[str] = []
    environment = os.environ | {"SUMO_HOME": str(sumo_home())}

    def keep(tag: str, value: str) -> None:
        name = _look_up(tag, f"in {path}").name
        if name in options:
            raise InputError(f"{path} sets {name!r} twice. Keep one.")
        if value.strip():
            options[name] = re.sub(r"\$\{(\w+)\}", lambda m: environment.get(m[1], ""), value.strip())

    def start(tag: str, attributes: dict[str, str]) -> None:
        if not open_tags and tag in {"net", "routes", "additional"}:
            raise InputError(f"{path} is a <{tag}> file, not a scenario. Give the .sumocfg that lists it.")
        open_tags.append(tag)
        loose_text.clear()
        if "value" in attributes or "v" in attributes:
            keep(tag, attributes.get("value", attributes.get("v", "")))

    def end(tag: str) -> None:
        if value := "".join(loose_text).strip():
            keep(tag, value)
        loose_text.clear()

    walk(path, start, end, loose_text.append)
    return options


def parse_command_line(words: Sequence[str]) -> tuple[Options, Options]:
    """The options to set, and those given as `+name`, which add to the configuration's list."""
    replace: Options = {}
    append: Options = {}
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if not word.startswith(("-", "+")):
            raise InputError(f"{word!r} is not a SUMO option. Options start with '--', as in --end 600.")
        spelling, has_value, value = word.lstrip("-+").partition("=")
        option = _look_up(spelling, "after --")
        if not has_value:
            if option.kind == "BOOL":
                value = rest.pop(0) if rest and rest[0].lower() in _TRUE | _FALSE else "true"
            elif rest and not rest[0].startswith("--"):
                value = rest.pop(0)
            else:
                raise InputError(f"The SUMO option {word} needs a value. Put one after it.")
        if option.name in replace | append:
            raise InputError(f"The SUMO option --{option.name} is given twice. Keep one.")
        (append if word.startswith("+") else replace)[option.name] = value
    return replace, append
