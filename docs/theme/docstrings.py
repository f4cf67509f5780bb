"""A Griffe extension that lets the API reference show our docstrings and comments as they are written.

A docstring lists parameters in two aligned columns, and a record explains each field in a comment at the end
of its line. Both become tables.
"""

import inspect
import re
from pkgutil import resolve_name
from typing import Any

import griffe

ROW = re.compile(r"(\S+(?:, \S+)*)(?: {2,}(\S.*))?")
LITERAL = re.compile(r"-?[\d.]+|None|True|False|'\w*'")
COMMENT = re.compile(r"  # (?!noqa|type:)(.*)")


def table(head: str, rows: list[list[str]]) -> str:
    lines = [f"| {names} | {meaning} |" for names, meaning in rows]
    return "\n".join([f"| {head} | Meaning |", "|---|---|", *lines])


def rows_of(paragraph: str) -> list[list[str]]:
    """The names and meanings of a paragraph in two columns. Any other paragraph has none."""
    rows: list[list[str]] = []
    for line in paragraph.splitlines():
        if row := ROW.fullmatch(line):
            rows.append([", ".join(f"`{name.strip('`')}`" for name in row[1].split(", ")), row[2] or ""])
        elif rows and line.startswith(" "):
            is_choice = "  " in line.strip()  # a list within the list
            rows[-1][1] += ("<br>" if is_choice else " ") + line.strip()
        else:
            return []
    return rows if any(meaning for _, meaning in rows) else []


def as_markdown(paragraph: str) -> str:
    if paragraph.startswith(">>>"):
        return f"```pycon\n{paragraph}\n```"
    return table("Name", rows) if (rows := rows_of(paragraph)) else paragraph


def take_fields(record: griffe.Class) -> list[list[str]]:
    """A row for each public attribute that has no docstring. These then get no heading of their own."""
    rows = []
    for name, member in list(record.members.items()):
        if not isinstance(member, griffe.Attribute) or name.startswith("_") or member.docstring:
            continue
        kind = f": {member.annotation}" if member.annotation else ""
        value = str(member.value)
        default = f" = {value}" if member.value is not None and LITERAL.fullmatch(value) else ""
        rows.append([f"`{name}{kind}{default}`", " ".join(COMMENT.findall("\n".join(member.lines)))])
        del record.members[name]
    return rows


def name_options(func: griffe.Function) -> None:
    """The source has `**options` where the function itself has the named options of a run."""
    function = resolve_name(func.path)
    del func.parameters["options"]
    for name, found in inspect.signature(function).parameters.items():
        if name not in func.parameters:
            kind = found.annotation
            kind = kind if isinstance(kind, str) else re.sub(r"\w+\.", "", inspect.formatannotation(kind))
            func.parameters.add(
                griffe.Parameter(
                    name, annotation=kind, kind=griffe.ParameterKind.keyword_only, default=repr(found.default)
                )
            )
    if func.docstring:
        func.docstring.value = function.__doc__


class Tables(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if any(str(decorator.value).startswith("takes_options") for decorator in func.decorators):
            name_options(func)
        self._rewrite(func)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        self._rewrite(cls)
        if rows := take_fields(cls):
            text = cls.docstring.value if cls.docstring else ""
            cls.docstring = griffe.Docstring(f"{text}\n\n{table('Attribute', rows)}", parent=cls)

    def _rewrite(self, documented: griffe.Object) -> None:
        if docstring := documented.docstring:
            docstring.value = "\n\n".join(map(as_markdown, docstring.value.split("\n\n")))
