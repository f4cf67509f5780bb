"""A planner is told the seed, cannot spoil what it is shown, and answers only for the senses that it uses."""

import copy
from dataclasses import is_dataclass, replace

import numba
import numpy as np
import probes
import pytest
import studies
import zoo
from small_planners import Chancy, SeesSeed

import cosim
from planners import Commands
from planners.contract.junctions import SIGNAL_SENSES
from planners.contract.messages import Outbox
from planners.contract.senses import SENSES, Queues
from planners.glosa.advisor import Glosa
from planners.signal_control.max_pressure import MaxPressure


def test_a_planners_own_draws_pair_across_arms_and_differ_between_seeds(tmp_path):
    config = studies.light(tmp_path / "s", end=60)
    options = {"signal_planners": SeesSeed, "shares": [0.5, 1], "seeds": [3, 8], "workers": 1}
    with studies.quickly():
        study = cosim.compare(config, Chancy, out=tmp_path / "out", **options)
    half, whole = ([study.run(pair.run).summary for pair in arm.pairs] for arm in study.arms)
    for seed, some, every in zip((3, 8), half, whole, strict=True):
        assert some["planner_counts"].items() < every["planner_counts"].items()
        assert len(some["planner_counts"]) > 4
        assert (some["planner_counts"]["seed"], some["planner_counts"]["own"]) == (seed, 99)
        assert some["signal_control"]["counts"] == {"seed": seed}
    assert whole[0]["planner_counts"]["f.0"] != whole[1]["planner_counts"]["f.0"]


@pytest.mark.parametrize(("options", "seed"), [({}, 23423), ({"seed": 1, "sumo_options": "--seed 5"}, 5)])
def test_the_seed_is_the_one_that_sumo_has(tmp_path, options, seed):
    assert probes.run(zoo.street(tmp_path / "s"), Chancy, **options).summary["planner_counts"]["seed"] == seed


def arrays_in(record, name=""):
    if isinstance(record, np.ndarray):
        yield name, record
    elif is_dataclass(record) or hasattr(record, "_asdict"):
        for key, part in (vars(record) if is_dataclass(record) else record._asdict()).items():
            yield from arrays_in(part, f"{name}.{key}")


class Looks:
    """Keeps all that it is shown. It may then write over whatever can be written to."""

    def __init__(self, senses, spoils):
        self.senses, self.spoils, self.shown, self.signals = senses, spoils, [], MaxPressure()

    def look(self, record):
        self.shown.append({name: array.copy() for name, array in arrays_in(record)})
        for _, array in arrays_in(record) if self.spoils else ():
            if array.flags.writeable:
                array[...] = ~array if array.dtype == bool else 0

    def plan(self, traffic):
        self.look(traffic)
        cars = len(traffic.ids)
        return Commands(speed_cap_mps=11.0, send=Outbox(sender=np.arange(cars), payload=np.ones((cars, 1))))

    def switch(self, junctions):
        switches = copy.deepcopy(self.signals.switch(junctions))
        self.look(junctions)
        return switches


@pytest.mark.parametrize("settings", [{}, {"spat_delay_s": 2, "spat_loss": 0.3}])
@pytest.mark.parametrize("drives_signals", [False, True])
def test_no_edit_of_what_a_planner_is_shown_reaches_a_later_step(tmp_path, drives_signals, settings):
    config, shown = zoo.street(tmp_path / "s", options={"end": 50}), []
    for spoils in (False, True):
        cars, signals = Looks(SENSES, spoils), Looks(SIGNAL_SENSES, spoils)
        probes.run(config, cars, signal_planner=signals if drives_signals else None, settings=settings)
        shown.append(cars.shown + signals.shown)
    assert {".forecast.opens_at_s", ".messages.payload"} <= shown[0][20].keys()
    np.testing.assert_equal(*shown)


class Same(Glosa):
    def plan(self, traffic):
        return super().plan(replace(traffic))


class Reads(Glosa):
    read = staticmethod(lambda queue: queue.time_gap_s)

    def plan(self, traffic):
        assert isinstance(traffic.queue, Queues)
        assert not np.isnan(self.read(traffic.queue)).any()
        return super().plan(traffic)


def test_a_subclass_is_said_to_use_private_values_only_if_it_reads_them(tmp_path):
    config = studies.light(tmp_path / "s", end=60)
    with studies.quickly():
        options = {"shares": 0.5, "seeds": 1, "workers": 1, "out": tmp_path / "out"}
        (tmp_path / "p.py").write_text(
            "from planners.glosa.advisor import Glosa\nclass Same(Glosa): ...\nclass Reads(Glosa):\n"
            "    def plan(self, traffic):\n        traffic.queue.time_gap_s\n"
            "        return super().plan(traffic)"
        )
        study = cosim.compare(config, ["glosa", f"{tmp_path}/p.py:Same", f"{tmp_path}/p.py:Reads"], **options)
    ours, same, reads = study.arms
    assert [one.subject for one in study.findings if one.code == "private_values"] == [reads.label]
    assert set(ours.senses) == set(same.senses) == set(reads.senses) - {"queue"} != set(reads.senses)
    assert study.changes(ours).equals(study.changes(same))


def test_every_way_to_read_the_lent_sense_is_noticed(tmp_path):
    config = studies.light(tmp_path / "s", end=30)
    assert "queue" not in probes.run(config, Same(), share=0.5).summary["settings"]["senses"]
    in_kernel = numba.njit(lambda queue: queue.time_gap_s)
    for read in (lambda queue: queue[11], lambda queue: [*queue][11], in_kernel, in_kernel):
        planner = Reads()
        planner.read = read
        assert "queue" in probes.run(config, planner, share=0.5).summary["settings"]["senses"]
