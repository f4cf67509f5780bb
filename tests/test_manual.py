"""The manual as a site: it works from disk with no network, and a broken link fails its build."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[1]


def build(project, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=project, capture_output=True, text=True)


def test_search_formulas_and_docstrings_work_from_disk_and_offline(tmp_path):
    built = build(ROOT, tmp_path)
    assert built.returncode == 0, built.stderr
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_context(offline=True).new_page()
        noise = []
        page.on(
            "request", lambda request: request.url.startswith(("file:", "data:")) or noise.append(request)
        )
        page.on("pageerror", lambda error: noise.append(error))

        page.goto((tmp_path / "api-cosim.html").as_uri())
        expect(page.get_by_role("cell", name="time_limit_s", exact=True)).to_be_visible()

        page.goto((tmp_path / "columns.html").as_uri())
        expect(page.get_by_role("cell", name="level_of_service", exact=True)).to_be_visible()

        page.goto((tmp_path / "measuring.html").as_uri())
        above, below = (part.bounding_box() for part in page.locator("mfrac").first.locator("> *").all())
        assert above["y"] + above["height"] <= below["y"]

        page.get_by_role("textbox", name="Search").press_sequentially("SPaT")
        expect(page.locator(".md-search-result a[href*='glossary.html']").first).to_be_visible(timeout=60_000)
    assert noise == []


def test_a_broken_link_or_anchor_fails_the_build(tmp_path):
    shutil.copytree(ROOT / "docs/theme", tmp_path / "docs/theme")
    shutil.copy(ROOT / "CITATION.cff", tmp_path)
    settings = (ROOT / "mkdocs.yml").read_text("utf-8")
    (tmp_path / "mkdocs.yml").write_text(settings.partition("\nnav:")[0], "utf-8")
    (tmp_path / "docs/page.md").write_text("# Page\n", "utf-8")
    (tmp_path / "README.md").write_text("[a](docs/page.md#page) [b](docs/page.md#gone) [c](docs/gone.md)\n")
    built = build(tmp_path, tmp_path / "site")
    assert built.returncode != 0
    assert "2 warnings in strict mode" in built.stdout + built.stderr
