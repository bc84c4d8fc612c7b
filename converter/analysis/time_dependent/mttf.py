"""The mean time to first failure: the area under the reliability, exact or by the Vesely approximation."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from math import exp, expm1, floor, inf, isclose
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebfit, chebpts2

from converter.analysis.results import ReliabilityMethod
from converter.analysis.time_dependent.expressions import ExpressionUnavailability
from converter.analysis.time_dependent.first_failure import mean_time_up
from converter.analysis.time_dependent.quadrature import RUNNING, WEIGHTS, integrate, values_on
from converter.analysis.time_dependent.system import System
from converter.analysis.time_dependent.timeline import (
    Failures,
    Timeline,
    hazard_at_dates,
    one_late_period,
    vesely_hazard,
)
from converter.analysis.time_dependent.unavailability import (
    MOST_DISCONTINUITIES,
    MarkovUnavailability,
    Undefined,
    distinct,
    too_many_discontinuities,
)
from converter.kernel import OverBudget
from converter.kernel.policy import STEP
from formats.diagnostics import FaultbridgeError
from formats.reliability.transient import Array

_DOUBLINGS = 2.0 ** np.arange(-100, 900)
_LATEST = 1e40  # hours, up to which repairs and the Vesely rate are followed
_NEGLIGIBLE = 1e-12
_ROUNDING = 1e-14
_MANY_DATES = 2_000
_SAMPLED_PERIODS = 9  # of a long window
_SMOOTH = 1e-5  # the most that the last coefficients of a polynomial through them may be
_BATCHES = 4096
_LATEST_SAMPLED = 1e10  # hours, beyond which times are too coarse for a repair


def mttf(timeline: Timeline) -> tuple[float, ReliabilityMethod]:
    system = timeline.failures.system
    restores = system.restores(float(timeline.times.max()))
    # Independent modules that are never repaired are far smaller apart than as one chain.
    if (restores or len(system.variables) == 1) and (whole := system.until_failure()):
        with suppress(OverBudget):
            return whole.mttf(system.top.budget.share(STEP)), "exact"
    if not restores:
        end = _end_of_life(system)
        if not system.restores(min(end, _LATEST)):
            return _area_under_availability(system, end), "exact"
    if isinstance(timeline.first_failure, MarkovUnavailability):
        return mean_time_up(timeline.first_failure), "exact"
    return _area_under_vesely(timeline.failures), "vesely_approximation"


def _availabilities(system: System) -> Iterator[tuple[float, float]]:
    """At times that double. An expression need not be valid long after the top has failed."""
    for times in _DOUBLINGS.reshape(-1, 50):
        try:
            values: Iterable[float] = system.probabilities(times)[1].tolist()
        except FaultbridgeError:
            values = (system.probabilities(np.array([time]))[1, 0] for time in times)
        yield from zip(times.tolist(), values, strict=True)


def _end_of_life(system: System) -> float:
    """A time after which the availability adds nothing to its integral; infinity if there is none."""
    rounding = _ROUNDING if any(curve.coarse for curve, _ in system.block_curves) else 0.0
    area = 0.0
    for time, availability in _availabilities(system):
        area += availability * time
        if availability * time <= _NEGLIGIBLE * area or availability <= rounding:
            if rounding * time > 1e-8 * area > 0:
                raise Undefined(
                    "the availability falls so slowly that its tail is lost in the rounding of an expression"
                )
            return time
    return inf


def _area_under_availability(system: System, end: float) -> float:
    if end == inf:
        return inf
    doublings = _DOUBLINGS[(end >= _DOUBLINGS) & (end * 2**-20 <= _DOUBLINGS)]
    breaks = distinct(np.concatenate([[0.0], doublings, system.discontinuities(0, end)]))
    return float(integrate(lambda times: system.probabilities(times)[1:], breaks).integrals.sum())


class _Window(NamedTuple):
    hazard: float
    area: float  # under the survival, counted from the start of the window
    dates: int


def _window(failures: Failures, start: float, end: float) -> _Window:
    def rate(times: Array) -> Array:
        return vesely_hazard(failures, times)

    dates = failures.system.discontinuities(start, end)
    starts, ends, (hazards,) = integrate(rate, distinct(np.concatenate([[start, end], dates])))
    at_start = np.zeros(len(starts))
    at_start[np.searchsorted((starts + ends) / 2, dates)] = hazard_at_dates(failures, dates)
    before = np.cumsum(at_start + np.append(0, hazards[:-1]))
    widths = ends - starts
    running = values_on(rate, starts, ends)[0] @ RUNNING.T * widths[:, None]
    area = np.exp(-before[:, None] - running) @ WEIGHTS @ widths
    return _Window(float(before[-1] + hazards[-1]), float(area), len(dates))


def _sampled_window(failures: Failures, start: float, period: float, count: int) -> _Window | None:
    """Of `count` periods, from a polynomial through a few of them. None unless they change smoothly enough for that."""
    end = start + count * period
    if any(len(curve.discontinuities(start, end)) for curve in failures.system.curves() if not curve.test_schedules()):
        return None
    # Chebyshev nodes, kept apart by giving each a period of its own first.
    shares = (1 + chebpts2(_SAMPLED_PERIODS)) / 2
    numbers = np.arange(_SAMPLED_PERIODS) + np.round(shares * (count - _SAMPLED_PERIODS))
    # A block that wears out between two samples may leave the rate as it was, but not its own unavailability.
    states = failures.system.sample(start + (numbers + 0.5) * period).q
    if np.abs(chebfit(2 * numbers / (count - 1) - 1, states, _SAMPLED_PERIODS - 1)[-2:]).max() > _SMOOTH:
        return None
    periods = np.array([_window(failures, start + n * period, start + (n + 1) * period) for n in numbers.tolist()])
    if not np.isfinite(periods).all():
        return None
    hazard, area = (Chebyshev.fit(numbers, column, _SAMPLED_PERIODS - 1) for column in periods.T[:2])
    if any(np.abs(each.coef[-2:]).max() > _SMOOTH * each.coef[0] for each in (hazard, area)):
        return None
    # The periods of a batch are taken as alike, so that their survivals are a geometric series.
    edges = np.unique(np.round(np.linspace(0, count, _BATCHES + 1)))
    sizes, middles = np.diff(edges), (edges[:-1] + edges[1:] - 1) / 2
    each = np.maximum(hazard(middles), 1e-300)
    totals = np.cumsum(each * sizes)
    areas = np.exp(each * sizes - totals) * area(middles) * np.expm1(-each * sizes) / np.expm1(-each)
    return _Window(float(totals[-1]), float(areas.sum()), int(periods[:, 2].sum()))


def _is_out_of_reach(hazard: float, last_hazard: float, dates: int) -> bool:
    """Whether the rate is steady from one window to the next, twice as long, and too low to end within MOST_DATES."""
    return (
        dates > _MANY_DATES
        and isclose(hazard, 2 * last_hazard, rel_tol=0.02)
        and hazard * MOST_DISCONTINUITIES < 5 * dates
    )


def _has_settled(system: System, steady: System, time: float) -> bool:
    """Before a block starts to wear out, the top may already have the rate that it will have in the end."""
    variables = [variable for _, each in system.others for variable in each]
    now, in_the_end = (each.sample(np.array([time])).q[0, variables] for each in (system, steady))
    return bool(np.allclose(now, in_the_end, rtol=0, atol=_SMOOTH))


def _area_under_vesely(failures: Failures) -> float:
    """Over windows that double, until the survival is gone or a window has the hazard of the long run."""
    system = failures.system
    try:
        cycle, late = system.cycle(), one_late_period(system)
    except Undefined:
        cycle, late = None, None
    start, period = cycle or (0.0, 1.0)

    @cache
    def final_rate() -> float:
        return _window(late.failures, start + period, start + 2 * period).hazard / period if late else inf

    survival, area, now, dates_left = float(system.probabilities(np.zeros(1))[1, 0]), 0.0, 0.0, MOST_DISCONTINUITIES
    last_hazard, most = 0.0, inf  # `most` periods in the next window, after one that was not smooth
    # An expression around a test may have steps of its own, which a sample of periods would miss.
    is_regular = not any(
        isinstance(curve, ExpressionUnavailability) and curve.spelled_out and curve.test_schedules()
        for curve in system.curves()
    )
    while now < _LATEST:
        whole_periods = cycle is None or now >= start + period
        length, sampled = max(now, 2.0**-10), None
        if cycle and whole_periods:
            count = floor(min(now / period, most))
            while is_regular and now < _LATEST_SAMPLED and count > _SAMPLED_PERIODS:
                if sampled := _sampled_window(failures, now, period, count):
                    break
                count = most = count // 2
            length, most = count * period, 2 * most
        if not sampled and len(system.discontinuities(now, now + length)) > dates_left:
            raise too_many_discontinuities()
        hazard, part, dates = sampled or _window(failures, now, now + length)
        dates_left -= dates
        area, survival, now = area + survival * part, survival * exp(-hazard), now + length
        if survival * now <= 1e-7 * area:
            return area
        is_final = whole_periods and isclose(hazard / length, final_rate(), rel_tol=1e-7) and hazard > 0
        if is_final and late and _has_settled(system, late.system, now + period / 3):
            return area + survival * part / -expm1(-hazard)
        if late is None and _is_out_of_reach(hazard, last_hazard, dates):
            raise too_many_discontinuities()
        last_hazard = hazard
    if final_rate() > 0:
        raise Undefined("the Vesely rate does not settle")
    return inf
