import json
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim.report import page
from cosim.study.studyfile import read_study

EXAMPLE = Path(__file__).with_name("format-1")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "copy")


def test_the_stored_example_of_format_1_still_opens():
    result = cosim.StudyResult(EXAMPLE)
    (arm,) = result.arms
    assert arm.label == "gentle (accel_mps2=1.0) on junction, 50% equipped"
    runs = [result.run(pair.run).summary["all"]["arrb_fuel_ml"] for pair in arm.pairs]
    assert result.changes(arm).value["all", "arrb_fuel_ml"] == pytest.approx(sum(runs) / 2)
    assert result.counts(arm).value["collisions"] == 0
    assert result.signal_model(arm) is None
    assert read_study(EXAMPLE / "repeat.toml").sweep == {"accel_mps2": [1.0]}


def test_a_study_stored_without_the_later_metrics_is_reported_whole(copy):
    text = cosim.report(copy).read_text("utf-8")
    assert re.findall(r'<th scope="col">([^<]*)', text)[3:9] == [
        *("ARRB fuel", "SUMO fuel", "VT-CPFM fuel", "CO2", "travel time", "stops")
    ]
    assert "by the ARRB model" in text and "% by VT-CPFM" in text and "% by MOVES" not in text
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", text))
    assert list((copy / "plots").glob("*fuel_models.png"))


def test_editing_the_comparison_does_not_change_an_arms_figures():
    result = cosim.StudyResult(EXAMPLE)
    before = result.changes(result.arms[0])
    result.comparison["value"] = 0.0
    assert result.changes(result.arms[0]).equals(before)


def test_a_newer_format_is_refused(copy):
    (copy / "study.json").write_text('{"format": 2, "anything": "else"}')
    with pytest.raises(cosim.InputError, match="format 2, newer than 1"):
        _ = cosim.StudyResult(copy).comparison


@pytest.mark.parametrize("name", ["study.json", "comparison.csv", "safety.csv"])
@pytest.mark.parametrize("content", [None, b"", b"[1]", b'{"format": 1}', b"a;b\n1;2\n", b"\xff\xfe\0"])
def test_a_damaged_file_is_named(copy, name, content):
    (copy / name).unlink() if content is None else (copy / name).write_bytes(content)
    with pytest.raises(cosim.InputError, match=name):
        result = cosim.StudyResult(copy)
        _ = result.comparison, result.safety


def test_a_share_that_a_spreadsheet_rounded_does_not_leave_an_arm_without_figures(copy):
    table = copy / "comparison.csv"
    table.write_text(table.read_text().replace(",0.5,", ",1,"))
    with pytest.raises(cosim.InputError, match="spreadsheet"):
        _ = cosim.StudyResult(copy).comparison


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    name=st.sampled_from(["study.json", "comparison.csv", "safety.csv", "runs/*/summary.json"]),
    at=st.floats(0, 1, exclude_max=True),
    junk=st.sampled_from(["", "x", "-1", "1e999", "null", "[]", "{}", '"', "12%", "1,5"]),
)
def test_with_any_word_changed_a_study_is_reported_or_refused_in_one_line(tmp_path_factory, name, at, junk):
    copy = shutil.copytree(EXAMPLE, tmp_path_factory.getbasetemp() / "changed", dirs_exist_ok=True)
    for path in copy.glob(name):
        text = path.read_text()
        words = list(re.finditer(r'"[^"\n]*"|[\w.%+-]+', text))
        word = words[int(at * len(words))]
        path.write_text(text[: word.start()] + junk + text[word.end() :])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_blocks", lambda *_: ())  # drawing is slow
        try:
            assert '<p class="answer">With ' in cosim.report(copy).read_text("utf-8")
        except cosim.InputError as error:
            assert "\n" not in str(error)


def test_a_study_cannot_point_outside_its_folder(copy):
    stored = json.loads((copy / "study.json").read_text())
    stored["arms"][0]["pairs"][0]["run"] = "../../elsewhere"
    (copy / "study.json").write_text(json.dumps(stored))
    with pytest.raises(cosim.InputError, match="damaged"):
        _ = cosim.StudyResult(copy).arms


def test_opening_a_study_does_not_run_its_planner(copy):
    (copy / "trap.py").write_text(f"open({str(copy / 'sprung')!r}, 'w')")
    for name in ("study.json", "comparison.csv", "safety.csv"):
        (copy / name).write_text((copy / name).read_text().replace("gentle", f"{copy}/trap.py:Trap"))
    result = cosim.StudyResult(copy)
    assert len(result.changes(result.arms[0])) and len(result.counts(result.arms[0]))
    assert not (copy / "sprung").exists()
