"""The errors that users are meant to read. Each message is one line with the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class CosimError(Exception):
    """Base of our errors."""

    exit_status = 1  # of the command that this error ends


class InputError(CosimError, ValueError):
    """A file, option or setting is wrong."""

    exit_status = 2  # of the command that this error ends


class RunError(CosimError, RuntimeError):
    """The input looked right, but the run failed."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown name: its nearest match, and the choices if they are few."""
    names = list(choices)
    folded = {name.lower(): name for name in names}
    nearest = get_close_matches(word.lower(), folded, n=1)
    hint = f"Did you mean {folded[nearest[0]]!r}? " if nearest else ""
    listing = f"Use one of: {', '.join(names)}." if 0 < len(names) <= 25 else ""
    return (hint + listing).strip()
