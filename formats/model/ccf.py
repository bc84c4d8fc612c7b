"""Common cause groups, and their expansion into plain blocks (Open-PSA MEF, 6.1; NUREG/CR-5485)."""

from collections.abc import Callable, Collection
from itertools import combinations
from math import comb
from typing import NamedTuple

from formats.diagnostics import refusal
from formats.model.definitions import Block, CcfGroup, Gate
from formats.model.expressions import Expression, Value
from formats.model.failure_models import FailureModel, Probability, Rates, built_in, canonical
from formats.model.logic import Formula, Op
from formats.model.model import Model
from formats.model.proof_tests import partial_tests_of


class CcfEvent(NamedTuple):
    """The failure of exactly these members, together."""

    members: tuple[str, ...]
    failure_model: FailureModel

    @property
    def name(self) -> str:
        return ccf_event_name(self.members)


def ccf_event_name(members: tuple[str, ...]) -> str:
    return "[" + " ".join(sorted(members)) + "]"


def _product(*values: Value) -> Value:
    return values[0] if len(values) == 1 else Expression("mul", values)


def _shares(group: CcfGroup) -> dict[int, Value]:
    """For each order, the share of a member's total probability or rate that one event of that order has."""
    size, factors = len(group.members), group.factors
    if group.model == "beta-factor":
        return {1: Expression("sub", (1, factors[0])), size: factors[0]}
    shares: dict[int, Value] = {}
    if group.model == "MGL":
        for order in range(1, len(factors) + 2):
            no_further = [Expression("sub", (1, factor)) for factor in factors[order - 1 : order]]
            shares[order] = _product(*factors[: order - 1], *no_further)
    elif group.model == "alpha-factor":
        weighted = tuple(_product(order, factor) for order, factor in enumerate(factors, 1))
        total = Expression("add", weighted)
        shares = {order: Expression("div", (weight, total)) for order, weight in enumerate(weighted, 1)}
    else:
        return dict(enumerate(factors, 1))
    return {order: Expression("div", (share, comb(size - 1, order - 1))) for order, share in shares.items()}


def _event_count(group: CcfGroup) -> int:
    size = len(group.members)
    if group.model == "beta-factor":
        return size + 1
    highest = len(group.factors) + (group.model == "MGL")
    # Past order 64 the count is beyond any limit already.
    return sum(comb(size, order) for order in range(1, min(highest, 64) + 1))


def rate_distribution(member: FailureModel | None) -> Value | None:
    """The `distribution` of a group on rates whose members have this data. None if its rate cannot be shared."""
    if isinstance(member, Rates):
        return built_in(member) if member.initial is None and member.dormant is None else None
    return member.value if isinstance(member, Probability) and partial_tests_of(member) else None


def member_data(group: CcfGroup) -> Probability | Rates:
    """The total data of one member, as it is typed."""
    whole = Probability(group.distribution)
    rates = canonical(whole) if group.on_rates else None
    return rates if isinstance(rates, Rates) else whole


def _event_data(group: CcfGroup, share: Value) -> FailureModel:
    """On rates, each event is a block of its own, tested and repaired as a member is."""
    if not group.on_rates:
        return Probability(_product(share, group.distribution))
    return with_rate(member_data(group), lambda rate: _product(share, rate))


def _rates_in(data: FailureModel) -> Rates:
    """Of data that has a `rate_distribution`."""
    rates = tests.rates if (tests := partial_tests_of(data)) else data
    assert isinstance(rates, Rates)
    return rates


def with_rate(data: FailureModel, changed: Callable[[Value], Value]) -> FailureModel:
    """Data that has a `rate_distribution`, with another failure rate."""
    rates = _rates_in(data)
    rates = rates._replace(rate=changed(rates.rate))
    return tests._replace(rates=rates).lowered() if (tests := partial_tests_of(data)) else rates


def common_rate(group: CcfGroup) -> Value:
    """Of a group on rates: how often one member fails together with others."""
    return _product(Expression("sub", (1, _shares(group)[1])), _rates_in(member_data(group)).rate)


def ccf_events(group: CcfGroup) -> list[CcfEvent]:
    data = {order: _event_data(group, share) for order, share in _shares(group).items()}
    return [CcfEvent(members, data[order]) for order in data for members in combinations(group.members, order)]


def expand_ccf(model: Model) -> Model:
    """A fault tree with no groups: each member becomes an OR gate over events named like `[PumpA PumpB]`."""
    if not model.ccf_groups:
        return model
    blocks, gates, locations = dict(model.blocks), dict(model.gates), dict(model.locations)
    taken = model.names()
    total = 0
    for group in model.ccf_groups.values():
        at = model.where(group.name, "ccf")
        total += _event_count(group)
        model.limits.check("ccf_events", total, at)
        causes: dict[str, list[str]] = {member: [] for member in group.members}
        for event in ccf_events(group):
            name = event.name
            if name in taken:
                raise refusal("duplicate-definition", f'CCF group "{group.name}" needs the name "{name}"', at)
            taken.add(name)
            blocks[name] = Block(name, event.failure_model)
            locations["logic", name] = at
            for member in event.members:
                causes[member].append(name)
        for member, names in causes.items():
            gates[member] = Gate(member, Formula(Op.OR, tuple(names)), blocks.pop(member).notes)
    return model.replaced(blocks=blocks, gates=gates, locations=locations, ccf_groups={})


def expand_groups(tree: Model, names: Collection[str]) -> Model:
    """Only these groups become their events."""
    chosen = {name: group for name, group in tree.ccf_groups.items() if name in names}
    others = {name: group for name, group in tree.ccf_groups.items() if name not in names}
    return expand_ccf(tree.replaced(ccf_groups=chosen)).replaced(ccf_groups=others)


def expand_rate_groups(tree: Model) -> Model:
    """For formats whose CCF groups share out a probability."""
    return expand_groups(tree, {name for name, group in tree.ccf_groups.items() if group.on_rates})
