"""Mermaid's flowchart language (mermaid.js.org/syntax/flowchart.html), as nodes and edges that know their lines."""

import json
import re
from itertools import product

from formats.builder import ModelBuilder
from formats.diagnostics import FaultbridgeError, Location, refusal
from formats.drawing.annotations import KEY
from formats.drawing.graph import EDGES_PER_GATE, Attributes, Edge, Graph, Group, Html, Node
from formats.drawing.labels import TOP, connective_in_id, label_of, shown_lines
from formats.io.ledger import Part
from formats.io.limits import Limits
from formats.io.sources import Source
from formats.model.logic import Op

TOP_CLASS = "markedTop"
WHOLE = "*"  # in an annotation, in place of an id
# Opening bracket, to the pattern that closes it and Graphviz's name for the shape. Longer ones come first.
_BRACKETS = {
    "(((": (r"\)\)\)", "circle"),
    "((": (r"\)\)", "circle"),
    "([": (r"\]\)", "ellipse"),
    "[[": (r"\]\]", "box"),
    "[(": (r"\)\]", "box"),
    "[/": (r"[/\\]\]", "box"),
    "[\\": (r"[/\\]\]", "box"),
    "{{": (r"\}\}", "hexagon"),
    "(": (r"\)", "box"),
    "[": (r"\]", "box"),
    "{": (r"\}", "diamond"),
    ">": (r"\]", "box"),
}
_NAMED_SHAPES = {
    **dict.fromkeys(("diam", "diamond", "decision", "question"), "diamond"),
    **dict.fromkeys(("tri", "triangle", "extract", "flip-tri", "flipped-triangle", "manual-file"), "triangle"),
    **dict.fromkeys(("f-circ", "filled-circle", "junction", "sm-circ", "small-circle", "fork", "join"), "point"),
    **dict.fromkeys(("stadium", "pill", "terminal"), "ellipse"),
    "text": "plaintext",
}
_FENCED = re.compile(r"(?ms)^[ \t]*+(```|~~~)[`~ ]*+\{?mermaid[^\n]*+\n(.*?)(?:^[ \t]*+\1|\Z)")
_ID = r"\w(?:\w|[.-](?=\w)|(?!))*+"
_END = r"[ \t]*+(?=[;\n]|%%|\Z)"
_LAYOUT = r'(?:(?:classDef|style|linkStyle|click)[ \t]++(?=\w)(?:"[^"\n]*+"|[^;\n]|(?!))*+|direction[ \t]++[A-Z]{2}\b)'
_LINE = r"-{2,}+[>ox]|-{3,}+|={2,}+[>ox]|={3,}+|-?\.++-[>ox]?|~{3,}+"
_LINK = (
    rf"(?:\w++@)?(?P<start>[<ox]?)(?:(?P<line>{_LINE})"
    rf'|(?:--|==|-\.)[ \t]*+(?P<inside>"[^"]*+"|[^\n]{{1,500}}?)[ \t]*+(?P<end>{_LINE}))'
    r'(?:[ \t]*+\|(?P<after>[ \t]*+"[^"]*+"[ \t]*+|[^|\n]*+)\|)?\s*+'
)


def flowcharts_in(source: Source, builder: ModelBuilder) -> list[Graph]:
    text, graphs = source.text, []
    fenced = list(_FENCED.finditer(text))
    for start, end in [each.span(2) for each in fenced] or [(0, len(text))]:
        parser = _Parser(source, start, end, builder.limits)
        if parser.opens_flowchart():
            graphs.append(parser.graph())
        else:
            source.ledger.unread(Part("diagram", text[start:end].strip().partition("\n")[0], parser.at.line, False))
    if not graphs:
        message = 'has no Mermaid flowchart. Start one with "flowchart TD", and in Markdown fence it with ```mermaid'
        raise refusal("not-a-model", message, source.at(1))
    if fenced and (prose := _FENCED.sub("", text).strip()):
        remedy = "In Markdown only flowcharts count, so data belongs in their labels"
        source.ledger.unread(Part("text", prose.partition("\n")[0], None, False, remedy))
    return graphs


def _pictured_gate(image: re.Match[str]) -> str:
    """Mermaid has no gate shapes, so people use images such as gate_and.svg. The file is never opened."""
    gate = connective_in_id(image[1])
    return f"<br>{{ {gate.op} }}" if gate and gate.op in (Op.AND, Op.OR, Op.XOR, Op.NOT) and not gate.inhibit else ""


def _label(text: str) -> str:
    text = text.strip()
    text = text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text
    if len(text) > 1 and text[0] == text[-1] == "`":
        text = re.sub(r"(?<!\w)(\*\*?|__?)(.{1,200}?)\1(?!\w)", r"\2", text[1:-1])
    text = re.sub(r"<img\b[^<>]*?([\w-]+)\.(?:svg|png|jpe?g)\b[^<>]*>", _pictured_gate, text)
    text = re.sub(r"(?<!&)#(?:([0-9]+)|(\w+));", lambda code: f"&#{code[1]};" if code[1] else f"&{code[2]};", text)
    return label_of(shown_lines(Html(re.sub(r"\n|\\n", "<br>", re.sub(r"\bfa[bklrs]?:fa-[\w-]+", "", text)))))


class _Parser:
    def __init__(self, source: Source, start: int, end: int, limits: Limits) -> None:
        self._source, self._limits = source, limits
        self._text, self._position = source.text[start:end], 0
        self._line = source.text.count("\n", 0, start) + 1
        self._graph = Graph("", True, Group({}, self.at), [], {}, [])
        self._open: list[Group] = []
        self._hidden: list[tuple[str, Attributes, Location]] = []
        self._tops: list[str] = []

    @property
    def at(self) -> Location:
        return self._source.at(self._line)

    def _accept(self, pattern: str) -> re.Match[str] | None:
        found = re.compile(rf"[ \t]*+(?:{pattern})").match(self._text, self._position)
        if found:
            self._position = found.end()
            self._line += found[0].count("\n")
        return found

    def _unexpected(self, wanted: str) -> FaultbridgeError:
        rest = self._text[self._position : self._position + 40].partition("\n")[0].strip()
        cause = f'found "{rest}". Put a label with brackets in double quotes' if rest else "the line ends"
        return refusal("syntax", f"expected {wanted}, but {cause}", self.at)

    def _skip_gaps(self) -> None:
        while found := self._accept(rf"[\s;]++|%%\{{(?s:.*?)\}}%%|%% ?{KEY} (\S++) (\{{.*+)|%%.*+"):
            if found[1]:
                self._hidden.append((found[1], self._annotation(found[2]), self.at))

    def _annotation(self, text: str) -> Attributes:
        try:
            found: Attributes = json.loads(text)
        except (ValueError, RecursionError):
            found = {}
        if not found or not all(isinstance(value, str) for value in found.values()):
            raise refusal("syntax", f"this {KEY} comment is damaged. Restore it, or remove it", self.at)
        return found

    def opens_flowchart(self) -> bool:
        front = self._accept(r"\s*+---\n((?s:.*?))\n[ \t]*+---")
        if front and (title := re.search(r"(?m)^\s*title:(.*)", front[1])):
            self._graph.whole.attributes["label"] = _label(title[1])
        self._skip_gaps()
        return bool(self._accept(r"(?:flowchart(?:-elk)?|graph)\b(?:[ \t]++(?:T[BD]|BT|LR|RL)\b)?"))

    def graph(self) -> Graph:
        self._skip_gaps()
        while self._position < len(self._text):
            self._statement()
            if not self._accept(_END):
                raise self._unexpected("a link or the end of the line")
            self._skip_gaps()
        if self._open:
            raise refusal("syntax", 'this subgraph has no "end". Is the file cut short?', self._open[-1].at)
        return self._finished()

    def _statement(self) -> None:
        if self._accept(_LAYOUT):
            return
        if found := self._accept(r"acc(?:Title|Descr)[ \t]*+(?::(.*+)|\{([^}]*+)\})"):
            self._source.ledger.unread(Part("description", (found[1] or found[2] or "").strip(), self._line, False))
        elif found := self._accept(r"class[ \t]++(\w[^;\n]*)[ \t]([\w-]++)"):
            self._tops += re.findall(_ID, found[1]) if found[2] == TOP_CLASS else []
        elif found := self._accept(rf"subgraph\b[ \t]*+(?:({_ID})[ \t]*+\[(.*)\]|([^;\n]*+))"):
            title = found[2] if found[1] else found[3]
            self._open.append(Group({"label": _label(title)}, self.at, found[1] or title.strip()))
            self._graph.groups.append(self._open[-1])
            self._limits.check("nesting", len(self._open), self.at)
        elif self._open and self._accept(f"end{_END}"):
            self._open.pop()
        else:
            self._chain()

    def _chain(self) -> None:
        tails, edges = self._nodes(), self._graph.edges
        while link := self._accept(rf"\s*+{_LINK}"):
            at, heads = self.at, self._nodes()
            self._limits.check("gates", (len(edges) + len(tails) * len(heads)) // EDGES_PER_GATE, at)
            edges += [Edge(tail, head, _link_attributes(link), at) for tail, head in product(tails, heads)]
            tails = heads

    def _nodes(self) -> list[str]:
        names = [self._node()]
        while self._accept("&"):
            names.append(self._node())
        return names

    def _node(self) -> str:
        if not (found := self._accept(f"({_ID})")):
            raise self._unexpected("the id of a node")
        name, at = found[1], self.at
        node = self._graph.nodes.setdefault(name, Node(name, {"label": label_of([name])}, at, []))
        if self._open and not node.groups:
            node.groups.append(self._open[0])
        if shown := self._shape():
            node.attributes.update(shown)
            self._graph.nodes[name] = node._replace(at=at)
        if (styled := self._accept(r":::(\w(?:\w|-(?=\w)|(?!))*+)")) and styled[1] == TOP_CLASS:
            self._tops.append(name)
        return name

    def _shape(self) -> Attributes:
        if found := self._accept(r'@\{((?:"[^"]*+"|[^"}]|(?!))*+)\}'):
            settings = dict(re.findall(r'(\w++)\s*+:\s*+("[^"]*+"|[^,\n]*+)', found[1]))
            shape = _NAMED_SHAPES.get(settings.get("shape", "").strip('" '), "box")
            label = {"label": _label(settings["label"])} if "label" in settings else {}
            return {"shape": shape} | ({"label": ""} if shape == "point" else label)
        if not (opening := self._accept(f"({'|'.join(map(re.escape, _BRACKETS))})")):
            return {}
        closing, shape = _BRACKETS[opening[1]]
        if not (found := self._accept(rf'("[^"]*+")[ \t]*+{closing}|((?:[^\[\]{{}}]){{0,2000}}?){closing}')):
            raise self._unexpected(f'a label and the bracket that closes "{opening[1]}"')
        return {"label": _label(found[1] or found[2]), "shape": shape}

    def _finished(self) -> Graph:
        graph = self._graph
        groups = {group.name: group for group in graph.groups}
        for edge in graph.edges:
            for end in groups.keys() & edge[:2]:
                message = f'this link ends on the subgraph "{end}", and not on one of its nodes. Lead it to a node'
                raise refusal("loose-edge", message, edge.at)
        for name, attributes, at in self._hidden:
            if owner := graph.whole if name == WHOLE else graph.nodes.get(name) or groups.get(name):
                owner.attributes.update(attributes)
            else:
                self._source.ledger.unread(Part(f"{KEY} comment", name, at.line, False, "No node has that id"))
        for name in graph.nodes.keys() & self._tops:
            graph.nodes[name].attributes["xlabel"] = TOP
        for edge in graph.edges if self._hidden else ():
            if edge.attributes.get("style") == "dashed":
                edge.attributes[KEY] = "tie"
        has_arrows = any(edge.attributes["dir"] != "none" for edge in graph.edges)
        return graph._replace(directed=has_arrows or bool(self._hidden))


def _link_attributes(link: re.Match[str]) -> Attributes:
    line = link["line"] or link["end"]
    attributes = {"dir": "none" if line[-1] not in ">ox" else "both" if link["start"] else "forward"}
    if "." in line or "~" in line:
        attributes["style"] = "dashed" if "." in line else "invis"
    if line[-1] in "ox":  # either may mean a negation
        attributes["arrowhead"] = "odot"
    if text := link["inside"] or link["after"]:
        attributes["label"] = _label(text)
    return attributes
