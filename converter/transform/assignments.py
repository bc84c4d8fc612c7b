"""Reads `--set NAME=VALUE`, and applies it to a model as a what-if."""

from collections.abc import Collection, Iterable, Mapping

from converter.transform.ccf_changes import Change, groups_by_part, names_group
from converter.transform.duality import to_tree
from converter.transform.restating import Restater
from converter.transform.what_if import with_changes
from formats.diagnostics import FaultbridgeError, Location, info, refusal, some_of, unknown_name, warning
from formats.io.numbers import ambiguous_mark, both_readings, number_in
from formats.io.sheet import Row, Sheet
from formats.io.units import split_unit
from formats.model.ccf import expand_ccf, member_data
from formats.model.definitions import Block
from formats.model.failure_models import FailureModel, Probability
from formats.model.model import Model
from formats.notation.failure_models import parse_failure_model
from formats.notation.values import parse_value
from formats.table.columns import DIMENSIONS, Vocabulary
from formats.table.data import Figures
from formats.table.layout import Record, Table

_STATES = {"true": True, "failed": True, "false": False, "working": False}
_AT = Location("--set", None)


def with_assignments(model: Model, assignments: Mapping[str, str]) -> Model:
    """The changed model, with a note of what was set. `Pump=DATA` replaces all data, and `Pump.rate=X` one figure."""
    changes: dict[str, Change] = {}
    figures: dict[str, dict[str, str]] = {}
    parts = groups_by_part(model, assignments)
    known = _names(model, parts)
    for target, text in assignments.items():
        name, key = _target(model, target, known)
        if key:
            figures.setdefault(name, {})[key] = text.strip()
        else:
            changes[name] = _change(model, name, text.strip())
    # Members come last, since a change to one expands its group.
    changed = model
    last = {name: changes.pop(name) for name in list(changes) if name in parts}
    for name, cells in figures.items():
        if names_group(model, name):
            changed = _with_factors(changed, name, cells)
    changed = with_changes(changed, changes)
    if others := {name: cells for name, cells in figures.items() if cells and name not in parts}:
        changed = with_changes(changed, {name: _restated(changed, name, cells) for name, cells in others.items()})
    if twice := [name for name in last if name in figures]:
        raise refusal("ambiguous-data", f'"{twice[0]}" is set twice. State all of its data in one', _AT)
    if last := last | {name: _restated(changed, name, cells) for name, cells in figures.items() if name in parts}:
        changed = with_changes(changed, last)
    stated = ", ".join(f"{target} = {text.strip()}" for target, text in assignments.items())
    return changed.replaced(diagnostics=(*model.diagnostics, info("what-if", f"what-if, with {stated}")))


def with_applicable(model: Model, assignments: Mapping[str, str]) -> Model:
    """Where one list serves many models: those that name nothing in this one are only noted."""
    known = {*_names(model, groups_by_part(model, assignments)), *model.aliases}
    own = {target: text for target, text in assignments.items() if {target, target.rpartition(".")[0]} & known}
    changed = with_assignments(model, own) if own else model
    if others := [target for target in assignments if target not in own]:
        unused = warning("unknown-name", f"not set, since this model has no {some_of(others)}")
        return changed.replaced(diagnostics=(*changed.diagnostics, unused))
    return changed


def _names(model: Model, ccf_parts: Iterable[str]) -> dict[str, None]:
    return dict.fromkeys((*model, *model.parameters, *model.initiating_events, *model.ccf_groups, *ccf_parts))


def _target(model: Model, target: str, known: Collection[str]) -> tuple[str, str]:
    """A name of the model, and the figure of it that is meant, if any. Names may hold dots."""
    owner, _, key = target.rpartition(".")
    for written, figure in ((target, ""), (owner, key)):
        for name in (written, model.aliases.get(written)):
            if name is not None and name in known:
                return name, figure
    is_figure = owner and Vocabulary({}).heading(key).column in DIMENSIONS
    raise unknown_name(owner if is_figure else target, "event, gate or parameter", known)


def _change(model: Model, name: str, text: str) -> Change:
    if text.casefold() in _STATES:
        return _STATES[text.casefold()]
    if names_group(model, name) and text.startswith("q="):  # not its rates, which the group would share out otherwise
        return Probability(parse_value(text[2:], _AT, model.parameters))
    if "=" in text:
        return parse_failure_model(text, _AT, model.parameters)
    figure, unit = split_unit(text)
    number = number_in(figure, loose=True)
    if number is None and ambiguous_mark(figure):
        raise refusal("ambiguous-number", f"{name}: {both_readings(figure)}", _AT)
    if number is None:
        message = f'"{name}" cannot be "{text[:40]}". Give a number, true, false, or data such as rate=1e-5'
        raise refusal("bad-data", message, _AT)
    if unit is None or unit.dimension == "probability":
        return unit.converted(number) if unit else number
    if name in model.parameters and name not in model:
        row = _row(name, {"rate" if unit.dimension == "rate" else "tested": text})
        try:
            return Restater(model).as_used(model.parameters[name], Figures(row))
        except FaultbridgeError:
            message = f'the model may not use the parameter "{name}" in this unit. Give the number with no unit'
            raise refusal("ambiguous-data", message, _AT) from None
    advice = f"Give a number with no unit, or say which figure it is, as in {name}.rate= or {name}.mttr="
    raise refusal("bad-unit", f'"{name}" cannot be {text}. {advice}', _AT)


def _row(name: str, cells: Mapping[str, str]) -> Record:
    """The figures as a row of a table, so that they mean what they mean to `--data`."""
    headings = list(map(Vocabulary({}).heading, ("name", *cells)))
    for heading in headings[1:]:
        if heading.column not in DIMENSIONS:
            message = f'"{name}" has no figure "{heading.text}". Use one of: {", ".join(DIMENSIONS)}'
            raise refusal("bad-data", message, _AT)
    row = Row(1, (name, *cells.values()))
    return Record(Table(Sheet(_AT.file or "", "", [row]), Row(0, ()), headings, [row]), row)


def _with_factors(model: Model, name: str, cells: dict[str, str]) -> Model:
    """Takes `factors` and `beta` out of the figures of a CCF group."""
    group = model.ccf_groups[name]
    for key in [key for key in cells if key.casefold() in ("factors", "beta")]:
        if key.casefold() == "beta" and group.model != "beta-factor":
            raise refusal("bad-ccf-group", f'"{name}" has the {group.model} model. Give all as {name}.factors=', _AT)
        texts = [cells.pop(key)] if group.model == "beta-factor" else cells.pop(key).split(",")
        factors = [_change(model, f"{name}.{key}", each.strip()) for each in texts]
        if not all(type(each) is float for each in factors):
            raise refusal("bad-data", f"{name}.{key} takes numbers, with commas between them", _AT)
        group = group._replace(factors=tuple(each for each in factors if isinstance(each, float)))
    return model.replaced(ccf_groups={**model.ccf_groups, name: group})


def _restated(model: Model, name: str, cells: Mapping[str, str]) -> FailureModel:
    group = model.ccf_groups[name] if names_group(model, name) else model.ccf_members().get(name)
    block = Block(name, member_data(group)) if group else model.blocks.get(name)
    if block is None and name.startswith("["):
        block = expand_ccf(to_tree(model)).blocks.get(name)
    if block is None:
        raise refusal("bad-data", f'"{name}" has no data of its own, so {name}.{next(iter(cells))} cannot be set', _AT)
    row = _row(name, cells)
    failure_model = Restater(model).failure_model(block, Figures(row))
    row.take("name")
    if failure_model is None or any(row.table.left_over()):
        message = f'the data of "{name}" has no place for {" with ".join(cells)}. State all of it: {name}="rate=..."'
        raise refusal("bad-data", message, _AT)
    return failure_model
