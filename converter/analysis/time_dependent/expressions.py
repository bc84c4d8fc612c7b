"""The unavailability of a block whose probability is any expression of time, such as a common cause event."""

from collections import Counter
from copy import copy
from math import inf
from typing import Any

import numpy as np

from converter.analysis.time_dependent.common_causes import resolved, shared_out
from converter.analysis.time_dependent.dual_numbers import Dual, Operations, constant, derived
from converter.analysis.time_dependent.unavailability import (
    MOST_DISCONTINUITIES,
    NUDGE,
    MarkovUnavailability,
    Sample,
    Unavailability,
    Undefined,
    chain_unavailability,
    distinct,
    just_after,
    just_before,
    too_many_discontinuities,
)
from formats.diagnostics import FaultbridgeError
from formats.model.expressions import TIME, Expression, Value
from formats.model.failure_models import Probability
from formats.model.model import Model
from formats.model.proof_tests import partial_tests_of
from formats.model.traversal import bottom_up, fold, names_in, walk
from formats.reliability import markov
from formats.reliability.evaluation import Evaluator
from formats.reliability.operations import apply
from formats.reliability.probabilities import DataError
from formats.reliability.transient import Array

_FAR = (1e30, 1.7e40)  # hours at which a law that has a limit has reached it
_REPEATING = {"mod", "floor", "ceil", "sin", "cos", "tan"}
_REPAIRED = {"GLM", "periodic-test"}
_PROBES = [10.0**power for power in range(-3, 10)]
_SCAN = 1024
_LATEST_TEST = 1e6  # hours
_NOISE = 1e-9


def chain_of_call(op: str, numbers: list[float]) -> markov.Chain:
    """The chain of `GLM` or `periodic-test`, from all its arguments but the time."""
    if op == "GLM":
        return markov.two_states(*numbers)
    if len(numbers) == 10:
        return markov.tested_in_full(*numbers)
    return markov.tested(0, numbers[0], numbers[1] if len(numbers) == 4 else inf, *numbers[-2:])


class ExpressionUnavailability(Unavailability):
    """Repairs are known from the `GLM` and `periodic-test` in the expression; any other rise counts as failures."""

    def __init__(self, model: Model, name: str, value: Value) -> None:
        self._model, self._name, self._value = model, name, value
        self._parameters = bottom_up(names_in(value), lambda each: names_in(model.parameters[each].value))
        self._inner: dict[markov.Chain, MarkovUnavailability] = {}
        self._far: float | None = None
        evaluator = Evaluator(model)
        roots = [value, *(model.parameters[each].value for each in self._parameters)]
        self._uses = Counter(used for root in roots for used in names_in(root))
        calls = [node for root in roots for node in walk(root) if isinstance(node, Expression)]
        self._repeats = any(node.op in _REPEATING and evaluator.uses_time(node) for node in calls)
        parts = shared_out(name, value)
        self.common_cause = parts is not None
        failure_model = parts[1] if parts else value
        is_built_in = built_in_of(evaluator, failure_model) or partial_tests_of(Probability(failure_model))
        self.spelled_out = not is_built_in
        self.coarse = not _is_scaled_built_in(evaluator, failure_model)
        known_repairs = self._repeats or any(node.op in _REPAIRED for node in calls)
        # A curve that levels off below 1 may as well be that of a repaired block, written out.
        self._ambiguous = self.coarse and not known_repairs and _levels_off(model, failure_model)

    def _built_in(self, op: str, args: list[Dual], times: Array, operations: Operations) -> Dual:
        *settings, time = args
        numbers = [float(each.value) for each in settings]
        try:
            apply(op, [(number, 1 - number) for number in (*numbers, 0.0)])
        except DataError:
            return constant(np.nan)
        chain = chain_of_call(op, numbers)
        if chain not in self._inner:
            self._inner[chain] = (
                chain_unavailability(chain) if self._far is None else chain_unavailability(chain).steady_state()
            )
        curve = self._inner[chain]
        if chain.cycle and not np.all(time.value == (self._far or times)):
            self._repeats = True  # on a calendar of its own
        at = times if self._far else np.nan_to_num(np.maximum(time.value, 0), posinf=0)
        if chain.cycle:
            operations.regimes += curve.transient.locate(at)[:2]
        q, p, failure_intensity, repair_intensity = curve.sample(at)
        dual = derived(q, p, (failure_intensity - repair_intensity, time))
        if not curve.restores(inf):  # a lifetime, which may be one term of a formula that only rises as a whole
            return dual
        return dual._replace(rises=failure_intensity * time.slope, falls=repair_intensity * time.slope)

    def _evaluate(self, times: Array) -> tuple[Dual, list[Any]]:
        operations = Operations()
        clock = times if self._far is None else np.full(len(times), self._far)
        known: dict[str, Dual] = {}
        uses = self._uses.copy()

        def leaf(value: float | str) -> Dual:
            if not isinstance(value, str):
                return constant(value)
            uses[value] -= 1
            return known[value] if uses[value] else known.pop(value)

        def branch(node: Expression, args: list[Dual]) -> Dual:
            if node.op == TIME.op:
                return Dual(clock, 1 - clock, 1.0)
            if node.op in _REPAIRED and not args[-1].fixed and all(arg.fixed for arg in args[:-1]):
                return self._built_in(node.op, args, times, operations)
            self._repeats |= node.op == "periodic-test" and not args[-1].fixed
            return operations.apply(node.op, args)

        with np.errstate(all="ignore"):
            for name in self._parameters:
                known[name] = fold(self._model.parameters[name].value, leaf, branch)
            dual = fold(self._value, leaf, branch)
        return Dual(*(np.broadcast_to(part, times.shape) for part in dual)), operations.regimes

    def sample(self, times: Array) -> Sample:
        (q, p, slope, _, falls), _ = self._evaluate(times)
        q, p = q.copy(), p.copy()
        for index in np.flatnonzero(~((q >= -1e-14) & (q <= 1 + 1e-14))):
            # The plain evaluator decides whether it is a fault, and names it.
            pair = Evaluator(self._model, self._far or float(times[index])).probabilities(self._name)
            q[index], p[index] = pair or (0.0, 1.0)
        with np.errstate(all="ignore"):
            failure_intensity = slope + falls if self._far is None or self._inner else falls  # a lifetime ends up flat
            noise = _NOISE * (falls + q / (self._far or np.maximum(times, 1e-100))) + 1e-18
            failure_intensity = np.where(
                (failure_intensity >= -noise) & (not self._ambiguous), np.maximum(failure_intensity, 0), np.nan
            )
        return Sample(q.clip(0, 1), p.clip(0, 1), failure_intensity, falls)

    def _changes(self, grid: Array) -> tuple[Array, Array]:
        """Of the gaps between neighbours in each row, those across which the expression changes its regime."""
        changed = np.zeros(grid[:, 1:].shape, dtype=bool)
        for regime in self._evaluate(grid.ravel())[1]:
            choices = np.nan_to_num(regime).reshape(grid.shape)
            changed |= choices[:, 1:] != choices[:, :-1]
        return grid[:, :-1][changed], grid[:, 1:][changed]

    @staticmethod
    def _scan(start: float, end: float) -> Array:
        early = np.geomspace(1e-30, 1, _SCAN // 4)
        return start + (end - start) * np.union1d(np.linspace(0, 1, _SCAN + 1), early)

    def discontinuities(self, start: float, end: float) -> Array:
        lows, highs = self._changes(self._scan(start * (1 - NUDGE), end * (1 + NUDGE))[None, :])
        found = [lows[lows == 0]]
        lows, highs = lows[lows > 0], highs[lows > 0]
        while len(lows):
            if len(lows) > MOST_DISCONTINUITIES:
                raise too_many_discontinuities()
            narrow = highs - lows <= NUDGE / 20 * highs
            found.append(lows[narrow])
            lows, highs = self._changes(np.linspace(lows[~narrow], highs[~narrow], 9, axis=1))
        return distinct(np.concatenate(found))

    def jumps(self, dates: Array) -> tuple[Array, Array]:
        before, after = self.sample(just_before(dates)), self.sample(just_after(dates))
        step = np.where(after.q < 0.5, after.q - before.q, before.p - after.p)
        drift = (
            4
            * NUDGE
            * dates
            * np.nan_to_num(
                before.failure_intensity + before.repair_intensity + after.failure_intensity + after.repair_intensity,
                posinf=0,
            )
        )
        step[(abs(step) <= drift + _NOISE * after.q) | (abs(step) < 1e-100)] = 0
        return np.maximum(step, 0), np.maximum(-step, 0)

    def restores(self, end: float) -> bool:
        sample = self.sample(self._scan(0, end))
        if any(curve.restores(end) for curve in self._inner.values()) or np.isnan(sample.failure_intensity[1:]).any():
            return True
        return bool(
            (np.diff(sample.q) < -_NOISE * sample.q[1:]).any() or self.jumps(self.discontinuities(0, end))[1].any()
        )

    def test_schedules(self) -> list[tuple[float, float]]:
        self._evaluate(np.ones(1))
        return [schedule for curve in self._inner.values() for schedule in curve.test_schedules()]

    def longest_interval(self, horizon: float) -> float:
        """An expression may spell out its tests, as with `mod`. Then the first step down marks the interval."""
        longest = super().longest_interval(horizon)
        end = max(horizon, 1.0)
        while self._repeats and not longest and end < _LATEST_TEST:
            end *= 2
            try:
                dates = self.discontinuities(0, end)
                tests = dates[self.jumps(dates)[1] > 0]
            except FaultbridgeError:  # a law that is valid only for a time
                break
            longest = float(f"{tests[0]:.10g}") if len(tests) else 0.0
        return longest

    def steady_state(self) -> "ExpressionUnavailability":
        times = np.array([start + period / 3 for start, period in self.test_schedules()] or [1.0])
        if self._repeats:
            raise Undefined(f'the expression of "{self._name}" has no limit or period that can be told from it')
        near, far = copy(self), copy(self)
        near._far, far._far = _FAR
        near._inner = far._inner = {}
        if not np.allclose(near.sample(times).q, far.sample(times).q, rtol=_NOISE, atol=1e-25):
            raise Undefined(f'the expression of "{self._name}" does not settle')
        return far


def _levels_off(model: Model, value: Value) -> bool:
    """Whether the value rises smoothly to a limit below 1."""

    def at(time: float) -> float:
        return Evaluator(model, time).value(value)

    try:
        return at(_FAR[1]) < 1 - _NOISE and any(at(1.0124 * time) > at(1.0123 * time) for time in _PROBES)
    except FaultbridgeError:
        return False


def built_in_of(evaluator: Evaluator, value: Value) -> Expression | None:
    """The value as one built-in law of the mission time with constant arguments, if that is what it is."""
    value = resolved(evaluator.model, value)
    if not isinstance(value, Expression) or value.op not in ("exponential", "Weibull", "GLM", "periodic-test"):
        return None
    plain = resolved(evaluator.model, value.args[-1]) == TIME and not any(map(evaluator.uses_time, value.args[:-1]))
    return value if plain else None


def _is_scaled_built_in(evaluator: Evaluator, value: Value) -> bool:
    value = resolved(evaluator.model, value)
    factors = value.args if isinstance(value, Expression) and value.op == "mul" else (value,)
    timed = [factor for factor in factors if evaluator.uses_time(factor)]
    return len(timed) == 1 and built_in_of(evaluator, timed[0]) is not None
