"""Study files: TOML, as people and their editors save it."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.files import encoding_of
from cosim.study.definition import Study, define

MAX_BYTES = 1_000_000

_TEXT_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\'|#.*')
_DECIMAL_COMMA = "Write decimals with a point, and put a comma and a space between items: [0.2, 1.0]."
_CURES = (
    (r"[“”‘’„]", 'Use straight quotes: "corridor".'),
    (r"\d ?%", 'Write a share as 0.3, or in quotes: "30%".'),
    (r";", "Put commas between items and # before a comment, and write decimals with a point: [0.2, 1.0]."),
    (r"=\s*-?\d+,\d", "Write decimals with a point, and a list in brackets: [0.2, 1.0]."),
    (r"\b(True|False|TRUE|FALSE)\b", "Write true or false in small letters."),
    (r"^[^=\[\]]*$", "Write key = value, or put # before a title."),
)


def read_study(path: Path) -> Study:
    """Read and check a study file. Its paths stay as they are written."""
    text = _read_text(path)
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {_explain(error, text)}") from None
    try:
        _refuse_misreadings(text)
        if isinstance(keys.get("car"), str):  # a study holds the coefficients, and not the file's name
            keys["car"] = path.parent / Path(keys["car"]).expanduser()
        return define(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the study {path}: {error.strerror}. Name a .toml file.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, the limit for a study. Name a .toml file.")
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} is not UTF-8 or UTF-16 text (line {line}). Save it as UTF-8.") from None
    if text.lstrip().startswith("<"):
        raise InputError(f"{path} is XML, but a study is TOML. For one scenario, use cosim compare.")
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    return re.sub(f"({_TEXT_OR_COMMENT.pattern})|\xa0", lambda found: found[1] or " ", text)


def _explain(error: Exception, text: str) -> str:
    where = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(where[1]) - 1] if where else text.rstrip().rpartition("\n")[2]
    line = line.strip()[:200]
    bare = _TEXT_OR_COMMENT.sub("", line)
    cures = [cure for pattern, cure in _CURES if re.search(pattern, bare)]
    if "\\" in line:
        cures.insert(0, "Write paths with / in place of \\.")
    cure = next(iter(cures), 'Write each key once, as in planners = ["glosa", "gentle"].')
    return f"{str(error)[:100]}, in {line[:80]!r}. {cure}"


def _refuse_misreadings(text: str) -> None:
    """Valid TOML that would not mean what its author meant."""
    for number, line in enumerate(text.split("\n"), start=1):
        bare = _TEXT_OR_COMMENT.sub("", line)
        is_fraction = re.search(r"(?<![\d.])(0,[1-9]\d*,|\d,0\d)", bare)
        if not bare.lstrip().startswith("seeds") and "." not in bare and re.search(r"\d,\d", bare):  # noqa: SIM102
            if re.search(r"\d, +\d", bare) or (is_fraction and bare.lstrip().startswith("shares")):
                raise InputError(
                    f"Line {number}, {line.strip()[:80]!r}, has decimal commas. {_DECIMAL_COMMA}"
                )
        for quoted in _TEXT_OR_COMMENT.findall(line):
            if quoted.startswith('"') and re.search(r"\\[btnfr]", quoted.replace("\\\\", "")):
                raise InputError(f"Line {number} has a backslash in {quoted[:80]}. Write paths with /.")


def as_toml(keys: Mapping[str, Any]) -> str:
    """The text of a study file, from keys that JSON can hold."""
    return "".join(f"{line}\n" for line in _assignments(keys))


def _assignments(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        yield f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_assignments(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps("none" if value is None else value, ensure_ascii=False).replace("\x7f", "\\u007f")
