"""Figures as text. A change always has its sign, and a minus means less."""

import math
from collections.abc import Iterator

from cosim.study.change import Change


def number(value: float, digits: int = 1, signed: bool = False) -> str:
    """With a true minus sign. A small figure gets one more digit, so that it does not pass for zero."""
    digits += 0 < abs(value) < 0.5 * 10**-digits
    return f"{value + 0.0:{'+' if signed and value != 0 else ''},.{digits}f}".replace("-", "−")


def rounded(value: float, signed: bool = True) -> str:
    """To three digits, which is more than any total deserves."""
    if not math.isfinite(value):
        return "–"
    if abs(value) < 0.005:
        return "0"
    digits = min(2, 2 - math.floor(math.log10(abs(value))))
    return number(round(value, digits), max(digits, 0), signed)


def percent(change: Change) -> str:
    return f"{number(change.pct, signed=True)}%" if math.isfinite(change.pct) else "–"


def span(change: Change) -> str:
    return f"{number(change.low_pct, signed=True)} to {number(change.high_pct, signed=True)}%"


def total_span(total: Change) -> str:
    return f"{rounded(total.low)} to {rounded(total.high)}" if total.has_interval else ""


def bracketed(total: Change) -> str:
    return f" ({total_span(total)})" if total.has_interval else ""


def is_nil(change: Change) -> bool:
    """The change, and its interval if it has one, would print as zero."""
    return not any(abs(pct) >= 0.005 for pct in change.percents) and change.known


def in_words(change: Change) -> str:
    if is_nil(change):
        return "no difference"
    return percent(change) + (f" ({span(change)})" if change.has_interval else "")


def range_over_models(changes: dict[str, Change]) -> Iterator[str]:
    """The line that follows a headline: what the other fuel models, by name, make of the same trips."""
    known = sorted(((name, one) for name, one in changes.items() if one.known), key=lambda pair: pair[1].pct)
    each = ", ".join(f"{percent(change)} by {name}" for name, change in known)
    if len(known) > 1:
        yield f"Other fuel models give from {percent(known[0][1])} to {percent(known[-1][1])}: {each}."
    elif known:
        yield f"The same trips give {each}."
