"""The model as a forest of things to draw. Each gate or diagram appears once; its other uses are transfers."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from formats.drawing.layers import Arc, Network, stages_of
from formats.model.block_diagram import IN, OUT, DiagramNode, Links, loops_in_order, neighbours_of
from formats.model.definitions import Gate, Trigger, View
from formats.model.logic import DYNAMIC_OPS, Formula, Logic, Op
from formats.model.model import Model
from formats.model.traversal import fold

Kind = Literal[
    "block",
    "switch",
    "constant",
    "transfer",
    "junction",  # with `low` above 1, a vote
    "gate",  # a connective, which has a name if it is the whole of a gate or a diagram
    "group",  # a named gate or diagram that only passes on its one input
    "standby",
    "bundle",  # inputs `low` to `high` of a connective that has too many for one sheet
    "graph",  # links that are neither series nor parallel
]
_ENTRY, _EXIT = 0, 1
# The most inputs that are drawn side by side. The rest go on in parts of their own.
_TREE_FAN, _ORDERED_FAN, _SERIES_FAN, _PARALLEL_FAN = 48, 10, 60, 12


# One thing to draw, in either view.


@dataclass(eq=False, slots=True)
class Node:
    """Two nodes are equal only if they are the same one, so a node can be a key."""

    kind: Kind
    name: str = ""
    inputs: list["Node"] = field(default_factory=list)
    op: Op | None = None
    low: int = 0
    high: int = 0
    count: int = 0  # of the connective's inputs, before any are bundled
    inverted: bool = False
    graph: Network | None = None
    key: str = ""  # of a gate with no name, in `Outline.unnamed`

    @property
    def ordered(self) -> bool:
        """Whether the order of the inputs has a meaning."""
        return self.op in DYNAMIC_OPS or self.kind == "standby"

    def take_content(self, other: "Node") -> None:
        self.kind, self.inputs, self.op, self.graph = other.kind, other.inputs, other.op, other.graph
        self.low, self.high, self.count = other.low, other.high, other.count

    def bundle_inputs(self, most: int) -> None:
        """Gather the inputs into bundles, and those into bundles, until at most `most` are left."""
        total, span = len(self.inputs), 1
        op = Op.SEQ if self.ordered else self.op
        while len(self.inputs) > most:
            bundles = -(-len(self.inputs) // most)
            size = -(-len(self.inputs) // bundles)
            self.inputs = [
                Node("bundle", "", self.inputs[n : n + size], op, n * span + 1, min((n + size) * span, total))
                for n in range(0, len(self.inputs), size)
            ]
            span *= size


# Finds the series, parallel and voting groups in a link graph. What is left over stays a graph.


_Neighbours: TypeAlias = list[dict[int, None]]  # dicts serve as ordered sets


def reduced(links: Links, node_of: Callable[[DiagramNode], Node]) -> Node:
    return _Reduction(links, node_of).result()


def _joined(op: Op, first: Node, second: Node) -> Node:
    """Both under one connective, which takes in any unnamed one of the same kind."""

    def alike(node: Node) -> bool:
        return node.kind == "gate" and node.op is op and not node.inverted

    whole = first if alike(first) else Node("gate", "", [first], op)
    whole.inputs += second.inputs if alike(second) else [second]
    return whole


class _Reduction:
    def __init__(self, links: Links, node_of: Callable[[DiagramNode], Node]) -> None:
        places = list(dict.fromkeys([IN, OUT, *links.nodes()]))
        index = {place: number for number, place in enumerate(places)}
        inputs, outputs = neighbours_of(links)
        self._inputs: _Neighbours = [dict.fromkeys(index[each] for each in inputs[place]) for place in places]
        self._outputs: _Neighbours = [dict.fromkeys(index[each] for each in outputs[place]) for place in places]
        self._nodes = {
            number: node_of(place)
            if place.kind == "block"
            else Node("junction", place.name if number > _EXIT else "", low=links.vote(place), count=len(inputs[place]))
            for number, place in enumerate(places)
        }
        # Flow may cross a place on a loop from either side, so such a place joins no group.
        loops = loops_in_order(inputs, outputs)
        self._fixed = {_ENTRY, _EXIT, *(index[place] for loop in loops if len(loop) > 1 for place in loop)}
        self._stages = {index[place]: stage for place, stage in stages_of(loops, inputs, outputs).items()}
        self._seen: dict[tuple[frozenset[int], frozenset[int]], int] = {}
        self._changed = set(self._nodes)

    def result(self) -> Node:
        while self._changed:
            batch, self._changed = sorted(self._changed), set()
            for rule in (self._series, self._parallel, self._vote):
                for number in batch:
                    if self._is_free(number):
                        rule(number)
        rest = list(self._nodes)[2:]
        if len(rest) == 1 and list(self._outputs[_ENTRY]) == rest == list(self._inputs[_EXIT]):
            return self._nodes[rest[0]]
        position = {number: place for place, number in enumerate(self._nodes)}
        arcs = [
            Arc(position[source], position[target], source in self._outputs[target])
            for source in self._nodes
            for target in self._outputs[source]
            if source < target or source not in self._outputs[target]
        ]
        return Node(
            "graph", "", list(self._nodes.values()), graph=Network(arcs, [self._stages[n] for n in self._nodes])
        )

    def _is_free(self, number: int) -> bool:
        return number in self._nodes and number not in self._fixed and bool(self._inputs[number])

    def _is_vote(self, number: int) -> bool:
        return self._nodes[number].kind == "junction" and self._nodes[number].low > 1

    def _series(self, first: int) -> None:
        while len(self._outputs[first]) == 1 and not self._is_vote(first):
            (second,) = self._outputs[first]
            if not self._is_free(second) or len(self._inputs[second]) > 1 or self._is_vote(second):
                return
            self._nodes[first] = _joined(Op.AND, self._nodes[first], self._nodes.pop(second))
            self._outputs[first] = self._outputs[second]
            for target in self._outputs[first]:
                del self._inputs[target][second]
                self._inputs[target][first] = None
            self._changed.update([first, *self._outputs[first]])

    def _parallel(self, number: int) -> None:
        outputs = self._outputs[number]
        if not outputs or any(map(self._is_vote, [number, *outputs])):
            return
        key = self._surroundings(number)
        twin = self._seen.get(key, number)
        if twin == number or twin not in self._nodes or key != self._surroundings(twin):
            self._seen[key] = number
            return
        first, second = sorted((number, twin))
        self._nodes[first] = _joined(Op.OR, self._nodes[first], self._nodes[second])
        self._seen[key] = first
        self._remove(second)
        self._changed.add(first)

    def _surroundings(self, number: int) -> tuple[frozenset[int], frozenset[int]]:
        return frozenset(self._inputs[number]), frozenset(self._outputs[number])

    def _vote(self, number: int) -> None:
        if not self._is_vote(number):
            self._changed.update(each for each in self._outputs[number] if self._is_vote(each))
            return
        voters = sorted(self._inputs[number])
        sources = dict(self._inputs[voters[0]])
        for voter in voters:
            if not self._is_free(voter) or self._is_vote(voter):
                return
            if len(self._outputs[voter]) > 1 or self._inputs[voter] != sources:
                return
        inputs = [self._nodes[voter] for voter in voters]
        self._nodes[number] = Node("gate", "", inputs, Op.ATLEAST, self._nodes[number].low, count=len(voters))
        for voter in voters:
            self._remove(voter)
        self._inputs[number] = sources
        for source in sources:
            self._outputs[source][number] = None

    def _remove(self, number: int) -> None:
        del self._nodes[number]
        for source in self._inputs[number]:
            del self._outputs[source][number]
        for target in self._outputs[number]:
            del self._inputs[target][number]
        self._changed.update(self._inputs[number], self._outputs[number])


class Outline:
    def __init__(self, model: Model, view: View) -> None:
        self.model, self.view = model, view
        self._logic = model.gates or model.diagrams
        triggers = [each.when for each in model.dependencies.values() if isinstance(each, Trigger)]
        under_tops = set(model.cone(model.tops))
        starts = [*model.tops, *(name for name in triggers if name in self._logic and name not in under_tops)]
        self.names = model.cone(starts)
        self.uses = Counter(used for name in self.names for used in model.inputs(name))
        self.names += [unit for name in self.names for unit in model.units_of(name)]
        self.unnamed: dict[str, Gate] = {}  # the nested connectives of a fault tree, each after its inputs
        self._placed: set[str] = set()
        self._pending: deque[Node] = deque()
        self.roots = [self._definition(name) for name in dict.fromkeys(starts)]
        # Breadth first, so that a shared gate is drawn where it is nearest to the top.
        while self._pending:
            self._fill(self._pending.popleft())
        self._split_wide_nodes()

    def nodes(self) -> Iterator[Node]:
        """Parents first, and left to right."""
        stack = self.roots[::-1]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.inputs))

    def _definition(self, name: str) -> Node:
        if name not in self._logic:
            return self._use(name)
        self._placed.add(name)
        self._pending.append(Node("group", name))
        return self._pending[-1]

    def _use(self, name: str, apart: bool = False) -> Node:
        if name in self.model.house_events:
            return Node("switch", name)
        if units := self.model.units_of(name):
            return Node("standby", name, [Node("block", unit) for unit in units])
        if name not in self._logic:
            return Node("block", name)
        if name not in self._placed:
            if self.view == "tree" or (self.uses[name] == 1 and not apart):
                return self._definition(name)
            self.roots.append(self._definition(name))
        return Node("transfer", name)

    def _fill(self, node: Node) -> None:
        body = self._logic[node.name].body
        content = reduced(body, self._place) if isinstance(body, Links) else self._of_logic(body)
        if content.kind in ("gate", "graph") and not content.inverted:
            node.take_content(content)
            self.unnamed.pop(content.key, None)
        else:
            node.inputs = [content]

    def _place(self, place: DiagramNode) -> Node:
        node = self._use(place.name, apart=place.inverted)
        return _inverted(node) if place.inverted else node

    def _of_logic(self, logic: Logic) -> Node:
        return fold(logic, self._use, self._connective)

    def _connective(self, formula: Formula, inputs: list[Node]) -> Node:
        op = formula.op
        if op is Op.IMPLY:
            op, inputs = Op.OR, [self._connective(Formula(Op.NOT), inputs[:1]), inputs[1]]
        if not inputs:
            return self._keyed(Node("constant", op=op))
        if self.view == "rbd":
            if op in (Op.AND, Op.OR) and len(inputs) == 1:
                return inputs[0]
            if op is Op.NOT:
                return _inverted(inputs[0])
            if op in (Op.NAND, Op.NOR):
                return _inverted(Node("gate", "", inputs, Op.AND if op is Op.NAND else Op.OR))
        return self._keyed(Node("gate", "", inputs, op, formula.low, formula.high, len(inputs)))

    def _keyed(self, node: Node) -> Node:
        if self.view == "tree" and node.op:
            node.key = f"\0{len(self.unnamed)}"
            inputs = tuple(each.name or each.key for each in node.inputs)
            self.unnamed[node.key] = Gate(node.key, Formula(node.op, inputs, node.low, node.high))
        return node

    def _split_wide_nodes(self) -> None:
        for node in list(self.nodes()):
            most = self._fan(node)
            if node.kind != "graph" and len(node.inputs) > most:
                node.bundle_inputs(most)

    def _fan(self, node: Node) -> int:
        if self.view == "tree":
            return _ORDERED_FAN if node.ordered else _TREE_FAN
        return _SERIES_FAN if node.op is Op.AND else _PARALLEL_FAN


def _inverted(node: Node) -> Node:
    if node.inverted or node.kind == "group":
        return Node("gate", "", [node], Op.AND, inverted=True)
    node.inverted = True
    return node
