"""The released path of `cosim.study.engine`."""

from cosim.study.engine import *  # noqa: F403
