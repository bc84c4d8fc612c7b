"""Every measure of a top that varies with time, at a list of times. Means and counts run from 0 to each time."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from converter.analysis.results import ReliabilityMethod
from converter.analysis.time_dependent.first_failure import first_failure_chain
from converter.analysis.time_dependent.quadrature import Integrand, integrate
from converter.analysis.time_dependent.system import System
from converter.analysis.time_dependent.unavailability import (
    NUDGE,
    Sample,
    Unavailability,
    Undefined,
    distinct,
    just_before,
)
from converter.kernel import Circuit, Function, Kind, OverBudget, Solver
from formats.diagnostics import some_of
from formats.reliability.transient import Array

_HALVINGS = 2.0 ** -np.arange(1, 17)
_LEAST_AVAILABILITY = 1e-290
_LEAST_COARSE_AVAILABILITY = 1e-8


# How often a top goes down: between dates as a frequency, and at dates as a probability.


def _negated_variables(circuit: Circuit, root: int) -> set[int]:
    """Those that lie under a parity or an odd number of negations: only their repair can fail the top."""
    seen, pending, negated = {root}, [root], set()
    while pending:
        literal = pending.pop()
        kind, number, inputs = circuit.node(literal)
        if kind is Kind.VARIABLE and literal & 1:
            negated.add(number)
        signs = (0, 1) if kind is Kind.PARITY else (literal & 1,)
        fresh = {member ^ sign for member in inputs for sign in signs} - seen
        seen |= fresh
        pending += fresh
    return negated


class Failures:
    def __init__(self, system: System) -> None:
        if not system.block_curves:
            raise Undefined("no block that matters has a failure rate, and a fixed probability tells no frequency")
        self.system = system
        self._top = top = system.top
        self._circuit = Circuit()
        self._root = self._circuit.copy(top.structure.circuit, top.structure.literal(top.name))
        self._solver = Solver(self._circuit, top.budget)
        coarse = any(curve.coarse for curve, _ in system.block_curves)
        self.least_availability = _LEAST_COARSE_AVAILABILITY if coarse else _LEAST_AVAILABILITY

    @cached_property
    def _critical(self) -> dict[int, tuple[Function, Function]]:
        """For each block that acts both ways: the states in which its failure, and its repair, fails the top."""
        if self._top.function.is_monotone():
            return {}
        circuit, found = self._circuit, {}
        timed = {variable for _, variables in self.system.block_curves for variable in variables}
        for variable in sorted(timed & _negated_variables(circuit, self._root)):
            down, up = (circuit.restrict(self._root, {variable: value}) for value in (True, False))
            by_failure, by_repair = circuit.all_of([down, up ^ 1]), circuit.all_of([up, down ^ 1])
            found[variable] = self._solver.function(by_failure), self._solver.function(by_repair)
        return found

    def _frequency(self, times: Array, sample: Sample) -> Array:
        q, p, failure_intensity, repair_intensity = sample
        unknown = np.isnan(failure_intensity) & (times > 0)[:, None]
        if unknown.any():
            names = some_of(self._top.structure.names(np.flatnonzero(unknown.any(axis=0)).tolist()))
            raise Undefined(f"the expression of {names} gives a probability, but not how often the block fails")
        budget = self._top.budget
        birnbaum, by_repairs = self._top.function.birnbaums(q, p, budget), np.zeros(len(times))
        for variable, (by_failure, by_repair) in self._critical.items():
            birnbaum[:, variable] = by_failure.probabilities(q, p, budget)[0]
            by_repairs += by_repair.probabilities(q, p, budget)[0] * repair_intensity[:, variable]
        with np.errstate(invalid="ignore"):
            total: Array = (np.maximum(birnbaum, 0) * failure_intensity).sum(axis=1) + by_repairs
        return total

    def frequency(self, times: Array) -> Array:
        return self.system.in_parts(times, lambda part: self._frequency(part, self.system.sample(part)))

    def vesely_rate(self, times: Array) -> Array:
        """NaN where the top is as good as surely down."""

        def rate(part: Array) -> Array:
            sample = self.system.sample(part)
            availability = self._top.function.probabilities(sample.q, sample.p, self._top.budget)[1]
            return self._frequency(part, sample) / np.where(
                availability > self.least_availability, availability, np.nan
            )

        return self.system.in_parts(times, rate)

    def at_dates(self, dates: Array) -> Array:
        """The probability that the top is up just before each date, and down just after it."""
        return self.system.in_parts(dates, self._at_dates)

    def _at_dates(self, dates: Array) -> Array:
        failure_intensity, repair_intensity = np.zeros((2, len(dates), len(self.system.q)))
        for curve, variables in self.system.others:
            self._top.budget.check()
            failure_intensity[:, variables], repair_intensity[:, variables] = (
                column[:, None] for column in curve.jumps(dates)
            )
        function, budget = self._top.function, self._top.budget
        result = np.zeros(len(dates))
        moves = (
            failure_intensity.any(axis=1)
            if function.is_monotone()
            else (failure_intensity + repair_intensity).any(axis=1)
        )
        if not moves.any():
            return result
        failure_intensity, repair_intensity = failure_intensity[moves], repair_intensity[moves]
        q, p, _, _ = self.system.sample(just_before(dates[moves]))
        if function.is_monotone() and not repair_intensity.any():
            before = function.probabilities(q, p, budget)
            after = function.probabilities(q + failure_intensity, np.maximum(p - failure_intensity, 0), budget)
            result[moves] = np.maximum(np.where(after[0] < 0.5, after[0] - before[0], before[1] - after[1]), 0)
        else:
            result[moves] = self._both_ways(q, p, failure_intensity, repair_intensity)
        return result

    def _both_ways(self, q: Array, p: Array, failure_intensity: Array, repair_intensity: Array) -> Array:
        """For jumps at one instant, each block gets two more variables: "fails, if up" and "is restored, if down"."""
        circuit, width = self._circuit, q.shape[1]
        moving = np.flatnonzero((failure_intensity + repair_intensity).any(axis=0)).tolist()
        after = {}
        for place, variable in enumerate(moving):
            down, fell, rose = map(circuit.variable, (variable, width + place, width + len(moving) + place))
            after[variable] = circuit.any_of([circuit.all_of([down, rose ^ 1]), circuit.all_of([down ^ 1, fell])])
        goes_down = self._solver.function(circuit.all_of([self._root ^ 1, circuit.substitute(self._root, after)]))
        shares = np.hstack(
            [
                (part / np.maximum(whole, 1e-300))[:, moving]
                for part, whole in ((failure_intensity, p), (repair_intensity, q))
            ]
        )
        shares = shares.clip(0, 1)
        return goes_down.probabilities(np.hstack([q, shares]), np.hstack([p, 1 - shares]), self._top.budget)[0]


class Survival(NamedTuple):
    unreliability: Array
    reliability: Array
    method: ReliabilityMethod


def vesely_hazard(failures: Failures, times: Array) -> Array:
    """The Vesely rate as an integrand. Where it is lost in rounding, so is the reliability that it would lower."""
    rates = failures.vesely_rate(times)
    rates[np.isnan(rates)] = 0
    return rates[None, :]


def hazard_at_dates(failures: Failures, dates: Array) -> Array:
    """-log of the chance that a top which is up just before a date is still up just after it."""
    failure_intensity = failures.at_dates(dates)
    if not failure_intensity.any():
        return failure_intensity
    availability = failures.system.probabilities(just_before(dates))[1]
    with np.errstate(divide="ignore"):
        hazards: Array = -np.log1p(-np.minimum(failure_intensity / np.maximum(availability, 1e-300), 1))
    return hazards


class Timeline:
    """Each measure is computed when it is first asked for, and may raise Undefined. `start` replaces 0."""

    def __init__(self, system: System, times: Array, start: float = 0.0) -> None:
        self.system, self.times, self._start = system, times, start
        self._end = float(times.max())

    @cached_property
    def failures(self) -> Failures:
        return Failures(self.system)

    @cached_property
    def first_failure(self) -> Unavailability | None:
        if whole := self.system.until_failure():
            with suppress(OverBudget):
                return whole.curve(self._end, self.system.top.budget.share(0.5))
        return first_failure_chain(self.system)

    @cached_property
    def _dates(self) -> Array:
        return self.system.discontinuities(self._start, self._end)

    def _integrals(self, integrand: Integrand) -> Array:
        if self._end == self._start:
            return np.zeros_like(np.nan_to_num(integrand(self.times)))
        # A life may end long before the first node of one wide panel.
        early = self._end * _HALVINGS if self.system.others and not self._start else np.empty(0)
        breaks = distinct(np.concatenate([[self._start], early, self._dates, self.times]))
        return integrate(integrand, breaks).up_to(self.times)

    def _sum_over_dates(self, values: Array) -> Array:
        return np.append(0, np.cumsum(values))[np.searchsorted(self._dates, self.times * (1 - NUDGE / 3))]

    def _mean(self, totals: Array, instant: Array) -> Array:
        spans = self.times - self._start
        return np.where(spans > 0, totals / np.where(spans > 0, spans, 1), instant)

    @cached_property
    def _probabilities(self) -> Array:
        return self.system.probabilities(self.times)

    @cached_property
    def _mean_probabilities(self) -> Array:
        if not self.system.block_curves:
            return self._probabilities
        return self._mean(self._integrals(self.system.probabilities), self._probabilities).clip(0, 1)

    @property
    def unavailability(self) -> Array:
        return self._probabilities[0, :]

    @property
    def availability(self) -> Array:
        return self._probabilities[1, :]

    @property
    def mean_unavailability(self) -> Array:
        return self._mean_probabilities[0, :]

    @property
    def mean_availability(self) -> Array:
        return self._mean_probabilities[1, :]

    @cached_property
    def failure_frequency(self) -> Array:
        return self.failures.frequency(self.times)

    @property
    def vesely_rate(self) -> Array:
        return self.failures.vesely_rate(self.times)

    @cached_property
    def expected_failures(self) -> Array:
        failures = self.failures
        if not self.system.restores(self._end):
            q, p = self.system.probabilities(np.array([self._start]))[:, 0]
            grown: Array = self.unavailability - q if q < 0.5 else p - self.availability
            if grown.max() > 1e-6 * min(q, p):  # otherwise the difference has lost its digits
                return np.maximum(grown, 0)
        between = self._integrals(lambda times: failures.frequency(times)[None, :])[0, :]
        return between + self._sum_over_dates(failures.at_dates(self._dates))

    @property
    def mean_failure_frequency(self) -> Array:
        return self._mean(self.expected_failures, self.failure_frequency)

    @cached_property
    def survival(self) -> Survival:
        if not self.system.block_curves or not self.system.restores(self._end):
            return Survival(self.unavailability, self.availability, "exact")
        if (chain := self.first_failure) is not None:
            q, p = self.system.in_parts(self.times, lambda part: np.array(chain.sample(part)[:2]))
            return Survival(q, p, "exact")
        hazard = self._integrals(lambda times: vesely_hazard(self.failures, times))[0, :]
        hazard += self._sum_over_dates(hazard_at_dates(self.failures, self._dates))
        q, p = self.system.probabilities(np.zeros(1))[:, 0]
        return Survival(q - p * np.expm1(-hazard), p * np.exp(-hazard), "vesely_approximation")

    @property
    def reliability(self) -> Array:
        return self.survival.reliability

    @property
    def unreliability(self) -> Array:
        return self.survival.unreliability


def one_late_period(system: System) -> Timeline:
    """The settled top over one common test period, or over any hour if nothing repeats. Its means are the limits."""
    start, period = system.cycle() or (0.0, 1.0)
    return Timeline(system.steady_state(), np.array([start + 2 * period]), start + period)
