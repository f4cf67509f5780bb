"""Stochastic dynamic programming (thesis, section 4.4) on the traffic layer's problem, in shared tables.

    V(y, v, k) = min over a of [energy of the step + W(y', v', k - 1)]
    W(y, v, k) = p(k) J(y, v) + (1 - p(k)) V(y, v, k)

y is the room that is left before the driver brakes, k counts the steps back from the latest time at which the
way clears, p is the chance that it clears now, and J is the layer's terminal cost. So one table serves every
car of a `Class`, at any signal, place and time. The true shape of the forecast and the deadlines are a car's
own. So it takes the cheapest of a few paths from the table, entered at other times or after driving on.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planners.glosa.layer import energy
from planners.glosa.layer.kept_plan import Plan, drive_on, offer
from planners.glosa.layer.problem import (
    Car,
    Posed,
    PricedDeadline,
    Problem,
    Prospect,
    braking_m,
    problem_of,
    speed_range_mps,
)
from planners.glosa.layer.value import cleared_ml
from planners.glosa.sensing import CAR_FRONT_M2, CAR_MASS_KG
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf, kernel, leaf, stage
from planners.kernels.records import Record, Table

MAX_BYTES = 200e6  # of all tables; beyond that the oldest gives way
_LONGEST_S, PLACES = 80.0, 80
_CLASS_MPS, _NEXT_M = 2.0, 200.0
_MOVES = 6
_SOONER = (0.0, 1 / 6, -1 / 6, 1 / 3, -1 / 3, 0.5, -0.5)  # the entries to a table, as shares of the spread


class Class(Record):
    """What the cars that share a table have in common, in rounded figures."""

    mass_kg: float
    electric: float
    grade: float
    V: float
    w: float
    max_accel: float
    decel: float
    spread_s: float  # the way clears at an even chance within this time
    useful_mps: float
    next_mps: float  # the mean speed at which it meets the next signal's obstacle; inf if there is none


class Lattice(NamedTuple):
    step_s: float
    speed_mps: float
    place_m: float
    join: float
    floor: float


@inner_leaf
def _rounded(value: float, ratio: float, unit: float) -> float:
    return unit * ratio ** np.rint(math.log(value / unit) / math.log(ratio))


@inner_leaf
def _obstacles(problem: Problem) -> tuple[float, float, float]:
    """The mean room and the mean time of the obstacles, and the width of an even spread like theirs."""
    car, count, room_m, mean_s, square_s = problem.car, 0, 0.0, 0.0, 0.0
    for prospect in problem.prospects:
        if prospect.distance_m < np.inf:
            room_m += (
                prospect.distance_m + braking_m(car, car.v, 0.0) - braking_m(car, car.v, prospect.speed_mps)
            )
            count, mean_s, square_s = count + 1, mean_s + prospect.clears_s, square_s + prospect.clears_s**2
    spread_s = math.sqrt(12 * max(square_s / count - (mean_s / count) ** 2, 0.0)) if count else 0.0
    return room_m / count, mean_s / count, min(_rounded(spread_s, 2.0, 1.0), 32.0) if spread_s > 2.9 else 0.0


@leaf
def classify(posed: Table[Posed], prospects: NDArray, classes: Table[Class]) -> None:
    for n in range(len(posed)):
        problem, kind = problem_of(posed[n], prospects[n]), classes[n]
        car, middle = problem.car, problem.prospects[len(problem.prospects) // 2]
        kind.mass_kg, kind.electric = (
            _rounded(1000 * car.vehicle.mass_t, 2.0, CAR_MASS_KG),
            car.vehicle.recovery > 0,
        )
        kind.grade = 0.02 * np.rint(energy.grade_of(car.vehicle) / 0.02) + 0.0
        kind.V = _CLASS_MPS * max(np.rint(car.V / _CLASS_MPS), 1.0)
        kind.w = _rounded(max(car.w, 0.1), 2.0, 1.5)
        kind.max_accel, kind.decel = _rounded(car.max_accel, 2.0, 2.0), _rounded(car.decel, 1.6, 1.8)
        kind.spread_s = _obstacles(problem)[2]
        kind.useful_mps = min(
            2 * _CLASS_MPS * max(np.rint(0.5 * middle.useful_mps / _CLASS_MPS), 1.0), kind.V
        )
        if middle.useful_mps > car.V - _CLASS_MPS:
            kind.useful_mps = kind.V
        next_mps = (middle.then_m - middle.distance_m) / max(middle.then_s - middle.clears_s, 0.1)
        kind.next_mps = _rounded(max(next_mps, 3.0), 1.5, 3.0) if next_mps < car.V - _CLASS_MPS else np.inf


@inner_leaf
def _move_mps(problem: Problem, v: float, step_s: float, move: int) -> float:
    """Brake, brake gently, coast, hold, or speed up gently or briskly."""
    car = problem.car
    coast, brisk = -energy.coasting_mps2(car.vehicle, v), min(problem.accel, 1.2)
    a = (-car.join, coast - 0.3 * (car.join + coast), coast, 0.0, 0.4 * brisk, brisk)[move]
    low, high = speed_range_mps(problem, v, step_s)
    return min(max(v + a * step_s, low), high)


@inner_leaf
def _read(table: NDArray, lattice: Lattice, y: float, v: float) -> float:
    row, column = min(v / lattice.speed_mps, len(table) - 1.001), y / lattice.place_m
    m, i = int(row), min(int(column), PLACES - 2)
    low = table[m, i] + (column - i) * (table[m, i + 1] - table[m, i])
    high = table[m + 1, i] + (column - i) * (table[m + 1, i + 1] - table[m + 1, i])
    return low + (row - m) * (high - low)


@inner_leaf
def _move_ml(
    car: Car, arrival: NDArray, lattice: Lattice, y: float, v: float, u: float, step_s: float
) -> float:
    """The cost of a step and all after it. Where the room runs out, the driver brakes for the rest of it."""
    mean_mps = 0.5 * (v + u)
    used_ml = energy.pulling_mlps(car.vehicle, mean_mps, (u - v) / step_s) * step_s
    left_m = y - mean_mps * step_s - braking_m(car, u, 0.0) + braking_m(car, v, 0.0)
    if left_m >= 0:
        return used_ml + _read(arrival, lattice, left_m, u)
    share = y / (y - left_m)
    u = v + share * (u - v)
    braked_mps = max(u - car.decel * (1.0 - share) * step_s, 0.0)
    back_ml = energy.braked_back_ml(car.vehicle, u, braked_mps)
    return share * used_ml - back_ml + _read(arrival, lattice, 0.0, braked_mps)


@kernel
def fill(table: NDArray, classes: Table[Class], lattice: Lattice, prospects: Table[Prospect]) -> None:
    """`table[k]` becomes W, by speed and room."""
    kind, h, prospect = classes[0], lattice.step_s, prospects[0]
    front_m2 = CAR_FRONT_M2 * (kind.mass_kg / CAR_MASS_KG) ** 0.5
    vehicle = energy.vehicle_of(kind.mass_kg, front_m2, kind.electric > 0, kind.grade)
    c, floor = energy.coasting_mps2(vehicle, 0.75 * kind.V), min(lattice.floor, kind.V)
    join = max(min(lattice.join, kind.decel), 1.1 * c)
    car = Car(vehicle, kind.V, kind.V, kind.w, c, kind.max_accel, kind.decel, join, floor)
    problem = Problem(car, kind.max_accel, prospects, 0.0, PricedDeadline(0.0, np.inf, 0.0))
    prospect.useful_mps, prospect.must_cross_s = kind.useful_mps, np.inf
    prospect.then_m, prospect.then_s = _NEXT_M if kind.next_mps < np.inf else np.inf, _NEXT_M / kind.next_mps
    steps, speeds, _ = table.shape
    for m in range(speeds):
        v = min(m * lattice.speed_mps, kind.V)
        for i in range(PLACES):
            table[0, m, i] = cleared_ml(problem, prospect, -i * lattice.place_m - braking_m(car, v, 0.0), v)
    for k in range(1, steps):
        hazard = np.float32(1.0 / (k + 1) if k * h <= kind.spread_s else 0.0)
        for m in range(speeds):
            v, row, last_mps = min(m * lattice.speed_mps, kind.V), table[k, m], -1.0
            row[:] = np.inf
            for move in range(_MOVES):
                u = _move_mps(problem, v, h, move)
                if u != last_mps:
                    _lower_row(car, row, table[k - 1], lattice, v, u)
                last_mps = u
            for i in range(PLACES if hazard else 0):
                row[i] += hazard * (table[0, m, i] - row[i])


@inner_leaf
def _lower_row(car: Car, row: NDArray, arrival: NDArray, lattice: Lattice, v: float, u: float) -> None:
    """One move from all places at one speed. It shifts them all alike."""
    h = lattice.step_s
    shift = max(0.5 * (v + u) * h + braking_m(car, u, 0.0) - braking_m(car, v, 0.0), 0.0) / lattice.place_m
    first, place = min(int(shift) + 1, PLACES), min(u / lattice.speed_mps, len(arrival) - 1.001)
    for i in range(first):
        row[i] = min(row[i], _move_ml(car, arrival, lattice, i * lattice.place_m, v, u, h))
    used_ml = np.float32(energy.pulling_mlps(car.vehicle, 0.5 * (v + u), (u - v) / h) * h)
    up, on = np.float32(place - int(place)), np.float32(first - shift)
    low, high, rest = arrival[int(place)], arrival[int(place) + 1], row[first:]
    for i in range(len(rest)):
        below, above = low[i] + on * (low[i + 1] - low[i]), high[i] + on * (high[i + 1] - high[i])
        rest[i] = min(rest[i], used_ml + below + up * (above - below))


@stage
def _route(
    problem: Problem, table: NDArray, lattice: Lattice, lead_in: int, sooner: float, rows: Floats
) -> int:
    """Drive on for `lead_in` steps, and then follow the table. Returns the number of knots in `rows`.

    The table is entered as if the way cleared `sooner`, as a share of the spread; later if that is negative.
    """
    car, (room_m, mean_s, spread_s) = problem.car, _obstacles(problem)
    latest_s, t, v = mean_s + (0.5 - sooner) * spread_s, 0.0, problem.car.v
    y, steps = room_m - braking_m(car, v, 0.0), max(int(latest_s / lattice.step_s + 0.5), 1)
    rows[0, 0], rows[1, 0], knots = 0.0, v, 1
    while y > 0 and knots <= steps and knots < rows.shape[1]:
        step_s = latest_s - (steps - knots) * lattice.step_s - t
        arrival, best, least_ml = table[min(steps - knots, len(table) - 1)], v, np.inf
        for move in range(_MOVES - 1 if knots <= lead_in else 0, _MOVES):
            u = _move_mps(problem, v, step_s, move)
            cost_ml = _move_ml(car, arrival, lattice, y, v, u, step_s)
            if cost_ml < least_ml:
                best, least_ml = u, cost_ml
        y -= 0.5 * (v + best) * step_s + braking_m(car, best, 0.0) - braking_m(car, v, 0.0)
        t, v = t + step_s, best
        rows[0, knots], rows[1, knots], knots = t, v, knots + 1
    return knots


@leaf
def follow(
    posed: Table[Posed],
    prospects: NDArray,
    plans: Table[Plan],
    n: int,
    table: NDArray,
    lattice: Lattice,
    rows: Floats,
) -> None:
    problem, plan = problem_of(posed[n], prospects[n]), plans[posed[n].row]
    least_ml, due_s = drive_on(problem, plan), problem.parting.time_s
    for lead_in in (0, 1, 3, 7):
        if (
            lead_in
            and not lead_in * lattice.step_s < due_s < problem.prospects[len(problem.prospects) - 1].clears_s
        ):
            break
        for entry in range(len(_SOONER) if _obstacles(problem)[2] and not lead_in else 1):
            knots = _route(problem, table, lattice, lead_in, _SOONER[entry], rows)
            least_ml = offer(problem, plan, least_ml, rows[0, :knots], rows[1, :knots])


class SharedTables:
    """Each class's table is built when its first car comes."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice, self.built, self._bytes = lattice, 0, 0
        self._tables: dict[tuple[float, ...], NDArray] = {}
        self._steps = math.ceil(_LONGEST_S / lattice.step_s)
        self._rows = np.zeros((2, 2 * self._steps))

    def solve_all(self, posed: Table[Posed], prospects: NDArray, plans: Table[Plan]) -> None:
        classes = np.empty(len(posed), Class.dtype)
        classify(posed, prospects, classes)
        for n, key in enumerate(classes.tolist()):
            if key not in self._tables:
                self._build(key, classes[n : n + 1])
            follow(posed, prospects, plans, n, self._tables[key], self._lattice, self._rows)

    def _build(self, key: tuple[float, ...], kind: NDArray) -> None:
        speeds = math.ceil(kind["V"][0] / self._lattice.speed_mps) + 1
        self._tables[key] = table = np.empty((self._steps, speeds, PLACES), np.float32)
        fill(table, kind, self._lattice, Prospect.table(1))
        self.built, self._bytes = self.built + 1, self._bytes + table.nbytes
        while self._bytes > MAX_BYTES and len(self._tables) > 1:
            self._bytes -= self._tables.pop(next(iter(self._tables))).nbytes
