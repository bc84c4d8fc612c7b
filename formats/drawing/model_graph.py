"""Either view of a model as a graph. Edges and labels are the model; attributes carry what a drawing does not show."""

import re
from collections import defaultdict
from collections.abc import Iterable

from formats.diagnostics import NOWHERE
from formats.drawing.annotations import KEY, definition_attributes, marks_tops, model_attributes, node_text
from formats.drawing.captions import IN_GROUP, is_inhibit, label_lines, last_line, name_line, ties
from formats.drawing.event_trees import NOTE, PLACE, Sketch, part_attributes, sketch_of
from formats.drawing.graph import Attributes, Edge, Graph, Group, Node
from formats.drawing.labels import CONDITION, ORDERED, SHAPES, TOP, carried, gate_line, label_of
from formats.drawing.wiring import Wiring, wiring_of
from formats.model.block_diagram import OUT, DiagramNode, neighbours_of
from formats.model.definitions import Block, Definition, Diagram, Gate, HouseEvent, Parameter
from formats.model.event_trees import EventTree
from formats.model.logic import Logic
from formats.model.model import Model, scope_of
from formats.model.naming import Namer

_GATE = {"fillcolor": "#e4edf7"}
_PART = _GATE | {"height": "0.3"}
_FRAME = {"color": "#9aa5b1", "style": "rounded"}
_TIE = {"style": "dashed", "color": "#b45309", "fontcolor": "#b45309", "arrowhead": "open", KEY: "tie"}
_TERMINAL = {"shape": "circle", "width": "0.4", "fixedsize": "true", "fontsize": "10"}
_JUNCTION = {"shape": "point", "width": "0.08", "fillcolor": "black"}
_DEPENDENCY = {"style": "filled,dashed", "color": "#b45309", "fillcolor": "#fef3e2"}


def model_graph(model: Model, highlighted: Iterable[str]) -> Graph:
    drawing = _Drawing(model, set(highlighted))
    for diagram in model.diagrams.values():
        drawing.add_diagram(diagram)
    for definition in (*model.gates.values(), *model.definitions()):
        drawing.add_loose(definition)
    for gate in model.gates.values():
        drawing.add_inputs(gate)
    for definition in model.definitions():
        drawing.add_ties(definition)
    drawing.add_event_trees()
    return drawing.graph


def plain(name: str) -> str:
    """A name as an id, which is never shown."""
    return re.sub(r'[\\"%]', "_", name_line(name)[:60])


def _ordering(logic: Logic) -> Attributes:
    return {"ordering": "out"} if not isinstance(logic, str) and logic.op in ORDERED else {}


def _carried(hidden: Attributes) -> Attributes:
    return {key: carried(text) for key, text in hidden.items()}


class _Drawing:
    def __init__(self, model: Model, highlighted: set[str]) -> None:
        title = model.name or next(iter((*model.tops, *model.event_trees)), "model")
        self.graph = Graph(plain(title), True, Group(_carried(model_attributes(model)), NOWHERE), [], {}, [])
        self._model = model
        self._highlighted = highlighted
        self._tops = set(model.tops)
        self._marked = set(model.tops if marks_tops(model) else ())
        self._ids = Namer()
        self._anchors: dict[tuple[str, str], str] = {}  # the first node of each definition
        self._members = model.ccf_members()

    def _node(self, name: str, lines: Iterable[str], look: Attributes, hidden: Attributes, *groups: Group) -> str:
        node = self._ids.claim(plain(name))
        self.graph.nodes[node] = Node(node, {"label": label_of(lines)} | look | _carried(hidden), NOWHERE, [*groups])
        return node

    def _edge(self, tail: str, head: str, text: str, look: Attributes) -> None:
        self.graph.edges.append(Edge(tail, head, ({"label": f" {text}"} if text else {}) | look, NOWHERE))

    def _group(self, name: str, attributes: Attributes) -> Group:
        self.graph.groups.append(Group(attributes, NOWHERE, name))
        return self.graph.groups[-1]

    def _caption(self, definition: Definition) -> list[str]:
        in_group = isinstance(definition, Block) and definition.name in self._members and not definition.initiator
        last = IN_GROUP if in_group else last_line(definition)
        return [name_line(definition.name), *label_lines(definition.notes.label), last]

    def _top_mark(self, name: str) -> Attributes:
        return {"xlabel": TOP} if name in self._marked else {}

    def _look(self, definition: Definition) -> Attributes:
        return self._shape(definition) | (self._top_mark(definition.name) if scope_of(definition) == "logic" else {})

    def _shape(self, definition: Definition) -> Attributes:
        if isinstance(definition, Gate):
            look = _GATE | _ordering(definition.body)
            look |= {"shape": SHAPES["inhibit"]} if is_inhibit(definition) else {}
            return look | ({"penwidth": "2"} if definition.name in self._tops else {})
        if isinstance(definition, Block):
            look = {"style": "filled,rounded"} if self._model.view == "tree" else {}
            if definition.notes.symbol:
                look = {"shape": SHAPES[definition.notes.symbol], "margin": "0"}
            return look | ({"fillcolor": "#fbd5d0"} if definition.name in self._highlighted else {})
        if isinstance(definition, HouseEvent):
            return {"shape": "house", "margin": "0"}
        return NOTE if isinstance(definition, Parameter) else _DEPENDENCY

    def add_loose(self, definition: Definition) -> None:
        """A node for a definition, unless it has one."""
        key = (scope_of(definition), definition.name)
        if key not in self._anchors:
            caption, hidden = self._caption(definition), definition_attributes(definition)
            self._anchors[key] = self._node(definition.name, caption, self._look(definition), hidden)

    def add_inputs(self, gate: Gate) -> None:
        stack: list[tuple[str, Logic]] = [(self._anchors["logic", gate.name], gate.body)]
        while stack:
            node, logic = stack.pop()
            inputs, ordered = ((logic,), False) if isinstance(logic, str) else (logic.args, logic.op in ORDERED)
            for rank, used in enumerate(inputs, 1):
                if isinstance(used, str):
                    head = self._anchors["logic", used]
                else:
                    head = self._node(f"{gate.name} part", [gate_line(used)], _PART | _ordering(used), {})
                    stack.append((head, used))
                is_condition = logic is gate.body and rank == len(inputs) and is_inhibit(gate)
                self._edge(node, head, str(rank) if ordered else CONDITION * is_condition, {})

    def add_ties(self, definition: Definition) -> None:
        for text, name in ties(definition):
            self._edge(self._anchors[scope_of(definition), definition.name], self._anchors["logic", name], text, _TIE)

    def add_event_trees(self) -> None:
        """A group for each event tree with its initiating events, and a note for each other part."""
        homes: defaultdict[str | None, list[tuple[Sketch, Attributes]]] = defaultdict(list)
        for order, part in enumerate(self._model.event_tree_parts(), 1):
            home = part.name if isinstance(part, EventTree) else getattr(part, "event_tree", None)
            homes[home].append((sketch_of(part), part_attributes(part, order)))
        for home, members in homes.items():
            groups = [] if home is None else [self._group(home, dict(_FRAME))]
            nodes = {
                key: self._node(key, lines, look, {PLACE: key} | ({} if rank else hidden), *groups)
                for sketch, hidden in members
                for rank, (key, lines, look) in enumerate(sketch.boxes)
            }
            for tail, head, texts, columns in (line for sketch, _ in members for line in sketch.lines):
                look = {"label": label_of(texts)} if texts else {}
                look |= {"minlen": str(columns)} if columns > 1 else {}
                self._edge(nodes[tail], nodes[head], "", look | {"arrowhead": "none", "headport": "w"})

    def add_diagram(self, diagram: Diagram) -> None:
        wiring, title = wiring_of(diagram.body), {"label": label_of(self._caption(diagram)[:-1])}
        group = self._group(diagram.name, title | _FRAME | _carried(definition_attributes(diagram)))
        inputs = neighbours_of(wiring.links)[0]
        nodes = {place: self._place(place, wiring, len(inputs[place]), group) for place in inputs}
        self.graph.nodes[nodes[OUT]].attributes.update(self._top_mark(diagram.name))
        self._anchors["logic", diagram.name] = nodes[OUT]
        for link in wiring.links.links:
            look = {"dir": "both"} if link.two_way else {}
            self._edge(nodes[link.source], nodes[link.target], wiring.marks.get(link, ""), look)

    def _place(self, place: DiagramNode, wiring: Wiring, inputs: int, group: Group) -> str:
        name, hidden = place.name, {f"{KEY}_place": node_text(place)}
        if place.kind == "terminal":
            return self._node(name, [name], _TERMINAL, hidden, group)
        if place.kind == "junction":
            vote = wiring.links.vote(place)
            if name in wiring.signs:
                return self._node(name, [wiring.signs[name]], _PART, hidden, group)
            if vote > 1:
                look = {"shape": "circle", "margin": "0.02"} | _GATE
                return self._node(name, [f"{vote}/{inputs}"], look, hidden, group)
            return self._node(name, [], _JUNCTION, hidden, group)
        model = self._model
        definition = model.blocks.get(name) or model.house_events.get(name)
        caption = self._caption(definition) if definition else [name_line(name), last_line(model.diagrams[name])]
        caption[0] = f"not {caption[0]}" if place.inverted else caption[0]
        if definition is None:
            return self._node(name, caption, {"peripheries": "2"} | _GATE, hidden, group)
        node = self._node(name, caption, self._look(definition), hidden | definition_attributes(definition), group)
        self._anchors.setdefault(("logic", name), node)
        return node
