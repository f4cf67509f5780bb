"""One junction with left-turn lanes, under each kind of controller that SUMO has."""

from pathlib import Path

import scenes

ARMS = ("top", "right", "bottom", "left")
VEHICLES_PER_HOUR = {"top": 420, "right": 200, "bottom": 380, "left": 160}
CYCLE_S = 90

# Links 0-2 come from the top, 3-5 from the right, and so on; each three are right turn, ahead and left turn.
STAGES = """
    <phase duration="27" minDur="8" maxDur="40" state="GGgrrrGGgrrr"/>
    <phase duration="3" state="yygrrryygrrr"/>
    <phase duration="6" minDur="4" maxDur="12" state="rrGrrrrrGrrr"/>
    <phase duration="3" state="rryrrrrryrrr"/>
    <phase duration="18.3" minDur="6" maxDur="30" state="rrrGGgrrrGGg"/>
    <phase duration="4" state="rrryyyrrryyy"/>
"""
NEMA_LINKS = {1: [2], 2: [6, 7], 3: [5], 4: [9, 10], 5: [8], 6: [0, 1], 7: [11], 8: [3, 4]}
NEMA_MAX_S = {1: 10, 2: 32, 3: 8, 4: 20}  # with 5 s of clearance each, these fill the cycle


def nema(coordinated, offset_s=0):
    phases = "".join(
        f'<phase duration="99" minDur="5" maxDur="{NEMA_MAX_S[(phase - 1) % 4 + 1]}" vehext="2"'
        f' yellow="3" red="2" name="{phase}"'
        f' state="{"".join("G" if i in links else "r" for i in range(12))}"/>'
        for phase, links in NEMA_LINKS.items()
    )
    settings = {"ring1": "1,2,3,4", "ring2": "5,6,7,8", "barrierPhases": "4,8", "minRecall": "2,6"}
    if coordinated:
        settings |= {"coordinate-mode": "true", "coordinatePhases": "2,6", "total-cycle-length": CYCLE_S}
    else:
        settings |= {"barrier2Phases": "2,6"}
    params = "".join(f'<param key="{key}" value="{value}"/>' for key, value in settings.items())
    return f'<tlLogic id="A0" type="NEMA" programID="nema" offset="{offset_s}">{params}{phases}</tlLogic>'


def staged(kind, offset_s=0):
    return f'<tlLogic id="A0" type="{kind}" programID="{kind}" offset="{offset_s}">{STAGES}</tlLogic>'


PROGRAMS = {
    "static": staged("static", offset_s=11),
    "actuated": staged("actuated"),
    "delay-based": staged("delay_based"),
    "nema-free": nema(coordinated=False),
    "nema-coordinated": nema(coordinated=True),
}


def crossroads(folder: Path, programs: str, *, end_s=3600, step_s=1.0, demand=1.0) -> Path:
    """Write a scenario whose signal runs these programs, and return its configuration."""
    folder.mkdir(parents=True, exist_ok=True)
    options = "--grid --grid.number 1 --grid.attach-length 300 --turn-lanes 1 --turn-lanes.length 80"
    scenes.network(
        "netgenerate", folder / "cross.net.xml", *options.split(), "--no-turnarounds", "--tls.set", "A0"
    )
    flows = "".join(
        f'<flow id="{arm}{turn}" from="{arm}0A0" to="A0{ARMS[(i + turn) % 4]}0" end="{end_s}"'
        f' period="exp({demand * share * VEHICLES_PER_HOUR[arm] / 3600:.5f})" departSpeed="max"/>'
        for i, arm in enumerate(ARMS)
        for turn, share in ((1, 0.15), (2, 0.75), (3, 0.1))
    )
    (folder / "cross.rou.xml").write_text(f"<routes>{flows}</routes>")
    (folder / "signal.add.xml").write_text(f"<additional>{programs}</additional>")
    config = folder / "cross.sumocfg"
    config.write_text(
        '<configuration><net-file value="cross.net.xml"/><route-files value="cross.rou.xml"/>'
        f'<additional-files value="signal.add.xml"/><end value="{end_s}"/><step-length value="{step_s}"/>'
        "</configuration>"
    )
    return config
