import gzip
import random
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from switchings import events, free, log_text

from cosim.errors import InputError
from cosim.learning import table
from cosim.learning.atspm import read_log

SPELLS = [(state, length_s + 0.3) for state, length_s in free(1, 12)]
ROWS = events(SPELLS, begin=datetime(2024, 5, 13, 23, 55))  # past midnight
CLEAN = log_text(ROWS)


def read(folder, content, dates=None):
    path = folder / "events.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_log(path, dates)


def spells_of(log):
    (signal,) = log.signals
    return [
        [(signal.states[i], length_s) for i, length_s in zip(part.shown, part.lengths_s, strict=True)]
        for part in signal.stretches
    ]


def styled(style, rows=ROWS, **layout):
    return log_text(rows, lambda t: t.strftime(style.replace("%1", str(t.microsecond // 100_000))), **layout)


def test_a_log_gives_the_states_that_were_shown(tmp_path):
    log = read(tmp_path, CLEAN)
    assert spells_of(log) == [SPELLS[:-1]]
    assert (log.signals[0].controller, log.signals[0].phases, log.notes) == ("227", (2, 4), ())


FORMS = {
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": log_text(ROWS, separator="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "German": styled("%d.%m.%Y %H:%M:%S,%1", separator=";"),
    "American": styled("%m/%d/%Y %I:%M:%S.%1 %p"),
    "named month": styled('"%b %d, %Y %H:%M:%S.%f"'),
    "day, named month": styled("%d-%b-%y %H:%M:%S.%1"),
    "compact": styled("%Y%m%dT%H%M%S.%1"),
    "two zones": log_text(
        ROWS,
        lambda t: t.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=-7 - t.second % 2))).isoformat(),
    ),
    "seconds since 1970": log_text(ROWS, lambda t: t.replace(tzinfo=UTC).timestamp()),
    "milliseconds since 1970": log_text(ROWS, lambda t: round(t.replace(tzinfo=UTC).timestamp() * 1000)),
    "spreadsheet days": log_text(ROWS, lambda t: round((t - datetime(1899, 12, 30)) / timedelta(1), 8)),
    "date and time apart": styled(
        "%Y-%m-%d,%H:%M:%S.%1", header=["Date,Time,Signal ID,Event Code,Event Param"]
    ),
    "other names": log_text(
        ROWS, separator=", ", header=["timestamp", "SIGNAL_ID", "EventCode", "EventParam"]
    ),
    "title and empty rows": "Kreuzung Süd\n\n".encode("cp1252") + CLEAN.replace("\n", "\n,,,\n\n").encode(),
    "rule under the header": CLEAN.replace("\n", "\n---,---,---,---\n", 1),
    "numbers with a point": log_text(
        [(t, "227.0", float(event), f"{phase:.0E}") for t, _, event, phase in ROWS]
    ),
    "joined and overlapping": log_text(ROWS[40:]) + "\ufeff" + log_text(ROWS[:60]),
    "events that end a colour too": log_text(
        ROWS + [(t, j, e - 1, p) for t, j, e, p in ROWS if e in (8, 10)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == read(tmp_path, CLEAN)


def test_a_zipped_log_of_one_junction_takes_its_name_from_the_file(tmp_path):
    text = log_text([(t, event, phase) for t, _, event, phase in ROWS], header=["Time", "Event", "Parameter"])
    with zipfile.ZipFile(tmp_path / "227.csv.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", text)
    assert read_log(tmp_path / "227.csv.zip") == read(tmp_path, CLEAN)


def test_an_ambiguous_date_is_asked_about_only_where_it_matters(tmp_path):
    one_day = styled("%d/%m/%Y %H:%M:%S.%1", events(SPELLS, begin=datetime(2024, 5, 3, 12)))
    assert spells_of(read(tmp_path, one_day)) == [SPELLS[:-1]]
    two_days = styled("%d/%m/%Y %H:%M:%S.%1", events(SPELLS, begin=datetime(2024, 5, 3, 23, 55)))
    with pytest.raises(InputError, match=r"'03/05/2024'.*--dates"):
        read(tmp_path, two_days)
    assert spells_of(read(tmp_path, two_days, "dmy")) == [SPELLS[:-1]]
    assert len(spells_of(read(tmp_path, two_days, "mdy"))) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (styled("%M:%S.%1"), "line 2.*lost its hours or seconds"),
        (styled("%m/%d/%Y %H:%M"), "line 2.*lost its hours or seconds"),
        (styled("%H:%M:%S.%1"), "past midnight"),
        (log_text(ROWS, lambda t: round((t - datetime(1899, 12, 30)) / timedelta(1), 4)), "too coarse"),
        (styled("%Y-%m-%d %H:%M:%S,%1"), "line 2: the row has 5 cells"),
        (CLEAN.replace("05-14", "02-30"), "'2024-02-30' is not a date"),
        (CLEAN.replace("EventId", "What"), "no header with the column EventId"),
        (CLEAN.replace("DeviceId", "Parameter"), "two columns"),
        (CLEAN.replace("DeviceId,EventId,Parameter", "Parameter,EventId,DeviceId"), "no phase 227"),
        (CLEAN.replace(",8,", ",Begin Yellow,"), "line 4: EventId is 'Begin Yellow'"),
        (CLEAN.replace(",227,", ",,"), "name is missing"),
        (CLEAN.replace(",82,10", ',82,"10', 1), "line 3: a quotation mark"),
        (log_text([row for row in ROWS if row[2] == 82]), "no change of colour"),
        (log_text([row for row in ROWS if row[2] != 8]), "do not follow in turn"),
        (log_text(ROWS[:4]), "no whole cycle"),
        (gzip.compress(CLEAN.encode())[:-30], "cut short"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"", "no header"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_log_that_cannot_be_trusted_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_hole_in_the_log_is_no_long_red(tmp_path):
    log = read(tmp_path, log_text(ROWS + events(SPELLS, begin=datetime(2024, 5, 14, 9))))
    assert len(spells_of(log)) == 2
    assert {spell for part in spells_of(log) for spell in part} <= set(SPELLS)
    assert "for 1 long gap." in log.notes[0]


PROPERTY = settings(derandomize=True, database=None, deadline=None, max_examples=100)


@PROPERTY
@given(seed=st.integers(0, 10**6), lost=st.integers(0, 3))
def test_order_and_repeats_change_nothing_and_a_lost_row_invents_nothing(tmp_path_factory, seed, lost):
    chance = random.Random(seed)
    rows = ROWS.copy()
    for _ in range(lost):  # never neighbours: nothing could tell of a cycle that is lost whole
        rows.remove(chance.choice([row for row in rows[8:-8] if row[2] != 82][_::7]))
    rows += chance.choices(rows, k=20)
    chance.shuffle(rows)
    log = read(tmp_path_factory.getbasetemp(), log_text(rows))
    assert {spell for part in spells_of(log) for spell in part} <= set(SPELLS)
    assert bool(log.notes) == bool(lost)
    assert lost or spells_of(log) == [SPELLS[:-1]]


@PROPERTY
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text('09,;"\n\r\0 -.:/eTé²', max_size=4)),
        max_size=4,
    )
)
def test_a_damaged_log_is_read_or_refused_in_one_line(tmp_path_factory, edits):
    text = CLEAN
    for at, cut, junk in edits:
        text = text[:at] + junk + text[at + cut :]
    try:
        assert read(tmp_path_factory.getbasetemp(), text).signals[0].switches >= 3
    except InputError as error:
        assert "\n" not in str(error)
        assert "events.csv" in str(error)


def test_the_limit_is_on_the_size_after_decompression(tmp_path, monkeypatch):
    packed = gzip.compress(CLEAN.encode())
    monkeypatch.setattr(table, "MAX_BYTES", 2 * len(packed))
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path, packed)


CAPPED = """
import resource, sys
from cosim.learning import learn
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27, used + 2**27))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        learn(path)
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_small_file_that_unpacks_without_end_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    header = gzip.compress(CLEAN.encode())
    (tmp_path / "rows.csv.gz").write_bytes(header + gzip.compress(b"\n" * 2**22) * 2000)
    (tmp_path / "line.csv.gz").write_bytes(header + gzip.compress(b"0" * 2**22) * 2000)
    command = [sys.executable, "-c", CAPPED, tmp_path / "rows.csv.gz", tmp_path / "line.csv.gz"]
    rows, line = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert "unpacks to more than" in rows
    assert "a line of over" in line
