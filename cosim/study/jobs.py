"""One piece of a study's work, as the data that travels to a worker."""

import re
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, NamedTuple

from cosim.simulation.plugins import planner_file
from cosim.simulation.spec import RunSpec

CARS_FILE, CONSOLE_FILE, DATA_READ_FILE = "cars.npy", "console.log", "data_read.json"
DURATION_FILE = "duration_s.txt"  # by the wall clock, for estimates of how long more runs take
CPU_FILE = "cpu_s.txt"


class Fault(NamedTuple):
    """Why a job did not finish."""

    message: str
    exit_status: int = 1
    log: str = ""


@dataclass(frozen=True, kw_only=True)
class Job:
    """A scored run, or with `is_training` the training run that learns a signal model."""

    key: str
    label: str
    spec: RunSpec  # its scenario is the study's own copy
    scenario: str  # the user's name for that
    variant: str | None = None  # the key of its planners and plan; None for a baseline or a training run
    is_training: bool = False
    signals: str | None = None  # the key of the signal model that it needs
    source: Mapping[Path, str] = field(default_factory=dict)  # the user's code, with the key's digests
    data: Mapping[str, Path] = field(default_factory=dict)  # its files: where the user has them, where we do
    as_asked: Mapping[str, Any] = field(default_factory=dict)  # for summary.json, in place of our copies
    time_limit_s: float | None = None
    versions: Mapping[str, str] | None = None  # a worker with others must refuse

    def files(self) -> list[Path]:
        """All that the job reads."""
        scenario = sorted(path for path in Path(self.spec.scenario).parent.rglob("*") if path.is_file())
        data = [path for path in self.data.values() if path.is_file()]
        return [*scenario, *self.source, *data, *map(Path, filter(None, (self.spec.signals, self.spec.plan)))]

    def under(self, root: Path) -> "Job":
        """The job on a machine that holds `files` under `root`."""
        spec, data = self.spec, {name: root / rootless(name) for name in self.data}

        def moved(planner: Any) -> Any:
            path = planner_file(planner) if isinstance(planner, str) else None
            return f"{root / rootless(path)}:{planner.rpartition(':')[2]}" if path else planner

        def moved_files(settings: Mapping[str, object]) -> dict[str, object]:
            return {
                key: str(data[value]) if isinstance(value, str) and value in data else value
                for key, value in settings.items()
            }

        spec = replace(
            spec,
            scenario=root / rootless(spec.scenario),
            signals=spec.signals and root / rootless(spec.signals),
            plan=spec.plan and root / rootless(spec.plan),
            planner=moved(spec.planner),
            settings=moved_files(spec.settings),
            traci=moved(spec.traci),
            signal_planner=moved(spec.signal_planner),
            signal_settings=spec.signal_settings and moved_files(spec.signal_settings),
        )
        source = {root / rootless(path): digest for path, digest in self.source.items()}
        return replace(self, spec=spec, source=source, data=data)


class Executor(NamedTuple):
    """`submit` starts a job that fills a new folder on this machine. It takes `capacity` jobs at a time."""

    submit: Callable[[Job, Path], "Future[Fault | None]"]
    capacity: int
    workers: int  # how many of them run at once


def rootless(path: str | PurePath) -> str:
    """An absolute path as a relative one, with forward slashes. A Windows drive becomes its first folder."""
    path = Path(path) if isinstance(path, str) else path
    drive = re.sub(r"\W", "_", path.drive)
    return PurePosixPath(drive, *path.relative_to(path.anchor).parts).as_posix()
