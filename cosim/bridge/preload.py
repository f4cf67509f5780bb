"""For a process that forks one child for each run."""

from contextlib import suppress


def preload() -> None:
    """Load SUMO's library without starting it. If it will not load, the first run says why."""
    with suppress(ImportError):
        import libsumo  # noqa: F401
