"""The sequences of event trees, their end states and their total.

The sequences of one initiator share a BDD. Probabilities come first, and for them events of value 0 or 1 are constants.
Cut sets and importance need BDDs that keep those events. Where these are quick to build, they serve for both.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, TypeVar

from converter.analysis.estimates import Estimate, estimate_of, weighted_sum
from converter.analysis.importance import WeightedSum, importance_of_sum
from converter.analysis.phases import phase_marker
from converter.analysis.results import AfterRules, Analysis, EndStateAnalysis, SequenceAnalysis, SetList
from converter.analysis.rules import Rules, default_cutoff, for_sequence, rules_of, summed
from converter.analysis.sets import merged_listing, truncated_listing
from converter.analysis.settings import AnalysisSettings, Truncation
from converter.analysis.subject import Subject
from converter.analysis.subjects import Job, Subjects, describe_all
from converter.analysis.top import REMEDY, partial_cut_sets
from converter.common.results import Rows
from converter.kernel import Budget, OverBudget, Zbdd, policy
from converter.kernel.joint import Joint, JointSolver, with_constants
from converter.transform.sequences import Lowered, SequenceTop, numbers
from formats.diagnostics import Diagnostic, counted, info, some_of, warning
from formats.model.model import Model

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

_BYTES_PER_KEPT_NODE = 50  # four times its size, so that those BDDs take at most a quarter of the memory
# With more sequences than this, only the leading ones get importance factors and the parts that need a BDD each.
_FEW_SEQUENCES = 100
_OWN_BDD_PARTS = (
    "tie_sets",
    "prime_implicants",
    "disjoint_products",
    "disjoint_success_products",
    "bounds",
    "success_bounds",
    "measures",
    "cross_check",
)
_OWN_BDD_FLAGS = ("tie_sets", "prime_implicants", "disjoint", "bounds", "success_bounds", "measures", "cross_check")


def _grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


@dataclass(eq=False)
class _Logic:
    """A sequence in one phase, or all the sequences by which one initiator reaches an end state there."""

    top: SequenceTop
    subject: Subject
    factor: float
    rate: float | None  # the initiator's frequency
    chance: Estimate | None = None  # of the logic alone, without the factor
    cut_sets: SetList | None = None
    after_rules: AfterRules | None = None

    @property
    def share(self) -> float:
        """What the probability of the logic adds to the mean over the phases."""
        return self.top.fraction * self.factor

    @property
    def weight(self) -> float:
        """What it adds to a frequency; with no frequency, to a probability."""
        return self.share * (1.0 if self.rate is None else self.rate)

    @property
    def name(self) -> str:
        return self.subject.name

    def conditional(self, cutoff: float | None) -> float | None:
        """A cut-off on frequency, as one on the probability of a set. No probability reaches 2."""
        return min(cutoff / self.weight, 2.0) if cutoff and self.weight else 2.0 if cutoff else None


@dataclass(eq=False)
class _Outcome:
    """A weighted sum of sequences whose importance factors are wanted. `pending` still have to be added."""

    name: str
    weights: dict[_Logic, float]
    total: WeightedSum
    pending: set[_Logic] = field(default_factory=set)


def with_sequences(
    analysis: Analysis,
    model: Model,
    lowered: Lowered,
    chosen: Sequence[SequenceTop],
    subjects: Subjects,
    settings: AnalysisSettings,
    budget: Budget,
) -> tuple[Analysis, list[Diagnostic]]:
    """An end state is reported only if all of its sequences are chosen."""
    plant = _Plant(model, subjects, settings, budget)
    rows = [plant.sequence(lowered, each) for each in chosen]
    wants_own_bdds = any(getattr(settings, flag) for flag in _OWN_BDD_FLAGS)
    wants_details = settings.cut_sets or settings.importance or settings.rules
    in_means = [row for row in rows if row.top.alignment == rows[0].top.alignment]
    keys = {each.key for each in chosen}
    partial = {each.end_state for each in lowered.sequences if each.key not in keys}
    members = _grouped(in_means, lambda row: row.top.end_state)
    members = {name: each for name, each in members.items() if name and name not in partial}
    # The union of many sequences has a far larger BDD than they have.
    with_sets = [name for name in members if len(rows) <= _FEW_SEQUENCES or name in (settings.top or ())]
    unions = {name: plant.unions(name, members[name]) for name in with_sets if settings.cut_sets}
    if settings.cut_sets and len(with_sets) < len(members):
        message = "in a plant of this size, an end state gets its cut sets only if it is chosen with --top"
        plant.found.append(info("leading-sequences", message))
    every_union = [each for parts in unions.values() for each in parts]
    first_round = budget.share(policy.MAIN if wants_details or wants_own_bdds else 1)
    if wants_details:
        plant.try_whole(rows, first_round.share(policy.BDD_ALONE))
    plant.quantify(rows, first_round)
    ranked = sorted(rows, key=_rank)
    leading = ranked if len(rows) <= _FEW_SEQUENCES else ranked[: settings.limit or None]
    if len(leading) < len(rows) and (settings.importance or wants_own_bdds):
        message = f"only the {counted(len(leading), 'leading sequence')} get more than their figures and cut sets"
        plant.found.append(info("leading-sequences", f"{message}. Choose others with --top, or raise --limit"))

    has_total = any(row.rate is not None for row in in_means)
    if settings.importance:
        for row in leading:
            plant.want_importance(row, row.name, {row: row.factor})
        for name, each in [*members.items(), *[("", in_means)] * has_total]:
            if _can_be_added(each):
                plant.want_importance(name, name or "the total", {row: row.weight for row in each})
    if wants_details:
        plant.detail(rows, every_union, budget.share(policy.STEP if wants_own_bdds else 1))
    own_parts = plant.own_parts(leading, budget) if wants_own_bdds else {}

    results = {row: replace(plant.result(row), **own_parts.get(row, {})) for row in ranked}
    phased = _grouped(rows, lambda row: row.top.key[:3]).values() if model.alignments else ()
    means = [plant.mean(each, results[each[0]]) for each in phased]
    end_states = [plant.end_state(name, each, unions.get(name, [])) for name, each in members.items()]
    total_name = "total" if len(chosen) == len(lowered.sequences) else "total of the chosen sequences"
    analysis = replace(
        analysis,
        sequences=Rows(results.values()),
        phase_means=Rows(sorted(means, key=lambda each: (-(each.frequency or 0), -(each.probability or 0)))),
        end_states=Rows(sorted(end_states, key=_end_state_rank)),
        total=replace(plant.end_state("", in_means, []), name=total_name) if has_total else None,
    )
    return analysis, plant.found


def _rank(row: _Logic) -> tuple[bool, float]:
    """By frequency; then, for initiators that have none, by probability. An interval counts by its upper end."""
    return row.rate is None, -row.weight * (row.chance.high if row.chance else 0.0)


def _end_state_rank(result: EndStateAnalysis) -> tuple[float, float]:
    frequency = result.interval[1] if result.interval else result.frequency or 0.0
    return -frequency, -sum(each or 0.0 for each in result.probabilities.values())


def _can_be_added(rows: Sequence[_Logic]) -> bool:
    """Probabilities that are conditional on different initiators have no sum."""
    return all(row.rate is not None for row in rows) or len({row.top.initiating_event for row in rows}) == 1


def _sum(rows: Sequence[_Logic], weight: Callable[[_Logic], float]) -> Estimate | None:
    terms = [(weight(row), row.chance) for row in rows if row.chance]
    return weighted_sum(terms) if len(terms) == len(rows) else None


def _frequency(rows: Sequence[_Logic]) -> Estimate | None:
    return _sum(rows, lambda row: row.weight) if all(row.rate is not None for row in rows) else None


def _figures(probability: Estimate | None, frequency: Estimate | None) -> dict[str, Any]:
    return {
        "probability": probability.value if probability else None,
        "interval": probability.interval if probability else None,
        "exact": not probability or probability.exact,
        "frequency": frequency.value if frequency else None,
        "frequency_interval": frequency.interval if frequency else None,
    }


class _Plant:
    def __init__(self, model: Model, subjects: Subjects, settings: AnalysisSettings, budget: Budget) -> None:
        self.found: list[Diagnostic] = []
        self._subjects = subjects
        self._structure = subjects.structure
        self._settings = settings
        self._rules = rules_of(model)
        self._solver = JointSolver(len(self._structure.blocks), budget)
        self._whole: list[Joint] = []
        self._outcomes: dict[object, _Outcome] = {}
        self._lists: dict[tuple[int, float, Truncation], SetList] = {}
        self._plant_cutoff: float | None = None

    def sequence(self, lowered: Lowered, top: SequenceTop) -> _Logic:
        subject = self._subjects.subject(top.gate, top.fraction)
        if subject.data and not subject.probabilities:
            names = some_of(self._structure.names(v for v in subject.initiators if subject.data.q[v] > 1))
            message = f'sequence "{top.gate}" has no probability, since its logic holds the frequency of {names}'
            self.found.append(warning("no-data", message, self._structure.tree.where(top.gate)))
        subject = subject._replace(data=subject.probabilities, initiators=())
        return _Logic(top, subject, *numbers(lowered, top, self._settings.time))

    def _batches(self, rows: Iterable[_Logic]) -> list[list[_Logic]]:
        return list(_grouped(rows, lambda row: (row.top.initiating_event, row.top.alignment, row.top.phase)).values())

    def _undecided(self, what: str, names: Sequence[str]) -> None:
        if names:
            self.found.append(warning("over-budget", f"{what} of {some_of(names)} did not fit the budget. {REMEDY}"))

    # The first round: probabilities.

    def try_whole(self, rows: Sequence[_Logic], budget: Budget) -> None:
        """Builds and keeps BDDs with all events, as far as the budget goes, and takes the probabilities from them."""
        by_root, room = _grouped(rows, lambda row: row.subject.root), budget.memory // _BYTES_PER_KEPT_NODE
        batches = [[row.subject.root for row in batch] for batch in self._batches(rows)]
        for joint in self._solver.solve_all(self._structure.circuit, batches, budget):
            self._settings.progress("Solving sequences", len(self._whole), len(batches))
            held = [(place, row) for place, root in enumerate(joint.roots) for row in by_root[root] if row.subject.data]
            with suppress(OverBudget):
                for fraction, each in _grouped(held, lambda pair: pair[1].top.fraction).items():
                    found = joint.probabilities(*self._subjects.data(fraction)[:2])
                    for place, row in each:
                        row.chance = Estimate(found[place], found[place])
            if (room := room - joint.size) < 0:
                return
            self._whole.append(joint)

    def quantify(self, rows: Sequence[_Logic], budget: Budget) -> None:
        left = (row for row in rows if row.subject.data and not row.chance)
        by_fraction = _grouped(left, lambda row: row.top.fraction)
        for done, (fraction, each) in enumerate(by_fraction.items()):
            self._quantify_at(fraction, each, budget.share(1 / (len(by_fraction) - done)))
        self._undecided("the exact probability", [row.name for row in rows if row.chance and not row.chance.exact])

    def _quantify_at(self, fraction: float, rows: Sequence[_Logic], budget: Budget) -> None:
        data = self._subjects.data(fraction)
        circuit, images = with_constants(self._structure.circuit, [row.subject.root for row in rows], data.q, data.p)
        roots = dict(zip(rows, images, strict=True))
        chances = {root: Estimate(float(root), float(root)) for root in (0, 1)}
        batches = [[roots[row] for row in batch if roots[row] not in chances] for batch in self._batches(rows)]
        distinct = len({*images, *chances})
        for joint in self._solver.solve_all(circuit, batches, budget.share(policy.EXACT)):
            with suppress(OverBudget):
                found = joint.probabilities(data.q, data.p)
                chances.update((root, Estimate(each, each)) for root, each in zip(joint.roots, found, strict=True))
            self._settings.progress("Solving sequences", len(chances), distinct)
        unsolved = [root for root in dict.fromkeys(images) if root not in chances]
        for done, root in enumerate(unsolved):
            self._settings.progress("Bounding sequences", done, len(unsolved))
            chances[root] = estimate_of(circuit, root, data, budget.share(1 / (len(unsolved) - done)))
        for row, root in roots.items():
            row.chance = chances[root]

    # The second round: cut sets, rules and importance.

    def unions(self, name: str, rows: Sequence[_Logic]) -> list[_Logic]:
        """What the cut sets of an end state come from. A factor has no cut sets."""
        if not _can_be_added(rows) or any(row.top.factor is not None for row in rows):
            return []
        found = []
        for first, *others in self._batches(rows):
            root = self._structure.circuit.any_of(row.subject.root for row in (first, *others))
            data = first.subject.data if all(row.subject.data for row in others) else None
            found.append(_Logic(first.top, Subject(name, self._structure, root, data, ()), 1.0, first.rate))
        return found

    def want_importance(self, key: object, name: str, weights: dict[_Logic, float]) -> None:
        if all(row.subject.data for row in weights):
            variables = self._structure.circuit.support(*(row.subject.root for row in weights))
            self._outcomes[key] = _Outcome(name, weights, WeightedSum(variables), {r for r in weights if weights[r]})

    def detail(self, rows: Sequence[_Logic], unions: Sequence[_Logic], budget: Budget) -> None:
        settings = self._settings
        total = _frequency([row for row in rows if row.rate is not None and row.chance])
        self._plant_cutoff = default_cutoff(total.high) if total else None
        weighed = {row for outcome in self._outcomes.values() for row in outcome.pending}
        rows = [row for row in rows if settings.cut_sets or settings.rules or row in weighed]
        by_root = _grouped([*rows, *unions], lambda row: row.subject.root)
        solved = {root for joint in self._whole for root in joint.roots}
        batches = [
            [row.subject.root for row in batch if row.subject.root not in solved]
            for batch in (*self._batches(rows), *self._batches(unions))
        ]
        fresh = self._solver.solve_all(self._structure.circuit, batches, budget.share(policy.EXACT))
        sequences, done = set(rows), 0
        for joint in chain(self._whole, fresh):
            settings.progress("Analysing sequences", done := done + len(joint.roots), len(by_root))
            with suppress(OverBudget):
                self._weigh(joint, {row for root in joint.roots for row in by_root.get(root, ())}, budget)
            with suppress(OverBudget):
                families = joint.cut_sets(budget.share(policy.DOUBTFUL)) if settings.cut_sets or settings.rules else []
                for root, family in zip(joint.roots, families, strict=False):
                    for row in by_root[root]:
                        self._read_sets(row, family, row in sequences, budget.share(policy.DOUBTFUL))
        left = [row for row in (*sorted(rows, key=_rank), *unions) if any(self._lacks(row, row in sequences))]
        for done, row in enumerate(left):
            self._read_sets(row, None, row in sequences, budget.turn(len(left) - done))
        for place, what in enumerate(("the cut sets", "the figures after rules")):
            self._undecided(what, list(dict.fromkeys(r.name for r in left if self._lacks(r, r in sequences)[place])))
        self._whole.clear()
        self._undecided("the importance factors", [each.name for each in self._outcomes.values() if each.pending])

    def _lacks(self, row: _Logic, is_sequence: bool) -> tuple[bool, bool]:
        """Whether its cut sets, and its figures after rules, are wanted and not found yet."""
        wants_sets = self._settings.cut_sets and row.top.factor is None
        return wants_sets and row.cut_sets is None, is_sequence and self._settings.rules and not row.after_rules

    def _weigh(self, joint: Joint, rows: set[_Logic], budget: Budget) -> None:
        for outcome in self._outcomes.values():
            held = [row for row in outcome.weights if row in rows and row in outcome.pending]
            for fraction, each in _grouped(held, lambda row: row.top.fraction).items():
                budget.check()
                weights: dict[int, float] = {}
                for row in each:
                    weights[row.subject.root] = weights.get(row.subject.root, 0.0) + outcome.weights[row]
                q, p, _ = self._subjects.data(fraction)
                outcome.total.add(sum(weights.values()), *joint.mean(weights, q, p), q)
                outcome.pending.difference_update(each)

    def _read_sets(self, row: _Logic, family: Zbdd | None, is_sequence: bool, budget: Budget) -> None:
        """With no `family`, as much as can be found without the BDD."""
        lacks_sets, lacks_rules = self._lacks(row, is_sequence)
        truncation = self._settings.truncation._replace(cutoff=row.conditional(self._settings.cutoff))
        key = row.subject.root, row.top.fraction, truncation
        with suppress(OverBudget):
            if lacks_sets and key not in self._lists:
                budget.check()
                if family is not None:
                    sets, data = truncated_listing(row.subject, family, truncation, budget), row.subject.data
                    self._lists[key] = replace(sets, rare_event_sum=family.total(*data[:2], budget) if data else None)
                else:
                    self._lists[key], found = partial_cut_sets(row.subject, truncation, budget.share(policy.STEP))
                    self.found += found
            row.cut_sets = self._lists[key] if lacks_sets else row.cut_sets
            if lacks_rules:
                top = row.top
                given = frozenset(filter(None, (top.initiating_event, top.initiator_event)))
                own_cutoff = default_cutoff(row.chance.high) if row.chance else None
                cutoff = own_cutoff if row.rate is None else row.conditional(self._plant_cutoff)
                rules = Rules(for_sequence(self._rules, top.event_tree, top.name), given)
                row.after_rules = rules.after(row.subject, family, truncation, cutoff, budget)

    def own_parts(self, rows: Sequence[_Logic], budget: Budget) -> dict[_Logic, dict[str, Any]]:
        """The parts that are found as for a top, from a BDD of the sequence alone."""
        settings = self._settings.replaced(all=False, cut_sets=False, importance=False, rules=False)
        rows = [row for row in rows if row.top.factor is None]
        jobs = []
        for row in rows:
            cutoff = row.conditional(settings.cutoff)
            own = settings.replaced(time=settings.time * row.top.fraction, cutoff=cutoff and min(cutoff, 1.0))
            jobs.append(Job(row.subject, own))
        results, _, found = describe_all(jobs, budget)
        self.found += [each for each in found if each.code != "non-coherent"]  # as every success branch makes it
        return {row: {part: getattr(results[row.name], part) for part in _OWN_BDD_PARTS} for row in rows}

    # Results.

    def _at_means(self, rows: Iterable[_Logic]) -> bool | None:
        distributions = self._subjects.distributions
        return (
            any(
                top.gate in self._subjects.at_means
                or distributions.in_block(top.initiator_event)
                or any(map(distributions.in_value, (top.factor, top.frequency)))
                for top in (row.top for row in rows)
            )
            or None
        )

    def _importance(self, key: object, rows: Sequence[_Logic] = ()) -> Any:
        """With `rows`, their initiators get factors too."""
        outcome = self._outcomes.get(key)
        if outcome is None or outcome.pending:
            return None
        if len(rows) > 1:
            outcome.total.drop_noise()
        known = all(row.chance and row.chance.exact for row in rows)
        terms = [
            (row.top.initiating_event, row.rate, row.share * row.chance.low)
            for row in rows
            if known and row.chance and row.rate is not None
        ]
        return importance_of_sum(outcome.total, self._structure, terms)

    def result(self, row: _Logic) -> SequenceAnalysis:
        top, ruled = row.top, row.after_rules
        if ruled and (scaled := summed([(row.factor if row.rate is None else row.weight, ruled)])):
            ruled = replace(scaled, cut_sets=ruled.cut_sets if top.factor is None else None)
        return SequenceAnalysis(
            top.initiating_event,
            top.event_tree,
            top.name,
            top.end_state or None,
            top.alignment,
            top.phase,
            None if top.phase is None else top.fraction,
            **_figures(_sum([row], lambda each: each.factor), _frequency([row])),
            cut_sets=row.cut_sets,
            importance=self._importance(row),
            after_rules=ruled,
            at_means=self._at_means([row]),
        )

    def mean(self, phases: Sequence[_Logic], first: SequenceAnalysis) -> SequenceAnalysis:
        return SequenceAnalysis(
            first.initiating_event,
            first.event_tree,
            first.name,
            first.end_state,
            first.alignment,
            **_figures(_sum(phases, lambda row: row.share), _frequency(phases)),
            after_rules=summed((row.weight, row.after_rules) for row in phases),
            at_means=self._at_means(phases),
        )

    def end_state(self, name: str, rows: Sequence[_Logic], unions: Sequence[_Logic]) -> EndStateAnalysis:
        frequency = _frequency(rows)
        by_initiator = _grouped(rows, lambda row: row.top.initiating_event)
        chances = {key: _sum(each, lambda row: row.share) for key, each in by_initiator.items()}
        lists = [
            (each.cut_sets, (each.top.initiating_event, *phase_marker(each.top.phase)), each.weight)
            for each in unions
            if each.cut_sets is not None
        ]
        return EndStateAnalysis(
            name,
            frequency.value if frequency else None,
            exact=all(row.chance is None or row.chance.exact for row in rows) or bool(frequency and frequency.exact),
            interval=frequency.interval if frequency else None,
            sequences=len({row.top.key[:2] for row in rows}),
            cut_sets=merged_listing(lists, self._settings.limit) if lists and len(lists) == len(unions) else None,
            probabilities={key: chance.value if chance else None for key, chance in chances.items()},
            importance=self._importance(name, rows),
            after_rules=summed((row.weight, row.after_rules) for row in rows) if _can_be_added(rows) else None,
            at_means=self._at_means(rows),
        )
