"""Lays the numbers of a table over a model (--data)."""

from converter.transform.restating import Restater
from formats.diagnostics import (
    Diagnostic,
    FaultbridgeError,
    guess,
    info,
    loss,
    not_applied,
    refusal,
    some_of,
    suggestion,
    warning,
)
from formats.io.options import ReadOptions
from formats.io.sources import Source
from formats.model.definitions import Block, HouseEvent, Parameter
from formats.model.event_trees import InitiatingEvent, part_kind
from formats.model.failure_models import Probability, canonical
from formats.model.model import Model, scope_of
from formats.notation.values import parse_value
from formats.table.cells import kind_of_cell
from formats.table.data import PLAIN, Figures, data_records, has_data, state_in
from formats.table.entries import is_total
from formats.table.frequencies import Frequencies
from formats.table.layout import Record
from formats.validation.structure import check_model

_Valued = Block | HouseEvent | Parameter | InitiatingEvent
_Changes = dict[tuple[str, str], tuple[_Valued, Record]]  # by scope and name
_DESCRIPTIVE = ("name", "type", "label", "container", "private", "attributes")  # they only say which event is meant


def lay_data(model: Model, source: Source, options: ReadOptions) -> Model:
    """The model with the table's data for the events and parameters that it names. The rest stays."""
    finder, restater = _Finder(model), Restater(model)
    names = {*model.names(), *model.parameters, *model.aliases, *model.initiating_events}
    records, diagnostics = data_records(source, options, names)
    rows: list[tuple[_Valued, Record]] = []
    unknown: list[Record] = []
    for record in records:
        record.take_all(*_DESCRIPTIVE)
        old = finder.find(record) if record.cell("name") or has_data(record) else None
        if old is not None:
            rows.append((old, record))
        elif has_data(record):
            record.dismiss()
            unknown += [] if is_total(record.text("name")) else [record]
    changes, notices = _changes(model, rows, restater)
    if not changes:
        found = f" It names {some_of(each.text('name') for each in unknown)}," if unknown else " It has no numbers,"
        message = f"gives data to no block of the model.{found} and the blocks are {some_of(model.blocks)}"
        raise refusal("unknown-block", message, (unknown[0].at if unknown else source.at(1)))
    changed = _changed(model, changes)
    found_faults = check_model(changed, source.at())
    if any(each.severity == "error" for each in found_faults):
        raise FaultbridgeError(*found_faults)
    diagnostics += [*notices, *_replaced(model, changes, restater), *_gaps(changed, changes, rows, unknown, source)]
    return changed.replaced(diagnostics=(*_still_true(changed), *diagnostics, *source.ledger.losses()))


def _key(valued: _Valued) -> tuple[str, str]:
    return part_kind(valued) if isinstance(valued, InitiatingEvent) else scope_of(valued), valued.name


def _changes(model: Model, rows: list[tuple[_Valued, Record]], restater: Restater) -> tuple[_Changes, list[Diagnostic]]:
    initiators = {name for name, block in model.blocks.items() if block.initiator and block.failure_model}
    initiators.update(
        each.event or name for name, each in model.initiating_events.items() if each.event or each.frequency
    )
    frequencies = Frequencies()
    stated: list[tuple[_Valued, Record, Figures | None]] = []
    for old, record in rows:
        initiator = isinstance(old, InitiatingEvent) or (
            isinstance(old, Block) and (old.initiator or old.name in initiators)
        )
        figures = (
            None if isinstance(old, HouseEvent) else Figures(record, initiator=initiator or _is_a(record, "initiator"))
        )
        if figures and not isinstance(old, Parameter) and (initiator or "frequency" in figures):
            frequencies.add(old.name, figures)
        stated.append((old, record, figures))
    frequencies.others += initiators - {old.name for old, _, figures in stated if figures}
    changes: _Changes = {}
    for old, record, figures in stated:
        if figures and not isinstance(old, Parameter):
            figures.update({each: frequencies.per_unit(old.name, figures[each]) for each in PLAIN if each in figures})
        if new := _with_data(old, record, figures, restater):
            first, its_row = changes.setdefault(_key(new), (new, record))
            if first != new:
                raise record.fault("duplicate-definition", f'"{new.name}" has other data at {its_row.at}. Remove one')
    return changes, frequencies.diagnostics()


def _is_a(record: Record, word: str) -> bool:
    kind = kind_of_cell(record.cell("type"))
    return kind is not None and kind.word == word


class _Finder:
    """Names as the model has them, as its file spelled them, or in another letter case if that is clear."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._members = model.ccf_members()
        self._caseless: dict[str, str | None] = {}
        for name in {*model.names(), *model.parameters, *model.initiating_events}:
            self._caseless[name.casefold()] = None if name.casefold() in self._caseless else name

    def find(self, record: Record) -> _Valued | None:
        model, written = self._model, record.text("name")
        if not written:
            raise record.fault("syntax", "this row has data but no name. Give it one, or remove the row")
        for name in filter(None, (written, model.aliases.get(written), self._caseless.get(written.casefold()))):
            if name in self._members and has_data(record):
                group = self._members[name].name
                message = f'"{name}" gets its probability from the CCF group "{group}". Remove this row'
                raise record.fault("bad-ccf-group", message)
            if name in model.parameters and _is_a(record, "parameter"):
                return model.parameters[name]
            if initiator := model.initiating_events.get(name):
                if initiator.event:
                    return model.blocks[initiator.event]
                if name not in model.blocks or record.cell("frequency") or _is_a(record, "initiator"):
                    return initiator
            if found := model.blocks.get(name) or model.house_events.get(name) or model.parameters.get(name):
                return found
            if name in model.gates or name in model.diagrams:
                break
        return None


def _with_data(old: _Valued, record: Record, figures: Figures | None, restater: Restater) -> _Valued | None:
    if isinstance(old, HouseEvent) or figures is None:
        state = state_in(record)
        return old._replace(down=state) if state is not None and isinstance(old, HouseEvent) else None
    if isinstance(old, Block):
        failure_model = restater.failure_model(old, figures)
        initiator = old.initiator or "frequency" in figures
        return old._replace(failure_model=canonical(failure_model), initiator=initiator) if failure_model else None
    main = figures.main()
    if isinstance(old, Parameter):
        if main != "law":
            return restater.parameter(old, figures) if figures else None
        law, _, unit = record.take("law").partition(" unit=")
        if unit.strip() not in ("", old.unit):
            message = f'the parameter "{old.name}" is in {old.unit or "no stated unit"}. Give it so, with no unit='
            raise record.fault("bad-unit", message)
        return old._replace(value=parse_value(law, record.at))
    if main == "law":
        return old._replace(frequency=parse_value(record.take("law"), record.at))
    if main == "rate":
        raise record.fault("ambiguous-data", f'"{old.name}" is an initiator. Head its figure "frequency"')
    return old._replace(frequency=restater.value(old.frequency, figures.take(main), record)) if main else None


def _changed(model: Model, changes: _Changes) -> Model:
    def updated(field: str, kind: type) -> dict[str, _Valued]:
        return {**getattr(model, field), **{new.name: new for new, _ in changes.values() if isinstance(new, kind)}}

    return model.replaced(
        blocks=updated("blocks", Block),
        house_events=updated("house_events", HouseEvent),
        parameters=updated("parameters", Parameter),
        initiating_events=updated("initiating_events", InitiatingEvent),
        locations={**model.locations, **{key: record.at for key, (_, record) in changes.items()}},
    )


def _without_data(model: Model) -> list[str]:
    members = model.ccf_members()
    return [name for name, block in model.blocks.items() if block.failure_model is None and name not in members]


def _still_true(model: Model) -> list[Diagnostic]:
    """The reader's warning about events with no data gives way to one about those that still have none."""
    return [each for each in model.diagnostics if each.code != "undefined-event"]


def _replaced(model: Model, changes: _Changes, restater: Restater) -> list[Diagnostic]:
    """A column of rates that is taken for one of probabilities would change the results beyond recognition."""
    fixed = {
        new.name: record
        for new, record in changes.values()
        if isinstance(new, Block)
        and model.blocks[new.name].failure_model
        and restater.evaluator.depends_on_time(new.name)
        if any(record.cell(column) for column in PLAIN) and isinstance(new.failure_model, Probability)
        if not restater.evaluator.uses_time(new.failure_model.value)
    }
    found = []
    if fixed:
        message = f"a fixed probability replaces the law over time of {some_of(fixed)}"
        remedy = 'Rates go under the heading "rate", and probabilities under "probability"'
        report = guess if any(record.cell("value") for record in fixed.values()) else warning
        found.append(report("replaced-law", f"{message}. {remedy}", next(iter(fixed.values())).at))
    if rows := restater.detached:
        message = f"a number replaces the parameters in {some_of(each.text('name') for each in rows)}"
        found.append(warning("replaced-parameter", f"{message}. To keep a parameter, give it the row", rows[0].at))
    return found


def _gaps(
    model: Model, changes: _Changes, rows: list[tuple[_Valued, Record]], unknown: list[Record], source: Source
) -> list[Diagnostic]:
    found = []
    kept = dict.fromkeys(
        name for name, block in model.blocks.items() if block.failure_model and ("logic", name) not in changes
    )
    blank = _without_data(model)
    if unknown:
        names = [each.text("name") for each in unknown]
        hint = suggestion(names[0], model.blocks)
        # A table may serve many models. Its other rows matter only if one may be meant for this model.
        report = not_applied if kept or blank or any(name in model for name in names) else loss
        found.append(
            report(
                "unknown-block", f"not used, since the model has no such block: {some_of(names)}.{hint}", unknown[0].at
            )
        )
    if blank:
        found.append(warning("undefined-event", f"still no data for {some_of(blank)}", source.at()))
    members = model.ccf_members()
    if empty := {old.name: record for old, record in rows if _key(old) not in changes and old.name not in members}:
        verb = "has" if len(empty) == 1 else "have"
        message = f"{some_of(empty)} {verb} no value in the table, so the model's own data stays"
        found.append(warning("no-value", message, next(iter(empty.values())).at))
    if absent := [name for name in kept if name not in empty]:
        found.append(
            info("data-kept", f"not in the table, so the model's own data stays: {some_of(absent)}", source.at())
        )
    return found
