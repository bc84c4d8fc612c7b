"""The static fault tree that behaves exactly as a dynamic one, where there is one."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from converter.transform.duality import to_tree
from converter.transform.lowering import Lowering, Space
from formats.diagnostics import FaultbridgeError, error, info, refusal, some_of
from formats.model.definitions import NO_NOTES, Block, Cause, Crew, Dependency, Gate, Order, Stock, Trigger, kind_of
from formats.model.dynamic import acting_part, implied_dormancy, influences, spare_gates, waiting_blocks
from formats.model.event_trees import part_kind, part_names
from formats.model.expressions import TIME, Expression, Value
from formats.model.failure_models import (
    FailureModel,
    Lifetime,
    Probability,
    Rates,
    Standby,
    canonical,
    failure_model_values,
)
from formats.model.logic import DYNAMIC_OPS, PRIORITY_OPS, Formula, Logic, Op
from formats.model.model import Model
from formats.model.naming import Namer
from formats.model.traversal import CycleError, bottom_up, fold, names_in, rename_in, walk
from formats.registry import Format
from formats.reliability.evaluation import Evaluator

_MONOTONE = {Op.AND, Op.OR, Op.ATLEAST, Op.TRUE, Op.FALSE, *DYNAMIC_OPS}
OWN = "_own"  # after the name of a dependent block that is a top: its own failure
_MOST_FAULTS = 10


# Which blocks and gates are non-repairable.


def resolved(model: Model, failure_model: FailureModel) -> FailureModel:
    """The law itself, where a block only names the parameter that holds it."""
    while isinstance(failure_model, Probability) and isinstance(failure_model.value, str):
        failure_model = Probability(model.parameters[failure_model.value].value)
    return canonical(failure_model)


def weibull_arguments(evaluator: Evaluator, failure_model: FailureModel) -> tuple[Value, ...] | None:
    """The scale, shape and shift of a plain Weibull law."""
    value = failure_model.value if isinstance(failure_model, Probability) else None
    if not (isinstance(value, Expression) and value.op == "Weibull" and value.args[-1] == TIME):
        return None
    return None if any(map(evaluator.uses_time, value.args[:-1])) else value.args[:-1]


class Repairability:
    """In doubt, a part counts as repairable. A block with no data counts as not repaired."""

    def __init__(self, tree: Model) -> None:
        self._tree = tree
        self._evaluator = Evaluator(tree)
        self._grouped = tree.ccf_members()
        self._known: set[str] = set()

    def repairable_part(self, name: str) -> str | None:
        """The block or gate, at or under `name`, through which it may work again after failing."""
        for each in bottom_up([name], lambda user: () if user in self._known else self._tree.inputs(user)):
            if each not in self._known and not self._is_non_repairable(each):
                return each
            self._known.add(each)
        return None

    def _is_non_repairable(self, name: str) -> bool:
        if name in self._tree.gates:
            return all(node.op in _MONOTONE for node in walk(self._tree.gates[name].body) if isinstance(node, Formula))
        if name in self._grouped:
            group = self._grouped[name]
            return self._is_non_repairable_model(Probability(group.distribution)) and self._constant(*group.factors)
        block = self._tree.blocks.get(name)
        return block is None or block.failure_model is None or self._is_non_repairable_model(block.failure_model)

    def _constant(self, *values: Value) -> bool:
        return not any(map(self._evaluator.uses_time, values))

    def _is_non_repairable_model(self, failure_model: FailureModel) -> bool:
        failure_model = resolved(self._tree, failure_model)
        if isinstance(failure_model, Rates):
            return (
                failure_model.repair is None
                and failure_model.tested is None
                and self._constant(*failure_model_values(failure_model))
            )
        if isinstance(failure_model, Lifetime):
            return True
        if isinstance(failure_model, Standby):
            return all(map(self._is_non_repairable, failure_model.units))
        if isinstance(failure_model, Probability):
            return self._constant(failure_model.value) or weibull_arguments(self._evaluator, failure_model) is not None
        up = {state.name for state in failure_model.states if state.up}
        moves = [
            *failure_model.transitions,
            *(move for phase in failure_model.phases for move in phase.transitions + phase.jumps),
        ]
        return not any(move.source not in up and move.target in up for move in moves)


# Causes and triggers as OR gates: with nothing repaired, a block is down once it or its cause has failed.


def functional_dependencies_as_gates(tree: Model) -> Model:
    """The tree with no dependencies. A cause becomes a block of its name, and so does the chance of a trigger."""
    return _Rewriter(tree).tree()


class _Rewriter:
    def __init__(self, tree: Model) -> None:
        self._tree = tree
        self._namer = Namer(tree.names())
        self._blocks = dict(tree.blocks)
        self._gates = dict(tree.gates)
        self._triggers = [each for each in tree.dependencies.values() if isinstance(each, Trigger)]
        self._causes: dict[str, Logic] = {}
        self._triggered_by: dict[str, list[str]] = {}
        for name, each in tree.dependencies.items():
            if isinstance(each, Cause):
                self._blocks[name] = Block(name, Rates(each.rate), each.notes)
                self._causes[name] = name
            elif isinstance(each, Trigger) and each.probability is not None:
                self._blocks[name] = Block(name, Probability(each.probability), each.notes)
            for block in each.blocks if isinstance(each, Cause | Trigger) else ():
                self._triggered_by.setdefault(block, []).append(name)
        # A top must mean "down for any reason", so there the gate takes the name and the block gets another.
        self._own = {name: self._namer.claim(name + OWN) for name in tree.tops if name in self._triggered_by}
        for name, own in self._own.items():
            self._blocks[own] = self._blocks.pop(name)._replace(name=own)

    def tree(self) -> Model:
        used = {name for gate in self._tree.gates.values() for name in names_in(gate.body)}
        used.update(self._own, (trigger.when for trigger in self._triggers))
        down = {
            name: name if name in self._own else self._namer.claim(f"{name}_down")
            for name in self._triggered_by
            if name in used
        }
        fired = self._fired_in_rounds() if self._has_loop() else self._fired(down)
        for name, gate in self._tree.gates.items():
            if any(each in down for each in names_in(gate.body)):
                self._gates[name] = gate._replace(body=_renamed(gate.body, down), drawing=None)
        for name, gate_name in down.items():
            self._add(gate_name, self._down(name, fired), generated=name not in self._own)
        return self._tree.replaced(blocks=self._blocks, gates=self._gates, dependencies={})

    def _add(self, name: str, body: Logic, generated: bool = True) -> str:
        self._gates[name] = Gate(name, body, NO_NOTES, generated)
        self._tree.limits.check("gates", len(self._gates))
        return name

    def _down(self, block: str, fired: Mapping[str, Logic]) -> Logic:
        strikes = (fired[name] for name in self._triggered_by[block] if name in fired)
        return Formula(Op.OR, tuple(dict.fromkeys((self._own.get(block, block), *strikes))))

    def _fired(self, standing_for: Mapping[str, str]) -> dict[str, Logic]:
        """The condition under which each cause and trigger has acted."""
        fired = dict(self._causes)
        for trigger in self._triggers:
            when = standing_for.get(trigger.when, trigger.when)
            fired[trigger.name] = when if trigger.probability is None else Formula(Op.AND, (when, trigger.name))
        return fired

    def _has_loop(self) -> bool:
        conditions = {trigger.name: [trigger.when] for trigger in self._triggers}
        try:
            bottom_up(conditions, lambda n: conditions.get(n) or self._triggered_by.get(n) or self._tree.inputs(n))
        except CycleError:
            return True
        return False

    def _fired_in_rounds(self) -> dict[str, Logic]:
        """Where triggers set each other off. Each round fires at least one more, or none ever will."""
        conditions = self._tree.cone(trigger.when for trigger in self._triggers)
        fired = dict(self._causes)
        for _ in self._triggers:
            copies: dict[str, str] = {}
            for name in conditions:
                if name in self._triggered_by:
                    copies[name] = self._add(self._namer.claim(name), self._down(name, fired))
                elif any(each in copies for each in self._tree.inputs(name)):
                    copies[name] = self._add(self._namer.claim(name), _renamed(self._tree.gates[name].body, copies))
            fired = self._fired(copies)
        return fired


def _renamed(body: Logic, names: Mapping[str, str]) -> Logic:
    return rename_in(body, lambda name: names.get(name, name))


def static_equivalent(tree: Model, purpose: str, tops: Iterable[str] | None = None) -> Model:
    """Exact at all times, or else a FaultbridgeError that names each construct in the way and the `purpose`.

    Given `tops`, only what can affect those is kept, so the rest may be as dynamic as it likes.
    """
    if tops:
        tree = acting_part(tree, tops)
    faults = [
        error(
            "dynamic-model",
            f"cannot {purpose}: {reason}, and has no exact static equivalent. Use `faultbridge simulate`",
            tree.where(name),
        )
        for name, reason in islice(_Obstacles(tree).all(), _MOST_FAULTS)
    ]
    if faults:
        raise FaultbridgeError(*faults)
    replaced = list(dict.fromkeys(name for name, _ in tree.dynamic_parts()))
    if not replaced:
        return tree
    gates = {**tree.gates, **{name: _as_and(tree.gates[name]) for name in replaced if name in tree.gates}}
    message = f"the dynamic parts {some_of(replaced)} are replaced by static logic that is exactly equivalent"
    note = info("static-equivalent", message, tree.where(replaced[0]))
    return functional_dependencies_as_gates(tree.replaced(gates=gates, diagnostics=(*tree.diagnostics, note)))


def _as_and(gate: Gate) -> Gate:
    def connective(formula: Formula, args: list[Formula | str]) -> Formula | str:
        return formula._replace(op=Op.AND if formula.op in DYNAMIC_OPS else formula.op, args=tuple(args))

    return gate._replace(body=fold(gate.body, lambda name: name, connective))


class _Obstacles:
    """The constructs that no static tree can stand for, each with its name and the reason."""

    def __init__(self, tree: Model) -> None:
        self._tree = tree
        self._repairability = Repairability(tree)
        self._evaluator = Evaluator(tree)

    def all(self) -> Iterator[tuple[str, str]]:
        for name, gate in self._tree.gates.items():
            for node in walk(gate.body):
                if isinstance(node, Formula) and node.op in (*PRIORITY_OPS, Op.SEQ) and len(node.args) > 1:
                    yield name, f'{node.op} gate "{name}" depends on the order of failures'
        yield from self._spares()
        if transient := {name for name, block in self._tree.blocks.items() if block.transient}:
            for name in sorted(transient & influences(self._tree, self._tree.tops)):
                yield name, f'the failure of "{name}" is transient'
        for name, dependency in self._tree.dependencies.items():
            if reason := self._reason(dependency):
                yield name, f'{kind_of(dependency).replace("order", "seq")} "{name}" {reason}'

    def _reason(self, dependency: Dependency) -> str | None:
        match dependency:
            case Order(blocks=blocks):
                return "restricts the order of failures" if len(blocks) > 1 else None
            case Crew(blocks=blocks, size=size, collective=collective):
                together = len(blocks) > (1 if collective else size)
                return "makes the repairs of its blocks depend on each other" if together else None
            case Stock():
                return "makes repairs wait for spare parts"
            case Trigger(when=when) if back := self._repairability.repairable_part(when):
                return f'can strike more than once, as "{back}" may work again after failing'
            case Cause(blocks=blocks) | Trigger(blocks=blocks):
                if back := next(filter(None, map(self._repairability.repairable_part, blocks)), None):
                    return f'fails "{back}", which may work again afterwards'
        return None

    def _spares(self) -> Iterator[tuple[str, str]]:
        lowering, waiting = Lowering(self._tree, Space()), waiting_blocks(self._tree)
        gates = {tuple(map(lowering.of_logic, gate.args)): (name, gate) for name, gate in spare_gates(self._tree)}
        uses = Counter(literal for inputs in gates for literal in inputs)
        resting = {name for name, kinds in waiting.items() if not self._ages_alike(name, kinds)}
        for inputs, (name, gate) in gates.items():
            title = f'{gate.op} gate "{name}"'
            spares = self._tree.cone(used for arg in gate.args[1:] for used in names_in(arg)) if resting else ()
            if any(uses[literal] > 1 for literal in inputs):
                yield name, f"{title} shares a spare with another gate"
            elif slower := next(filter(resting.__contains__, spares), None):
                yield name, f'{title} keeps "{slower}" waiting, at another failure rate than in use'

    def _ages_alike(self, name: str, kinds: frozenset[Op]) -> bool:
        """Whether a block fails in the same way while it waits as while it runs."""
        failure_model = self._tree.blocks[name].failure_model
        if isinstance(failure_model, Rates) and failure_model.dormant is not None:
            return self._evaluator.value(failure_model.dormant) == self._evaluator.value(failure_model.rate)
        if isinstance(failure_model, Lifetime) and failure_model.dormancy is not None:
            return self._evaluator.value(failure_model.dormancy) == 1
        return implied_dormancy(kinds) == 1 or (failure_model is not None and not self._evaluator.depends_on_time(name))


def held_by(target: Format, model: Model) -> Model:
    """The model itself if the format can hold it, and else its static equivalent."""
    if target.dynamic or not model.dynamic_parts():
        return model
    # Only gates are rewritten to include what strikes an event.
    struck = {name for each in model.dependencies.values() for name in each.blocks}
    for part in model.event_tree_parts():
        for name in filter(struck.__contains__, part_names(part)):
            message = f'{part_kind(part)} "{part.name}" uses "{name}", part of a dependency'
            raise refusal(
                "dynamic-model",
                f"{message}, which {target.name} cannot hold. Add --sequences",
                model.where(part.name, part_kind(part)),
            )
    return static_equivalent(to_tree(model), f"convert to {target.name}")
