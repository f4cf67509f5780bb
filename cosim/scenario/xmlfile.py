"""The one place where a scenario's XML is opened: gzipped or not, in any encoding that it declares."""

import gzip
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, NoReturn, cast
from xml.parsers import expat

from cosim.errors import InputError

Start = Callable[[str, dict[str, str]], None]


def open_bytes(path: Path) -> IO[bytes]:
    """The file's content, unpacked if it is gzipped, whatever its name."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if packed else path.open("rb")


def walk(
    path: Path,
    start: Start,
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Stream the file's elements through the handlers."""

    def refuse_entity(name: str, *_: object) -> NoReturn:
        raise InputError(f"{path} declares the XML entity {name!r}. Write its value out in full instead.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = refuse_entity
    try:
        with open_bytes(path) as file:
            parser.ParseFile(file)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not well-formed XML: {error}. Mend the file there.") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check that the file is whole and readable.") from None
