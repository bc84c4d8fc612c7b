"""`validate`: what can be said of a model that has loaded."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Annotated, Any, ClassVar, NamedTuple

from converter.commands.inputs import OnModel
from converter.common.option_kinds import FILE
from converter.common.options import Option
from converter.common.results import Result, as_json
from formats.diagnostics import Diagnostic, FaultbridgeError, some_of, warning
from formats.io.options import ReadOptions
from formats.io.sheet import TableReading
from formats.io.sources import FileLike
from formats.model.block_diagram import Links
from formats.model.definitions import View, dependency_names
from formats.model.event_trees import PART_FIELDS, part_names
from formats.model.flag_sets import undefined_flag_sets
from formats.model.model import Model
from formats.model.traversal import bottom_up
from formats.registry import FORMATS

_COUNTED = ("blocks", "switches", "gates", "diagrams", "parameters", "ccf_groups", "dependencies")
_FIRST_GATES = 5
_LONGEST_LOGIC = 200


class GateReading(NamedTuple):
    name: str
    logic: str


class TableRefusal(FaultbridgeError):
    """A refusal that shows how far the tables were understood, so that their columns can be mapped."""

    tables: tuple[TableReading, ...] = ()

    @property
    def keys(self) -> dict[str, Any]:
        """For the JSON of the error."""
        from formats.table.columns import ROLES

        return {"tables": as_json(self.tables), "roles": list(ROLES)}


@dataclass(frozen=True)
class Validation(Result):
    """A sound model, with warnings of likely slips. One that is not sound raises instead."""

    model: Model
    diagnostics: tuple[Diagnostic, ...]
    tables: tuple[TableReading, ...] | None = None  # how each was read; this and the next two only if any was
    first_gates: tuple[GateReading, ...] | None = None
    roles: tuple[str, ...] | None = None  # those that a column can be given

    _in_json_if_set: ClassVar = ("tables", "first_gates", "roles")
    valid: ClassVar = True
    _not_in_json: ClassVar = ("model",)
    _properties_in_json: ClassVar = ("valid", "view", "tops", "counts")

    @property
    def view(self) -> View:
        return self.model.view

    @property
    def tops(self) -> tuple[str, ...]:
        return self.model.tops

    @property
    def counts(self) -> dict[str, int]:
        parts = PART_FIELDS if self.model.event_tree_parts() else ()
        return {field: len(getattr(self.model, field)) for field in (*_COUNTED, *parts)}


class Validate(OnModel):
    """Read a model, count its parts, and warn of unused events and of events with no data."""

    schema: Annotated[FileLike | None, Option(FILE, "also hold an XML model against a RELAX NG or XSD schema")] = None

    @cached_property
    def read_options(self) -> ReadOptions:
        return super().read_options._replace(readings={})

    def _tables(self) -> tuple[TableReading, ...]:
        return tuple(each for readings in (self.read_options.readings or {}).values() for each in readings())

    def run(self) -> Validation:
        try:
            validation = validation_of(self._checked_model())
        except FaultbridgeError as failure:
            if type(failure) is not FaultbridgeError or not self._tables():
                raise
            refused = TableRefusal(*failure.diagnostics)
            refused.tables = self._tables()
            raise refused from None
        if not (tables := self._tables()):
            return validation
        from formats.table.columns import ROLES

        return replace(validation, tables=tables, first_gates=_first_gates(validation.model), roles=ROLES)

    def _checked_model(self) -> Model:
        self.refuse_if_unused(self.model)
        data = self.data_table()
        model, files = self.read(self.model, data)
        if self.schema is not None:
            from formats.io.schema import schema_faults

            if faults := schema_faults(
                [each for each in files if each not in (*data, *self.flags_table)], *self.opened([self.schema])
            ):
                raise FaultbridgeError(*faults)
        # The native reader gives its own warnings, which a unit silences.
        if files and not FORMATS["rbd"].sniff(files[0]):
            from formats.notation.slips import implausible_rates

            return model.replaced(diagnostics=(*model.diagnostics, *implausible_rates(model)))
        return model


def _first_gates(model: Model) -> tuple[GateReading, ...]:
    from formats.notation.diagrams import format_failure_logic, format_links, format_logic

    def spelled(name: str) -> str:
        if name in model.gates:
            return format_failure_logic(model.gates[name].body)
        body = model.diagrams[name].body
        return format_links(body) if isinstance(body, Links) else format_logic(body)

    logic = model.gates or model.diagrams
    names = islice((name for name in dict.fromkeys((*model.tops, *logic)) if name in logic), _FIRST_GATES)
    texts = ((name, spelled(name)) for name in names)
    return tuple(
        GateReading(name, text[:_LONGEST_LOGIC] + "..." * (len(text) > _LONGEST_LOGIC)) for name, text in texts
    )


def validation_of(model: Model) -> Validation:
    roots = [*model.tops]
    roots += (name for each in model.dependencies.values() for name in dependency_names(each))
    roots += (name for part in model.event_tree_parts() for name in part_names(part) if name in model)
    used = {*roots, *model.logic_census().used}
    used.update(bottom_up([name for name in model.blocks if name in used and model.units_of(name)], model.units_of))
    members = model.ccf_members()
    unused = [name for name in (*model.blocks, *model.house_events) if name not in used and name not in members]
    bare = [
        name
        for name, block in model.blocks.items()
        if block.failure_model is None and name in used and name not in members
    ]
    found = list(model.diagnostics)
    if unused:
        found.append(warning("unused-block", f"nothing uses {some_of(unused)}", model.where(unused[0])))
    if bare:
        found.append(warning("no-data", f"no data for {some_of(bare)}", model.where(bare[0])))
    if missing := undefined_flag_sets(model):
        message = f"the flag sets {some_of(missing)} are named but not defined. To quantify, give them with --flags"
        found.append(warning("undefined-flag-set", message, model.where(missing[0], "flag set")))
    return Validation(model, tuple(found))
