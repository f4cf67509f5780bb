"""The step loop: SUMO moves, we observe and measure, the planners answer."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from cosim.bridge.coupling import Bridge
from cosim.metrics.meter import Meter
from cosim.simulation.car_loop import CarLoop
from planners import Commands, Switches, Traffic
from planners.signals.lights import Lights
from planners.simple import NoAdvice, SumoGlosa

if TYPE_CHECKING:
    from cosim.simulation.signal_controller import SignalController

Watcher = Callable[[Bridge, Lights], None]


class StepLoop:
    """Between two calls of `step`, a caller may answer in the planners' place. If not, they are asked.

    Watchers are called at the end of each step, once the planners have answered.
    """

    lights: Lights

    def __init__(
        self,
        bridge: Bridge,
        meter: Meter,
        cars: CarLoop,
        signals: "SignalController | None",
        watchers: Sequence[Watcher],
    ) -> None:
        self.bridge, self.meter, self.cars, self.signals = bridge, meter, cars, signals
        self._watchers = watchers
        self.in_step = self.is_over = self.commanded = self._switched = False
        self._asks = False  # a caller's own loop has no command to end before it has given one
        self._warms_up = bridge.clock.warm_up_s > 0
        self._traffic: Traffic | None = None

    def step(self) -> bool:
        """Finish the present step and let SUMO do the next. False once the run is over."""
        if self.in_step:
            self._finish()
        lights = None if self.is_over else self.bridge.step()
        self.in_step, self.is_over = lights is not None, lights is None
        if self.is_over or self.bridge.clock.counts(self.bridge.clock.time_s):
            self.end_warm_up()
        if lights is not None:
            self.lights, self._traffic, self.commanded, self._switched = lights, None, False, False
            self.meter.measure(lights.colour)
        return self.in_step

    def end_warm_up(self) -> None:
        """Begin all counts anew, unless that has been done."""
        if self._warms_up:
            steering, self._warms_up = self.bridge.actuator.steering, False
            steering.lane_requests = steering.missing_lane_requests = 0
            self.cars.end_warm_up()
            if self.signals:
                self.signals.end_warm_up()

    def run_out(self) -> None:
        """Run from the start to the end with the planners alone. The baseline's need not even be asked."""
        self._asks = type(self.cars.loaded.planner) not in (NoAdvice, SumoGlosa)
        while self.step():
            pass

    def switch(self, switches: Switches | None = None) -> None:
        if self.signals:
            self.signals.plan(self.lights, switches)
        self._switched = True

    def traffic(self) -> Traffic:
        """Its forecast holds what the signals have been told by the first call in a step."""
        if self._traffic is None:
            self._forecast()
            self._traffic = self.cars.observe()
        return self._traffic

    def command(self, commands: Commands) -> None:
        self.cars.apply(commands, self.traffic(), self.lights)
        self.commanded = self._asks = True

    def _forecast(self) -> None:
        if not self._switched:
            self.switch()
        self.cars.hear_signals(self.lights, self.signals.timing if self.signals else None)

    def _finish(self) -> None:
        if self._traffic is None:
            self._forecast()
        if self._asks and not self.commanded and self.cars.has_work:
            if self.cars.is_due(self.lights):
                self._traffic = self._traffic or self.cars.observe()
                self.command(self.cars.loaded.ask(self._traffic, self.lights.time_s))
            else:
                self.cars.carry_on(self.lights)
        if self.signals:
            self.signals.switch()
        for watcher in self._watchers:
            watcher(self.bridge, self.lights)
