"""Naming what a file is from its first bytes, for the message that refuses it."""

import re
import zlib
from contextlib import suppress
from pathlib import Path

from cosim.files import encoding_of
from cosim.scenario.xmlfile import open_bytes

START_BYTES = 4096  # enough to tell
EVENT_LOG = "a signal controller's event log"
SPAT = "a SPaT (signal phase and timing) message"

_BY_FIRST_BYTES = {
    rb"PAR1": "a Parquet file",
    rb"ARROW1": "an Arrow or Feather file",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"SQLite format 3|.{8}DUCK": "a database",
    rb"%PDF": "a PDF document",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}(M<|\x1a\+)": "a capture of network packets",
    rb"BZh\d1AY": "packed with bzip2",
    rb"\xfd7zX": "packed with xz",
    rb"7z\xbc\xaf": "packed with 7-Zip",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb".*Data Log Beginning.*[\0-\x08]": "an Econolite controller's binary log (.dat or .datZ)",
}
_BY_TEXT = {
    r'\s*\{.*"sumo-cosim signal model"': "a signal model",
    r"\s*[<{\[].*(\bSPAT(EM)?[>\" ]|IntersectionState|m(in|ax)_?EndTime)": SPAT,
    r"[^\n]*\bm(in|ax)_?end_?time\b": SPAT,  # as a table
    r"\s*0013[0-9a-f]{20}": SPAT,  # SAE J2735's message 19, in hexadecimal
    r"\s*[<{\[].*(\bMapData\b|\bMAPEM\b|IntersectionGeometry)": "a MAP (junction geometry) message",
    r"\s*<.*(EventResponse|\bEvent(TypeID|Code)\b)": EVENT_LOG,
    r"[^\n<]*\bEvent[ _]?(Type|Code|Id)": EVENT_LOG,
    r"(\s*<.*)?\s*<tls(States|Switches)\b": "SUMO's own output of signal states",
    r"(\s*<.*)?\s*<osm\b": "an OpenStreetMap file",
    r"\s*<(!DOCTYPE )?html\b": "a web page",
    r'\s*(\[\s*)?\{\s*"': "a JSON file",
}


def start_of(path: Path) -> bytes:
    """Empty if the file cannot be read. Its own reader then says why."""
    with suppress(OSError, EOFError, zlib.error), open_bytes(path) as file:
        return file.read(START_BYTES)
    return b""


def text_of(start: bytes) -> str:
    """Without XML's comments, in which SUMO's tools quote their whole configuration."""
    return re.sub(r"<!--.*?(-->|$)", "", start.decode(encoding_of(start), "replace"), flags=re.S)


def kind_of(start: bytes) -> str | None:
    """Words that follow "the file is", or None if it is of no kind that we know."""
    with suppress(zlib.error):
        start = zlib.decompressobj().decompress(start, START_BYTES) or start
    text = text_of(start)
    kinds = [kind for pattern, kind in _BY_FIRST_BYTES.items() if re.match(pattern, start, re.S)]
    kinds += [kind for pattern, kind in _BY_TEXT.items() if re.match(pattern, text, re.S | re.I)]
    return kinds[0] if kinds else None


def source_kind_of(start: bytes) -> str | None:
    """As `kind_of`, for the files that `cosim build` reads."""
    if start.startswith((b"PK", b"\xd0\xcf\x11\xe0")):
        is_workbook = not start.startswith(b"PK") or re.search(
            rb"xl/|Content_Types|docProps/|spreadsheet", start
        )
        return "a spreadsheet" if is_workbook else None
    if xml_root(start) is not None or kind_of(start):
        return None
    text = text_of(start)
    if re.search(r"(?im)^\W*\[(Network|Nodes|Links|Lanes|Timeplans|Phases)\]", text):
        return "a UTDF file"
    rows = re.findall(r"(?m)^.*[,;\t].*[,;\t].*$", text)
    is_table = len(rows) > max(1, len(re.findall(r"(?m)^.*\S", text)) / 2)
    return "a spreadsheet" if is_table and not re.search("[\0-\x08]", text) else None


def xml_root(start: bytes) -> str | None:
    """The first element's name: empty if it comes later, and None if this is no XML."""
    if not start.decode(encoding_of(start), "replace").lstrip().startswith("<"):
        return None
    root = re.search(r"<([A-Za-z_][\w:.-]*)", text_of(start))
    return root[1] if root else ""


def is_sumo_input(start: bytes) -> bool:
    """SUMO takes a configuration under any root element, so its usual options count too."""
    root = xml_root(start)
    return root is not None and bool(
        re.fullmatch(r"|net|routes|additional|input|.*configuration", root, re.I)
        or re.search(r"<(net-file|net|n)[\s>]", text_of(start))
    )
