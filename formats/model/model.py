"""The one model between readers and writers. `ModelBuilder` validates and freezes it."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple, Self

from formats.diagnostics import NOWHERE, Diagnostic, Location, counted, refusal, some_of, suggestion, unknown_name
from formats.frozen import FrozenDict
from formats.io.limits import Limits
from formats.model.block_diagram import Links
from formats.model.definitions import (
    NO_NOTES,
    Block,
    CcfGroup,
    Definition,
    Dependency,
    Diagram,
    Gate,
    HouseEvent,
    Notes,
    Parameter,
    Verbatim,
    View,
    dependency_names,
    event_noun,
)
from formats.model.event_trees import (
    PART_FIELDS,
    Alignment,
    CutSetRule,
    EndState,
    EventTree,
    EventTreePart,
    FlagSet,
    InitiatingEvent,
    Rule,
    Substitution,
)
from formats.model.failure_models import Standby
from formats.model.logic import DYNAMIC_OPS, Formula
from formats.model.traversal import bottom_up, branches, census, names_in

_PROVENANCE = ("diagnostics", "locations", "aliases", "limits")
SCOPES: dict[type, str] = {Parameter: "parameter", CcfGroup: "ccf"}


class Census(NamedTuple):
    """Of all gates or diagrams together."""

    formulas: list[Formula]
    used: frozenset[str]
    dynamic: bool


def _census(logic: Mapping[str, Gate | Diagram]) -> Census:
    bodies = [each.body for each in logic.values()]
    drawn = [name for body in bodies if type(body) is Links for name in body.names()]
    formulas, names = census([body for body in bodies if type(body) is not Links])
    return Census(formulas, frozenset(names + drawn), not DYNAMIC_OPS.isdisjoint([each.op for each in formulas]))


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A fault tree (`gates`) or a block diagram (`diagrams`), never both.

    Blocks, house events, gates, diagrams and dependencies share one set of names, which `in`, `[]` and iteration use.
    Each other kind has its own. Models are equal if their definitions are.
    """

    tops: tuple[str, ...] = ()
    blocks: Mapping[str, Block] = field(default_factory=FrozenDict)
    house_events: Mapping[str, HouseEvent] = field(default_factory=FrozenDict)
    gates: Mapping[str, Gate] = field(default_factory=FrozenDict)
    diagrams: Mapping[str, Diagram] = field(default_factory=FrozenDict)
    parameters: Mapping[str, Parameter] = field(default_factory=FrozenDict)
    ccf_groups: Mapping[str, CcfGroup] = field(default_factory=FrozenDict)
    dependencies: Mapping[str, Dependency] = field(default_factory=FrozenDict)
    containers: Mapping[tuple[str, ...], Notes] = field(default_factory=FrozenDict)
    verbatim: tuple[Verbatim, ...] = ()
    name: str = ""
    notes: Notes = NO_NOTES
    initiating_events: Mapping[str, InitiatingEvent] = field(default_factory=FrozenDict, kw_only=True)
    event_trees: Mapping[str, EventTree] = field(default_factory=FrozenDict, kw_only=True)
    rules: Mapping[str, Rule] = field(default_factory=FrozenDict, kw_only=True)
    end_states: Mapping[str, EndState] = field(default_factory=FrozenDict, kw_only=True)
    flag_sets: Mapping[str, FlagSet] = field(default_factory=FrozenDict, kw_only=True)
    alignments: Mapping[str, Alignment] = field(default_factory=FrozenDict, kw_only=True)
    substitutions: Mapping[str, Substitution] = field(default_factory=FrozenDict, kw_only=True)
    cut_set_rules: Mapping[str, CutSetRule] = field(default_factory=FrozenDict, kw_only=True)  # in the order they run
    # The rest tells where the model came from, and is no part of its meaning.
    diagnostics: tuple[Diagnostic, ...] = ()
    locations: Mapping[tuple[str, str], Location] = field(default_factory=FrozenDict)  # by `scope_of` and name
    aliases: Mapping[str, str] = field(
        default_factory=FrozenDict
    )  # a name as the file spells it, to the original that was restored
    limits: Limits = field(default_factory=Limits)

    @property
    def view(self) -> View:
        return "rbd" if self.diagrams else "tree"

    @property
    def basic_events(self) -> Mapping[str, Block]:
        """`blocks`, under the name that a fault tree has for them."""
        return self.blocks

    @property
    def switches(self) -> Mapping[str, HouseEvent]:
        """The released name of `house_events`."""
        return self.house_events

    def where(self, name: str, scope: str = "logic") -> Location:
        return self.locations.get((scope, name), NOWHERE)

    def replaced(self, **changes: Any) -> Self:
        """A frozen copy with some fields changed. It is not validated again."""
        assert changes.keys() <= vars(self).keys()
        copy = object.__new__(type(self))
        frozen = {
            k: FrozenDict(v) if isinstance(v, dict) and type(v) is not FrozenDict else v for k, v in changes.items()
        }
        vars(copy).update(vars(self), **frozen)
        return copy

    def definitions(self) -> Iterator[Definition]:
        yield from self.parameters.values()
        yield from self.blocks.values()
        yield from self.house_events.values()
        yield from self.ccf_groups.values()
        yield from self.dependencies.values()
        yield from self.gates.values()
        yield from self.diagrams.values()

    def event_tree_parts(self) -> list[EventTreePart]:
        """Event trees, and all else of `formats.model.event_trees`. They are not among `definitions`."""
        return [part for name in PART_FIELDS for part in getattr(self, name).values()]

    def without_event_trees(self) -> Self:
        """The bare logic and data: with none of `event_tree_parts`."""
        return self.replaced(**{name: {} for name in PART_FIELDS})

    def names(self) -> set[str]:
        return {*self.blocks, *self.house_events, *self.gates, *self.diagrams, *self.dependencies}

    def inputs(self, name: str) -> list[str]:
        """The names that a gate or a diagram uses; none for anything else."""
        definition = self.gates.get(name) or self.diagrams.get(name)
        if definition is None:
            return []
        return definition.body.names() if isinstance(definition.body, Links) else names_in(definition.body)

    def logic_census(self) -> Census:
        logic: Mapping[str, Gate | Diagram] = self.gates or self.diagrams
        return logic.derived(_census) if isinstance(logic, FrozenDict) else _census(logic)

    def cone(self, roots: Iterable[str]) -> list[str]:
        """All names under `roots`, each after those it uses."""
        return bottom_up(roots, self.inputs)

    def unused_logic(self) -> tuple[str, ...]:
        """The gates or diagrams that nothing uses: the tops, unless the file names others."""
        logic = self.gates or self.diagrams
        used = self.logic_census().used
        unused = tuple(name for name in logic if name not in used)
        acting = {name for each in self.dependencies.values() for name in dependency_names(each)}
        return tuple(name for name in unused if name not in acting) or unused

    def matching(self, names: Iterable[str]) -> tuple[str, ...]:
        """The names, with each wildcard pattern replaced by the tops that it matches, or else by any such gates."""
        found: list[str] = []
        for name in names:
            if name in self or not any(mark in name for mark in "*?["):
                found.append(name)
                continue
            groups = (self.tops, self.gates or self.diagrams)
            found += next(
                filter(None, ([each for each in group if fnmatchcase(each, name)] for group in groups)), [name]
            )
        return tuple(dict.fromkeys(found))

    def pick_tops(self, names: Iterable[str] | None) -> tuple[str, ...]:
        """The tops that a user asked for; any gate, diagram or block can serve. All tops if none is named."""
        picked = self.matching([names] if isinstance(names, str) else names or ())
        known = self.names() - set(self.dependencies) if picked else set()
        for name in picked:
            if name not in known:
                hint = suggestion(name, known) or f" The tops are {some_of(self.tops)}."
                raise refusal("unknown-top", f'the model has no gate or diagram "{name}".{hint}')
        return picked or self.tops

    def dynamic_parts(self) -> list[tuple[str, str]]:
        """The name and the kind of each construct that depends on the order of failures."""
        parts = [(name, type(each).__name__.lower()) for name, each in self.dependencies.items()]
        parts += [(name, "transient") for name, block in self.blocks.items() if block.transient]
        if not self.logic_census().dynamic:
            return parts
        return parts + [
            (name, str(formula.op))
            for name, each in (self.gates or self.diagrams).items()
            if isinstance(each.body, Formula)
            for formula in branches(each.body)
            if formula.op in DYNAMIC_OPS
        ]

    def units_of(self, name: str) -> tuple[str, ...]:
        """The blocks inside a standby block."""
        block = self.blocks.get(name)
        return block.failure_model.units if block and isinstance(block.failure_model, Standby) else ()

    def _named(self) -> tuple[Mapping[str, Definition], ...]:
        return self.blocks, self.house_events, self.gates, self.diagrams, self.dependencies

    def ccf_members(self) -> dict[str, CcfGroup]:
        """The group of each member."""
        return {member: group for group in self.ccf_groups.values() for member in group.members}

    def rewriting_substitutions(self) -> list[str]:
        """Those with a source, which act on cut sets as rules do."""
        return [name for name, each in self.substitutions.items() if each.source]

    def __contains__(self, name: object) -> bool:
        return any(name in table for table in self._named())

    def __getitem__(self, name: str) -> Definition:
        for table in self._named():
            if name in table:
                return table[name]
        raise unknown_name(name, "event, gate or diagram", self)

    def __iter__(self) -> Iterator[str]:
        for table in self._named():
            yield from table

    def __len__(self) -> int:
        return sum(map(len, self._named()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        if list(self.cut_set_rules) != list(other.cut_set_rules):
            return False
        return all(value == getattr(other, name) for name, value in vars(self).items() if name not in _PROVENANCE)

    def __repr__(self) -> str:
        held = [counted(len(self.blocks), event_noun(self.view))]
        held += [counted(len(self.event_trees), "event tree")] if self.event_trees else []
        held += [f"tops {some_of(self.tops)}"] if self.tops else []
        return f"<Model: {', '.join(held)}>"


def scope_of(definition: Definition) -> str:
    return SCOPES.get(type(definition), "logic")


# The tops of a model whose file declares some, and may since have been edited by a tool that knows nothing of that.


def with_new_tops(model: Model, spare: Collection[str]) -> Model:
    """Whatever nothing uses joins the tops, unless it is among the `spare` parts that the file knew of."""
    added = (name for name in model.unused_logic() if name not in spare)
    return model.replaced(tops=tuple(dict.fromkeys([*model.tops, *added])))
