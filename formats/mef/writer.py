"""Writes a fault tree in the subset of the MEF that every tool reads."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import chain

from formats.diagnostics import Diagnostic, info, refusal, some_of, warning
from formats.io.options import WriteOptions, Written
from formats.io.sources import Source
from formats.io.xml import Element, collection_paused, parse
from formats.mef.annotations import annotation, name_annotation
from formats.mef.event_tree_writer import PartWriter
from formats.mef.expansion import shown
from formats.mef.markup import expression_lines, formula_lines, note_lines, wrap
from formats.mef.portable import PortableData
from formats.mef.rate_groups import as_events
from formats.mef.stored_parts import digest
from formats.mef.verbatim import references_in, xml_lines
from formats.mef.vocabulary import identifier, is_identifier
from formats.model.definitions import (
    NO_NOTES,
    Attribute,
    Block,
    CcfGroup,
    Definition,
    Gate,
    HouseEvent,
    Notes,
    Parameter,
    values_of,
)
from formats.model.event_trees import FlagSet, InitiatingEvent, SetHouseEvent, instructions_in, part_names
from formats.model.expressions import Value
from formats.model.failure_models import Probability, Rates, canonical, is_plain
from formats.model.flagged import joined
from formats.model.logic import FALSE, TRUE, Formula, Logic, Op, negation
from formats.model.model import Model, scope_of
from formats.model.naming import Namer, respell
from formats.model.rewriting import flatten
from formats.model.traversal import fold, names_in
from formats.notation.definitions import format_heading
from formats.notation.diagrams import format_links
from formats.notation.failure_models import format_failure_model
from formats.notation.tokens import spell
from formats.notation.values import format_value
from formats.reliability.closed_forms import constant_of, expression_of, keeps_parameters
from formats.reliability.saphire_distributions import with_stated_distributions

Path = tuple[str, ...]
_CONNECTIVES = (Op.NOT, Op.XOR, Op.ATLEAST)
_MOST_REPEATS = 8  # each doubles the formula
_NO_DIGEST = "?"
_ONLY_IN_ATTRIBUTE = warning(
    "frequency-in-attribute",
    "the frequency of {} may exceed 1, which MEF tools refuse. It is kept in an attribute, where only Faultbridge "
    "reads it",
)
_INLINED = warning(
    "parameters-inlined",
    "the expression of {} holds numbers in place of parameters and deviates. Other tools will not follow a change "
    "to those",
)
_ADAPTED = info(
    "expression-adapted",
    "the expression of {} is respelled, or held in range with min and max, so that strict MEF tools accept it. "
    "Its value is the same",
)


# Where each definition is written, and under which name.


class Placement:
    """`verbatim_uses` are the names that the verbatim parts of each container refer to."""

    def __init__(self, model: Model, verbatim_uses: dict[Path, set[str]]) -> None:
        self.members = set(model.ccf_members())
        self.held: defaultdict[Path, list[Definition]] = defaultdict(list)
        self.inner: defaultdict[Path, list[Path]] = defaultdict(list)
        self.containers: dict[Path, str] = {}
        # By scope and name. That of a private definition is its full path, and only such a one has a dot.
        self.references: dict[str, dict[str, str]] = {}
        self._verbatim_uses = verbatim_uses
        instructions = (each for part in model.event_tree_parts() for each in instructions_in(part))
        self._public = self.members | {each.name for each in instructions if isinstance(each, SetHouseEvent)}
        definitions: list[Definition] = [*model.gates.values()]
        definitions += model.ccf_groups.values()
        definitions += model.blocks.values()
        definitions += model.house_events.values()
        definitions += model.parameters.values()
        for definition in definitions:
            if not (definition.name in self.members and isinstance(definition, Block)):
                self.held[definition.notes.container].append(definition)
        self._name_containers([*model.containers, *self.held, *verbatim_uses])
        self._name("logic", chain(model.gates.values(), model.blocks.values(), model.house_events.values()))
        self._name("parameter", model.parameters.values())
        self._name("ccf", model.ccf_groups.values())
        self.stand_ins = self._name_stand_ins(model)
        trees = Namer(self.containers.values())
        self.added_tree = trees.claim(identifier(model.name or next(iter(model.tops), "Gates")))

    def _name_stand_ins(self, model: Model) -> dict[str, str]:
        """To other tools, a top is a gate that no gate uses. Any other top gets such a gate, which passes it on."""
        used, written = model.logic_census().used, self.references["logic"]
        hidden = [top for top in model.tops if top in used or top not in model.gates]
        namer = Namer(each.rpartition(".")[2] for each in written.values() if hidden)
        stand_ins = {top: namer.claim(identifier(written[top])) for top in hidden}
        for top in hidden:
            if top in model.gates and "." not in written[top]:
                stand_ins[top], written[top] = written[top], stand_ins[top]
        return stand_ins

    def _name_containers(self, paths: Iterable[Path]) -> None:
        for path in dict.fromkeys(each[:length] for each in paths for length in range(1, len(each) + 1)):
            self.inner[path[:-1]].append(path)
        trees = respell((path[0] for path in self.inner[()]), identifier)
        for outer, paths in self.inner.items():
            # A component with a tree's name would make a full path read as a relative one.
            names = _respell_beside([path[-1] for path in paths], trees.values()) if outer else trees
            self.containers.update((path, names[path[-1]]) for path in paths)

    def _can_be_private(self, definition: Definition) -> bool:
        """SCRAM finds no CCF member by its path, and sets no house event by it."""
        if not definition.notes.container:
            return False
        is_event = isinstance(definition, Gate | Block | HouseEvent) and definition.name not in self._public
        return is_event or isinstance(definition, Parameter)

    def _name(self, scope: str, definitions: Iterable[Definition]) -> None:
        private: defaultdict[Path, list[str]] = defaultdict(list)
        public: list[str] = []
        for each in definitions:
            (private[each.notes.container] if each.notes.private and self._can_be_private(each) else public).append(
                each.name
            )
        spelled = {name: name for name in public} if all(map(is_identifier, public)) else respell(public, identifier)
        references = self.references[scope] = dict(spelled)
        for path, names in private.items():
            prefix = ".".join(path) + "."
            written = "".join(self.containers[path[:length]] + "." for length in range(1, len(path) + 1))
            # A private name hides the public one of the same spelling.
            visible = (spelled[name] for name in self._seen_in(path) if name in spelled)
            for name, local in _respell_beside(names, visible, prefix).items():
                references[name] = written + local

    def _seen_in(self, path: Path) -> set[str]:
        seen = set(self._verbatim_uses.get(path, ()))
        for each in self.held[path]:
            seen.update([each.name, *getattr(each, "members", ())])
            for tree in [each.body] if isinstance(each, Gate) else values_of(each):
                seen.update(names_in(tree))
        return seen


def _respell_beside(names: list[str], taken: Iterable[str], prefix: str = "") -> dict[str, str]:
    """Identifiers that differ from each other and from `taken`; names that need no change have first choice."""
    namer = Namer(taken)
    wanted = {name: identifier(name.removeprefix(prefix)) for name in names}
    return {name: namer.claim(wanted[name]) for name in sorted(names, key=lambda name: prefix + wanted[name] != name)}


def write_model(model: Model, options: WriteOptions) -> Written:
    for name in model.dependencies:
        message = f'"{name}" is a dependency between blocks, which the MEF cannot express. Choose .rbd or DOT'
        raise refusal("unsupported-logic", message, model.where(name))
    for name in (name for name, block in model.blocks.items() if block.transient):
        message = f'"{name}" is a transient failure, which the MEF cannot express. Choose .rbd or DOT'
        raise refusal("unsupported-logic", message, model.where(name))
    stated = with_stated_distributions(model)
    with collection_paused():
        model, groups = as_events(stated.model)
        visible = shown(model, _flattened)
        writer = _Writer(visible.model, options)
        pending = [annotation("expanded", _NO_DIGEST)] if visible.is_expanded else []
        lines = [
            '<?xml version="1.0" encoding="UTF-8"?>',
            *writer.document([*pending, *visible.annotations, *groups]),
            "",
        ]
        content = "\n".join(lines).encode()
        if pending:
            start = f'"{pending[0].name}" value="'
            found = digest(parse(Source(model.name, content), model.limits))
            content = content.replace((start + _NO_DIGEST).encode(), (start + found).encode(), 1)
    return Written(content, diagnostics=(*writer.diagnostics(), *visible.diagnostics, *stated.notices()))


def _flattened(model: Model) -> Model:
    if any(map(_repeated_in_vote, model.logic_census().formulas)):
        gates = {name: gate._replace(body=fold(gate.body, str, _without_repeats)) for name, gate in model.gates.items()}
        model = model.replaced(gates=gates)
    return flatten(model, _CONNECTIVES, "the MEF")


def _repeated_in_vote(formula: Formula) -> list[Logic]:
    if formula.op not in (Op.ATLEAST, Op.CARDINALITY):
        return []
    return [each for each, count in Counter(formula.args).items() if count > 1]


def _without_repeats(formula: Formula, inputs: list[Logic]) -> Logic:
    """SCRAM miscounts an input that a vote has twice, even through a gate of its own, so each is factored out."""
    formula = formula._replace(args=tuple(inputs))
    repeated = _repeated_in_vote(formula)
    if not 0 < len(repeated) <= _MOST_REPEATS:
        return formula

    def at_least(low: int, args: list[Logic], apart: list[Logic]) -> Logic:
        if not 0 < low <= len(args):
            return TRUE if low <= 0 else FALSE
        if not apart:
            return Formula(Op.ATLEAST, tuple(args), low)
        rest = [each for each in args if each != apart[0]]
        given = joined(Op.AND, (apart[0], at_least(low - len(args) + len(rest), rest, apart[1:])))
        return joined(Op.OR, (given, at_least(low, rest, apart[1:])))

    enough = at_least(formula.low, inputs, repeated)
    if formula.op is Op.ATLEAST:
        return enough
    return Formula(Op.AND, (enough, negation(at_least(formula.high + 1, inputs, repeated))))


class _Writer:
    def __init__(self, model: Model, options: WriteOptions) -> None:
        self._model = model
        self._options = options
        self._data = PortableData(model)
        self._remarks: defaultdict[Diagnostic, list[str]] = defaultdict(list)
        self._gate_order: list[str] = []
        self._verbatim: dict[Path, list[Element]] = {}
        for part in model.verbatim:
            if part.format == "mef":
                root = parse(Source(part.name, part.text.encode()), model.limits)
                self._verbatim.setdefault(part.container, []).append(root)
        uses = {
            path: {element.attributes["name"] for root in roots for element, _ in references_in(root)}
            for path, roots in self._verbatim.items()
        }
        self._placement = Placement(model, uses)
        events, parameters = self._placement.references["logic"], self._placement.references["parameter"]
        self._parameters = {name: f'<parameter name="{written}"/>' for name, written in parameters.items()}
        self._events = {
            name: f'<{tag} name="{events[name]}"/>'
            for tag, names in (
                ("gate", model.gates),
                ("basic-event", model.blocks),
                ("house-event", model.house_events),
            )
            for name in names
        }

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return tuple(
            remark._replace(message=remark.message.format(some_of(names)), **self._model.where(names[0])._asdict())
            for remark, names in self._remarks.items()
        )

    def document(self, stored: list[Attribute]) -> list[str]:
        model, loose = self._model, self._placement.held[()]
        parts = PartWriter(model, self._events, self._parameters, self._placement.references["logic"])
        body = [*parts.lines(), *self._verbatim_lines(())]
        added, gates = note_lines(NO_NOTES, [annotation("added")]), []
        for top, name in self._placement.stand_ins.items():
            gates += wrap(f'define-gate name="{name}"', [*added, self._events[top]])
        if gates := gates + self._definitions([each for each in loose if isinstance(each, Gate)]):
            body += wrap(f'define-fault-tree name="{self._placement.added_tree}"', added + gates)
        for path in self._placement.inner[()]:
            body += self._container(path, False)
        body += self._definitions([each for each in loose if isinstance(each, CcfGroup)])
        if data := [each for each in loose if not isinstance(each, Gate | CcfGroup)]:
            body += wrap("model-data", self._definitions(data))
        name = identifier(model.name) if model.name else ""
        annotations = self._tops() + ([name_annotation(model.name, name)] if name != model.name else [])
        annotations += [*parts.annotations(), *stored]
        return wrap(f'opsa-mef name="{name}"' if name else "opsa-mef", note_lines(model.notes, annotations) + body)

    def _tops(self) -> list[Attribute]:
        """Needed unless the tops are the unused gates, in the order in which they were written."""
        tops, unused = self._model.tops, set(self._model.unused_logic())
        if tops == tuple(name for name in self._gate_order if name in unused):
            return []
        lists = {"tops": list(tops), "unused": sorted(unused.difference(tops))}
        return [annotation(key, ", ".join(map(spell, names))) for key, names in lists.items() if names]

    def _container(self, path: Path, inherited: bool) -> list[str]:
        """The readers bound the depth of containers, so this may recurse."""
        notes, held = self._model.containers.get(path, NO_NOTES), self._placement.held[path]
        local, is_tree = self._placement.containers[path], len(path) == 1
        # CCF members take the role of their container, and must stay public.
        private = notes.private and not is_tree and not any(isinstance(each, CcfGroup) for each in held)
        annotations = _identity(path[-1], notes, local, local, private)
        lines = note_lines(notes, annotations) + self._definitions(held, private) + self._verbatim_lines(path)
        for inner in self._placement.inner.get(path, ()):
            lines += self._container(inner, private)
        tag = "define-fault-tree" if is_tree else "define-component"
        return wrap(f'{tag} name="{local}"{_role(private, inherited)}', lines)

    def _verbatim_lines(self, path: Path) -> list[str]:
        lines = []
        for root in self._verbatim.get(path, ()):
            for element, kind in references_in(root):
                references = self._placement.references["parameter" if kind == "parameter" else "logic"]
                element.attributes["name"] = references.get(element.attributes["name"], element.attributes["name"])
            lines += xml_lines(root)
        return lines

    def _definitions(self, definitions: Iterable[Definition], inherited: bool = False) -> list[str]:
        lines = []
        for definition in definitions:
            name, notes = definition.name, definition.notes
            local, private, annotations = self._placement.references[scope_of(definition)][name], False, []
            if local != name or notes.private:
                private, local = "." in local, local.rpartition(".")[2]
                implied = ".".join((*notes.container, local)) if private else local
                annotations = _identity(name, notes, local, implied, private)
            tag, settings, body = self._parts(definition, annotations)
            opening = f'{tag} name="{local}"{_role(private, inherited)}{settings}'
            kind = tag.removeprefix("define-") if notes.symbol != "inhibit" or self._is_strict_inhibit(name) else ""
            lines += wrap(opening, note_lines(notes, annotations, kind) + body)
        return lines

    def _is_strict_inhibit(self, name: str) -> bool:
        """SCRAM refuses the flavor unless the gate has two inputs, of which one is a conditioning event."""
        blocks, inputs = self._model.blocks, self._model.inputs(name)
        events = (blocks[each] for each in inputs if each in blocks and each not in self._placement.members)
        return len(inputs) == 2 and sum(each.notes.symbol == "conditioning" for each in events) == 1

    def _parts(self, definition: Definition, annotations: list[Attribute]) -> tuple[str, str, list[str]]:
        """A definition's tag, further XML attributes, and body. What these leave out is added to `annotations`."""
        if isinstance(definition, Gate):
            return "define-gate", "", self._gate(definition, annotations)
        if isinstance(definition, Block):
            return "define-basic-event", "", self._block(definition, annotations)
        if isinstance(definition, HouseEvent):
            return "define-house-event", "", [f'<constant value="{str(definition.down).lower()}"/>']
        if isinstance(definition, CcfGroup):
            return "define-CCF-group", f' model="{definition.model}"', self._group(definition, annotations)
        assert isinstance(definition, Parameter)
        value = self._data.of_parameter(definition.name)
        annotations += _exact_values((definition.value,), (value,))
        return "define-parameter", f' unit="{definition.unit}"' if definition.unit else "", self._expression(value)

    def _expression(self, value: Value) -> list[str]:
        return expression_lines(value, self._parameters)

    def _gate(self, gate: Gate, annotations: list[Attribute]) -> list[str]:
        self._gate_order.append(gate.name)
        if gate.generated:
            annotations.append(annotation("generated"))
        if gate.drawing and gate.drawing.links:
            annotations.append(annotation("drawing", format_links(gate.drawing)))
        return formula_lines(gate.body, self._events)

    def _block(self, block: Block, annotations: list[Attribute]) -> list[str]:
        if block.initiator:
            annotations.append(annotation("initiator"))
        if block.failure_model is None:
            return []
        if is_plain(block.failure_model):
            return self._expression(block.failure_model.value)
        value = self._data.of_block(block.name)
        if value is None and not block.initiator:
            return self._expression(constant_of(self._model, block.name, self._options, "the MEF"))
        if value is None and self._model.event_trees and block.name not in self._used:
            # SCRAM solves nothing while a basic event has no probability, even one that no logic uses.
            annotations.append(annotation("law", format_failure_model(block.failure_model)))
            value = self._data.of_frequency(block.name)
        elif value is None or canonical(Probability(value)) != block.failure_model:
            annotations.append(annotation("law", format_failure_model(block.failure_model)))
            self._remark_on(block.name, value)
        return [] if value is None else self._expression(value)

    @cached_property
    def _used(self) -> set[str]:
        parts = (each for each in self._model.event_tree_parts() if not isinstance(each, InitiatingEvent | FlagSet))
        return {*self._model.logic_census().used, *self._model.tops, *(n for each in parts for n in part_names(each))}

    def _remark_on(self, name: str, value: Value | None) -> None:
        model = self._model
        if value is None:
            self._remarks[_ONLY_IN_ATTRIBUTE].append(name)
        elif not keeps_parameters(model, name):
            values = (each for part in (name, *model.units_of(name)) for each in values_of(model.blocks[part]))
            if not all(isinstance(each, int | float) for each in values):
                self._remarks[_INLINED].append(name)
        elif isinstance(model.blocks[name].failure_model, Probability | Rates) and value != expression_of(model, name):
            self._remarks[_ADAPTED].append(name)

    def _group(self, group: CcfGroup, annotations: list[Attribute]) -> list[str]:
        for rank, name in enumerate(group.members, 1):
            local, notes = self._placement.references["logic"][name], self._model.blocks[name].notes
            if name != local or notes != Notes(container=group.notes.container):
                place = f" in {', '.join(map(spell, notes.container))}" if notes.container else ""
                annotations.append(annotation(f"member-{rank}", format_heading("member", name, notes) + place, local))
        values = self._data.of_group(group)
        annotations += _exact_values((group.distribution, *group.factors), values)
        first = {"beta-factor": len(group.members), "MGL": 2}.get(group.model, 1)
        factors = [wrap(f'factor level="{n}"', self._expression(value)) for n, value in enumerate(values[1:], first)]
        return [
            *wrap("members", [self._events[member] for member in group.members]),
            *wrap("distribution", self._expression(values[0])),
            *(factors[0] if len(factors) == 1 else wrap("factors", [line for each in factors for line in each])),
        ]


def _role(private: bool, inherited: bool) -> str:
    return "" if private == inherited else f' role="{"private" if private else "public"}"'


def _identity(name: str, notes: Notes, local: str, implied: str, written_private: bool) -> list[Attribute]:
    """The annotations that give back a name and a role."""
    annotations = [name_annotation(name, local)] if name != implied else []
    return [*annotations, annotation("private")] if notes.private and not written_private else annotations


def _exact_values(values: tuple[Value, ...], written: tuple[Value, ...]) -> list[Attribute]:
    return [] if values == written else [annotation("values", ", ".join(map(format_value, values)))]
