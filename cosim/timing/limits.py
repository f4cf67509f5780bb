"""The settings that every signal planner takes besides its own."""

from dataclasses import dataclass

from planners.settings import require_physical, setting

USUAL_MAX_WAIT_S = 120.0


@dataclass(frozen=True, kw_only=True)
class SignalLimits:
    """The settings that every signal planner takes besides its own."""

    only: str | int | list[str | int] | None = setting(None, "signals to control, as A,B; by default all")  # noqa: RUF009
    min_green_s: float = setting(5.0, "shortest green; unless it is raised, the scenario's minDur wins")
    max_green_s: float = setting(50.0, "longest green without a maxDur; a longer planned green is allowed")
    walking_mps: float = setting(1.2, "walking speed, which sets a crossing's shortest green and clearance")
    max_wait_s: float | None = setting(None, "longest wait for a green; by default 120, or the own cycle")
    keep_order: bool = setting(False, "show every green in the own plan's order, and skip none")
    keep_cycle: bool = setting(False, "keep the cycle and offset of a fixed-time or coordinated plan")

    def __post_init__(self) -> None:
        require_physical(self, "min_green_s", "max_green_s", "walking_mps", "max_wait_s")
        if self.min_green_s > self.max_green_s:
            raise ValueError(f"min_green_s is above max_green_s, {self.max_green_s:g}. Lower it.")

    @property
    def chosen(self) -> list[str] | None:
        if self.only is None:
            return None
        names = self.only if isinstance(self.only, list) else str(self.only).split(",")
        return [str(name).strip() for name in names]

    @property
    def raises_min_green(self) -> bool:
        return self.min_green_s > SignalLimits.min_green_s
