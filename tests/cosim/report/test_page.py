"""report.html, in a real browser."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import cosim
from cosim.cli import main
from cosim.files import write_table
from cosim.findings import finding
from cosim.report import page as report_page
from cosim.report.numbers import number


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(report_page, "png", lambda figure: b"")


def test_the_page_opens_with_the_answer_and_holds_every_part(study, visit):
    page = visit(study.folder)
    fuel, time = (study.changes(study.arms[1]).loc["all", name] for name in ("dyno_fuel_ml", "travel_time_s"))
    headline = page.inner_text(".answer")
    assert "100% of the cars equipped, glosa" in headline
    for figure in (fuel.change_pct, fuel.low_pct, fuel.high_pct, time.value - time.baseline):
        assert number(figure, signed=True) in headline
    assert page.locator(".tiles b").first.inner_text() == f"{number(fuel.change_pct, signed=True)}%"
    assert page.locator("figure:has(img) h3").all_inner_texts() == [
        "As more cars are equipped",
        "Energy against time",
        "Every model of energy",
        "Equipped against unequipped",
        "Time and space",
        "How the signals switch",
    ]
    pictures = page.evaluate("[...document.images].map(image => [image.title, image.naturalWidth])")
    assert all(width > 1000 for _, width in pictures)
    assert [study.folder / file for file, _ in pictures] == sorted((study.folder / "plots").iterdir())
    text = page.inner_text("body")
    for part in ("Collisions", "HBEFA4/PC_petrol_Euro-4", "forecast: when each link", "accel_mps2=1.5"):
        assert part in text
    assert page.inner_text("#repeat pre") == (study.folder / "repeat.toml").read_text()
    assert all(digest in page.text_content("#repeat") for digest in study.manifest.inputs.values())


def test_users_names_stay_text_and_the_page_fits_a_phone(study, visit):
    page = visit(study.folder)
    assert page.inner_text("h1") == "glosa, gentle on <img src=x onerror=alert(1)>$_^{$"
    assert page.locator("script, img[src=x]").count() == 0
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_collapsed_tables_are_printed(study, visit):
    page = visit(study.folder)
    table = page.locator("details:not([open]) table").first
    assert not table.evaluate("table => table.checkVisibility()")
    page.emulate_media(media="print")
    assert table.evaluate("table => table.checkVisibility()")


def test_one_seed_gives_no_interval_and_says_why(one_seed, visit):
    page = visit(one_seed.folder)
    assert "% (" not in page.inner_text(".answer")
    assert page.inner_text("header").count(finding("one_seed").text) == 1
    assert page.locator(".good, b.bad").count() == 0
    assert "Speeds, accelerations and lanes" in page.locator("figure:has(img) h3").all_inner_texts()


def test_failures_and_harm_stand_out_even_when_the_runs_are_gone(copy, visit, no_drawing):
    manifest = json.loads((copy.folder / "study.json").read_text())
    manifest["failures"] = [{"run": "glosa, seed 3", "message": "<b>SUMO crashed</b>", "exit_status": 1}]
    (copy.folder / "study.json").write_text(json.dumps(manifest))
    safety = pd.read_csv(copy.folder / "safety.csv")
    safety.loc[0, "value"] = 7
    write_table(safety, copy.folder / "safety.csv")
    shutil.rmtree(copy.folder / "runs")
    (copy.folder / "plots/mine.png").touch()
    cosim.report(copy.folder)
    page = visit(copy.folder)
    assert "glosa, seed 3: <b>SUMO crashed</b>" in page.inner_text("header")
    assert page.locator("table").last.locator(".bad").all_inner_texts() == ["7\n0 without"]
    assert "Not drawn" in page.inner_text("figure:has-text('Time and space')")
    assert not list(copy.folder.glob("plots/*time_space.png"))
    assert (copy.folder / "plots/mine.png").exists()


def test_a_page_is_drawn_again_only_when_it_no_longer_shows_the_results(copy, no_drawing):
    def is_redrawn():
        before = (copy.folder / "report.html").stat().st_mtime_ns
        return report_page.refresh_report(copy.folder).stat().st_mtime_ns != before

    assert not is_redrawn()
    write_table(
        pd.read_csv(copy.folder / "comparison.csv").assign(change_pct=-50.0), copy.folder / "comparison.csv"
    )
    assert is_redrawn()


def test_a_thousand_runs_make_a_page_under_10_mb(copy, monkeypatch):
    """The worst case: an arm for each run, and every picture larger than a real one."""
    manifest = json.loads((copy.folder / "study.json").read_text())
    names = [f"scenario {number}" for number in range(1000 // len(manifest["arms"]))]
    manifest["arms"] = [arm | {"scenario": name} for name in names for arm in manifest["arms"]]
    (copy.folder / "study.json").write_text(json.dumps(manifest))
    for file in ("comparison.csv", "safety.csv"):
        table = pd.read_csv(copy.folder / file)
        write_table(pd.concat(table.assign(scenario=name) for name in names), copy.folder / file)
    monkeypatch.setattr(report_page, "png", lambda figure: bytes(600_000))
    page = cosim.report(copy.folder)
    assert page.stat().st_size < 10e6
    assert names[-1] in page.read_text()
    assert "Over all 250 scenarios" in page.read_text()


@pytest.mark.parametrize("first", ["", "import cosim.report", "from cosim import report"])
def test_the_function_is_the_package_whatever_was_imported_first(first):
    code = f"import cosim\n{first}\nfound = cosim.report\nimport cosim.report\n"
    subprocess.run(
        [sys.executable, "-c", code + "assert callable(found) and found is cosim.report"], check=True
    )


def test_the_command_rebuilds_the_same_page_and_refuses_a_single_run(one_seed, capsys):
    page = one_seed.folder / "report.html"
    before = page.read_bytes()
    page.unlink()
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(one_seed.folder)])
    assert page.read_bytes() == before
    with pytest.raises(SystemExit, match="2"):
        main(["report", str(one_seed.run(one_seed.arms[0].pairs[0].run).folder)])
    assert "holds a single run" in capsys.readouterr().err
