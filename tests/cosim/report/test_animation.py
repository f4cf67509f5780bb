import runpy
from pathlib import Path

from PIL import Image

from cosim.report.view import StudyView

ROOT = Path(__file__).parents[3]


def test_the_animation_has_a_frame_for_each_step_and_quotes_the_study(study, tmp_path):
    script, view = runpy.run_path(ROOT / "runs/animation.py"), StudyView(study)
    script["save_gif"](list(script["frames"](view, 40, 12)), tmp_path / "demo.gif")
    with Image.open(tmp_path / "demo.gif") as gif:
        assert gif.n_frames == 12
    change_pct = study.changes(study.arms[1]).loc[("all", "arrb_fuel_ml"), "change_pct"]
    assert f"{abs(change_pct):.1f}% (ARRB)" in script["caption"](view)


def test_the_manuals_animation_is_under_2_mb():
    assert (ROOT / "docs/images/demo.gif").stat().st_size < 2e6
