"""A study's folder while a command works in it. A run is there whole, or not at all."""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel

from cosim.errors import InputError
from cosim.files import move, output_folder, publish, refuse_to_overwrite
from cosim.metrics.results import SIGNALS_FILE
from cosim.study.jobs import DATA_READ_FILE
from cosim.study.keys import file_digest
from cosim.study.result import FAILURES_FOLDER, REPORT_FILE, RUNS_FOLDER, STUDY_FILES, StudyResult

_LOCK_FILE, _DRAFTS_FOLDER, _SIZES_FILE = ".lock", ".unfinished", "sizes.json"


class Store:
    """Made by `opened`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._kept: list[str] = []
        self._drafts = folder / _DRAFTS_FOLDER / str(os.getpid())
        self._digest = cache(lambda path: file_digest(path) if path.is_file() else None)

    def path(self, key: str) -> Path:
        return self.folder / RUNS_FOLDER / key

    def draft(self, name: str) -> Path:
        """Where something is made before it is kept."""
        return self._drafts / name

    def has(self, key: str) -> bool:
        """False also for a run that has since lost part of a file, or whose planner's data have changed."""
        run = self.path(key)
        try:
            sizes = json.loads((run / _SIZES_FILE).read_bytes())
            data = json.loads((run / DATA_READ_FILE).read_bytes()) if DATA_READ_FILE in sizes else {}
            whole = all((run / name).stat().st_size == size for name, size in sizes.items())
            return whole and all(self._digest(Path(name)) == digest for name, digest in data.items())
        except (OSError, ValueError, AttributeError, TypeError):
            return False

    def keep(self, key: str) -> None:
        draft, final = self.draft(key), self.path(key)
        sizes = {path.name: path.stat().st_size for path in draft.iterdir() if path.is_file()}
        (draft / _SIZES_FILE).write_text(json.dumps(sizes), encoding="utf-8")
        _flush(draft)
        shutil.rmtree(final, ignore_errors=True)
        final.parent.mkdir(exist_ok=True)
        move(draft, final)
        self._kept.append(key)
        self._log(key).unlink(missing_ok=True)

    def invalidate_new_runs(self) -> None:
        """The next command does again what this one has done."""
        for key in self._kept:
            (self.path(key) / _SIZES_FILE).unlink()

    def keep_signal_model(self, key: str, file: Path) -> None:
        if not self.has(key):
            self.draft(key).mkdir(parents=True)
            shutil.copyfile(file, self.draft(key) / SIGNALS_FILE)
            self.keep(key)

    def borrow(self, key: str, lender: "Store") -> bool:
        """Copy a run from another study's folder, if it is there."""
        if is_there := lender.has(key):
            shutil.copytree(lender.path(key), self.draft(key), ignore=shutil.ignore_patterns(_SIZES_FILE))
            self.keep(key)
        return is_there

    def _log(self, key: str) -> Path:
        return self.folder / FAILURES_FOLDER / f"{key}.log"

    def keep_log(self, key: str, text: str) -> str:
        """Of a job that failed. Returns where it is, within the folder."""
        self._log(key).parent.mkdir(exist_ok=True)
        self._log(key).write_text(text, encoding="utf-8")
        return self._log(key).relative_to(self.folder).as_posix()

    @contextmanager
    def publishing(self, name: str, manifest: BaseModel, *drawn: str) -> Iterator[Path]:
        """Replace the result's own files by those that the block writes into the draft.

        If anything is new, the report goes, with the other files that were `drawn` from the old result.
        """
        draft = self.draft("result")
        draft.mkdir(parents=True)
        yield draft
        (draft / name).write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")
        if self._kept or not all(_is_same(path, self.folder / path.name) for path in draft.iterdir()):
            _flush(draft)
            publish(draft, self.folder, name, [REPORT_FILE, *drawn])


def _is_same(new: Path, old: Path) -> bool:
    return old.is_file() and old.read_bytes() == new.read_bytes()


def _flush(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())


@contextmanager
def opened(folder: Path, say: Callable[[str], None]) -> Iterator[Store]:
    """One command at a time works in a folder, and the next one waits. A kill frees the lock."""
    if not is_ours(folder):
        refuse_to_overwrite(folder, STUDY_FILES)
    with output_folder(folder, lock=_LOCK_FILE):
        lock = FileLock(folder / _LOCK_FILE)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            say(f"Another command is working in {folder}. Waiting for it to finish.")
            lock.acquire()
        except OSError as error:
            raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another --out.") from None
        try:
            shutil.rmtree(folder / _DRAFTS_FOLDER, ignore_errors=True)
            yield Store(folder.absolute())
        finally:
            shutil.rmtree(folder / _DRAFTS_FOLDER, ignore_errors=True)
            with suppress(OSError):
                (folder / FAILURES_FOLDER).rmdir()
            lock.release()
            with suppress(OSError):  # on Windows the release removes the file, which `is_ours` looks for
                (folder / _LOCK_FILE).touch()


def is_ours(folder: Path) -> bool:
    """Whether a study has worked in this folder."""
    try:
        return os.path.exists(folder / _LOCK_FILE) or bool(StudyResult(folder).manifest)
    except InputError:
        return False
