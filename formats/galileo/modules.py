"""Storm's spare modules, which decide there which events wait, and where they differ from the native rule."""

from collections import Counter
from collections.abc import Iterable, Iterator

from formats.model.definitions import Block, Order, Trigger
from formats.model.dynamic import implied_dormancy, own_dormant_rate, spare_gates, waiting_blocks
from formats.model.failure_models import Lifetime, Probability, Rates, lifetime_of
from formats.model.logic import PRIORITY_OPS
from formats.model.model import Model
from formats.model.traversal import names_in
from formats.reliability.evaluation import Evaluator


def _may_start_down(block: Block) -> bool:
    law = block.failure_model
    return isinstance(law, Probability) and law.value != 0 and not lifetime_of(law)


class Modules:
    """Of a flat tree. A module is all that ordinary gates link to its root, downwards and upwards."""

    def __init__(self, tree: Model) -> None:
        self._tree = tree
        self._evaluator = Evaluator(tree)
        self._waiting = waiting_blocks(tree)
        self._spares = {name: list(map(str, gate.args)) for name, gate in spare_gates(tree)}
        self._links: dict[str, list[str]] = {}
        for name, gate in tree.gates.items() if self._spares else ():
            for used in names_in(gate.body) if name not in self._spares else ():
                self._links.setdefault(name, []).append(used)
                self._links.setdefault(used, []).append(name)
        self._top = self.of(tree.tops[0])

    def of(self, root: str) -> set[str]:
        """A spare gate belongs to a module, but links nothing to it."""
        found, pending = {root}, [root]
        while pending:
            name = pending.pop()
            fresh = set() if name in self._spares else set(self._links.get(name, ())) - found
            found |= fresh
            pending += fresh
        return found

    def _resting(self, names: Iterable[str]) -> list[str]:
        """The blocks that age at another speed while they wait."""
        found = []
        for name in sorted(self._tree.blocks.keys() & set(names)):
            block, value = self._tree.blocks[name], self._evaluator.value
            own, law = own_dormant_rate(block), block.failure_model
            if law is None or not self._evaluator.depends_on_time(name):
                continue
            if own is not None:
                found += [name] * (value(own) != (value(law.rate) if isinstance(law, Rates) else 1))
            elif name in self._waiting and not implied_dormancy(self._waiting[name]):
                found.append(name)
        return found

    def active_from_start(self) -> list[str]:
        """Blocks that would wait by the native rule, but not in Storm, as gates link them to the top."""
        active, pending = set(self._top), list(self._top & self._spares.keys())
        while pending:
            fresh = self.of(self._spares[pending.pop()][0]) - active
            active |= fresh
            pending += fresh & self._spares.keys()
        primaries = {inputs[0] for inputs in self._spares.values()}
        spares = {name for inputs in self._spares.values() for name in inputs[1:]}
        return self._resting(self._waiting.keys() & active - (primaries & spares - self._top))

    def unmatched(self) -> list[str]:
        """Blocks that wait in Storm or by the native rule, in a way that the other cannot say."""
        roots = {name for inputs in self._spares.values() for name in inputs[1:]}
        beside = {name for root in roots - self._top for name in self.of(root)} - self._waiting.keys()
        exposed = self._top.intersection(self._spares, self._tree.cone(roots))
        below = self._tree.cone(name for gate in exposed for name in self._spares[gate][1:])
        return self._resting([*beside, *below])

    def doubts(self) -> Iterator[tuple[str, list[str]]]:
        """Where Storm has been seen to give another number: what it does, and to which names."""
        yield (
            "applies dorm to only some phases of an Erlang spare",
            self._resting(filter(self._is_erlang, self._waiting)),
        )
        uses = Counter(name for inputs in self._spares.values() for name in inputs)
        nested: list[str] = []
        for inputs in self._spares.values():
            if shared := [name for name in inputs if uses[name] > 1]:
                below = set(self._tree.cone(used for name in inputs for used in self._tree.inputs(name)))
                nested += filter(below.__contains__, shared)
        yield "has its own rule for a spare that a gate shares with one below it", list(dict.fromkeys(nested))
        orders = (each for each in self._tree.dependencies.values() if isinstance(each, Order))
        restricted = [name for each in orders for name in each.blocks if name in self._tree.blocks]
        yield "has its own rule for an Erlang event in a seq or a mutex", list(filter(self._is_erlang, restricted))
        triggers = (each for each in self._tree.dependencies.values() if isinstance(each, Trigger))
        struck = list(dict.fromkeys(name for each in triggers for name in each.blocks if name in self._tree.blocks))
        yield "lets an fdep fail an Erlang event only in its last phase", list(filter(self._is_erlang, struck))
        fixed = {name for name, block in self._tree.blocks.items() if _may_start_down(block)}
        yield (
            "has its own rule for an fdep on a spare gate's input with prob=",
            [name for name in struck if name in fixed and name in uses],
        )
        ordered = [name for name, gate in self._tree.gates.items() if len(fixed) > 1 and gate.kind in PRIORITY_OPS]
        under = sorted(fixed.intersection(self._tree.cone(ordered)))
        yield "fails events with prob= in turn, which a priority gate can tell", under * (len(under) > 1)

    def _is_erlang(self, name: str) -> bool:
        law = self._tree.blocks[name].failure_model
        return isinstance(law, Lifetime) and law.distribution == "erlang"

    def overlapping(self) -> Iterator[tuple[str, str]]:
        """Inputs of spare gates whose modules share something."""
        owners: dict[str, str] = {}
        for root in dict.fromkeys(name for inputs in self._spares.values() for name in inputs):
            members = self.of(root) if root not in owners else {root}
            if others := sorted(owners[name] for name in members if name in owners):
                yield others[0], root
            owners.update(dict.fromkeys(members, root))

    def in_primaries(self) -> set[str]:
        return {name for root in {inputs[0] for inputs in self._spares.values()} for name in self.of(root)}
