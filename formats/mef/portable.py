"""A model's data as expressions that both the MEF schema and SCRAM accept, with the same values.

SCRAM refuses an argument that might leave its domain at some time or in some sample, although its value is fine.
Such an argument is held in with `min` and `max`.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import islice
from typing import NamedTuple

from formats.diagnostics import FaultbridgeError
from formats.model.definitions import CcfGroup
from formats.model.expressions import DEFAULT_TIME, TIME, Expression, Value
from formats.model.model import Model
from formats.model.traversal import bottom_up, fold, names_in, walk
from formats.reliability.closed_forms import expression_of
from formats.reliability.deviates import is_deviate
from formats.reliability.evaluation import Evaluator

Range = tuple[float, float]
TINY = 1e-300
EVERYTHING: Range = (-math.inf, math.inf)
PROBABILITY: Range = (0, 1)
POSITIVE: Range = (TINY, math.inf)
NOT_NEGATIVE: Range = (0, math.inf)
_FIXED: dict[str, Range] = {
    TIME.op: (0, DEFAULT_TIME),
    "pi": (math.pi, math.pi),
    **dict.fromkeys(("sin", "cos"), (-1, 1)),
    **dict.fromkeys(("asin", "acos", "atan"), (-math.pi, math.pi)),
    **dict.fromkeys(("exponential", "GLM", "Weibull", "periodic-test"), PROBABILITY),
    **dict.fromkeys(("not", "and", "or", "eq", "df", "lt", "gt", "leq", "geq"), (0, 1)),
}
_UNARY: dict[str, Callable[[float], float]] = {
    "neg": lambda x: -x,
    "abs": abs,
    **{op: getattr(math, op) for op in ("exp", "log", "log10", "sqrt", "sinh", "cosh", "tanh", "ceil", "floor")},
}
_BINARY: dict[str, Callable[[float, float], float]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b if a and b else 0,
    "div": lambda a, b: a / b,
    "pow": math.pow,
    "min": min,
    "max": max,
}
_Z_95 = 1.6448536269514722  # the 95 % point of the standard normal distribution
_LARGEST_COPY = 200  # nested divisions would otherwise double in size at each level
_DOMAINS: dict[tuple[str, int], tuple[Range, ...]] = {
    ("exponential", 2): (NOT_NEGATIVE, NOT_NEGATIVE),
    ("GLM", 4): (PROBABILITY, POSITIVE, NOT_NEGATIVE, NOT_NEGATIVE),
    ("Weibull", 4): (POSITIVE, POSITIVE, NOT_NEGATIVE, NOT_NEGATIVE),
    ("periodic-test", 4): (POSITIVE, POSITIVE, NOT_NEGATIVE, NOT_NEGATIVE),
    ("periodic-test", 5): (POSITIVE, NOT_NEGATIVE, POSITIVE, NOT_NEGATIVE, NOT_NEGATIVE),
    ("periodic-test", 11): (
        *(POSITIVE, NOT_NEGATIVE, NOT_NEGATIVE, POSITIVE, NOT_NEGATIVE),
        *(PROBABILITY, POSITIVE, EVERYTHING, PROBABILITY, PROBABILITY, NOT_NEGATIVE),
    ),
    ("sqrt", 1): (NOT_NEGATIVE,),
    ("log", 1): (POSITIVE,),
    ("log10", 1): (POSITIVE,),
    ("asin", 1): ((-1, 1),),
    ("acos", 1): ((-1, 1),),
}


# How far an expression may range over the default mission and over its deviates, as strict MEF readers reckon it.


def _hull(values: Sequence[float]) -> Range:
    return EVERYTHING if any(map(math.isnan, values)) else (min(values), max(values))


def range_of(op: str, args: Sequence[Range]) -> Range:
    """The range of any operation but a deviate, from those of its arguments."""
    try:
        if op in _UNARY:
            return _hull([_UNARY[op](end) for end in args[0]])
        if op in _BINARY:
            return reduce(lambda left, right: _hull([_BINARY[op](a, b) for a in left for b in right]), args)
    except (ArithmeticError, ValueError):
        return EVERYTHING
    if op == "mean":
        return _hull([sum(ends) / len(args) for ends in zip(*args, strict=True)])
    if op in ("ite", "switch"):
        return _hull([end for outcome in (*args[1::2], args[-1]) for end in outcome])
    return _FIXED.get(op, EVERYTHING)


def deviate_range(op: str, means: Sequence[float]) -> Range:
    """At least as wide as the domain that SCRAM 0.16 takes a deviate's samples to have."""
    first, second = means[:2]
    try:
        if op == "normal-deviate":
            return first - 6 * second, first + 6 * second
        if op == "lognormal-deviate":
            from statistics import NormalDist

            sigma = math.log(second) / NormalDist().inv_cdf(means[2])
            return TINY, first * math.exp(3 * sigma - sigma**2 / 2) * (1 + 1e-9)
        if op == "gamma-deviate":
            below = math.exp(first * math.log(0.01) - math.lgamma(first + 1))
            return TINY, second / (1 - below) if below < 1 else math.inf
        if op == "beta-deviate":
            log_beta = math.lgamma(first) + math.lgamma(second) - math.lgamma(first + second)
            return 0, 1 if second * math.log(0.01) - math.log(second) - log_beta < -45 else math.inf
    except (ArithmeticError, ValueError):
        return EVERYTHING
    return first, means[-2] if op == "histogram" else second


class _Ranged(NamedTuple):
    value: Value
    low: float
    high: float

    def within(self, domain: Range) -> "_Ranged":
        (value, low, high), (least, most) = self, domain
        if low < least and not 0 < low < least == TINY:
            value, low, high = Expression("max", (value, least)), least, max(high, least)
        if high > most:
            value, low, high = Expression("min", (value, most)), min(low, most), most
        return _Ranged(value, low, high)


def _applied(op: str, args: list[_Ranged]) -> _Ranged:
    ranges = [(arg.low, arg.high) for arg in args]
    return _Ranged(Expression(op, tuple(arg.value for arg in args)), *range_of(op, ranges))


class PortableData:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._evaluator = Evaluator(model)
        self._parameters: dict[str, _Ranged] = {}
        for name in bottom_up(model.parameters, lambda name: names_in(model.parameters[name].value)):
            self._parameters[name] = self._ranged(model.parameters[name].value)

    def of_parameter(self, name: str) -> Value:
        return self._parameters[name].value

    def of_group(self, group: CcfGroup) -> tuple[Value, ...]:
        """The distribution, then the factors. SCRAM needs two alpha or phi factors at least."""
        padding = [0] if len(group.factors) == 1 and group.model in ("alpha-factor", "phi-factor") else []
        values = (group.distribution, *group.factors, *padding)
        return tuple(self._ranged(value).within(PROBABILITY).value for value in values)

    def of_block(self, name: str) -> Value | None:
        """None for a block with no data, a law with no closed form, and a frequency that may exceed 1."""
        value = expression_of(self._model, name)
        if isinstance(value, float) and value <= 1:
            return value
        if value is None:
            return None
        ranged = self._ranged(value)
        # The tail of a distribution is no reason to give a small frequency no value at all.
        too_high = self._model.blocks[name].initiator and ranged.high > 1
        if too_high and not (self._is_steady(value) and self._mean(ranged) <= 1):
            return None
        return ranged.within(PROBABILITY).value

    def of_frequency(self, name: str) -> Value | None:
        """An initiator's frequency, held to 1."""
        value = expression_of(self._model, name)
        return None if value is None else self._ranged(value).within(PROBABILITY).value

    def _ranged(self, value: Value) -> _Ranged:
        return fold(value, self._leaf, self._operation)

    def _leaf(self, value: float | str) -> _Ranged:
        if isinstance(value, str):
            return self._parameters[value]._replace(value=value)
        return _Ranged(value, value, value)

    def _mean(self, arg: _Ranged) -> float:
        try:
            return self._evaluator.value(arg.value)
        except FaultbridgeError:
            return math.nan  # in a branch that is not taken

    def _operation(self, expression: Expression, args: list[_Ranged]) -> _Ranged:
        op = expression.op
        if is_deviate(expression):
            return self._deviate(op, args)
        if len(args) == 1 and op in ("add", "sub", "mul", "div", "min", "max", "mean"):
            return args[0]
        if len(args) == 1 and op in ("and", "or"):
            args = args * 2
        elif op == "div":
            args = self._division(args)
        elif op == "pow" and args[0].value == TIME and args[1].low <= 0:
            args[0] = args[0].within(POSITIVE)
        elif domains := _DOMAINS.get((op, len(args))):
            args = [arg.within(domain) for arg, domain in zip(args, domains, strict=True)]
        return _applied(op, args)

    def _division(self, args: list[_Ranged]) -> list[_Ranged]:
        """Each divisor kept from zero. One that changes with time might change its sign, which is taken apart."""
        kept, signs = args[:1], []
        for arg in args[1:]:
            if arg.low <= 0 <= arg.high and self._is_steady(arg.value):
                arg = arg.within((-math.inf, -TINY) if self._mean(arg) < 0 else POSITIVE)
            elif arg.low <= 0 <= arg.high and len(list(islice(walk(arg.value), _LARGEST_COPY + 1))) <= _LARGEST_COPY:
                signs.append(_Ranged(Expression("ite", (Expression("lt", (arg.value, 0)), -1, 1)), -1, 1))
                arg = _Ranged(Expression("abs", (arg.value,)), 0, max(-arg.low, arg.high)).within(POSITIVE)
            kept.append(arg)
        return [_applied("mul", [kept[0], *signs]), *kept[1:]] if signs else kept

    def _is_steady(self, value: Value) -> bool:
        return not self._evaluator.uses_time(value)

    def _deviate(self, op: str, args: list[_Ranged]) -> _Ranged:
        if op == "lognormal-deviate" and len(args) == 2:
            # The schema knows only the form with a mean, an error factor and a level.
            mu, sigma = (arg.value for arg in args)
            mean = Expression("exp", (Expression("add", (mu, Expression("mul", (0.5, sigma, sigma)))),))
            factor = Expression("exp", (Expression("mul", (_Z_95, sigma)),))
            args = [_Ranged(mean, *POSITIVE), _Ranged(factor, *POSITIVE), self._leaf(0.95)]
        means = [self._mean(arg) for arg in args]
        no_spread = {"uniform-deviate": means[0], "normal-deviate": 0, "lognormal-deviate": 1}.get(op)
        if means[1] == no_spread and all(self._is_steady(arg.value) for arg in args):
            return args[0]
        return _Ranged(Expression(op, tuple(arg.value for arg in args)), *deviate_range(op, means))
