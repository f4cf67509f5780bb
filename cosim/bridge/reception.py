"""The settings that make a planner's information imperfect."""

from collections.abc import Collection
from dataclasses import dataclass, fields

from cosim.bridge.lookahead import SIGHT_M
from planners.contract.senses import ROADSIDE_RANGE_M
from planners.settings import require_between, setting

HEARD = frozenset({"signals", "forecast"})  # the senses that come with the signals' messages
FROM_ROADSIDE = frozenset({"roadside", "detectors", "buses"})


@dataclass(frozen=True, kw_only=True)
class Reception:
    """Of every planner that hears signals or uses roadside sensors. By default nothing fails."""

    spat_loss: float = setting(0.0, "share of the time in which a signal's messages do not reach the cars")
    spat_burst_s: float = setting(1.0, "how long a signal's radio stays up or down at a stretch")
    spat_delay_s: float = setting(0.0, "time that a signal's message takes to reach the cars")
    sensor_miss: float = setting(0.0, "chance that a signal's sensors miss a vehicle that is not equipped")
    sensor_noise_m: float = setting(0.0, "standard deviation of the error in such a vehicle's place")
    sensor_range_m: float = setting(ROADSIDE_RANGE_M, "how far before a stop line the sensors see")

    def __post_init__(self) -> None:
        require_between(self, "spat_loss", 0.0, 1.0)
        require_between(self, "spat_burst_s", 0.001, 3600.0)
        require_between(self, "spat_delay_s", 0.0, 60.0)
        require_between(self, "sensor_miss", 0.0, 1.0)
        require_between(self, "sensor_noise_m", 0.0, 100.0)
        require_between(self, "sensor_range_m", 0.0, SIGHT_M)

    def changed(self, prefix: str) -> list[str]:
        """The names, among those that begin so, of the settings that are not at their defaults."""
        ours = (one for one in fields(self) if one.name.startswith(prefix))
        return [one.name for one in ours if getattr(self, one.name) != one.default]


PERFECT = Reception()


def has_reception(senses: Collection[str]) -> bool:
    return not (HEARD | FROM_ROADSIDE).isdisjoint(senses)
