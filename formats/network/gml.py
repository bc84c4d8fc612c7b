"""GML. networkx is not used: it misreads `q 1e-4`, keeps no lines, and drops the direction of a single link."""

import html
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formats.diagnostics import Diagnostic, refusal
from formats.io.ledger import Part as Unread
from formats.io.limits import Limits
from formats.io.options import ReadOptions
from formats.io.sources import Source
from formats.model.model import Model
from formats.network.diagram import Network, Part, check_arrows, diagram_of, is_directed, link_of, only_source

_DEEPEST = 100
_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]\n]|[^\s"\[\]#]+')
_KEY = re.compile(r"[^\W\d][\w.-]*").fullmatch
_PART = re.compile(r'(?i)"[^"]*"?|#.*|\b(node|edge)\s*\[')
_ENTITY = re.compile(r"&#?\w{1,32};")


class _List(NamedTuple):
    """What stands in brackets, with keys in lower case."""

    pairs: list[tuple[str, "str | _List"]]
    line: int
    lines: dict[str, int]  # of each key

    def fields(self) -> dict[str, object]:
        values: dict[str, list[object]] = {}
        for key, value in self.pairs:
            values.setdefault(key, []).append(value if isinstance(value, str) else "[...]")
        return {key: each[0] if len(each) == 1 else each for key, each in values.items()}

    def lists(self, key: str) -> list["_List"]:
        return [value for each, value in self.pairs if each == key and isinstance(value, _List)]


def sniff(source: Source) -> bool:
    return bool(re.match(r'(?i)(?:\s|#.*+|\w++\s++(?:"[^"]*+"|[-+.\d]++)|(?!))*+graph\s*+\[', source.head))


def read(sources: Sequence[Source], options: ReadOptions) -> Model:
    source = only_source(sources)
    _check_size(source, options.limits)
    document = _parse(source)
    graphs = document.lists("graph")
    if len(graphs) != 1:
        raise refusal("syntax", f"holds {len(graphs)} graphs. A network is one graph [ ... ]", source.at(1))
    for key, line in document.lines.items():
        if key not in ("graph", "creator", "version"):
            source.ledger.unread(Unread("key", key, line, key != "comment"))
    return diagram_of(_network(graphs[0], source), source, options)


def _network(graph: _List, source: Source) -> Network:
    _refuse_strays(graph, source)
    data = {key: value for key, value in graph.fields().items() if key not in ("node", "edge", "multigraph")}
    directed = is_directed(data.pop("directed", 0), source.at(graph.lines.get("directed")))
    nodes = []
    for node in graph.lists("node"):
        fields = node.fields()
        nodes.append(Part((_required(fields, "id", node, source),), fields, source.at(node.line)))
    ids = {node.ids[0]: rank for rank, node in enumerate(nodes)}
    links, doubts = [], list[Diagnostic]()
    for edge in graph.lists("edge"):
        fields, at = edge.fields(), source.at(edge.line)
        ends = _required(fields, "source", edge, source), _required(fields, "target", edge, source)
        for end in (end for end in ends if end not in ids):
            raise refusal("syntax", f'this edge ends at "{end}", which is no node\'s id. Correct it', at)
        fields.pop("key", None)  # how networkx tells parallel links apart
        is_stated = "directed" in fields
        link = link_of(ends, fields, at, directed)
        # In an undirected graph, a link is named after its ends in the order of the nodes.
        links.append(link if directed or link.directed else link._replace(ids=tuple(sorted(ends, key=ids.__getitem__))))
        for graphics in () if is_stated else edge.lists("graphics"):
            for at_source, at_target in _arrows(graphics.fields(), source):
                doubts += check_arrows(links[-1], at_source, at_target, "directed 1 or directed 0 on the edge")
    return Network(data, nodes, links, doubts)


def _arrows(graphics: dict[str, object], source: Source) -> Iterator[tuple[bool, bool]]:
    """Whether a link is drawn with a head at its source and at its target, if the file says."""
    if "arrow" in graphics:
        yield graphics["arrow"] in ("first", "both"), graphics["arrow"] in ("last", "both")
    elif graphics.keys() & {"sourcearrow", "targetarrow"} or "yFiles" in source.head:
        yield graphics.get("sourcearrow", "none") != "none", graphics.get("targetarrow", "none") != "none"


def _required(fields: dict[str, object], key: str, owner: _List, source: Source) -> str:
    value = fields.pop(key, None)
    if not isinstance(value, str):
        raise refusal("syntax", f"this node or edge needs one {key}", source.at(owner.line))
    return str(int(value)) if re.fullmatch(r"[-+]?[0-9]{1,18}", value) else value


def _refuse_strays(graph: _List, source: Source) -> None:
    """A misspelt node or edge would pass for data of the graph."""
    for key, value in graph.pairs:
        if isinstance(value, str):
            if key in ("node", "edge"):
                raise refusal(
                    "syntax", f'"{key}" is followed by {value[:40]}. Write {key} [ ... ]', source.at(graph.lines[key])
                )
        elif key not in ("node", "edge") and ("id" in (keys := value.fields().keys()) or keys >= {"source", "target"}):
            raise refusal("unknown-element", f'"{key}" is unknown. Write "node" or "edge"', source.at(value.line))


def _check_size(source: Source, limits: Limits) -> None:
    """Nodes and links are counted before they can fill the memory."""
    text, count = source.text, 0
    for found in _PART.finditer(text) if text.count("[") > limits.gates else ():
        count += bool(found.lastindex)
        if count > limits.gates:
            limits.check("gates", count, source.at(text.count("\n", 0, found.start()) + 1))


def _parse(source: Source) -> _List:
    line, key, opened = 1, "", [_List([], 1, {})]
    for found in _TOKEN.finditer(source.text):
        token = found[0]
        if token[0] in "#\n":
            pass
        elif not key and token == "]" and len(opened) > 1:
            opened.pop()
        elif not key:
            if not _KEY(token):
                raise refusal("syntax", f"is not valid GML: expected a key, but found {token[:40]}", source.at(line))
            key = token.lower()
            opened[-1].lines[key] = line
        elif token == "]":
            raise refusal("syntax", f'is not valid GML: "{key}" has no value', source.at(line))
        else:
            value = _List([], line, {}) if token == "[" else _text(token)
            opened[-1].pairs.append((key, value))
            key = ""
            if isinstance(value, _List):
                opened.append(value)
                if len(opened) > _DEEPEST:
                    raise refusal("limit-exceeded", f"lists nest more than {_DEEPEST} deep", source.at(line))
        line += token.count("\n")
    if key or len(opened) > 1:
        at = source.at(source.text.rstrip().count("\n") + 1)
        raise refusal("syntax", "is not valid GML: the file ends too early. Is it cut short?", at)
    return opened[0]


def _text(token: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), " ".join(token.strip('"').split()))
