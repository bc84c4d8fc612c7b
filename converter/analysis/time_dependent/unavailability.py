"""The unavailability of one block as a function of time, with its failure and repair intensities."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from formats.model.failure_models import Lifetime
from formats.reliability.lifetimes import LIFETIME_AT
from formats.reliability.markov import Chain, Stage, stage, two_states
from formats.reliability.transient import Array, Position, Transient

MOST_DISCONTINUITIES = 100_000
NUDGE = 1e-12  # "just before" and "just after" a date, relative to its size
_NARROW, _LARGEST_LOG = 0.02, 700
_FOR_EVER = 1000  # squarings, after which a chain has settled


# The unavailability function q(t) of one block.


class Undefined(Exception):
    """A measure has no value for this model. The text says why."""


class Sample(NamedTuple):
    """By time: the probabilities of down and of up, and the failure and repair intensities (NaN if unknown)."""

    q: Array
    p: Array
    failure_intensity: Array
    repair_intensity: Array


def just_before(dates: Array) -> Array:
    return dates * (1 - NUDGE)


def just_after(dates: Array) -> Array:
    return np.maximum(dates * (1 + NUDGE), 1e-300)


def distinct(dates: Array) -> Array:
    """Sorted, with dates that differ only by rounding made one."""
    dates = np.sort(dates)
    return dates[np.diff(dates, prepend=-1.0) > NUDGE / 3 * dates]


def too_many_discontinuities() -> Undefined:
    return Undefined(f"it would have to be followed through over {MOST_DISCONTINUITIES:,} test dates or other changes")


class Unavailability(ABC):
    coarse = False  # whether a tiny availability is only the rounding of 1 - q

    @abstractmethod
    def sample(self, times: Array) -> Sample: ...

    @abstractmethod
    def discontinuities(self, start: float, end: float) -> Array:
        """Where q(t) or its slope may jump, from `start` to `end`. Some may lie outside."""

    @abstractmethod
    def jumps(self, dates: Array) -> tuple[Array, Array]:
        """The probabilities of failing, and of being restored, at exactly those times."""

    @abstractmethod
    def restores(self, end: float) -> bool:
        """Whether the block can come up again before `end`."""

    @abstractmethod
    def test_schedules(self) -> list[tuple[float, float]]:
        """The start and the period of each periodic test or cycle of phases."""

    def longest_interval(self, horizon: float) -> float:
        """The longest wait for a test, the first included; 0 with no tests. A search for one starts at `horizon`."""
        return max(map(max, self.test_schedules()), default=0.0)

    @abstractmethod
    def steady_state(self) -> "Unavailability":
        """The function in the steady state, with the same test schedule. Raises Undefined."""


class Rising(Unavailability):
    """Of a life with no repair, whose distribution has no steps."""

    def discontinuities(self, start: float, end: float) -> Array:
        return np.empty(0)

    def jumps(self, dates: Array) -> tuple[Array, Array]:
        return np.zeros(len(dates)), np.zeros(len(dates))

    def restores(self, end: float) -> bool:
        return False

    def test_schedules(self) -> list[tuple[float, float]]:
        return []

    def steady_state(self) -> Unavailability:
        raise Undefined("a dynamic module is integrated over the mission only. Use simulate")


def _narrow_bulk(distribution: str, first: float, second: float) -> Array:
    """Times across a density whose deviation is small beside its mean. No times for a wide one."""
    if distribution == "normal":
        middle, spread = first, second / max(first, second)
    elif distribution == "lognormal":
        middle, spread = np.exp(min(first, _LARGEST_LOG)), second
    elif distribution == "weibull":
        middle, spread = first, 1 / second
    else:
        shape, scale = (first, second) if distribution == "gamma" else (second, 1 / first if first else 0.0)
        middle, spread = shape * scale, shape**-0.5
    return middle * np.exp(spread * np.arange(-8.0, 9.0, 4)) if spread < _NARROW else np.empty(0)


class LifetimeUnavailability(Rising):
    def __init__(self, law: Lifetime, first: float, second: float) -> None:
        self._at = partial(LIFETIME_AT[law.distribution], first, second)
        self._bulk = _narrow_bulk(law.distribution, first, second)

    def discontinuities(self, start: float, end: float) -> Array:
        """It has none, but a narrow density would slip between the nodes of an integral."""
        return self._bulk[(start <= self._bulk) & (self._bulk <= end)]

    def sample(self, times: Array) -> Sample:
        q, p, density = np.array([self._at(time) for time in times.tolist()]).reshape(-1, 3).T
        return Sample(q, p, density, np.zeros(len(times)))

    def steady_state(self) -> Unavailability:
        return TwoStateUnavailability(two_states(1, 0, 0))


class MarkovUnavailability(Unavailability):
    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @cached_property
    def transient(self) -> Transient:
        return Transient(self.chain)

    def _flows(self, states: Array, moves: Array) -> tuple[Array, Array]:
        up = self.transient.up
        return states @ (moves @ ~up * up), states @ (moves @ up * ~up)

    def sample(self, times: Array) -> Sample:
        transient = self.transient
        position = transient.locate(times)
        states = transient.at(position)
        failure_intensity, repair_intensity = np.empty(len(times)), np.empty(len(times))
        for index, flow in enumerate(transient.flows):
            here = position.stage == index
            failure_intensity[here], repair_intensity[here] = self._flows(states[here], flow.rates)
        return Sample(
            np.minimum(states @ ~transient.up, 1),
            np.minimum(states @ transient.up, 1),
            failure_intensity,
            repair_intensity,
        )

    def discontinuities(self, start: float, end: float) -> Array:
        if not self.chain.cycle:
            return np.empty(0)
        transient = self.transient
        first, last = (max((time - transient.cycle_start) / transient.period, 0) for time in (start, end))
        if (last - first) * len(self.chain.cycle) > MOST_DISCONTINUITIES:
            raise too_many_discontinuities()
        shifts = np.arange(max(ceil(first) - 2, 0), ceil(last) + 1) * transient.period
        repeated = shifts[:, None] + transient.ends[transient.first_of_cycle :]
        return np.append(transient.ends[: transient.first_of_cycle], repeated)

    def ends_stage(self, dates: Array) -> tuple[Position, Array]:
        """The position just before each date, and whether its stage ends at that date."""
        position = self.transient.locate(just_before(dates))
        durations = np.array([flow.duration for flow in self.transient.flows])
        return position, durations[position.stage] - position.within <= 2 * NUDGE * dates

    def jumps(self, dates: Array) -> tuple[Array, Array]:
        failure_intensity, repair_intensity = np.zeros(len(dates)), np.zeros(len(dates))
        if self.chain.cycle:
            position, ending = self.ends_stage(dates)
            states = self.transient.at(position)
            for index in range(len(self.transient.flows)):
                here = ending & (position.stage == index)
                failure_intensity[here], repair_intensity[here] = self._flows(
                    states[here], self.transient.instant(index)
                )
        return failure_intensity, repair_intensity

    def restores(self, end: float) -> bool:
        up, stages = self.chain.up, self.chain.opening + self.chain.cycle
        return any(up[target] and not up[source] for each in stages for source, target, _ in each.rates + each.jumps)

    def test_schedules(self) -> list[tuple[float, float]]:
        return [(self.transient.cycle_start, self.transient.period)] if self.chain.cycle else []

    def steady_state(self) -> "MarkovUnavailability":
        chain, transient = self.chain, Transient(self.chain)
        if not chain.cycle:
            limit = np.array(chain.initial) @ transient.flows[0].powers.square(_FOR_EVER)
            return MarkovUnavailability(chain._replace(initial=tuple(limit.tolist())))
        limit = transient.opened @ transient.cycles.square(_FOR_EVER)
        if not np.allclose(limit @ transient.cycles.square(0), limit, rtol=1e-9, atol=1e-200):
            raise Undefined("a Markov block never settles from one round of its phases to the next")
        opening = (stage(transient.cycle_start, ()),) if chain.opening else ()
        return type(self)(chain._replace(initial=tuple(limit.tolist()), opening=opening))


# The commonest chains by their formulas, which are much quicker than the general solution.


def _rate(stage: Stage, source: int) -> float:
    return sum(rate for state, _, rate in stage.rates if state == source)


def two_state_sample(numbers: Any, times: Array) -> Sample:
    """`numbers` are those of one TwoStateCourse, or rows of those of many, for a column of times."""
    rate, repair, p0, q0 = numbers
    total = rate + repair
    fresh, steady_state = np.exp(-total * times), -np.expm1(-total * times) / np.where(total > 0, total, 1)
    q, p = np.minimum(q0 * fresh + rate * steady_state, 1), np.minimum(p0 * fresh + repair * steady_state, 1)
    return Sample(q, p, rate * p, repair * q)


class TwoStateUnavailability(MarkovUnavailability):
    """Up and down, with no phases."""

    @property
    def numbers(self) -> tuple[float, ...]:
        return _rate(self.chain.opening[0], 0), _rate(self.chain.opening[0], 1), *self.chain.initial

    def sample(self, times: Array) -> Sample:
        return two_state_sample(self.numbers, times)

    def steady_state(self) -> "TwoStateUnavailability":
        rate, repair = self.numbers[:2]
        total = rate + repair
        return TwoStateUnavailability(self.chain._replace(initial=(repair / total, rate / total))) if total else self


class TestedUnavailability(MarkovUnavailability):
    """Up, failed unnoticed and perhaps in repair, with the same rates at all times."""

    def sample(self, times: Array) -> Sample:
        rate, repair = _rate(self.chain.cycle[0], 0), _rate(self.chain.cycle[0], 2)
        position = self.transient.locate(times)
        up, hidden, *rest = self.transient.entering(position).T
        since = position.within
        q, p, in_repair = hidden - up * np.expm1(-rate * since), up * np.exp(-rate * since), np.zeros(len(times))
        if rest:
            low, gap = min(rate, repair), abs(rate - repair)
            between = np.exp(-low * since) * (-np.expm1(-gap * since) / gap if gap else since)
            in_repair = rest[0] * np.exp(-repair * since)
            q += in_repair + rest[0] * np.maximum(-np.expm1(-low * since) - low * between, 0)
            p += rest[0] * repair * between
        return Sample(np.minimum(q, 1), np.minimum(p, 1), rate * p, repair * in_repair)


class PartlyTestedUnavailability(MarkovUnavailability):
    """`chain` is the product of two independent `modes` in series, which fail only between dates."""

    def __init__(self, chain: Chain, modes: Sequence[MarkovUnavailability]) -> None:
        super().__init__(chain)
        self._modes = modes

    def sample(self, times: Array) -> Sample:
        a, b = (mode.sample(times) for mode in self._modes)
        failure_intensity = a.failure_intensity * b.p + b.failure_intensity * a.p
        repair_intensity = a.repair_intensity * b.p + b.repair_intensity * a.p
        return Sample(np.minimum(a.q + a.p * b.q, 1), a.p * b.p, failure_intensity, repair_intensity)

    def jumps(self, dates: Array) -> tuple[Array, Array]:
        (a, a_restored), (b, b_restored) = ((m.sample(just_before(dates)).p, m.jumps(dates)[1]) for m in self._modes)
        return np.zeros(len(dates)), a_restored * (b + b_restored) + a * b_restored

    def steady_state(self) -> "PartlyTestedUnavailability":
        settled = MarkovUnavailability(self.chain).steady_state()
        return PartlyTestedUnavailability(settled.chain, [mode.steady_state() for mode in self._modes])


def chain_unavailability(chain: Chain) -> MarkovUnavailability:
    if chain.up == (True, False) and not chain.cycle:
        return TwoStateUnavailability(chain)
    if chain.up in ((True, False), (True, False, False)) and len(chain.cycle) == 1:
        rates = chain.cycle[0].rates
        if {move[:2] for move in rates} <= {(0, 1), (2, 0)} and all(each.rates == rates for each in chain.opening):
            return TestedUnavailability(chain)
    return MarkovUnavailability(chain)
