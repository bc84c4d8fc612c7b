"""A top over time: the static formula applied to its blocks' unavailability functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from converter.analysis.time_dependent.expressions import ExpressionUnavailability, built_in_of, chain_of_call
from converter.analysis.time_dependent.unavailability import (
    MOST_DISCONTINUITIES,
    NUDGE,
    LifetimeUnavailability,
    PartlyTestedUnavailability,
    Sample,
    TwoStateUnavailability,
    Unavailability,
    Undefined,
    chain_unavailability,
    distinct,
    too_many_discontinuities,
    two_state_sample,
)
from converter.kernel import Budget
from converter.transform.structure import SolvedTop, Structure
from formats.diagnostics import Diagnostic, info, some_of, warning
from formats.model.expressions import Expression, Value
from formats.model.failure_models import Lifetime, built_in
from formats.model.proof_tests import partial_tests_of
from formats.reliability.closed_forms import expression_of
from formats.reliability.evaluation import Evaluator
from formats.reliability.markov import Chain, two_states
from formats.reliability.transient import Array

_CELLS = 500_000  # times by variables, in one call of the kernel
_MOST_TESTS_IN_CYCLE = 10_000


# A top over time: the static formula applied to the unavailabilities of its blocks.


class Cycle(NamedTuple):
    """From `start` on, all tests and phases repeat together."""

    start: float
    period: float


class FirstFailure(Protocol):
    """A top that stays down once it has failed. Both methods raise OverBudget or Undefined."""

    def curve(self, time: float, budget: Budget) -> Unavailability: ...

    def mttf(self, budget: Budget) -> float: ...


class ModularStructure(Structure, ABC):
    """What the measures ask of a structure with dynamic modules."""

    is_plainly_coherent: bool  # the model as written is; its static rest may negate blocks that never change

    @abstractmethod
    def module_curve(self, variable: int, time: float, budget: Budget) -> Unavailability: ...

    @abstractmethod
    def until_failure(self, top: str, budget: Budget) -> FirstFailure | None: ...


class _PartlyTested(NamedTuple):
    whole: Chain
    modes: tuple[Chain, ...]


_Law: TypeAlias = Chain | _PartlyTested | Lifetime | Value


def _law_of(evaluator: Evaluator, name: str) -> _Law:
    chain, written = evaluator.chain(name), evaluator.model.blocks[name].failure_model
    if chain is not None:
        tests = partial_tests_of(written)
        return _PartlyTested(chain, tuple(_chain_of(evaluator, built_in(m)) for m in tests.modes())) if tests else chain
    value = expression_of(evaluator.model, name)
    if value is None and isinstance(written, Lifetime):
        return written
    assert value is not None
    call = built_in_of(evaluator, value)
    return value if call is None or call.op == "Weibull" else _chain_of(evaluator, call)


def _chain_of(evaluator: Evaluator, call: Expression) -> Chain:
    numbers = [evaluator.value(arg) for arg in call.args[:-1]]
    return two_states(0, numbers[0], 0) if call.op == "exponential" else chain_of_call(call.op, numbers)


def _curve_of(evaluator: Evaluator, name: str, law: _Law) -> Unavailability:
    if isinstance(law, Lifetime):
        return LifetimeUnavailability(law, *map(evaluator.value, law.parameters))
    if isinstance(law, _PartlyTested):
        return PartlyTestedUnavailability(law.whole, [chain_unavailability(mode) for mode in law.modes])
    return chain_unavailability(law) if isinstance(law, Chain) else ExpressionUnavailability(evaluator.model, name, law)


def block_curve(evaluator: Evaluator, name: str) -> Unavailability:
    return _curve_of(evaluator, name, _law_of(evaluator, name))


class System:
    """`block_curves` has each distinct q(t) once, with its variables. Other variables are constant."""

    def __init__(self, top: SolvedTop) -> None:
        self.top = top
        structure = top.structure
        data = structure.provisional_probabilities(top.time)
        self.variables = sorted(top.function.variables)
        if bare := structure.names(data.missing.intersection(self.variables)):
            raise Undefined(f"there is no data for {some_of(bare)}")
        if initiators := [name for name in structure.names(self.variables) if structure.tree.blocks[name].initiator]:
            raise Undefined(f"{some_of(initiators)} holds a frequency, which is no state that lasts")
        self.q, self.p = np.array(data.q), np.array(data.p)
        evaluator = Evaluator(structure.tree, top.time)
        followers: dict[_Law, list[int]] = {}
        modules: dict[Unavailability, list[int]] = {}
        for variable in self.variables:
            if isinstance(structure, ModularStructure) and variable in structure.modules:
                curve = structure.module_curve(variable, top.time, top.budget)
                modules.setdefault(curve, []).append(variable)
            elif evaluator.depends_on_time(name := structure.blocks[variable]):
                followers.setdefault(_law_of(evaluator, name), []).append(variable)
        blocks = [(_curve_of(evaluator, structure.blocks[each[0]], law), each) for law, each in followers.items()]
        self._follow([*blocks, *modules.items()])
        self.is_dynamic = bool(modules)

    def until_failure(self) -> "FirstFailure | None":
        """The Markov chain of a dynamic top as a whole, if its laws allow one."""
        structure = self.top.structure
        if self.is_dynamic and isinstance(structure, ModularStructure):
            return structure.until_failure(self.top.name, self.top.budget)
        return None

    def _follow(self, block_curves: list[tuple[Unavailability, list[int]]]) -> None:
        self.block_curves = block_curves
        # Two-state blocks come in thousands, and are computed all at once.
        self.others = [(curve, each) for curve, each in block_curves if not isinstance(curve, TwoStateUnavailability)]
        numbers = {
            v: curve.numbers for curve, each in block_curves if isinstance(curve, TwoStateUnavailability) for v in each
        }
        self._two_states = list(numbers), np.array(list(numbers.values())).reshape(-1, 4).T

    def curves(self) -> Iterator[Unavailability]:
        """Each distinct q(t), while the budget lasts."""
        for curve, _ in self.block_curves:
            self.top.budget.check()
            yield curve

    def names(self, chosen: Callable[[Unavailability], bool]) -> tuple[str, ...]:
        return self.top.structure.names(v for curve, variables in self.block_curves if chosen(curve) for v in variables)

    def in_parts(self, times: Array, compute: Callable[[Array], Array]) -> Array:
        """`compute` on few enough times at once to bound the memory. Its last axis is the time."""

        def parts() -> Iterator[Array]:
            size = max(min(_CELLS // max(len(self.q), 1), 16_384), 1)
            for start in range(0, max(len(times), 1), size):
                self.top.budget.check()
                yield compute(times[start : start + size])

        with np.errstate(over="ignore"):
            return np.concatenate(list(parts()), axis=-1)

    def sample(self, times: Array) -> Sample:
        """Each field as an array of times by variables."""
        shape = (len(times), len(self.q))
        table = Sample(np.tile(self.q, (len(times), 1)), np.tile(self.p, (len(times), 1)), *np.zeros((2, *shape)))
        variables, numbers = self._two_states
        for field, columns in zip(table, two_state_sample(numbers, times[:, None]), strict=True):
            field[:, variables] = columns
        for curve, variables in self.others:
            self.top.budget.check()
            for field, column in zip(table, curve.sample(times), strict=True):
                field[:, variables] = column[:, None]
        return table

    def probabilities(self, times: Array) -> Array:
        """Two rows: the unavailability and the availability."""
        function, budget = self.top.function, self.top.budget
        return self.in_parts(times, lambda part: np.array(function.probabilities(*self.sample(part)[:2], budget)))

    def discontinuities(self, start: float, end: float) -> Array:
        """From `start` on and before `end`, since the value at a date is the one just before it."""
        dates = np.empty(0)
        for curve, _ in self.others:
            self.top.budget.check()
            dates = distinct(np.append(dates, curve.discontinuities(start, end)))
            if len(dates) > MOST_DISCONTINUITIES:
                raise too_many_discontinuities()
        return dates[(dates >= start * (1 - NUDGE / 3)) & (dates < end * (1 - NUDGE / 3))]

    def restores(self, end: float) -> bool:
        """Whether the top can come up again before `end`."""
        structure = self.top.structure
        is_plain = isinstance(structure, ModularStructure) and structure.is_plainly_coherent
        return not (is_plain or self.top.function.is_monotone()) or any(curve.restores(end) for curve in self.curves())

    def cycle(self) -> Cycle | None:
        """None where nothing repeats."""
        test_schedules = [schedule for curve in self.curves() for schedule in curve.test_schedules()]
        if not test_schedules:
            return None
        starts, periods = zip(*test_schedules, strict=True)
        return Cycle(max(starts), common_period(periods))

    def steady_state(self) -> "System":
        """The same top in the long run."""
        system = copy(self)
        settled = zip(self.curves(), self.block_curves, strict=True)
        system._follow([(curve.steady_state(), variables) for curve, (_, variables) in settled])
        return system


def common_period(periods: Iterable[float]) -> float:
    exact = [_as_fraction(period) for period in periods]
    common = Fraction(lcm(*(each.numerator for each in exact)), gcd(*(each.denominator for each in exact)))
    if common > _MOST_TESTS_IN_CYCLE * min(exact):
        raise Undefined(f"the test intervals have no common period within {_MOST_TESTS_IN_CYCLE:,} tests")
    return float(common)


def _as_fraction(period: float) -> Fraction:
    """8760 / 7 is meant as that fraction, whatever rounding made of it."""
    simple = Fraction(period).limit_denominator(100_000)
    return simple if abs(simple - period) <= 1e-14 * period else Fraction(period)


# What a reader of the measures must be told about how they were found.


def assumptions_of(system: System) -> list[Diagnostic]:
    """The assumptions behind every measure that counts failures."""
    top = system.top
    tree, found = top.structure.tree, []
    if spelled_out := system.names(lambda curve: isinstance(curve, ExpressionUnavailability) and curve.spelled_out):
        message = (
            f"each rise in the expression of {some_of(spelled_out)} counts as failures, and repairs are known only "
            "from GLM, periodic-test and steps down. Write any other repair with repair=, or failures are undercounted"
        )
        found.append(warning("assumed-lifetime", message, tree.where(spelled_out[0])))
    timed = {variable for _, variables in system.block_curves for variable in variables}
    fixed = top.structure.names(v for v in system.variables if v not in timed and system.q[v] * system.p[v] > 0)
    if timed and fixed:
        message = (
            f"the fixed probability of {some_of(fixed)} is taken for a state held from the start: it adds no failures"
        )
        found.append(info("fixed-probability", message, tree.where(fixed[0])))
    return found


def vesely_note(system: System) -> Diagnostic:
    message = (
        f'the reliability or MTTF of "{system.top.name}" is the Vesely approximation, which is good where repairs are '
        "quick. The exact value needs a small Markov chain of the whole; simulate gives a second opinion"
    )
    return info("vesely-approximation", message, system.top.structure.tree.where(system.top.name))
