"""What-if: a model in which some events have other data, or are fixed as having occurred or not."""

from collections.abc import Mapping

from converter.transform.ccf_changes import Change, with_ccf_changes
from formats.diagnostics import NOWHERE, FaultbridgeError, refusal, unknown_name
from formats.model.definitions import Diagram, Gate, HouseEvent, kind_of
from formats.model.failure_models import Probability, canonical
from formats.model.logic import FALSE, TRUE
from formats.model.model import Model
from formats.validation.structure import check_model


def with_changes(model: Model, changes: Mapping[str, Change]) -> Model:
    """A number is an event's probability, an initiator's frequency or a parameter's value. The result is validated.

    True and False turn an event into a house event, and a gate or a diagram into a constant.
    """
    model, changes = with_ccf_changes(model, changes)
    fields = ("blocks", "house_events", "gates", "diagrams", "parameters", "initiating_events")
    tables = {field: dict(getattr(model, field)) for field in fields}
    for name, value in changes.items():
        if name in model.parameters and name in model and isinstance(value, float):
            raise refusal("ambiguous-data", f'"{name}" is both a parameter and a {kind_of(model[name], model.view)}')
        if name in model.parameters and isinstance(value, float):
            tables["parameters"][name] = model.parameters[name]._replace(value=value)
        elif name in model.initiating_events and name not in model.blocks and type(value) is float:
            tables["initiating_events"][name] = model.initiating_events[name]._replace(frequency=value, event=None)
        elif name in model.initiating_events and name not in model:
            raise refusal("bad-data", f'"{name}" is an initiating event, so it takes only a frequency')
        elif name not in model and name not in model.parameters:
            known = [*model, *model.parameters, *model.initiating_events, *model.ccf_groups]
            raise unknown_name(name, "event, gate or parameter", known)
        elif isinstance(value, bool) or (name in model.house_events and value in (0, 1)):
            _fix(model, name, bool(value), tables)
        elif name in model.blocks:
            data = Probability(value) if isinstance(value, int | float) else canonical(value)
            tables["blocks"][name] = model.blocks[name]._replace(failure_model=data)
        else:
            wanted = "a number" if name not in model else "True or False"
            raise refusal("bad-data", f'"{name}" is no basic event or block, so it takes only {wanted}')
    changed = model.replaced(**tables)
    if faults := check_model(changed, NOWHERE):
        raise FaultbridgeError(*faults)
    return changed


def _fix(model: Model, name: str, occurred: bool, tables: Mapping[str, dict[str, object]]) -> None:
    if name in model.blocks or name in model.house_events:
        tables["blocks"].pop(name, None)
        tables["house_events"][name] = HouseEvent(name, occurred, model[name].notes)
    elif name not in model or name in dict(model.dynamic_parts()):
        what = "a dynamic part, which acts on its inputs" if name in model else "a parameter"
        raise refusal("bad-data", f'"{name}" is {what}, and cannot be fixed as true or false')
    elif name in model.gates:
        tables["gates"][name] = Gate(name, TRUE if occurred else FALSE, model[name].notes)
    else:
        tables["diagrams"][name] = Diagram(name, FALSE if occurred else TRUE, model[name].notes)
