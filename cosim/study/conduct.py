"""The released path of `cosim.study.runner`."""

from cosim.study.runner import *  # noqa: F403
