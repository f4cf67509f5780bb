"""runs.csv: the runs behind an assessment, what each was for, and what it took."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from cosim.assessment.periods import Period
from cosim.assessment.result import RUN_COLUMNS
from cosim.study.engine import Engine
from cosim.study.jobs import CPU_FILE
from cosim.study.result import RUNS_FOLDER


def runs_table(engine: Engine, purposes: Mapping[str, str], periods: Sequence[Period]) -> pd.DataFrame:
    """A run that the search for a timing shares with the screening is listed once."""
    jobs, rows = engine.plan.jobs, {}

    def add(folder: Path, purpose: str, label: str) -> None:
        if folder.name not in rows and (folder / CPU_FILE).is_file():
            rows[folder.name] = folder.name, purpose, label, float((folder / CPU_FILE).read_text("utf-8"))

    for key, purpose in purposes.items():
        if model := jobs[key].signals:
            add(engine.store.path(model), "Learning the signals", jobs[model].label)
        add(engine.store.path(key), purpose, jobs[key].label)
    for period in (period for period in periods if period.retiming):
        for folder in sorted((engine.folder / period.retiming / RUNS_FOLDER).glob("*")):
            add(folder, "Searching for a timing", period.name)
    return pd.DataFrame(rows.values(), columns=list(RUN_COLUMNS))
