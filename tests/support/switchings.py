"""Made-up controllers whose true behaviour is known, as lists of (state, seconds)."""

from datetime import datetime, timedelta

import numpy as np

from planners.signals.lights import Lights, colours
from planners.signals.model import Recorder, SignalModel, Stretch, Switching


def free(seed, cycles, low_s=15, high_s=45):
    """Two greens in turn, each of any whole number of seconds from `low_s` to `high_s`."""
    greens_s = np.random.default_rng(seed).integers(low_s, high_s + 1, (cycles, 2)).tolist()
    return [spell for a, b in greens_s for spell in (("Gr", a), ("yr", 3), ("rG", b), ("ry", 4))]


def coordinated(seed, cycles, period_s=100):
    """The side road takes what it needs, and the main road the rest of the cycle."""
    sides_s = np.random.default_rng(seed).integers(8, 45, cycles).tolist()
    return [spell for s in sides_s for spell in (("rG", s), ("ry", 4), ("Gr", period_s - 7 - s), ("yr", 3))]


def switching(spells, **names):
    states = tuple(dict.fromkeys(state for state, _ in spells))
    stretch = Stretch(shown=tuple(states.index(s) for s, _ in spells), lengths_s=tuple(t for _, t in spells))
    return Switching(**{"controller": "A", **names}, states=states, stretches=(stretch,))


def model(spells):
    return SignalModel(signals=(switching(spells),))


def lights(time_s, state, program="0", plan=None, step_s=1.0, controller="A"):
    return Lights(
        time_s=time_s,
        step_s=step_s,
        controllers=(controller,),
        first_link=np.array([0, len(state)]),
        programs=(program,),
        states=(state,),
        plans=(plan,),
        colour=colours(state),
    )


def steps(spells, begin_s=0.0, program="0"):
    """What a planner sees in each second: the state under which the last one was driven."""
    for state, length_s in spells:
        for _ in range(length_s):
            begin_s += 1
            yield lights(begin_s, state, program)


def recorded(all_lights, seeds=()):
    recorder = Recorder()
    for seen in all_lights:
        recorder.observe(seen)
    return recorder.model(seeds)


def events(spells, junction="227", phases=(2, 4), begin=datetime(2024, 5, 13, 15)):
    """Rows of a controller's log: time, junction, event and parameter, with a detector's in between."""
    rows, last = [], "r" * len(phases)
    for state, length_s in spells:
        for phase, was, letter in zip(phases, last, state, strict=True):
            if was != letter:
                rows.append((begin, junction, {"G": 1, "y": 8, "r": 10}[letter], phase))
        rows.append((begin + timedelta(seconds=1), junction, 82, 10))
        begin, last = begin + timedelta(seconds=length_s), state
    return rows


def log_text(rows, stamp=lambda t: t.isoformat(" ", "milliseconds"), separator=",", header=None):
    lines = [header or ("TimeStamp", "DeviceId", "EventId", "Parameter")]
    lines += [(stamp(time), *rest) for time, *rest in rows]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)
