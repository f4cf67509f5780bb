"""Motorway scenes without SUMO: one controlled car, and the vehicles that it sees."""

import numpy as np

from planners import Traffic
from planners.contract.messages import Inbox
from planners.contract.surroundings import Neighbours, Surroundings
from planners.motorway import Mpc
from planners.motorway.cost import Problem
from planners.motorway.inbox import MessageStore
from planners.motorway.lane_search import SECONDS, CoarseProblem
from planners.motorway.perception import describe_seen
from planners.motorway.planner import describe_cars
from planners.motorway.prediction import gather_obstacles
from planners.motorway.records import Message, Plan, Scene
from planners.motorway.solver import begin_plan, formulate

LANE_M = 3.2


def inbox_with(sender=None, payload=None):
    """An inbox with one message for the car, or none."""
    count = int(sender is not None)
    return Inbox(
        sender_serial=np.full(count, sender or 0),
        sent_at_s=np.zeros(count),
        payload=payload if count else np.zeros((0, Message.dtype.itemsize // 8)),
        receiver=np.zeros(count, dtype=np.int64),
        message=np.zeros(count, dtype=np.int64),
    )


def scene(
    others=(), speed_mps=25.0, desired_mps=30.0, time_s=0.0, ends_m=(np.inf,) * 3, inbox=None, leave_by_m=None
):
    """The car in the middle lane. `others` are (ahead_m, lanes_left, speed_mps), with serials from 1."""
    rows = np.array(others, dtype=float).reshape(-1, 3)
    order = np.argsort(np.abs(rows[:, 0]))
    rows, count = rows[order], len(rows)
    none = np.zeros(count, dtype=np.int64)
    road = Surroundings(
        sublanes=False,
        change_lag_s=0.0,
        pass_on_right=True,
        on_motorway=np.array([True]),
        in_junction=np.array([False]),
        lane_width_m=np.array([LANE_M]),
        width_m=np.array([1.8]),
        offset_m=np.zeros(1),
        lanes_moved=np.array([0]),
        ends_m=np.array([ends_m]),
        leave_by_m=np.array([leave_by_m or ends_m]),
        slower_m=np.array([np.inf]),
        slower_mps=np.array([desired_mps]),
        vehicles=Neighbours(
            car=none,
            serial=order + 1,
            ahead_m=rows[:, 0],
            lanes_left=rows[:, 1].astype(np.int64),
            offset_m=np.zeros(count),
            speed_mps=rows[:, 2],
            length_m=np.full(count, 5.0),
            width_m=np.full(count, 1.8),
            lanes_moved=none,
            indicating=none,
        ),
    )
    return Traffic(
        time_s=time_s,
        step_s=0.25,
        ids=["car"],
        speed_mps=np.array([speed_mps]),
        speed_limit_mps=np.array([desired_mps]),
        lane=np.array([1]),
        lane_count=np.array([3]),
        neighbours=road,
        messages=inbox or inbox_with(),
    )


def random_scene(seed):
    """Traffic of any density on three lanes, sometimes with a lane that ends."""
    random = np.random.default_rng(seed)
    speed_mps, others = random.uniform(3, 30), []
    for lane in (-1, 0, 1):
        lane_mps, x = max(speed_mps + random.uniform(-5, 4), 0), random.uniform(-150, -60)
        while x < 250:
            if lane or abs(x) > 10 + speed_mps:
                others.append((x, lane, lane_mps + random.uniform(0, 1)))
            x += 10 + 1.2 * lane_mps + random.exponential(70)
    ends_m = (np.inf, random.uniform(150, 500) if seed % 4 == 0 else np.inf, np.inf)
    return scene(others, speed_mps, speed_mps + random.uniform(0, 8), ends_m=ends_m)


def formulated(traffic, seconds=SECONDS):
    """The coarse problem and its obstacles; the fine problem, its obstacles and its first guess."""
    planner = Mpc(connected=False)
    car, params, messages = describe_cars(traffic)[0], planner._params[0], Message.table(0)
    problem, coarse, plan = (record.table(1)[0] for record in (Problem, CoarseProblem, Plan))
    begin_plan(problem, car, plan, params, 0.0)
    store = MessageStore()
    store.receive(0.0, traffic.serial, None)
    seen = describe_seen(traffic.neighbours.vehicles, store, 0.0)
    around = gather_obstacles(car, 0, Scene(seen, messages, params, 0.0))
    obstacles, guess, _ = formulate(
        problem, coarse, car, plan, around, params, 0.0, car["speed_limit_mps"], seconds, 0
    )
    return coarse, around, problem, obstacles, guess
