"""One step of a planner: show it the traffic, check what it answers, and pass that on."""

from dataclasses import replace
from typing import Any

import numpy as np

from cosim.bridge.act import CheckedCommands
from cosim.bridge.coupling import Bridge
from cosim.bridge.observe import Observer
from cosim.bridge.reception import HEARD
from cosim.errors import InputError, RunError
from cosim.findings import Finding
from cosim.simulation.held_commands import HeldCommands
from cosim.simulation.lent_queue import borrows_queue, lend
from cosim.simulation.plugins import LoadedPlanner, counted_since, describe
from cosim.simulation.spat import SpatRadio
from cosim.simulation.v2v import Radio
from planners import Activity, Commands, Traffic
from planners.kernels.arrays import Floats
from planners.signals.forecast import Forecaster
from planners.signals.lights import Forecast, Lights
from planners.signals.timing import Timing


class CarLoop:
    def __init__(
        self, loaded: LoadedPlanner, bridge: Bridge, forecaster: Forecaster | None, seed: int
    ) -> None:
        self.loaded, self._bridge, self._forecaster = loaded, bridge, forecaster
        self.radio = Radio(loaded.radio, seed) if loaded.radio else None
        self.senses_used = set(loaded.senses)
        self._lent = {"queue"} if borrows_queue(loaded.planner, loaded.senses) else set()
        self._observer = Observer(bridge, loaded.senses | self._lent, loaded.reception)
        spat = loaded.reception
        self._hears_badly = bool(loaded.senses & HEARD and (spat.spat_loss or spat.spat_delay_s))
        self._spat: SpatRadio | None = None
        self._seed = seed
        self._steps = max(int(loaded.plan_every_s / bridge.clock.step_s + 1e-6), 1)  # in one of the planner's
        self._held: HeldCommands | None = None
        self._in_warm_up: dict[str, Any] = {}
        self._nans, self._minus_ones = np.empty(0), np.empty(0, np.int64)  # for commands that are left out

    @property
    def has_work(self) -> bool:
        return len(self._bridge.fleet.controlled) > 0

    def hear_signals(self, lights: Lights, timing: Timing | None) -> None:
        """Call once in every step."""
        forecast = self._forecaster.update(lights, timing) if self._forecaster else None
        if self._hears_badly:
            self._spat = self._spat or SpatRadio(self.loaded.reception, self._seed, lights, forecast)
            lights, forecast = self._spat.hear(lights, forecast)
        self._heard = lights
        self._bridge.forecast = forecast

    def observe(self) -> Traffic:
        """Call at most once in a step, after `hear_signals`."""
        lights = self._heard
        senses: dict[str, Any] = {}
        if forecast := self._bridge.forecast:  # its own arrays last for many steps
            senses["forecast"] = Forecast(**{name: array.copy() for name, array in vars(forecast).items()})
        if self.radio:
            senses["messages"] = self.radio.receive(lights.time_s, self._bridge.fleet.controlled)
        traffic = self._observer.traffic(lights, self._steps * lights.step_s, **senses)
        return replace(traffic, queue=lend(traffic.queue, self.senses_used)) if self._lent else traffic

    def apply(self, commands: Commands, traffic: Traffic, lights: Lights) -> None:
        serials = self._bridge.fleet.controlled
        checked = self._check(commands, traffic)
        if self._steps > 1:
            self._held = HeldCommands(checked, self._bridge.fleet, self._steps, lights.time_s)
            self.carry_on(lights)
        else:
            self._bridge.actuator.apply(checked, lights.colour)
        if commands.send is not None:
            if self.radio is None:
                raise self._blame(traffic, "sent messages without a radio. Add 'messages' to its senses")
            try:
                self.radio.send(lights.time_s, commands.send, serials, self._observer.positions_m())
            except (ValueError, IndexError, TypeError, AttributeError) as error:
                raise self._blame(traffic, f"sent messages that do not fit: {describe(error)}") from error

    def is_due(self, lights: Lights) -> bool:
        """Calls keep to the clock, so that those of every second fall on the switches of most signals."""
        return int(lights.time_s / lights.step_s + 1e-6) % self._steps == 0

    def carry_on(self, lights: Lights) -> None:
        """Pass on this step's part of the last answer."""
        if commands := self._held and self._held.at(lights.time_s):
            self._bridge.actuator.apply(commands, lights.colour)

    def end_warm_up(self) -> None:
        self._in_warm_up = self.counts()[0]

    def counts(self) -> tuple[dict[str, Any], list[Finding]]:
        """The planner's and the radios' counts after the warm-up, and what is amiss with the planner's."""
        counts, found = self.loaded.counts(self._in_warm_up.get("planner_counts", {}))
        radios = {"messages": self.radio.counts() if self.radio else {}}
        radios |= {"signal_messages": self._spat.counts()} if self._spat else {}
        radios = {name: counted_since(self._in_warm_up.get(name, {}), now) for name, now in radios.items()}
        return {"planner_counts": counts, **radios}, found

    def _blame(self, traffic: Traffic, what: str) -> RunError:
        return self.loaded.blame(traffic.time_s, what)

    def _column(self, commands: Commands, name: str, traffic: Traffic) -> Floats:
        cars, given = len(traffic.ids), getattr(commands, name)
        if given is None:
            return self._nans[:cars]
        try:
            values = np.array(given, dtype=np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise self._blame(traffic, f"returned a {name} that is not numbers") from error
        if values.ndim == 0:
            return np.full(cars, values)
        if values.shape != (cars,):
            raise self._blame(
                traffic,
                f"returned {name} with shape {values.shape}. Give one number, or one per car: ({cars},)",
            )
        return values

    def _check(self, commands: Commands, traffic: Traffic) -> CheckedCommands:
        if not isinstance(commands, Commands):
            raise self._blame(traffic, f"returned {type(commands).__name__}. Return planners.Commands")
        if len(self._nans) < (cars := len(traffic.ids)):
            self._nans, self._minus_ones = np.full(2 * cars, np.nan), np.full(2 * cars, -1)
        cap_mps, speed_mps, move_m = [
            self._column(commands, name, traffic) for name in ("speed_cap_mps", "speed_mps", "lateral_move_m")
        ]
        if commands.accel_mps2 is not None:
            gain_mps = self._column(commands, "accel_mps2", traffic) * traffic.step_s
            if (np.isfinite(gain_mps) & np.isfinite(speed_mps)).any():
                raise self._blame(traffic, "gave a car both speed_mps and accel_mps2. Make one of them NaN")
            now_mps = self._bridge.fleet.vehicles["speed_mps"][self._bridge.fleet.controlled]
            speed_mps = np.where(np.isfinite(speed_mps), speed_mps, np.maximum(now_mps + gain_mps, 0.0))
        lane = activity = self._minus_ones[: len(cap_mps)]
        if commands.lane is not None:
            asked = self._column(commands, "lane", traffic)
            asked[np.isnan(asked)] = -1.0
            lane = np.rint(np.minimum(np.maximum(asked, -2), 1000)).astype(np.int64)
        if commands.lateral_move_m is not None:
            move_m[np.isinf(move_m)] = np.nan
            if not self._bridge.has_sublanes and not np.isnan(move_m).all():
                raise InputError(
                    f"The planner {self.loaded.name!r} moves cars sideways, which needs SUMO's sublane "
                    "model. Add: -- --lateral-resolution 0.8"
                )
        if commands.activity is not None:
            named = self._column(commands, "activity", traffic)
            activity = np.where((named >= 0) & (named < len(Activity)), named, 0).astype(np.int64)
        return CheckedCommands(cap_mps, speed_mps, lane, move_m, activity)
