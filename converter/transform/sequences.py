"""From event trees, flag sets, alignments and declarative substitutions to the gates of one plain fault tree."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from converter.transform.duality import to_tree
from formats.diagnostics import Diagnostic, FaultbridgeError, loss, not_applied, refusal, some_of
from formats.model.definitions import Block, Gate, Notes, values_of
from formats.model.event_trees import InitiatingEvent
from formats.model.expressions import DEFAULT_TIME, Expression, Value
from formats.model.failure_models import Probability
from formats.model.flagged import UNSET, FlaggedLogic, Settings, joined
from formats.model.logic import FALSE, TRUE, Formula, Logic, Op, negation
from formats.model.model import Model
from formats.model.naming import Namer
from formats.model.traversal import names_in, rename_in
from formats.reliability.evaluation import Evaluator
from formats.reliability.paths import Path, sequence_paths


class SequenceTop(NamedTuple):
    """Given its initiator, its probability is `factor` times that of `gate`, both at `fraction` of the mission time."""

    initiating_event: str
    event_tree: str
    name: str
    end_state: str
    alignment: str | None
    phase: str | None
    fraction: float
    gate: str
    factor: Value | None
    frequency: Value | None  # of the initiator, unless `initiator_event` holds it
    initiator_event: str | None
    label: str = ""
    undefined_flag_sets: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[str, str, str | None, str | None]:
        return self.initiating_event, self.name, self.alignment, self.phase


class EndStateTop(NamedTuple):
    """`gate` is the OR of its sequences, each with its initiator and factor. Its frequency is the sum of theirs."""

    name: str
    alignment: str | None
    phase: str | None
    fraction: float
    gate: str
    sequences: tuple[SequenceTop, ...]


class PhaseTop(NamedTuple):
    """A top in one phase, or with no phase as it stands."""

    name: str
    alignment: str | None
    phase: str | None
    fraction: float
    gate: str


class Lowered(NamedTuple):
    tree: Model
    sequences: tuple[SequenceTop, ...] = ()
    end_states: tuple[EndStateTop, ...] = ()
    tops: tuple[PhaseTop, ...] = ()
    not_applied: tuple[Diagnostic, ...] = ()


def lower(
    model: Model, require_flags: bool = True, *, tops: Iterable[str] | None = None, sequences: bool = True
) -> Lowered:
    """Without `require_flags`, a flag set that is not defined counts as empty, and each sequence lists those it needs.

    Substitutions with a source and cut set rules act on cut sets, and are not applied here.
    """
    tree = to_tree(model)
    picked = tree.tops if tops is None else tuple(tops)
    if not tree.event_tree_parts():
        return Lowered(tree, tops=tuple(PhaseTop(name, None, None, 1.0, name) for name in picked))
    lowered = _Lowering(tree).run(picked, sequences)
    if require_flags:
        _require_flag_sets(lowered)
    return lowered


def plain_tree(model: Model, tops: Iterable[str] | None = None) -> Model:
    """For work on tops alone: the fault tree with substitutions and the gates' own flag sets worked into `tops`."""
    if not model.event_tree_parts():
        return to_tree(model)
    lowered = lower(model.replaced(alignments={}), tops=tops, sequences=False)
    notices = list(lowered.not_applied)
    if events := [each.name for each in lowered.tops if each.gate != each.name]:
        message = f"substitutions are not applied to {some_of(events)}, which is no gate"
        notices.append(not_applied("ignored-substitution", message))
    return lowered.tree.replaced(diagnostics=(*lowered.tree.diagnostics, *notices))


def _require_flag_sets(lowered: Lowered) -> None:
    if needed := dict.fromkeys(name for each in lowered.sequences for name in each.undefined_flag_sets):
        message = (
            f"the sequences need flag sets that the model names but does not define: {some_of(needed, 200)}. "
            "Supply them with --flags FILE, a table of set, event and state"
        )
        raise refusal("undefined-flag-set", message, lowered.tree.where(next(iter(needed)), "flag set"))


def numbers(lowered: Lowered, sequence: SequenceTop, time: float = DEFAULT_TIME) -> tuple[float, float | None]:
    """The sequence's factor, and its initiator's frequency. `time` is the whole mission time."""
    tree, evaluator = lowered.tree, Evaluator(lowered.tree, time * sequence.fraction)
    at = tree.where(sequence.initiating_event, "initiating event")

    def checked(value: Value, what: str) -> float:
        try:
            number = evaluator.value(value)
        except FaultbridgeError as failure:
            raise refusal("bad-value", f"in {what}, {failure.diagnostics[0].message}", at) from None
        if number < 0:
            raise refusal("bad-value", f"{what} is {number!r}. Give a value of 0 or more", at)
        return number

    factor = 1.0 if sequence.factor is None else checked(sequence.factor, f'the factor of sequence "{sequence.name}"')
    if sequence.frequency is not None:
        return factor, checked(sequence.frequency, f'the frequency of "{sequence.initiating_event}"')
    if sequence.initiator_event is None:
        return factor, None
    if house := tree.house_events.get(sequence.initiator_event):
        return factor, float(house.down)
    pair = evaluator.probabilities(sequence.initiator_event)
    return factor, pair[0] if pair else None


def sequences_as_tops(model: Model) -> Model:
    """A plain fault tree. Its tops are the sequences, given their initiators, then the end states and the model's."""
    if not model.event_tree_parts():
        return model
    lowered = _Lowering(to_tree(model), with_factors=True).run(model.tops, True)
    _require_flag_sets(lowered)
    tree = lowered.tree
    tops: list[SequenceTop | EndStateTop | PhaseTop] = [*lowered.sequences, *lowered.end_states, *lowered.tops]
    lost = list(lowered.not_applied)
    rules = [*model.cut_set_rules, *model.rewriting_substitutions()]
    if rules:
        lost.append(loss("lost-rule", f"rules on cut sets are no logic, and are left out: {some_of(rules)}"))
    if any(each.fraction != 1 for each in tops) and _depends_on_time(tree):
        message = "the top of a phase has its house events, but is no longer evaluated at its fraction of the time"
        lost.append(loss("lost-phase-time", message))
    return tree.replaced(tops=tuple(dict.fromkeys(each.gate for each in tops)), diagnostics=(*tree.diagnostics, *lost))


def _depends_on_time(tree: Model) -> bool:
    evaluator = Evaluator(tree)
    shared = (value for group in tree.ccf_groups.values() for value in values_of(group))
    return any(map(evaluator.depends_on_time, tree.blocks)) or any(map(evaluator.uses_time, shared))


class _Phase(NamedTuple):
    alignment: str | None = None
    name: str | None = None
    fraction: float = 1.0
    settings: Settings = UNSET

    def gate_name(self, stem: str) -> str:
        return f"{stem}-{self.name}" if self.name else stem


def _combined(op: str, values: Sequence[Value]) -> Value:
    return Expression(op, tuple(values)) if len(values) > 1 else values[0] if values else 1.0


class _Lowering:
    def __init__(self, model: Model, with_factors: bool = False) -> None:
        self._model = model
        self._with_factors = with_factors  # whether the gate of a sequence holds its factor, as a basic event
        self._namer = Namer(model.names())
        self._logic = FlaggedLogic(model, self._namer)
        self._gates = self._logic.gates
        self._blocks = dict(model.blocks)
        self._initiator_events: dict[str, str] = {}
        self._flagged: dict[tuple[Settings, tuple[str, ...]], Settings] = {}
        self._collected: dict[tuple[Logic, Settings], Logic | None] = {}
        self._undefined = {name for name, each in model.flag_sets.items() if each.settings is None}
        self._constraint = joined(Op.AND, self._constraints())

    def run(self, tops: Sequence[str], with_sequences: bool) -> Lowered:
        model = self._model
        phases = [
            _Phase(name, phase.name, phase.fraction, self._logic.with_flags(UNSET, houses))
            for name, alignment in model.alignments.items()
            for phase in alignment.phases
            for houses in [{each.name: each.down for each in phase.instructions}]
        ]
        groups = list(self._path_groups()) if with_sequences else []
        counts = Counter(name for _, name, _ in groups)
        sequences: list[SequenceTop] = []
        end_states: list[EndStateTop] = []
        for phase in phases or [_Phase()]:
            made = [
                self._sequence(each, name, found, phase, name if counts[name] == 1 else f"{each.name}-{name}")
                for each, name, found in groups
            ]
            sequences += made
            end_states += self._end_states(made, phase)
        in_phases = [self._top_in(phase, top) for top in tops for phase in phases]
        plain = self._constrained(tops)
        tree = model.without_event_trees().replaced(gates=self._logic.needed_gates(), blocks=self._blocks)
        return Lowered(tree, tuple(sequences), tuple(end_states), (*plain, *in_phases), tuple(self._unflagged(tops)))

    def _constraints(self) -> Iterator[Logic]:
        for each in self._model.substitutions.values():
            if not each.source:
                target = each.target if isinstance(each.target, str) else TRUE if each.target else FALSE
                yield joined(Op.OR, (negation(each.hypothesis), target))

    def _add(self, wanted: str, body: Logic, label: str = "") -> str:
        name = self._namer.claim(wanted)
        self._gates[name] = Gate(name, body, Notes(label))
        return name

    def _under(self, logic: Logic, settings: Settings) -> Logic | None:
        key = logic, settings
        if key not in self._collected:
            self._collected[key] = self._logic.under(logic, settings)
        return self._collected[key]

    def _all_under(self, parts: Iterable[tuple[Logic, Settings]]) -> Logic:
        found = (self._under(*each) for each in parts)
        return joined(Op.AND, (each for each in found if each is not None))

    # Sequences and end states.

    def _path_groups(self) -> Iterator[tuple[InitiatingEvent, str, list[Path]]]:
        for initiator in self._model.initiating_events.values():
            yield from ((initiator, *each) for each in sequence_paths(self._model, initiator).items())

    def _path_logic(self, path: Path, phase: _Phase) -> Logic:
        key = phase.settings, path.flag_sets
        if key not in self._flagged:
            sets = (self._model.flag_sets[name].settings or {} for name in path.flag_sets)
            self._flagged[key] = self._logic.with_flags(phase.settings, {k: v for s in sets for k, v in s.items()})
        flagged = self._flagged[key]
        parts = [(each, self._logic.with_flags(flagged, houses)) for each, houses in path.formulas]
        return self._all_under([*parts, (self._constraint, flagged)])

    def _undefined_on(self, found: list[Path]) -> tuple[str, ...]:
        if not self._undefined:
            return ()
        named = {name for path in found if path.formulas for name in path.flag_sets}
        named.update(name for path in found for each, _ in path.formulas for name in self._logic.own_flag_sets(each))
        return tuple(sorted(named & self._undefined))

    def _sequence(
        self, initiator: InitiatingEvent, name: str, found: list[Path], phase: _Phase, stem: str
    ) -> SequenceTop:
        first, factor = found[0], None
        body = joined(Op.OR, (self._path_logic(path, phase) for path in found))
        if any(path.factors for path in found):
            factor = _combined("add", [_combined("mul", path.factors) for path in found])
            if self._with_factors:
                body, factor = joined(Op.AND, (self._event(f"{stem}-factor", factor), body)), None
        label = first.sequence.notes.label
        gate = self._add(phase.gate_name(stem), body, label or f"Sequence {name}, given {initiator.name}")
        event = initiator.event if initiator.frequency is None else None
        names = initiator.name, first.event_tree, name, first.end_state
        return SequenceTop(
            *names, *phase[:3], gate, factor, initiator.frequency, event, label, self._undefined_on(found)
        )

    def _event(self, wanted: str, value: Value, is_frequency: bool = False) -> str:
        """A new basic event. A factor that is not always a probability counts as a frequency."""
        name, evaluator = self._namer.claim(wanted), Evaluator(self._model)
        is_frequency = is_frequency or evaluator.value(value) > 1
        self._blocks[name] = Block(name, Probability(value), initiator=is_frequency)
        return name

    def _initiator_of(self, sequence: SequenceTop) -> Logic:
        name = sequence.initiating_event
        if sequence.frequency is None:
            return sequence.initiator_event or TRUE
        if name not in self._initiator_events:
            self._initiator_events[name] = self._event(name, sequence.frequency, True)
        return self._initiator_events[name]

    def _end_states(self, sequences: list[SequenceTop], phase: _Phase) -> Iterator[EndStateTop]:
        members: dict[str, list[tuple[SequenceTop, Logic]]] = {}
        for each in sequences:
            initiator = self._initiator_of(each)
            if each.end_state:
                factor = TRUE if each.factor is None else self._event(f"{each.gate}-factor", each.factor)
                members.setdefault(each.end_state, []).append((each, joined(Op.AND, (initiator, factor, each.gate))))
        for name, found in members.items():
            body, known = joined(Op.OR, (logic for _, logic in found)), self._model.end_states.get(name)
            if isinstance(body, str) and found[0][0].name == name:
                gate = body
            else:
                gate = self._add(phase.gate_name(name), body, known.notes.label if known else f"End state {name}")
            yield EndStateTop(name, *phase[:3], gate, tuple(each for each, _ in found))

    # Plain tops.

    def _top_in(self, phase: _Phase, top: str) -> PhaseTop:
        body = joined(Op.AND, (self._under(top, phase.settings) or FALSE, self._constraint))
        return PhaseTop(top, *phase[:3], self._add(phase.gate_name(top), body, f"{top} in phase {phase.name}"))

    def _constrained(self, tops: Sequence[str]) -> list[PhaseTop]:
        """A top keeps its name and gains the substitutions. Whatever uses it goes on to a copy without them."""
        gates, named = self._gates, {top: top for top in tops}
        if self._constraint != TRUE:
            inner = {top: self._namer.claim(top) for top in tops if top in gates}
            for name, gate in gates.items():
                if not inner.keys().isdisjoint(names_in(gate.body)):
                    gates[name] = gate._replace(body=rename_in(gate.body, lambda n: inner.get(n, n)), drawing=None)
            for top in tops:
                body = Formula(Op.AND, (inner.get(top, top), self._constraint))
                if top in inner:
                    gates[inner[top]] = Gate(inner[top], gates[top].body, generated=True)
                    gates[top] = Gate(top, body, gates[top].notes._replace(symbol=""))
                else:
                    named[top] = self._add(top, body)
        return [PhaseTop(top, None, None, 1.0, gate) for top, gate in named.items()]

    def _unflagged(self, tops: Sequence[str]) -> Iterator[Diagnostic]:
        for name in sorted(self._undefined):
            if affected := [top for top in tops if name in self._logic.own_flag_sets(top)]:
                message = f'the flag set "{name}", which holds inside {some_of(affected)}, is not defined'
                at = self._model.where(name, "flag set")
                yield not_applied("undefined-flag-set", f"{message}. Supply it with --flags FILE", at)
