"""Starting SUMO on a working copy of a scenario, and putting its failures in the user's terms."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cosim.bridge.session import Session, SumoError, headless
from cosim.errors import InputError
from cosim.scenario import options as opt
from cosim.scenario.reader import Scenario
from cosim.scenario.staging import Stage

LOG_FILE = "sumo.log"


class Launch:
    """Set `stage.options` as needed, then enter `session`."""

    def __init__(self, scenario: Scenario, folder: Path, seed: int, log: Path | None) -> None:
        self.stage = Stage(scenario, folder)
        self.log = log or folder / LOG_FILE
        self.user_outputs: dict[str, str] = {}
        self._scenario = scenario
        options = self.stage.options
        # SUMO would apply these to our own files too.
        self._prefix, self._suffix = options.pop("output-prefix", ""), options.pop("output-suffix", "")
        options |= {"seed": str(seed), "no-step-log": "true", "no-warnings": "true"}

    def honour_user_outputs(self) -> None:
        """Have this run write the outputs that the user named after `--`."""
        for name, value in self._scenario.user_outputs.items():
            self.user_outputs[name] = ",".join(map(self._user_path, opt.items(value)))

    def _user_path(self, name: str) -> str:
        if name in {"-", "stdout", "stderr"}:
            return name
        path = Path(name).expanduser().absolute()
        stem, dot, extension = path.name.partition(".")
        prefix = self._prefix.replace("TIME", time.strftime("%Y-%m-%d-%H-%M-%S"))
        path = path.parent / f"{prefix}{stem}{self._suffix}{dot}{extension}"
        if not path.parent.is_dir():
            raise InputError(f"SUMO cannot write {path}: the folder does not exist. Make it first.")
        if path.resolve() in {file.resolve() for file in (*self._scenario.files, self._scenario.config)}:
            raise InputError(f"{path} is one of the scenario's inputs. Name another file for the output.")
        return str(path)

    @contextmanager
    def session(self, gui: bool = False) -> Iterator[Session]:
        outputs = self.user_outputs | {"error-log": str(self.log.absolute())}
        arguments = ["-c", str(self.stage.write_configuration())]
        arguments += [word for name, value in outputs.items() for word in (f"--{name}", value)]
        console = self.stage.folder / "console.log"
        if gui:
            from cosim.bridge.gui import windowed
        try:
            with (windowed if gui else headless)(arguments, console) as session:
                yield session
        except SumoError as error:
            printed = console.read_text(errors="replace") if console.exists() else ""
            cause = printed[printed.find("Error: ") :] if "Error: " in printed else str(error)
            cause = " ".join(cause.replace("Error: ", "").replace("Quitting (on error).", "").split())
            raise InputError(
                f"SUMO rejects {self._scenario.config.name}: {self.stage.in_users_terms(cause)[:600].rstrip('.')}. "
                "Mend the scenario so that plain sumo runs it."
            ) from None
        finally:
            if "error-log" in self.user_outputs and self.log.exists():
                shutil.copyfile(self.log, self.user_outputs["error-log"])


@contextmanager
def launching(scenario: Scenario, seed: int, log: Path | None = None) -> Iterator[Launch]:
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        yield Launch(scenario, Path(folder), seed, log)
