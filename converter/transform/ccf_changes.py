"""What-if for CCF groups: other data for a whole group, for one member, or for one of its events."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from converter.common.numbers import number
from converter.transform.duality import in_view, to_tree
from formats.diagnostics import refusal
from formats.model.ccf import (
    ccf_event_name,
    ccf_events,
    common_rate,
    expand_ccf,
    expand_groups,
    rate_distribution,
    with_rate,
)
from formats.model.definitions import CcfGroup
from formats.model.expressions import Expression, Value
from formats.model.failure_models import FailureModel, Probability
from formats.model.model import Model
from formats.reliability.evaluation import Evaluator

Change: TypeAlias = bool | float | FailureModel


def groups_by_part(model: Model, wanted: Iterable[str]) -> dict[str, CcfGroup]:
    """By the name of a member, and, if such a name is wanted, by that of an event such as `[A B]`."""
    parts = model.ccf_members()
    if any(name.startswith("[") for name in wanted):
        expanded = expand_ccf(to_tree(model))
        parts |= {event: group for member, group in parts.items() for event in expanded.inputs(member)}
    return parts


def names_group(model: Model, name: str) -> bool:
    """Groups have names of their own. A gate of the same name takes no data, so data is then meant for the group."""
    return name in model.ccf_groups and not any(name in each for each in (model.blocks, model.parameters))


def with_ccf_changes(model: Model, changes: Mapping[str, Change]) -> tuple[Model, dict[str, Change]]:
    """The model with its groups changed or expanded, and the changes that remain to be made in it."""
    groups, rest = dict(model.ccf_groups), {}
    for name, value in changes.items():
        if names_group(model, name) and not isinstance(value, bool):
            groups[name] = _with_member_data(groups[name], value)
        elif names_group(model, name) and name not in model:
            message = f'"{name}" is a CCF group. Fix a member, such as "{groups[name].members[0]}", or a common cause'
            raise refusal("bad-ccf-group", f"{message} as the cut sets name it")
        else:
            rest[name] = value
    model = model.replaced(ccf_groups=groups)
    parts = groups_by_part(model, rest)
    touched = {name: parts[name] for name in rest if name in parts}
    if not touched:
        return model, rest
    # A member is the OR of the events of its group. The other members keep those events.
    expanded = expand_groups(to_tree(model), {each.name for each in touched.values()})
    for name, group in touched.items():
        if name in group.members and not isinstance(data := rest[name], bool):
            if (own := ccf_event_name((name,))) in rest:
                raise refusal("ambiguous-data", f'both "{name}" and its own failure "{own}" are set. Leave one out')
            del rest[name]
            rest[own] = _own_failure(model, group, name, _as_data(data))
    return in_view(expanded, model.view), rest


def _as_data(value: float | FailureModel) -> FailureModel:
    return Probability(value) if isinstance(value, int | float) else value


def _with_member_data(group: CcfGroup, value: float | FailureModel) -> CcfGroup:
    data = _as_data(value)
    if (distribution := rate_distribution(data)) is not None:
        return group._replace(distribution=distribution, on_rates=True)
    if not isinstance(data, Probability):
        message = f'the CCF group "{group.name}" takes a probability, or a rate with its repair and tests'
        raise refusal("bad-ccf-group", message)
    return group._replace(distribution=data.value, on_rates=False)


def _own_failure(model: Model, group: CcfGroup, member: str, total: FailureModel) -> FailureModel:
    """The common causes stay as they are, and the member's own failure makes up the rest of `total`."""
    evaluator = Evaluator(model)

    def less_common(stated: Value, common: Value) -> Value:
        if (least := evaluator.value(common)) > evaluator.value(stated):
            message = (
                f'"{member}" cannot be below the {number(least)} of its common causes. '
                f'Set it false, or give the data to its CCF group "{group.name}"'
            )
            raise refusal("bad-ccf-group", message)
        return Expression("sub", (stated, common))

    if group.on_rates and rate_distribution(total) is not None:
        return with_rate(total, lambda rate: less_common(rate, common_rate(group)))
    if not group.on_rates and (distribution := rate_distribution(total)) is not None:
        total = Probability(distribution)
    if group.on_rates or not isinstance(total, Probability):
        wanted = "a rate with its repair and tests" if group.on_rates else "a probability"
        message = f'as a member of the CCF group "{group.name}", "{member}" takes {wanted}'
        raise refusal("bad-ccf-group", f'{message}. Its own failure, "{ccf_event_name((member,))}", takes any data')
    shared = (each.failure_model for each in ccf_events(group) if member in each.members and each.members[1:])
    spared = Expression("mul", (1, *(Expression("sub", (1, e.value)) for e in shared if isinstance(e, Probability))))
    return Probability(Expression("div", (less_common(total.value, Expression("sub", (1, spared))), spared)))
