"""What sumo-gui shows of a run: the frame, the pace, and cars coloured by what their planner is doing."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from cosim.bridge.coupling import Bridge
from cosim.bridge.gui import Feature, View
from cosim.scenario import options as opt
from cosim.scenario.staging import Stage
from cosim.scenario.xmlfile import element
from planners import Activity
from planners.kernels.arrays import with_room
from planners.signals.lights import Lights

UNEQUIPPED = -1
# None is red, yellow or green, which belong to the lights.
LOOKS: dict[int, tuple[str, tuple[int, int, int]]] = {
    UNEQUIPPED: ("not equipped", (140, 140, 140)),
    Activity.NONE: ("no advice", (255, 255, 255)),
    Activity.CRUISING: ("cruising", (60, 225, 215)),
    Activity.SLOWING: ("slowing", (50, 130, 255)),
    Activity.ACCELERATING: ("accelerating", (255, 150, 40)),
    Activity.CHANGING_LANE: ("changing lane", (255, 80, 210)),
    Activity.LEADING: ("leading", (150, 80, 255)),
    Activity.FOLLOWING: ("following", (205, 180, 255)),
}
ACTIVITY_KEY, ADVICE_KEY, CAPTION_KEY = "cosim.activity", "cosim.advice", "cosim.caption"
RING_COLOUR = (225, 0, 130)

_LAMP_COLOURS = {
    "G": (0, 220, 70),
    "g": (0, 220, 70),
    "y": (255, 220, 0),
    "r": (255, 30, 30),
    "u": (255, 30, 30),
}
_UNLIT = (90, 90, 90)
_LAMP_LAYER = 200  # above the road, below the cars
_VIEW_ID = "View #0"
_STOCK_EVERY_S = 1.0
_NO_ADVICE = -1
_SHOWN = np.dtype([("painted", "?"), ("look", "i8"), ("advice_kmh", "i8")])


class GuiStyle:
    """Prepares the stage for sumo-gui, and is then the run's watcher. The scenario's own GUI options win."""

    def __init__(self, view: View, stage: Stage) -> None:
        self._view = view
        self._shown = np.zeros(0, dtype=_SHOWN)
        self._lamps: _Lamps | None = None
        self._followed = ""
        self._stock_due_s = -np.inf
        options = stage.options
        # sumo-gui's delay cannot be changed as it runs, so after a warm-up we keep the pace ourselves.
        self._keeps_pace = bool(view.warm_up_s) and "delay" not in options
        self._stepped_at_s = -np.inf  # by the wall clock
        options.setdefault("delay", "0" if view.warm_up_s else f"{1000 / view.pace:.0f}")  # ms per second
        options.setdefault("window-size", "1280,720")
        own_settings = opt.items(options.get("gui-settings-file", ""))
        self._framed = any(b"<viewport" in (stage.folder / name).read_bytes() for name in own_settings)
        if not own_settings:
            options["gui-settings-file"] = _write_settings(view, stage.folder)

    def __call__(self, bridge: Bridge, lights: Lights) -> None:
        if not self._framed:
            self._framed = True
            _frame(self._view, bridge)
        self._lamps = self._lamps or _Lamps(bridge.session.api, lights)
        self._lamps.switch(lights)
        self._paint(bridge)
        self._keep_stock(bridge)
        if lights.time_s >= bridge.clock.begin_s + self._view.warm_up_s:
            if self._view.feature:
                self._follow(self._view.feature, bridge, lights)
            if self._keeps_pace:
                time.sleep(max(self._stepped_at_s + lights.step_s / self._view.pace - time.monotonic(), 0))
                self._stepped_at_s = time.monotonic()

    def _follow(self, feature: Feature, bridge: Bridge, lights: Lights) -> None:
        """When the featured car has left, take another."""
        fleet, api = bridge.fleet, bridge.session.api
        if self._followed not in fleet.serial_of:
            self._followed = feature.choose(bridge)
            if not self._followed:
                return
            api.gui.trackVehicle(_VIEW_ID, self._followed)
            api.vehicle.highlight(self._followed, (*RING_COLOUR, 255), self._view.width_m / 60)
        kmh = self._shown["advice_kmh"][fleet.serial_of[self._followed]]
        advice = "No advice" if kmh == _NO_ADVICE else f"Advice: {kmh} km/h"
        lines = [advice, *feature.lines(self._followed, bridge, lights)]
        # sumo-gui sets lines so close that they overlap, and the last one on the road.
        api.vehicle.setParameter(self._followed, CAPTION_KEY, "\n\n".join(lines) + 5 * "\n")

    def _paint(self, bridge: Bridge) -> None:
        """Each call is a round trip, so only what changed is written."""
        fleet, api = bridge.fleet, bridge.session.api.vehicle
        self._shown = with_room(self._shown, len(fleet.vehicles))
        cars, control = fleet.vehicles[fleet.live], bridge.actuator.control[fleet.live]
        before = self._shown[fleet.live]
        now = np.ones_like(before)
        activity = np.where(np.isin(control["activity"], list(Activity)), control["activity"], Activity.NONE)
        now["look"] = np.where(cars["equipped"], activity, UNEQUIPPED)
        advised = control["asked_to_drive"] | (control["asked_mps"] < cars["limit_mps"])
        asked_kmh = np.rint(np.clip(3.6 * control["asked_mps"], 0, 999))
        now["advice_kmh"] = np.where(cars["equipped"] & advised & ~np.isnan(asked_kmh), asked_kmh, _NO_ADVICE)
        for row in np.flatnonzero(~before["painted"] | (now["look"] != before["look"])).tolist():
            name, colour = LOOKS[now["look"][row]]
            api.setColor(fleet.live_ids[row], (*colour, 255))
            api.setParameter(fleet.live_ids[row], ACTIVITY_KEY, name)
        new_advice = ~before["painted"] | (now["advice_kmh"] != before["advice_kmh"])
        for row in np.flatnonzero(cars["equipped"] & new_advice).tolist():
            kmh = now["advice_kmh"][row]
            api.setParameter(fleet.live_ids[row], ADVICE_KEY, "none" if kmh == _NO_ADVICE else f"{kmh} km/h")
        self._shown[fleet.live] = now

    def _keep_stock(self, bridge: Bridge) -> None:
        """A closed window answers no more questions, so the counts that end a run are fetched as it goes."""
        one_got_in = not bridge.ending.waiting.keys().isdisjoint(bridge.fleet.serial_of)
        if one_got_in or bridge.clock.time_s >= self._stock_due_s:
            self._stock_due_s = bridge.clock.time_s + _STOCK_EVERY_S
            bridge.take_stock()


class _Lamps:
    """A dot past each stop line, since SUMO's own bar is too thin to see. It is green if any turn may go."""

    def __init__(self, api: Any, lights: Lights) -> None:
        self._api = api.poi
        self._states = ("",) * len(lights.controllers)
        self._colours: dict[str, tuple[int, int, int]] = {}
        self._links: list[dict[str, list[int]]] = []  # for each controller, each lamp's links
        for controller in lights.controllers:
            lamps: dict[str, list[int]] = {}
            for index, connections in enumerate(api.trafficlight.getControlledLinks(controller)):
                for lane in {lane for lane, _, _ in connections if not lane.startswith(":")}:
                    if (lamp := f"cosim.lamp.{controller}.{lane}") not in lamps:
                        behind, line = np.array(api.lane.getShape(lane)[-2:])
                        x, y = line + 1.2 * (line - behind) / max(np.linalg.norm(line - behind), 1e-6)
                        self._api.add(
                            lamp, float(x), float(y), (*_UNLIT, 255), layer=_LAMP_LAYER, width=3, height=3
                        )
                    lamps.setdefault(lamp, []).append(index)
            self._links.append(lamps)

    def switch(self, lights: Lights) -> None:
        for state, before, lamps in zip(lights.states, self._states, self._links, strict=True):
            for lamp, links in lamps.items() if state != before else ():
                letters = {state[link : link + 1] for link in links}
                colour = next((rgb for letter, rgb in _LAMP_COLOURS.items() if letter in letters), _UNLIT)
                if self._colours.get(lamp) != colour:
                    self._colours[lamp] = colour
                    self._api.setColor(lamp, (*colour, 255))
        self._states = lights.states


def _frame(view: View, bridge: Bridge) -> None:
    api = bridge.session.api
    (left, bottom), (right, top) = api.simulation.getNetBoundary()
    x, y = view.centre or _central_place(api, bridge)
    half_m = 0.5 * min(view.width_m, 1.1 * max(right - left, 2 * (top - bottom)))
    api.gui.setBoundary(_VIEW_ID, x - half_m, y - 0.25 * half_m, x + half_m, y + 0.25 * half_m)


def _central_place(api: Any, bridge: Bridge) -> tuple[float, float]:
    approaches = [api.trafficlight.getControlledLanes(signal) for signal in bridge.lights.controllers]
    places = [api.lane.getShape(lanes[0])[-1] for lanes in approaches if lanes]
    if not places:
        lanes = bridge.fleet.network.lane_ids
        shapes = [api.lane.getShape(lane) for lane in lanes[:: 1 + len(lanes) // 200]]
        places = [np.mean(shape[len(shape) // 2 - 1 :][:2], axis=0) for shape in shapes]
    x, y = places[np.linalg.norm(places - np.mean(places, axis=0), axis=1).argmin()]
    return float(x), float(y)


def _write_settings(view: View, folder: Path) -> str:
    legend = folder / "legend.png"
    width, height = _draw_legend(legend, view)
    vehicles = {
        "vehicleMode": "0",
        "vehicleQuality": "1",
        "vehicle_exaggeration": str(view.car_scale),
        "vehicle_minSize": "0",
        "showBlinker": "0",
        "vehicleTextParam": CAPTION_KEY,
        "vehicleText_show": str(int(bool(view.feature))),
        "vehicleText_size": "60",
        "vehicleText_color": "255,255,255",
        "vehicleText_bgColor": "30,30,30",
    }
    place = {"centerX": width // 2 + 10, "centerY": height // 2 + 10, "width": width, "height": height}
    decal = {"file": str(legend), "screenRelative": "true", "layer": "1000"}
    decal |= {name: str(pixels) for name, pixels in place.items()}
    (folder / "view.xml").write_text(
        f"""<viewsettings>
  <scheme name="cosim">
    <background backgroundColor="226,232,222"/>
    <edges laneShowBorders="1" showLinkDecals="1" showLinkRules="1" hideConnectors="1" showSublanes="0"/>
    {element("vehicles", vehicles)}/>
    <pois poi_minSize="0"/>
    <junctions drawShape="1" drawCrossingsAndWalkingareas="1"/>
  </scheme>
  {element("decal", decal)}/>
</viewsettings>
""",
        encoding="utf-8",
    )
    return "view.xml"


def _draw_legend(path: Path, view: View) -> tuple[int, int]:
    from PIL import Image, ImageDraw, ImageFont

    image = Image.new(
        "RGBA", (256, 128), (30, 30, 30, 255)
    )  # OpenGL keeps sides that are powers of two sharp
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(14)
    draw.text((10, 8), "What the planner is doing", font=font, fill="white")
    if view.feature:
        draw.text((10, 104), "Counts are against no planner.", font=font, fill="white")
    rows = 3 if view.feature else 4
    for number, (name, colour) in enumerate(LOOKS[look] for look in view.looks or LOOKS):
        x, y = 10 + 122 * (number // rows), 34 + 22 * (number % rows)
        draw.rounded_rectangle((x, y + 3, x + 18, y + 13), 3, fill=colour)
        draw.text((x + 24, y), name, font=font, fill="white")
    image.save(path)
    return image.size
