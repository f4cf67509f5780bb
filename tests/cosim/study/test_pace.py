"""The estimate of the remaining time, on a made-up clock."""

from concurrent.futures import Future

import pytest

from cosim.simulation.spec import RunSpec
from cosim.study.jobs import DURATION_FILE, Executor, Fault, Job
from cosim.study.pace import Pace


def job(planner=None, scenario="town"):
    asked = {"planner": planner} if planner else {}
    return Job(key="", label="", spec=RunSpec(scenario=scenario), scenario=scenario, as_asked=asked)


class Bench:
    def __init__(self, folder, jobs, capacity=2):
        self.folder, self.now_s = folder, 0.0
        self.pace = Pace(Executor(lambda job, draft: Future(), capacity, 2), lambda: self.now_s)
        self.pace.expect(jobs)

    def run(self, seconds, *jobs, fault=None):
        """Side by side."""
        futures = [self.pace.executor.submit(one, self.folder) for one in jobs]
        self.now_s += seconds
        for future in futures:
            future.set_result(fault)
        return self.pace.remaining()


def test_runs_that_may_have_compiled_give_only_a_bound_and_then_count_for_nothing(tmp_path):
    bench = Bench(tmp_path, [job("glosa")] * 11)
    assert bench.run(60, job("glosa"), job("glosa")) == (9 * 60 / 2, True)
    assert bench.run(4, job("glosa")) == (8 * 4 / 2, False)


def test_quick_baselines_and_failed_runs_do_not_stand_for_slow_planners(tmp_path):
    bench = Bench(tmp_path, [job()] * 4 + [job("glosa")] * 7)
    bench.run(1, job())
    assert bench.run(1, job()) is None
    bench.run(30, job("glosa"))
    bench.run(0.1, job("glosa"), fault=Fault("crashed"))
    assert bench.run(10, job("glosa")) == ((2 * 1 + 4 * 10) / 2, False)


def test_a_scenario_is_timed_by_its_own_runs_once_it_has_any(tmp_path):
    bench = Bench(tmp_path, [job()] * 2 + [job(scenario="city")] * 5)
    bench.run(1, job())
    assert bench.run(1, job()).seconds == 5 * 1 / 2
    assert bench.run(20, job(scenario="city")).seconds == 4 * 20 / 2


def test_the_wait_in_a_clusters_queue_is_not_a_runs_time(tmp_path):
    bench = Bench(tmp_path, [job()] * 10, capacity=100)
    (tmp_path / DURATION_FILE).write_text("3.0\n")
    bench.run(3, job())
    assert bench.run(500, job()).seconds == pytest.approx(8 * 3 / 2)
