"""What the pages of a validation and of a retiming both say of their method."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.metrics.results import assumptions
from cosim.simulation.spec import as_flags, in_method
from cosim.study.result import Failure

_MOST_LISTED = 200


def method_fields(
    words: Sequence[str], options: Mapping[str, Any], failures: Sequence[Failure]
) -> dict[str, Any]:
    """For the template. `words` are the command's own, to which the `options` of its runs are added."""
    flags, sumo_options = as_flags({**options, "until_empty": False}), options.get("sumo_options")
    return {
        "assumptions": assumptions(options.get("drivers"), options.get("fleet", {})),
        "options": in_method(options),
        "failures": [failure.line(Path()) for failure in failures],
        "command": shlex.join(["cosim", *words, *flags, *(["--", *sumo_options] if sumo_options else [])]),
        "most_listed": _MOST_LISTED,
    }
