"""The DOT language (graphviz.org/doc/info/lang.html), as nodes and edges that know their lines.

Graphviz's own parser keeps no lines, prints its errors and recurses on long chains; the tests hold this one against it.
Attributes are only ever text here, so those that name files are never followed.
"""

import re
from collections.abc import Iterator
from itertools import pairwise, product

from formats.diagnostics import FaultbridgeError, Location, refusal
from formats.drawing.graph import EDGES_PER_GATE, Attributes, Edge, Graph, Group, Html, Node
from formats.io.limits import Limits
from formats.io.sources import Source

_TOKEN = re.compile(
    r"""(?P<gap>(?:[\s\ufeff]++|//.*+|\#.*+|/\*(?s:.*?)\*/|(?!))*+)
    (?: (?P<quoted>"(?:[^"\\]++|\\(?s:.)|(?!))*+")
      | (?P<word>(?:[A-Za-z_]|[^\x00-\x7f\s])(?:\w|[^\x00-\x7f\s]|(?!))*+|-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?![\w.]))
      | (?P<mark>->|--|[\w.]++|.|\Z))""",
    re.VERBOSE,
)
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ID, _END = "name or text", ""


def _tokens(source: Source) -> Iterator[tuple[str, str, int]]:
    """Kind, text and line. The kind of a keyword or a mark is itself."""
    text, position, line = source.text, 0, 1
    while found := _TOKEN.match(text, position):
        line += found["gap"].count("\n")
        start, position = found.end("gap"), found.end()
        if quoted := found["quoted"]:
            unescaped = re.sub(r'\\(["\n])|\\\\', _unescape, quoted[1:-1]) if "\\" in quoted else quoted[1:-1]
            yield _ID, unescaped, line
        elif word := found["word"]:
            yield word.lower() if word.lower() in _KEYWORDS else _ID, word, line
        elif found["mark"] == "<":
            position = _html_end(text, start, source.at(line))
            yield _ID, Html(text[start + 1 : position - 1]), line
        else:
            yield found["mark"], found["mark"], line
        line += text.count("\n", start, position)


def _unescape(found: re.Match[str]) -> str:
    return found[0] if found[1] is None else found[1].strip()


def _html_end(text: str, start: int, at: Location) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    raise refusal("syntax", 'this "<" is never closed. Add ">", or check whether the file is cut short', at)


class _Scope:
    """An open pair of braces."""

    def __init__(self, group: Group, defaults: dict[str, Attributes]) -> None:
        self.group = group
        self.defaults = defaults  # for "node" and "edge"; replaced, never changed, since inner scopes share them
        self.spans: list[tuple[int, int]] = []  # its parts of the list of mentioned nodes
        self.start = 0
        self.ends: list[tuple[list[str], Location]] = []  # of the edge statement being read


class _Parser:
    def __init__(self, source: Source, limits: Limits) -> None:
        self._source = source
        self._limits = limits
        self._tokens = _tokens(source)
        self._kind, self._text, self._line = next(self._tokens)
        self._mentioned: list[str] = []
        self._subgraphs: dict[tuple[int, str], _Scope] = {}
        self._single_edges: dict[tuple[str, ...], Edge] = {}
        self._strict = self._accept("strict")
        directed = self._accept("digraph")
        if not directed:
            self._expect("graph")
        whole = Group({}, self._at)
        self._graph = Graph(self._id() if self._kind == _ID else "", directed, whole, [], {}, [])
        self._open = [_Scope(whole, {"node": {}, "edge": {}})]

    @property
    def _at(self) -> Location:
        return Location(self._source.name, self._line)

    def _take(self) -> str:
        text = self._text
        self._kind, self._text, self._line = next(self._tokens)
        return text

    def _accept(self, kind: str) -> bool:
        found = self._kind == kind
        if found:
            self._take()
        return found

    def _unexpected(self, wanted: str) -> FaultbridgeError:
        if self._kind == _END:
            cause = "the file ends. Is it cut short?"
        elif self._kind == '"':
            cause = "a quotation mark is never closed"
        else:
            cause = f'found "{self._text[:40]}". Put any text but a plain word or number in double quotes'
        return refusal("syntax", f"expected {wanted}, but {cause}", self._at)

    def _expect(self, kind: str) -> None:
        if not self._accept(kind):
            raise self._unexpected(f'"{kind}"')

    def _id(self) -> str:
        parts: list[str] = []
        while not parts or self._accept("+"):
            if self._kind != _ID:
                raise self._unexpected("a name or a value")
            parts.append(self._take())
        return parts[0] if len(parts) == 1 else "".join(parts)

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._id()
                self._expect("=")
                attributes[key] = self._id()
                if self._kind in (",", ";"):
                    self._take()
        return attributes

    def graph(self) -> Graph:
        self._expect("{")
        while self._open:
            self._step(self._open[-1])
        if self._kind != _END:
            raise refusal("syntax", "there is more after the graph's closing brace. Keep one graph in a file", self._at)
        return self._graph

    def _step(self, scope: _Scope) -> None:
        """Read a statement, or one end of an edge."""
        at = self._at
        if self._kind in ("subgraph", "{"):
            self._open_subgraph(scope)
        elif self._kind == _ID:
            first = self._id()
            if not scope.ends and self._accept("="):
                scope.group.attributes[first] = self._id()
            else:
                self._follow(scope, self._node_list(first, scope, at), at, True)
        elif scope.ends:
            raise self._unexpected("a node")
        elif self._kind == "graph":
            self._take()
            scope.group.attributes.update(self._attributes())
        elif self._kind in ("node", "edge"):
            kind = self._take().lower()
            scope.defaults = {**scope.defaults, kind: {**scope.defaults[kind], **self._attributes()}}
        elif self._accept("}"):
            self._close(at)
        elif not self._accept(";"):
            raise self._unexpected('a statement or "}"')

    def _open_subgraph(self, outer: _Scope) -> None:
        scope = fresh = _Scope(Group({}, self._at), outer.defaults)
        if self._accept("subgraph") and self._kind == _ID:
            scope = self._subgraphs.setdefault((id(outer.group), self._id()), fresh)
        self._expect("{")
        if scope is fresh:
            self._graph.groups.append(scope.group)
        scope.start = len(self._mentioned)
        self._open.append(scope)
        self._limits.check("nesting", len(self._open) - 1, self._at)

    def _close(self, at: Location) -> None:
        scope = self._open.pop()
        scope.spans.append((scope.start, len(self._mentioned)))
        if self._open:
            is_end = self._open[-1].ends or self._kind in ("->", "--")
            members = [name for start, end in scope.spans for name in self._mentioned[start:end]] if is_end else []
            self._follow(self._open[-1], list(dict.fromkeys(members)), at, False)

    def _node_list(self, first: str, scope: _Scope, at: Location) -> list[str]:
        names = [first]
        while self._kind in (":", ","):
            is_port, name = self._take() == ":", self._id()
            names += [] if is_port else [name]
        for name in names:
            if name not in self._graph.nodes:
                self._graph.nodes[name] = Node(name, dict(scope.defaults["node"]), at, [])
            groups = self._graph.nodes[name].groups
            if len(self._open) > 1 and not (groups and groups[-1] is self._open[1].group):
                groups.append(self._open[1].group)
        self._mentioned += names
        return names

    def _follow(self, scope: _Scope, names: list[str], at: Location, are_nodes: bool) -> None:
        """After some nodes or a subgraph comes an arrow, or the end of the statement."""
        scope.ends.append((names, at))
        if self._kind in ("->", "--"):
            self._expect("->" if self._graph.directed else "--")
            return
        ends, scope.ends = scope.ends, []
        attributes = self._attributes()
        if len(ends) == 1 and are_nodes and attributes:
            for name in names:
                node = self._graph.nodes[name]
                node.attributes.update(attributes)
                self._graph.nodes[name] = node._replace(at=at)
        for (tails, _), (heads, at) in pairwise(ends):
            self._limits.check("gates", (len(self._graph.edges) + len(tails) * len(heads)) // EDGES_PER_GATE, at)
            for tail, head in product(tails, heads):
                self._add_edge(Edge(tail, head, dict(scope.defaults["edge"]), at), attributes)

    def _add_edge(self, edge: Edge, attributes: Attributes) -> None:
        known = edge
        if self._strict:
            ends = (edge.tail, edge.head)
            known = self._single_edges.setdefault(ends if self._graph.directed else tuple(sorted(ends)), edge)
        known.attributes.update(attributes)
        if known is edge:
            self._graph.edges.append(edge)


def parse_graph(source: Source, limits: Limits) -> Graph:
    return _Parser(source, limits).graph()
