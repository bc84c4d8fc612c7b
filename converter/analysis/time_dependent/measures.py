"""`analyze --measures`: every measure of one top at its mission time, in the steady state, and its MTTF."""

import math
from collections.abc import Callable
from functools import cached_property
from math import ceil, floor, isclose
from typing import Any

import numpy as np

from converter.analysis.results import MEASURE_TITLES, Measures, ReliabilityMethod
from converter.analysis.time_dependent.expressions import ExpressionUnavailability
from converter.analysis.time_dependent.mttf import mttf
from converter.analysis.time_dependent.system import System, assumptions_of, vesely_note
from converter.analysis.time_dependent.timeline import (
    Timeline,
    one_late_period,
)
from converter.analysis.time_dependent.unavailability import (
    Undefined,
)
from converter.common.numbers import hours, number
from converter.kernel import OverBudget
from converter.transform.structure import SolvedTop
from formats.diagnostics import Diagnostic, FaultbridgeError, warning

_SAME_TIME = 1e-9
_LONG_RUN = 1e6  # hours
_SHARES_PROBABILITY = (
    "a CCF group shares out a probability, not a rate, so some of its events never occur. "
    "Give each cause a block of its own with its part of the rate"
)
# The upper ends of SIL 1 to 4 (IEC 61508-1, tables 2 and 3).
_PFD_BANDS = (1e-1, 1e-2, 1e-3, 1e-4)
_PFH_BANDS = (1e-5, 1e-6, 1e-7, 1e-8)


def _band(value: float, ends: tuple[float, ...]) -> int:
    """A value that misses the end of a band only by rounding is on it, and so in the lower SIL."""
    return sum(value < end * (1 - 1e-9) for end in ends)


class _Figures:
    def __init__(self, system: System) -> None:
        self.system = system
        self.now = Timeline(system, np.array([float(system.top.time)]))
        self.mttf_method: ReliabilityMethod | None = None
        self.found: list[Diagnostic] = []
        self._shared_out = [
            curve
            for curve, _ in system.block_curves
            if isinstance(curve, ExpressionUnavailability) and curve.common_cause
        ]

    @cached_property
    def late(self) -> Timeline:
        if not all(curve.restores(_LONG_RUN) for curve in self._shared_out):
            raise Undefined(_SHARES_PROBABILITY)
        return one_late_period(self.system)

    @cached_property
    def _longest_interval(self) -> float:
        time = self.system.top.time
        return max((curve.longest_interval(time) for curve in self.system.curves()), default=0.0)

    def _whole_periods(self) -> float:
        """The shortest horizon that ends with a test of every block, or else the longest test interval."""
        try:
            cycle = self.system.cycle()
        except Undefined:
            cycle = None
        longest = self._longest_interval
        return ceil(longest / cycle.period * (1 - _SAME_TIME)) * cycle.period if cycle else longest

    def _sil(self, key: str, ends: tuple[float, ...]) -> int:
        """A mean that stops short of a test leaves out the hours in which a hidden failure is most likely."""
        top, longest, band = self.system.top, self._longest_interval, _band(self.value(key), ends)
        if top.time < longest * (1 - _SAME_TIME):
            reason = (
                f"the horizon of {hours(top.time)} is shorter than the longest test interval, {hours(longest)}. "
                f"Use --time {self._whole_periods():.12g}, or a multiple"
            )
            self.found.append(warning("short-horizon", f'"{top.name}" gets no SIL band: {reason}'))
            raise Undefined(reason)
        whole = floor(top.time / longest * (1 + _SAME_TIME)) * longest if longest else top.time
        if not isclose(whole, top.time, rel_tol=_SAME_TIME):
            value = float(getattr(Timeline(self.system, np.array([whole])), key)[0])
            if _band(value, ends) < band:
                message = (
                    f'the horizon of "{top.name}" ends amid a test interval, which flatters its SIL band. '
                    f"With --time {whole:.12g} the {MEASURE_TITLES[key]} is {number(value)}"
                )
                self.found.append(warning("short-horizon", message))
        return band

    def value(self, key: str) -> float:
        special: dict[str, Callable[[], float]] = {
            "sil_pfd": lambda: self._sil("mean_unavailability", _PFD_BANDS),
            "sil_pfh": lambda: self._sil("mean_failure_frequency", _PFH_BANDS),
            "test_period": self._test_period,
            "mean_up_time": lambda: self._per_failure("steady_availability"),
            "mean_down_time": lambda: self._per_failure("steady_unavailability"),
            "mttf": self._mttf,
        }
        if key in special:
            return special[key]()
        timeline = self.late if key.startswith("steady") else self.now
        value = float(getattr(timeline, key.replace("steady", "mean"))[0])
        if math.isnan(value):
            at_zero = "a block's failure density is infinite or unknown at time 0"
            raise Undefined("the top is as good as surely down at this time" if self.now.times[0] else at_zero)
        return value

    def _test_period(self) -> float:
        cycle = self.system.cycle()
        if cycle is None:
            raise Undefined("no block has periodic tests or phases")
        return cycle.period

    def _per_failure(self, key: str) -> float:
        frequency = self.value("steady_failure_frequency")
        if frequency < 1e-200:
            raise Undefined("in the long run the top no longer goes down and up, for want of failures or of repairs")
        return self.value(key) / frequency

    def _mttf(self) -> float:
        if self._shared_out:
            raise Undefined(_SHARES_PROBABILITY)
        value, self.mttf_method = mttf(self.now)
        return value


def measures(top: SolvedTop) -> Measures:
    """Each measure on its own: one that is undefined, or over the budget, does not take the others with it."""
    values: dict[str, Any] = {}
    try:
        figures = _Figures(System(top))
    except Undefined as reason:
        return Measures(top.time, dict.fromkeys(MEASURE_TITLES, str(reason)))
    undefined: dict[str, str] = {}
    found = assumptions_of(figures.system)
    for key in MEASURE_TITLES:
        try:
            values[key] = figures.value(key)
        except Undefined as reason:
            undefined[key] = str(reason)
        except FaultbridgeError as failure:
            undefined[key] = failure.diagnostics[0].message
        except OverBudget as limit:
            undefined[key] = f"undecided: {limit}"
            message = f'some measures of "{top.name}" are undecided: {limit}. Raise --timeout or --max-memory'
            found.append(warning("over-budget", message))
    method = None if "reliability" in undefined else figures.now.survival.method
    if "vesely_approximation" in (method, figures.mttf_method):
        found.append(vesely_note(figures.system))
    return Measures(
        top.time,
        undefined,
        **values,
        reliability_method=method,
        mttf_method=figures.mttf_method,
        diagnostics=tuple(dict.fromkeys([*found, *figures.found])),
    )
