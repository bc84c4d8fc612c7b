"""What `analyze` and `curve` return. A field's name is its JSON key."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias, overload

from converter.analysis.uncertainty.results import STATISTICS, Uncertainty
from converter.common.results import Record, Result, Row, Rows, as_json, top_named
from formats.diagnostics import ArgumentError, Diagnostic, error, unknown_name
from formats.model.definitions import View
from formats.model.model import Model

# As typeshed's MaybeNone: `top.cut_sets` can be used without first testing it for None, and is still checked.
NoneUnlessAsked: TypeAlias = Any
ReliabilityMethod: TypeAlias = Literal["exact", "vesely_approximation"]
STATE_MEASURES = ("unavailability", "availability", "mean_unavailability", "mean_availability")
SURVIVAL_MEASURES = ("unreliability", "reliability")
CURVE_MEASURES = (
    *STATE_MEASURES,
    "failure_frequency",
    "mean_failure_frequency",
    "expected_failures",
    "vesely_rate",
    *SURVIVAL_MEASURES,
)


class Product(NamedTuple):
    """One set: its events in alphabetical order, and its probability if they all have data."""

    blocks: tuple[str, ...]
    probability: float | None

    @property
    def order(self) -> int:
        return len(self.blocks)


@dataclass(frozen=True)
class SetList(Record):
    """A sequence of the listed sets, most probable first. `count` is the number of all, which may be far more.

    `count` and `by_order` cover the sets within `max_order` and `cutoff`; `total` is the number without those limits.
    """

    count: int
    by_order: Mapping[int, int]
    listed: tuple[Product, ...]
    total: int | None = None
    max_order: int | None = None
    cutoff: float | None = None
    probability: float | None = None  # the sum, for disjoint products
    method: str | None = None  # "standard" or "bdd-paths", for disjoint products
    rare_event_sum: float | None = None  # over all cut sets of a sequence or an end state, for their shares

    _not_in_json: ClassVar = ("listed", "probability", "method", "rare_event_sum")

    def __len__(self) -> int:
        return len(self.listed)

    def __iter__(self) -> Iterator[Product]:
        return iter(self.listed)

    @overload
    def __getitem__(self, index: int) -> Product: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Product, ...]: ...
    def __getitem__(self, index: int | slice) -> Product | tuple[Product, ...]:
        return self.listed[index]

    def __contains__(self, events: object) -> bool:
        """Whether a set is listed. It may be given as its names, in any order."""
        if isinstance(events, Product) or not isinstance(events, set | frozenset | tuple | list):
            return events in self.listed
        return any(set(each.blocks) == set(events) for each in self.listed)

    def to_rows(self) -> list[Row]:
        """A dict for each listed set, as `pandas.DataFrame` takes them."""
        return [{"blocks": blocks, "order": len(blocks), "probability": chance} for blocks, chance in self.listed]

    def to_json(self) -> dict[str, Any]:
        # A list may have millions of sets, so it bypasses the general conversion.
        listed = [{"blocks": list(blocks), "probability": chance} for blocks, chance in self.listed]
        disjoint = {"probability": self.probability, "method": self.method} if self.method else {}
        return super().to_json() | {"listed": listed} | disjoint


@dataclass(frozen=True)
class Bounds(Record):
    """`s1`, `s2` and `sums` are Sylvester-Poincaré sums; `lower` and `upper` always enclose the true value."""

    s1: float | None
    s2: float | None
    lower: float | None
    upper: float | None
    mcub: float | None  # the min-cut upper bound
    sums: tuple[float, ...] = ()  # S1, S2, S3, ... when more terms were asked for

    _properties_in_json: ClassVar = ("partial_sums",)

    @property
    def partial_sums(self) -> list[float]:
        """S1, S1 - S2, S1 - S2 + S3, ..."""
        partial = [0.0]
        for index, term in enumerate(self.sums):
            partial.append(partial[-1] + (-1) ** index * term)
        return partial[1:]

    def to_rows(self) -> list[Row]:
        figures = {name: value for name, value in vars(self).items() if name != "sums"}
        figures |= {f"s{order}": value for order, value in enumerate(self.sums, 1)}
        return [{"bound": name, "value": value} for name, value in figures.items()]


class Factors(NamedTuple):
    """The importance factors of one event. None is undefined, not valid for the model, or not found in the budget."""

    birnbaum: float
    criticality: float | None
    diagnostic: float | None
    fussell_vesely: float | None
    raw: float | None  # risk achievement worth
    rrw: float | None  # risk reduction worth
    dim_h1: float | None  # differential importance, for equal changes
    dim_h2: float | None  # likewise, for proportional changes


@dataclass(frozen=True)
class Importance(Record, Mapping[str, Factors]):
    """The factors by event. `intervals` surely hold the Fussell-Vesely factors that were too costly to find exactly."""

    factors: Mapping[str, Factors]
    intervals: Mapping[str, tuple[float, float]]
    diagnostics: tuple[Diagnostic, ...] = ()

    def __getitem__(self, name: str) -> Factors:
        if name not in self.factors:
            raise unknown_name(name, "importance of", self.factors)
        return self.factors[name]

    def __contains__(self, name: object) -> bool:
        return name in self.factors

    def __iter__(self) -> Iterator[str]:
        return iter(self.factors)

    def __len__(self) -> int:
        return len(self.factors)

    def ranked(self) -> list[tuple[str, Factors]]:
        """The most critical event first."""
        return sorted(self.factors.items(), key=lambda item: (-(item[1].criticality or 0), -abs(item[1].birnbaum)))

    def to_rows(self) -> list[Row]:
        """A dict for each event, the most critical first."""
        return [{"name": name, **factors._asdict()} for name, factors in self.ranked()]

    def to_json(self) -> dict[str, Any]:
        table: dict[str, Any] = as_json(self.factors)
        for name, interval in self.intervals.items():
            table[name]["fussell_vesely_interval"] = list(interval)
        return table


class GroupFactors(NamedTuple):
    """The importance of a gate or of a group of events, by the top's probability Q1 if it fails and Q0 if it works."""

    name: str
    kind: str  # "gate" or "group"
    probability: float | None  # of a gate
    birnbaum: float | None  # Q1 - Q0
    criticality: float | None  # 1 - Q0 / Q
    raw: float | None
    rrw: float | None


def _titled(title: str) -> Any:
    return field(default=None, metadata={"title": title})


@dataclass(frozen=True)
class Measures(Record):
    """The measures of one top at `time`, with means from 0 to that time. Where one is None, `undefined` says why."""

    time: float
    undefined: Mapping[str, str]
    # In the order in which they are computed and shown.
    unavailability: float | None = _titled("Unavailability")
    availability: float | None = _titled("Availability")
    mean_unavailability: float | None = _titled("Mean unavailability (PFDavg)")
    mean_availability: float | None = _titled("Mean availability")
    sil_pfd: int | None = _titled("SIL band of PFDavg")
    failure_frequency: float | None = _titled("Failure frequency (per hour)")
    mean_failure_frequency: float | None = _titled("Mean failure frequency (PFH, per hour)")
    sil_pfh: int | None = _titled("SIL band of PFH")
    expected_failures: float | None = _titled("Expected number of failures")
    vesely_rate: float | None = _titled("Vesely failure rate (per hour)")
    unreliability: float | None = _titled("Unreliability")
    reliability: float | None = _titled("Reliability")
    test_period: float | None = _titled("Common test period (hours)")
    steady_unavailability: float | None = _titled("Long-run unavailability")
    steady_availability: float | None = _titled("Long-run availability")
    steady_failure_frequency: float | None = _titled("Long-run failure frequency (per hour)")
    mean_up_time: float | None = _titled("Mean up time (hours)")
    mean_down_time: float | None = _titled("Mean down time (hours)")
    mttf: float | None = _titled("MTTF (hours)")
    reliability_method: ReliabilityMethod | None = None
    mttf_method: ReliabilityMethod | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    _not_in_json: ClassVar = ("diagnostics",)

    @property
    def values(self) -> dict[str, float | None]:
        """Every measure, by its name."""
        return {name: getattr(self, name) for name in MEASURE_TITLES}

    def rows(self) -> list[tuple[str, float | None, str]]:
        """For display: the title, the value and a remark."""
        shown = (row for row in self.to_rows() if row["measure"] != "test_period" or self.test_period)
        return [(MEASURE_TITLES[row["measure"]], row["value"], row["remark"]) for row in shown]

    def to_rows(self) -> list[Row]:
        """A dict for each measure. Its remark names an approximation, or says why there is no value."""
        methods = dict.fromkeys(SURVIVAL_MEASURES, self.reliability_method) | {"mttf": self.mttf_method}
        remarks = {key: "Vesely approximation" for key, method in methods.items() if method == "vesely_approximation"}
        remarks.update((key, "below SIL 1") for key in ("sil_pfd", "sil_pfh") if getattr(self, key) == 0)
        if self.test_period:
            remarks.update((key, "mean over a test period") for key in MEASURE_TITLES if key.startswith("steady"))
        remarks.update(self.undefined)
        return [{"measure": key, "value": value, "remark": remarks.get(key, "")} for key, value in self.values.items()]


MEASURE_TITLES: dict[str, str] = {each.name: each.metadata["title"] for each in fields(Measures) if each.metadata}


class MethodResult(NamedTuple):
    """One method of a cross-check. `note` says why it did not run, or how it was judged."""

    method: str
    ran: bool
    probability: float | None = None
    agrees: bool | None = None
    note: str = ""


@dataclass(frozen=True)
class CrossCheck(Record):
    """The same probability by several independent methods."""

    methods: Rows[MethodResult]

    _properties_in_json: ClassVar = ("agree",)

    @property
    def agree(self) -> bool | None:
        """None if only one method ran."""
        verdicts = [each.agrees for each in self.methods if each.agrees is not None]
        return all(verdicts) if verdicts else None

    def to_rows(self) -> list[Row]:
        return self.methods.to_rows()


@dataclass(frozen=True)
class AfterRules(Record):
    """An approximation: the min-cut upper bound of the cut sets, `before` the rules and after them (`value`).

    Both are frequencies where there is an initiator with one, and None if an event has no data. Of the sets above the
    cut-off, the rules `deleted` some and `changed` others.
    """

    value: float | None
    before: float | None
    deleted: int
    changed: int
    cut_sets: SetList | NoneUnlessAsked = None
    method: str = "min-cut upper bound"

    _in_json_if_set: ClassVar = ("cut_sets",)

    def to_rows(self) -> list[Row]:
        return [{name: value for name, value in vars(self).items() if name != "cut_sets"}]


class _WithParts(Record):
    """The fields before `cut_sets` are always in the JSON, and form a row. The others are there if they are set."""

    def _plain_fields(self) -> Row:
        names = list(vars(self))
        return {name: getattr(self, name) for name in names[: names.index("cut_sets")]}

    def to_row(self) -> Row:
        sets, ruled = vars(self)["cut_sets"], vars(self)["after_rules"]
        row = self._plain_fields() | {"cut_sets": None if sets is None else sets.count}
        if spread := vars(self)["uncertainty"]:
            row |= {name: getattr(spread, name) for name in STATISTICS}
        return row | {"after_rules": ruled.value} if ruled else row

    def to_json(self) -> dict[str, Any]:
        plain = self._plain_fields()
        return {name: as_json(value) for name, value in vars(self).items() if name in plain or value is not None}


@dataclass(frozen=True)
class TopAnalysis(_WithParts):
    """The results of one top. The parts after `frequency` are None unless they were asked for and found.

    Under an alignment the figures are weighted means, and `phases` has the results of each phase.
    """

    name: str
    coherent: bool | None = None  # None if that could not be settled within the budget
    failure_probability: float | None = None
    success_probability: float | None = None
    exact: bool = True
    interval: tuple[float, float] | None = None  # sure to hold the failure probability, where that is not exact
    frequency: float | None = None  # of a top that needs an initiator, in the initiator's unit
    cut_sets: SetList | NoneUnlessAsked = None
    tie_sets: SetList | NoneUnlessAsked = None
    prime_implicants: SetList | NoneUnlessAsked = None
    disjoint_products: SetList | NoneUnlessAsked = None
    disjoint_success_products: SetList | NoneUnlessAsked = None
    bounds: Bounds | NoneUnlessAsked = None
    success_bounds: Bounds | NoneUnlessAsked = None
    importance: Importance | NoneUnlessAsked = None
    measures: Measures | NoneUnlessAsked = None
    cross_check: CrossCheck | NoneUnlessAsked = None
    after_rules: AfterRules | NoneUnlessAsked = None
    importance_of: Rows[GroupFactors] | NoneUnlessAsked = None
    frequency_interval: tuple[float, float] | None = None  # sure to hold the frequency, where that is not exact
    at_means: bool | None = None  # True if a distribution stands at its mean in the figures
    uncertainty: Uncertainty | NoneUnlessAsked = None
    phases: "Rows[TopAnalysis] | NoneUnlessAsked" = None
    # Of one of the `phases`.
    alignment: str | None = None
    phase: str | None = None
    time_fraction: float | None = None

    def to_row(self) -> Row:
        phase = {"alignment": self.alignment, "phase": self.phase, "time_fraction": self.time_fraction}
        return super().to_row() | (phase if self.phase is not None else {})


@dataclass(frozen=True)
class SequenceAnalysis(_WithParts):
    """The results of one sequence. `probability`, its `interval` and its sets are conditional on the initiator.

    `frequency` is None if the initiator has none. In a phase it includes the `time_fraction`, so that phases add up.
    """

    initiating_event: str
    event_tree: str
    name: str
    end_state: str | None = None
    alignment: str | None = None
    phase: str | None = None
    time_fraction: float | None = None
    probability: float | None = None
    frequency: float | None = None
    exact: bool = True
    interval: tuple[float, float] | None = None
    frequency_interval: tuple[float, float] | None = None
    cut_sets: SetList | NoneUnlessAsked = None
    tie_sets: SetList | NoneUnlessAsked = None
    prime_implicants: SetList | NoneUnlessAsked = None
    disjoint_products: SetList | NoneUnlessAsked = None
    disjoint_success_products: SetList | NoneUnlessAsked = None
    bounds: Bounds | NoneUnlessAsked = None
    success_bounds: Bounds | NoneUnlessAsked = None
    importance: Importance | NoneUnlessAsked = None
    measures: Measures | NoneUnlessAsked = None
    cross_check: CrossCheck | NoneUnlessAsked = None
    after_rules: AfterRules | NoneUnlessAsked = None
    at_means: bool | None = None
    uncertainty: Uncertainty | NoneUnlessAsked = None


@dataclass(frozen=True)
class EndStateAnalysis(_WithParts):
    """The sum over the `sequences` of one end state, or over all. `interval` is sure to hold the frequency.

    `probabilities` has, for each initiator, the probability of ending here. Cut sets include their initiator.
    """

    name: str
    frequency: float | None = None
    exact: bool = True
    interval: tuple[float, float] | None = None
    sequences: int = 0
    cut_sets: SetList | NoneUnlessAsked = None
    probabilities: Mapping[str, float | None] = field(default_factory=dict)
    importance: Importance | NoneUnlessAsked = None
    after_rules: AfterRules | NoneUnlessAsked = None
    at_means: bool | None = None
    uncertainty: Uncertainty | NoneUnlessAsked = None


@dataclass(frozen=True)
class Analysis(Result):
    """What `analyze` found: the tops, and the sequences and end states, the most frequent first."""

    tops: Rows[TopAnalysis]
    time: float
    time_matters: bool  # whether any probability depends on `time`
    limit: int
    undecided: bool  # something that was asked for did not fit the budget
    view: View
    diagnostics: tuple[Diagnostic, ...]
    sequences: Rows[SequenceAnalysis] = field(default_factory=Rows)
    phase_means: Rows[SequenceAnalysis] = field(default_factory=Rows)  # each sequence, weighted over an alignment
    end_states: Rows[EndStateAnalysis] = field(default_factory=Rows)
    total: EndStateAnalysis | NoneUnlessAsked = None  # of `sequences`
    not_applied: tuple[str, ...] = ()  # what the file holds that would change the figures
    model: Model | None = field(default=None, compare=False, repr=False)  # that was analysed
    sources: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)  # SHA-256 by file, for sheets

    _not_in_json: ClassVar = ("time_matters", "undecided", "view", "model", "sources")

    def top(self, name: str | None = None) -> TopAnalysis:
        """The results of a top. The name can be left out where there is only one."""
        return top_named(self.tops, name)

    def sequence(self, name: str, initiating_event: str | None = None, phase: str | None = None) -> SequenceAnalysis:
        """The results of a sequence. With no `phase`, those of a model with phases are the weighted mean."""
        rows = self.sequences if phase is not None else self.phase_means or self.sequences
        if not (named := [each for each in rows if each.name == name]):
            raise unknown_name(name, "result for the sequence", dict.fromkeys(each.name for each in rows))
        found = [each for each in named if initiating_event in (None, each.initiating_event) and each.phase == phase]
        if len({each.initiating_event for each in found}) != 1:
            choices = ", ".join(dict.fromkeys(repr((each.initiating_event, each.phase)) for each in named[:5]))
            raise ArgumentError(error("usage", f'name the initiating event and phase of "{name}", such as {choices}'))
        return found[0]

    @property
    def at_means(self) -> bool:
        """Whether a distribution stands at its mean in some figure."""
        return any(each.at_means for each in self.tops) or any(each.at_means for each in self.sequences)

    def end_state(self, name: str) -> EndStateAnalysis:
        by_name = {each.name: each for each in self.end_states}
        if name not in by_name:
            raise unknown_name(name, "result for the end state", by_name)
        return by_name[name]

    @property
    def exit_code(self) -> int:
        disagree = any(each.code == "methods-disagree" for each in self.diagnostics)
        return 1 if disagree else 3 if self.undecided else 0

    def to_rows(self) -> list[Row]:
        """A dict for each top, with its probability and its number of cut sets; with no tops, for each sequence."""
        return (self.tops or self.sequences).to_rows()


class TopCurves(NamedTuple):
    """By measure, a value for each time; NaN where there is none."""

    name: str
    values: Mapping[str, Sequence[float]]
    reliability_method: ReliabilityMethod | None = None

    def is_approximate(self, measure: str) -> bool:
        return measure in SURVIVAL_MEASURES and self.reliability_method != "exact"

    def to_json(self) -> dict[str, Any]:
        method = {"reliability_method": self.reliability_method} if self.reliability_method else {}
        return {"name": self.name, **as_json(self.values), **method}


@dataclass(frozen=True)
class Curves(Result):
    """Measures over time, for each top at the same `times`."""

    times: Sequence[float]
    tops: tuple[TopCurves, ...]
    diagnostics: tuple[Diagnostic, ...] = ()

    def top(self, name: str | None = None) -> TopCurves:
        return top_named(self.tops, name)

    def to_rows(self) -> list[Row]:
        """A dict for each top and time."""
        return [
            {"top": top.name, "time": time, **{measure: values[index] for measure, values in top.values.items()}}
            for top in self.tops
            for index, time in enumerate(self.times)
        ]

    def to_csv(self) -> bytes:
        """A row for each time, and a column for each top and measure."""
        from formats.io.spreadsheets import write_csv

        headings, columns = ["time"], [self.times]
        for top in self.tops:
            for measure, values in top.values.items():
                label = " (Vesely approximation)" if top.is_approximate(measure) else ""
                headings.append((f"{top.name}: {measure}" if len(self.tops) > 1 else measure) + label)
                columns.append(values)
        return write_csv([headings, *as_json(zip(*columns, strict=True))])
