"""What a reader must know before believing an arm's figures."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import compress, starmap
from pathlib import Path

import numpy as np

from cosim.metrics.catalog import ARRB, CRAWL, ELECTRICITY, METRICS, SUMO, TIME
from cosim.metrics.meter import CRAWLING_MPS, LONG_CRAWL_S
from cosim.metrics.results import RunResult
from cosim.study.comparison import Changes, Runs, Summary, paired_change, total
from cosim.study.energy import leading_metric
from cosim.study.jobs import CARS_FILE
from cosim.study.lockups import locked_up
from cosim.study.pairing import Match, match
from cosim.study.result import Arm
from cosim.study.seeds import FEWEST_SEEDS, PRECISION_PCT, seeds_likely_needed
from planners.fuel import ARRB_IDLE_MLPS

ONE_SEED = "One seed gives no interval: that takes the spread between seeds. Use 2 or more, better 5."
TOO_FEW_SEEDS = "seeds are too few"
PRIVATE_VALUES = (
    "The planner used private values: the sense queue shows every driver's habits and route, which no real "
    "sensor could know. The sense roadside holds what one can see."
)
_ARMS_NAMED, _IN_DOUBT = 3, "may not be real"
_LEAST_SAVING = 0.005  # a smaller saving is not examined
_MOST_TRIPS_LOST = 0.05
_MOST_CRAWL_ADDED_S = 0.5  # per trip: about one more crawler in forty


def check_arm(runs: Runs, folder_of: Callable[[str], Path]) -> tuple[Arm, list[tuple[str, str]]]:
    """The arm with its doubts, and the warnings, each with the label of the arm or baseline it is about."""
    energy = leading_metric(RunResult(folder_of(runs.arm.pairs[0].baseline)))
    arm = runs.arm.model_copy(update={"energy": energy})
    warnings = [(arm.baseline_label, text) for text in _run_warnings(runs.baseline)]
    if arm.planners == "none":
        return arm, warnings

    def matched(side: str) -> Match:
        files = ([folder_of(key) / CARS_FILE for key in (getattr(p, side), p.run)] for p in arm.pairs)
        return Match(*map(sum, zip(*starmap(match, files), strict=True)))

    cars = matched("baseline")
    doubts = tuple(doubts_about(runs.baseline, runs.value, cars))
    model_doubts: tuple[str, ...] = ()
    if runs.model_baseline:
        model_doubts = tuple(doubts_about(runs.model_baseline, runs.value, matched("model_baseline")))
    texts = [
        f"The saving{against} {_IN_DOUBT}: {'; '.join(found)}."
        for against, found in (("", doubts), (f" against {arm.driving_model} cars", model_doubts))
        if found
    ]
    from_runs = list(_run_warnings(runs.value))
    texts += [
        *from_runs,
        *(_no_effect(runs, from_runs) if arm.planner != "none" else ()),
        *_safety_warnings(runs),
        *_lockup_warning(runs, energy),
        *_seeds_warning(runs, energy),
        *_crawl_warning(runs),
        *_pairing_warnings(runs, cars),
    ]
    if "queue" in arm.senses:
        texts.append(PRIVATE_VALUES)
    warnings += [(arm.label, text) for text in texts]
    return arm.model_copy(update={"doubts": doubts, "model_doubts": model_doubts}), warnings


def merge_warnings(warnings: list[tuple[str, str]]) -> list[str]:
    """One line for each text, however many arms it is about. Doubts lead, since a long list is cut short."""
    labels_of: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for label, text in sorted(warnings, key=lambda warning: _IN_DOUBT not in warning[1]):
        labels_of[text][label] = None
    lines = []
    for text, labels in labels_of.items():
        more = f" and {len(labels) - _ARMS_NAMED} more" if len(labels) > _ARMS_NAMED else ""
        lines.append(f"{'; '.join(list(labels)[:_ARMS_NAMED])}{more}: {text}")
    return lines


def doubts_about(baseline: list[Summary], value: list[Summary], cars: Match) -> Iterator[str]:
    """Ways in which the mean per finished trip falls although no fuel is saved, as clauses to follow "but".

    A saving is in doubt when one of them could explain over half of it. An interval cannot tell: they repeat
    under every seed. There are none unless the runs show a saving.
    """
    names = (ARRB, SUMO, ELECTRICITY, "arrb_balanced_ml", "distance_m", "entry_wait_s")
    change = paired_change(
        *([[run["all"][name] for name in names] for run in side] for side in (baseline, value))
    )
    fell = dict(zip(names, -change.change_pct / 100, strict=True))
    rise = dict(zip(names, change.value - change.baseline, strict=True))
    may_rise = dict(zip(names, change.high_pct >= 0, strict=True))
    saved = [name for name in (ARRB, SUMO, ELECTRICITY) if fell[name] > _LEAST_SAVING and not may_rise[name]]
    if not saved:
        return
    metric = saved[0]
    half = fell[metric] / 2
    before, after = total(baseline, "all", "trips"), total(value, "all", "trips")
    in_both = 1 - cars.fuel_ml / cars.baseline_fuel_ml if cars.baseline_fuel_ml else 0.0
    if after < (1 - _MOST_TRIPS_LOST) * before:
        yield f"only {after:,} trips finished, against {before:,} in the baseline"
    elif SUMO in saved and in_both < fell[SUMO] / 2 and cars.finished_in_both < max(before, after):
        yield f"the trips that finished in both runs took {-in_both:+.1%} SUMO fuel"
    elif fell["distance_m"] > half:
        yield f"the trips were {fell['distance_m']:.1%} shorter"
    elif SUMO in saved and cars.rerouted:
        kept = (
            cars.same_route_fuel_ml / cars.same_route_baseline_fuel_ml - 1 if cars.same_route_fuel_ml else 0.0
        )
        if -kept < fell[SUMO] / 2:
            others = f"the others took {kept:+.1%} SUMO fuel"
            yield f"{cars.rerouted:,.0f} vehicles took another route, and {others}"
    yield from dict.fromkeys(doubt for run in value for doubt in run.get("doubts", ()))
    teleports = total(value, "safety", "teleports") - total(baseline, "safety", "teleports")
    if teleports > half * after:
        yield f"{teleports:,} more vehicles were teleported past part of their trips"
    if metric != ELECTRICITY and ARRB_IDLE_MLPS * rise["entry_wait_s"] > -rise[metric] / 2:
        yield f"vehicles waited {rise['entry_wait_s']:.1f} s longer to enter, where no idling is counted"
    if metric == ARRB and rise["arrb_balanced_ml"] > rise[ARRB] / 2:
        yield (
            "cars left the network more slowly, and with the fuel to regain that speed the change is "
            f"{-fell['arrb_balanced_ml']:+.1%}"
        )


def _run_warnings(summaries: list[Summary]) -> Iterator[str]:
    """The runs' own warnings. Those that differ only in their numbers are given once."""
    alike: defaultdict[str, list[tuple[int, str]]] = defaultdict(list)
    for summary in summaries:
        for text in summary["warnings"]:
            alike[re.sub(r"(?<= )\d+(?= )|^\d+", "", text)].append((summary["settings"]["seed"], text))
    for found in alike.values():
        seed, text = found[0]
        if len(found) == len(summaries) and all(other == text for _, other in found):
            yield text
        else:
            others = f", and similar in {len(found) - 1} more" if len(found) > 1 else ""
            yield f"{text} (Seed {seed}{others}.)"


def _outcome(run: Summary) -> dict[str, float | None]:
    """Without the delay: we meter it for cars with SUMO's GLOSA device, and take SUMO's for the others."""
    return {metric: mean for metric, mean in run["all"].items() if metric != "delay_s"}


def _no_effect(runs: Runs, from_runs: list[str]) -> Iterator[str]:
    """SUMO's own device advises where we cannot count, so this goes by the outcome."""
    if any(text.startswith("No car was") for text in from_runs):
        return
    unadvised = runs.signals_only or runs.model_baseline or runs.baseline
    if not total(runs.value, "equipped", "trips") + total(runs.value, "equipped", "unfinished"):
        yield "No car was equipped, so the planner had nothing to do."
    elif list(map(_outcome, runs.value)) == list(map(_outcome, unadvised)):
        yield "No car was advised to any effect: every figure equals the baseline's."


def _safety_warnings(runs: Runs) -> Iterator[str]:
    for name in ("collisions", "red_lights_run", "teleports"):
        before, after = total(runs.baseline, "safety", name), total(runs.value, "safety", name)
        if after > before:
            yield f"There were more {name.replace('_', ' ')} than in the baseline: {after} against {before}."


def _change(runs: Runs, metric: str, chosen: list[bool]) -> Changes:
    sides = runs.baseline, runs.value
    return paired_change(*([run["all"][metric] for run in compress(side, chosen)] for side in sides))


def _lockup_warning(runs: Runs, energy: str) -> Iterator[str]:
    locked = locked_up(runs.baseline, runs.value)
    if not any(locked):
        return
    seeds = ", ".join(str(pair.seed) for pair in compress(runs.arm.pairs, locked))
    text = f"The network locked up under {sum(locked)} of {len(locked)} seeds ({seeds}), in either run."
    for metric in () if all(locked) else (energy, TIME):
        every, flowing = (_change(runs, metric, c) for c in ([True] * len(locked), [not x for x in locked]))
        if np.isfinite(flowing.change_pct):
            label = METRICS[metric].label
            text += f" Change in {label}: {_in_brief(every)} with them, {_in_brief(flowing)} without."
    yield text


def _in_brief(change: Changes) -> str:
    interval = f" [{change.low_pct:+.1f}, {change.high_pct:+.1f}]" if np.isfinite(change.low_pct) else ""
    return f"{change.change_pct:+.1f}%{interval}"


def _seeds_warning(runs: Runs, energy: str) -> Iterator[str]:
    """With enough seeds to trust it, an interval is too wide only if it leaves the direction open."""
    seeds = len(runs.value)
    change = _change(runs, energy, [True] * seeds)
    half_pct = float(change.high_pct - change.change_pct)
    is_open = change.low_pct < 0 < change.high_pct and half_pct > PRECISION_PCT
    if np.isfinite(half_pct) and (seeds < FEWEST_SEEDS or is_open):
        needed = seeds_likely_needed(seeds, half_pct, PRECISION_PCT)
        yield (
            f"{seeds} {TOO_FEW_SEEDS} to rely on. At the spread seen so far, it takes about {needed} to know "
            f"{METRICS[energy].label} to ±{PRECISION_PCT:g}%."
        )


def _crawl_warning(runs: Runs) -> Iterator[str]:
    sides = runs.signals_only or runs.baseline, runs.value
    crawl = paired_change(*([run["all"][CRAWL] for run in side] for side in sides))
    if crawl.value - crawl.baseline > _MOST_CRAWL_ADDED_S:
        yield (
            f"Advice adds crawling: {crawl.value:.1f} s a trip against {crawl.baseline:.1f} s, in spells of "
            f"over {LONG_CRAWL_S:g} s below {3.6 * CRAWLING_MPS:g} km/h. Few drivers would follow it, and a "
            "crawl can pass for an avoided stop."
        )


def _pairing_warnings(runs: Runs, whole: Match) -> Iterator[str]:
    before, after = ([summary["all"]["trips"] for summary in side] for side in (runs.baseline, runs.value))
    if before != after:
        seeds = sum(a != b for a, b in zip(before, after, strict=True))
        text = (
            f"The arms finished different numbers of trips in {seeds} of {len(before)} seeds: "
            f"{sum(after):,} against the baseline's {sum(before):,}. Unfinished trips count in no mean."
        )
        if whole.baseline_fuel_ml and whole.baseline_time_s:
            text += (
                f" Trips that finished in both took {whole.fuel_ml / whole.baseline_fuel_ml - 1:+.1%} SUMO"
                f" fuel and {whole.time_s / whole.baseline_time_s - 1:+.1%} time."
            )
        if not runs.value[0]["settings"]["until_empty"]:
            text += " With --until-empty all trips can finish."
        yield text
    if whole.unpaired:
        yield (
            f"{whole.unpaired:,.0f} of {whole.cars:,.0f} vehicles are unpaired: they drove with the planner "
            "or in the baseline, but not in both. Calibrators and --max-depart-delay cause this."
        )
    if whole.rerouted:
        yield (
            f"{whole.rerouted:,.0f} of {whole.cars:,.0f} vehicles drove another route than in the "
            "baseline, so part of the change may be routing. Fixed routes avoid this."
        )
