"""MEF operations on whole arrays of times, each with its derivative."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from formats.reliability.operations import apply
from formats.reliability.probabilities import DataError, plain, rest_of


class Dual(NamedTuple):
    """A value over time. Each field is an array, or a single number where it does not change."""

    value: Any
    rest: Any  # one minus the value, computed on its own
    slope: Any = 0.0
    # What repairable parts add and take away per hour. The slope has only the difference.
    rises: Any = 0.0
    falls: Any = 0.0

    @property
    def fixed(self) -> bool:
        return np.ndim(self.value) == 0


def constant(value: float) -> Dual:
    return Dual(np.float64(value), np.float64(rest_of(value)))


def _scaled(factor: Any, change: Any) -> Any:
    return np.where(change == 0, 0.0, factor * change)


def derived(value: Any, rest: Any, *parts: tuple[Any, Dual]) -> Dual:
    """The chain rule. Each part is a partial derivative, and the argument that it belongs to."""
    slope = sum(_scaled(partial, arg.slope) for partial, arg in parts)
    # Where the value falls with an argument, that argument's rises are its falls.
    rises = sum(_scaled(abs(partial), np.where(partial < 0, arg.falls, arg.rises)) for partial, arg in parts)
    falls = sum(_scaled(abs(partial), np.where(partial < 0, arg.rises, arg.falls)) for partial, arg in parts)
    return Dual(value, 1 - value if rest is None else rest, slope, rises, falls)


def choose(condition: Any, then: Dual, otherwise: Dual) -> Dual:
    if np.ndim(condition) == 0:
        return then if condition else otherwise
    return Dual(*(np.where(condition, a, b) for a, b in zip(then, otherwise, strict=True)))


def _add(a: Dual, b: Dual) -> Dual:
    return derived(a.value + b.value, np.where(a.value > b.value, a.rest - b.value, b.rest - a.value), (1, a), (1, b))


def _subtract(a: Dual, b: Dual) -> Dual:
    near_one = abs(a.rest) + abs(b.rest) < abs(a.value) + abs(b.value)
    return derived(np.where(near_one, b.rest - a.rest, a.value - b.value), a.rest + b.value, (1, a), (-1, b))


def _multiply(a: Dual, b: Dual) -> Dual:
    product, fractions = a.value * b.value, (a.value * a.rest >= 0) & (b.value * b.rest >= 0)
    return derived(product, np.where(fractions, a.rest + a.value * b.rest, 1 - product), (b.value, a), (a.value, b))


def _divide(a: Dual, b: Dual) -> Dual:
    ratio = a.value / b.value
    return derived(ratio, _subtract(b, a).value / b.value, (1 / b.value, a), (-ratio / b.value, b))


def _log(a: Dual) -> Any:
    return np.where(abs(a.rest) < 0.5, np.log1p(-a.rest), np.log(a.value))


def _power(a: Dual, b: Dual) -> Dual:
    value, log = a.value**b.value, _log(a)
    rest = np.where(a.value > 0, -np.expm1(b.value * log), 1 - value)
    return derived(value, rest, (_scaled(a.value ** (b.value - 1), b.value), a), (_scaled(log, value), b))


def _after_hazard(hazard: Dual) -> Dual:
    survival = np.exp(-hazard.value)
    hazard = hazard._replace(slope=np.where(survival == 0, 0.0, hazard.slope))
    return derived(-np.expm1(-hazard.value), survival, (survival, hazard))


# A function of one argument, and its derivative.
_SMOOTH: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "neg": (np.negative, lambda x: -1),
    "acos": (np.arccos, lambda x: -1 / np.sqrt(1 - x * x)),
    "asin": (np.arcsin, lambda x: 1 / np.sqrt(1 - x * x)),
    "atan": (np.arctan, lambda x: 1 / (1 + x * x)),
    "cos": (np.cos, lambda x: -np.sin(x)),
    "cosh": (np.cosh, np.sinh),
    "log10": (np.log10, lambda x: 1 / (x * np.log(10))),
    "sin": (np.sin, np.cos),
    "sinh": (np.sinh, np.cosh),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "tan": (np.tan, lambda x: np.cos(x) ** -2),
    "tanh": (np.tanh, lambda x: np.cosh(x) ** -2),
}
_FOLDED = {"add": _add, "sub": _subtract, "mul": _multiply, "div": _divide, "pow": _power}
_COMPARED = {
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}


def _step(value: Any) -> Dual:
    return Dual(value * 1.0, 1.0 - value)


def _one_by_one(op: str, args: Sequence[Dual]) -> Dual:
    """By the plain evaluator, with no derivative. NaN marks a fault, which counts only in a branch that is taken."""

    def single(*numbers: float) -> tuple[float, float]:
        try:
            return apply(op, list(zip(map(float, numbers[::2]), map(float, numbers[1::2]), strict=True)))
        except DataError:
            return plain(np.nan)

    columns = [column for arg in args for column in arg[:2]]
    if all(arg.fixed for arg in args):
        return Dual(*map(np.float64, single(*columns)))
    value, rest = np.vectorize(single, otypes=[float, float])(*columns)
    return Dual(value, rest, np.nan)


class Operations:
    """Applies operations, and notes in `regimes` each choice that they make: a change there is a jump or a bend."""

    def __init__(self) -> None:
        self.regimes: list[Any] = []

    def _noted(self, choice: Any) -> Any:
        if np.ndim(choice):
            self.regimes.append(choice)
        return choice

    def apply(self, op: str, args: Sequence[Dual]) -> Dual:
        if op in ("ite", "switch"):
            result = args[-1]
            for condition, outcome in reversed(list(zip(args[:-1:2], args[1::2], strict=True))):
                result = choose(self._noted(condition.value != 0), outcome, result)
            return result
        if op in ("and", "or"):
            truths = (self._noted(arg.value != 0) for arg in args)
            return _step(reduce(np.logical_and if op == "and" else np.logical_or, truths))
        if all(arg.fixed for arg in args):
            return _one_by_one(op, args)
        if op in _FOLDED:
            return reduce(_FOLDED[op], args)
        if op in _SMOOTH:
            function, derivative = _SMOOTH[op]
            return derived(function(args[0].value), None, (derivative(args[0].value), args[0]))
        if op in _COMPARED:
            self._noted(args[0].value > args[1].value)
            return _step(self._noted(_COMPARED[op](args[0].value, args[1].value)))
        return self._other(op, args)

    def _extreme(self, sign: int, args: Sequence[Dual]) -> Dual:
        def better(a: Dual, b: Dual) -> Dual:
            lead = sign * _subtract(a, b).value
            # At a tie, as where a probability starts from its floor of 0, the slope is that of the one that moves.
            first = lead > 0 if a.fixed else lead >= 0
            # Clamping to [0, 1] acts only on rounding, which must not pass for a change of regime.
            self._noted(sign * (a.value - b.value) > 1e-14)
            return choose(first | np.isnan(a.value), a, b)

        return reduce(better, args)

    def _other(self, op: str, args: Sequence[Dual]) -> Dual:
        first = args[0]
        match op:
            case "exp":
                value = np.exp(first.value)
                return derived(value, -np.expm1(first.value), (value, first))
            case "log":
                return derived(_log(first), None, (1 / first.value, first))
            case "abs":
                return choose(self._noted(first.value >= 0), first, self.apply("neg", args))
            case "floor" | "ceil":
                return _step(self._noted(getattr(np, op)(first.value)))
            case "not":
                return _step(self._noted(first.value == 0))
            case "mod":
                rest = np.fmod(first.value, args[1].value)
                whole = self._noted(np.round((first.value - rest) / args[1].value))
                return derived(rest, None, (1, first), (-whole, args[1]))
            case "min" | "max":
                return self._extreme(1 if op == "max" else -1, args)
            case "mean" | "uniform-deviate":
                return _divide(reduce(_add, args), constant(len(args)))
            case "exponential":
                return _after_hazard(_multiply(*args))
            case "Weibull":
                scale, shape, shift, time = args
                ageing = _after_hazard(_power(_divide(_subtract(time, shift), scale), shape))
                return choose(self._noted(time.value >= shift.value), ageing, constant(0))
            case "normal-deviate" | "lognormal-deviate" if op == "normal-deviate" or len(args) == 3:
                return first
        return _one_by_one(op, args)
