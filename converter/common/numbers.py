"""The one way that numbers are shown to people: in the terminal, in reports, on the page and in pictures."""

import math
import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Literal

_MOST_COUNT_DIGITS = 30
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?").fullmatch


def number(value: float | None, digits: int = 6) -> str:
    """`0.0297`, `1.01708e-4` or `87600`; a dash for no value."""
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return str(value)
    size = abs(value)
    if 1e-12 < 1 - value < 0.5 * 10.0**-digits:  # so that a probability near 1 is not shown as 1
        digits = 2 - math.ceil(math.log10(1 - value))
    elif 10 ** (digits - 1) <= size < 1e7:
        return f"{value:.0f}"
    text = f"{value:.{digits - 1}e}" if 0 < size < 1e-3 else f"{value + 0:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return text
    return f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{int(exponent)}"


def probability(value: float | None, complement: float | None, digits: int = 6) -> str:
    """A value too near 1 for its digits is written as its distance from 1, which `complement` gives."""
    if value is not None and complement and 0 < complement < 10.0 ** -(digits + 1):
        return f"1 − {number(complement, digits)}"
    return number(value, digits + 4 if value is not None and 0.99 < value < 1 else digits)


def bound(value: float | None, end: Literal["lower", "upper"], digits: int = 6) -> str:
    """Rounded outwards, so that it is still a bound. Digits past the fifteenth are rounding noise, and go first."""
    if value is None or not math.isfinite(value):
        return number(value)
    outwards = Context(digits, ROUND_FLOOR if end == "lower" else ROUND_CEILING)
    return number(float(outwards.create_decimal(f"{value:.15g}")), digits)


def interval(low: float, high: float, digits: int = 6) -> str:
    return f"{bound(low, 'lower', digits)} to {bound(high, 'upper', digits)}"


def in_one_style(texts: Sequence[str]) -> list[str]:
    """For a column. If any number has an exponent, all get one. No digit changes."""
    numbers = {text: Decimal(text) for text in texts if _PLAIN_NUMBER(text) and float(text)}
    if not any("e" in text for text in numbers):
        return list(texts)
    return [f"{numbers[text].normalize():e}".replace("e+", "e") if text in numbers else text for text in texts]


def percent(fraction: float, digits: int = 3) -> str:
    return f"{number(100 * fraction, digits)} %"


def share(fraction: float) -> str:
    """A percentage that never needs an exponent, so that its column has one style."""
    return "< 0.001 %" if 0 < fraction < 1e-5 else percent(fraction)


def count(value: int) -> str:
    """`1,234`, or `about 1.234e4400` where the digits would fill the screen."""
    if value < 10**_MOST_COUNT_DIGITS:
        return f"{value:,}"
    return f"about {Context(4).create_decimal(value):.3e}".replace("+", "")


def hours(time: float) -> str:
    return f"{number(time, 12)} h"
