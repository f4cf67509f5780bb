"""The one place where a scenario's XML is opened: gzipped or not, in any marked or declared encoding."""

import gzip
import io
import math
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from cosim.errors import InputError
from cosim.files import encoding_of

Start = Callable[[str, dict[str, str]], None]

MAX_ENTITY_CHARACTERS = 10_000_000  # all of a file's entities, written out
MAX_PACKING, ANY_PACKING_CHARACTERS = 300, 50_000_000  # a real file unpacks to about 20 times its size
_CHUNK = 1 << 21
_DECLARED = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_REFERENCE = re.compile(r"&([^\s&;#]+);")


def element(tag: str, attributes: Mapping[str, str]) -> str:
    """An XML tag without its closing bracket."""
    return f"<{tag}" + "".join(f" {name}={quoteattr(value)}" for name, value in attributes.items())


def open_bytes(path: Path) -> IO[bytes]:
    """The file's content, unpacked if it is gzipped, whatever its name."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if packed else path.open("rb")


@contextmanager
def _reading(path: Path) -> Iterator[tuple[IO[bytes], bytes, str]]:
    """The open file, its first bytes and its encoding."""
    try:
        with open_bytes(path) as file:
            head = file.read(256)
            file.seek(0)
            declared = _DECLARED.match(head)  # never after a byte-order mark, which therefore wins
            yield file, head, declared[1].decode() if declared else encoding_of(head)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check that the file is whole and readable.") from None


def is_xml(path: Path) -> bool:
    """By its first character, for files that may also be something else."""
    with _reading(path) as (_, head, _):
        return head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def is_plain(path: Path) -> bool:
    """False where SUMO might read it otherwise than we do: with a wide encoding, or with entities."""
    with _reading(path) as (file, head, _):
        return b"\0" not in head and b"<!DOCTYPE" not in file.read(1 << 16)


def _chunks(path: Path) -> Iterator[str]:
    with _reading(path) as (file, _, encoding):
        on_disk, characters = getattr(file, "fileobj", file), 0
        try:
            text = io.TextIOWrapper(file, encoding=encoding, newline="")
            while chunk := text.read(_CHUNK):
                characters += len(chunk)
                if characters > max(ANY_PACKING_CHARACTERS, MAX_PACKING * on_disk.tell()):
                    raise InputError(
                        f"{path} unpacks to over {MAX_PACKING} times its size. Give the unpacked file."
                    )
                yield chunk
        except LookupError:
            raise InputError(
                f"{path} declares the unknown encoding {encoding!r}. Save it as UTF-8."
            ) from None
        except UnicodeError:
            raise InputError(
                f"{path} is not text in {encoding.removesuffix('-sig').upper()}. "
                "Save it as UTF-8, or declare its true encoding in the first line."
            ) from None


def _guard_entities(parser: expat.XMLParserType, path: Path) -> None:
    """When it validates, SUMO expands entities without limit and fetches external ones."""
    sizes: dict[str, float] = dict.fromkeys(("amp", "lt", "gt", "quot", "apos"), 0)
    built_in = len(sizes)

    def doctype(name: str, system_id: str | None, *_: object) -> None:
        if system_id:
            raise InputError(f"{path} refers to the outside file {system_id!r}. Remove its <!DOCTYPE>.")

    def declare(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None:
            raise InputError(
                f"{path} declares the external XML entity {name!r}. Use <include href=...> instead."
            )
        size = len(value) + sum(sizes.get(inner, math.inf) for inner in _REFERENCE.findall(value))
        check(sizes.setdefault(name, size))

    def count_uses() -> None:
        total, tail = 0.0, ""
        for chunk in _chunks(path) if len(sizes) > built_in else ():
            text = tail + chunk
            total += sum(sizes.get(name, 0) for name in _REFERENCE.findall(text))
            tail = text[text.rfind(";") + 1 :][-_CHUNK:]
            check(total)

    def check(characters: float) -> None:
        if characters > MAX_ENTITY_CHARACTERS:
            raise InputError(
                f"The XML entities of {path} expand to over {MAX_ENTITY_CHARACTERS:,} characters, or use one "
                "before it is declared. Write their values out in full."
            )

    parser.StartDoctypeDeclHandler = doctype
    parser.EntityDeclHandler = declare
    parser.EndDoctypeDeclHandler = count_uses


def walk(
    path: Path,
    start: Start,
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Stream the file's elements through the handlers."""
    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    _guard_entities(parser, path)
    try:
        for chunk in _chunks(path):
            parser.Parse(chunk, False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not well-formed XML: {error}. Correct it at that line.") from None
