"""How often the rule of `cosim assess` errs, on trials whose truth is known. Nothing is simulated.

    python runs/benchmarks/decision.py [TRIALS]

Seeds are handed out as in a real assessment at the defaults, where a plain run takes the stated time.
"""

import sys
from pathlib import Path

import numpy as np

from cosim.assessment.decision import recommend
from cosim.assessment.definition import FIRST_OTHER_SEED
from cosim.assessment.ledger import Ledger
from cosim.assessment.options import ADAPTIVE, RETIMING, Option

sys.path.insert(0, str(Path(__file__).parents[2] / "tests/support"))
from decisions import LEAN, OPTIONS, SHARE, THOROUGH, ledger_of, trial

GOOD = Option(RETIMING), Option("", SHARE), Option(ADAPTIVE)


def fresh_seeds(ledger: Ledger) -> int:
    return sum(seed >= FIRST_OTHER_SEED for saved in ledger.saved.values() for seed in saved)


def useless(rng: np.random.Generator, trials: int, run_s: float, cost: float) -> str:
    """Beside a retiming that pays."""
    ledgers = [trial(rng, {GOOD[0]: 30_000}, 10_000, run_s, unit_cost=cost) for _ in range(trials)]
    bought = np.mean([answer == "buy" and option.share > 0 for answer, option, _ in map(recommend, ledgers)])
    return f"is bought in {bought:.1%}, after {np.mean(list(map(fresh_seeds, ledgers))):.0f} fresh seeds"


def twice_over(rng: np.random.Generator, trials: int, run_s: float, noise: float) -> str:
    """The headline is the benefit of the option, in the trials that buy it."""
    headlines, covered, seeds = [], [], []
    for good in GOOD * (trials // len(GOOD)):
        cost = ledger_of().cost(good).yearly
        truth = {one: 2 * cost for one in OPTIONS if one == good or (one.share and good.share)}
        ledger = trial(rng, truth, noise * cost, run_s)
        seeds.append(fresh_seeds(ledger))
        if recommend(ledger)[:2] == ("buy", good):
            headlines.append((benefit := ledger.benefit(good)).change / (2 * cost) - 1)
            covered.append(benefit.low <= 2 * cost <= benefit.high)
    return (
        f"is bought in {len(headlines) / len(seeds):.1%}, after {np.mean(seeds):.0f} fresh seeds. Its "
        f"headline is {np.mean(headlines):+.1%} off, and its interval holds the truth in "
        f"{np.mean(covered):.1%}"
    )


if __name__ == "__main__":
    trials, rng = int(sys.argv[1]) if sys.argv[1:] else 600, np.random.default_rng(1)
    for run_s, noises in ((THOROUGH, (2, 3)), (LEAN, (0.5, 1, 1.5))):
        print(f"With a run every {run_s:g} s:")
        for cost in (0, 10_000):
            print(f"  useless advice at {cost} a unit {useless(rng, trials, run_s, cost)}.")
        for noise in noises:
            found = twice_over(rng, trials, run_s, noise)
            print(f"  with a noise of {noise} yearly costs, what pays twice over {found}.")
