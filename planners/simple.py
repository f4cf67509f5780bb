"""The yardsticks that every saving should be held against."""

from dataclasses import dataclass

import numpy as np

from planners.contract.traffic import Commands, Traffic
from planners.settings import require_positive, setting


@dataclass(frozen=True, kw_only=True)
class NoAdvice:
    """No commands: the baseline."""

    gives_commands = False

    def plan(self, traffic: Traffic) -> Commands:
        return Commands()


@dataclass(frozen=True, kw_only=True)
class Gentle:
    """Soft acceleration and an optional speed cap: what can be saved with no knowledge of the signals."""

    accel_mps2: float = setting(1.5, "limit on acceleration")
    cruise_mps: float | None = setting(None, "limit on speed")

    def __post_init__(self) -> None:
        require_positive(self, "accel_mps2", "cruise_mps")

    def plan(self, traffic: Traffic) -> Commands:
        cap_mps = traffic.speed_mps + self.accel_mps2 * traffic.step_s
        return Commands(speed_cap_mps=np.minimum(cap_mps, self.cruise_mps or np.inf))


@dataclass(frozen=True, kw_only=True)
class SumoGlosa(NoAdvice):
    """SUMO's own GLOSA device, without speeding. The simulator fits it to the equipped cars."""

    range_m: float = setting(300.0, "radio range of the signals")

    def __post_init__(self) -> None:
        require_positive(self, "range_m")

    @property
    def sumo_devices(self) -> dict[str, dict[str, float]]:
        return {"glosa": {"range": self.range_m, "max-speedfactor": 1}}
