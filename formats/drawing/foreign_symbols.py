"""What the nodes and edges of someone else's drawing say. Logic comes from labels, then ids, never from shapes."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Literal, NamedTuple

from formats.builder import ModelBuilder
from formats.diagnostics import Diagnostic, Location, guess, not_applied, refusal, some_of
from formats.drawing.accounting import Account
from formats.drawing.graph import Edge, Graph, Node
from formats.drawing.labels import (
    SHAPES,
    Connective,
    connective_in,
    connective_in_id,
    is_marked_top,
    node_lines,
    shown_lines,
)
from formats.io.numbers import number_in
from formats.model.definitions import Notes
from formats.model.logic import DYNAMIC_OPS, Op
from formats.model.naming import Namer
from formats.stated_data import bare_meaning, meaning_of, stated_numbers

Pairs = list[tuple[str, str]]
Kind = Literal["", "undeveloped", "conditioning", "inhibit"]
Text = tuple[str, ...]
_NAME = r"[^\W\d]\w*+"
# A name may have its event in brackets, as in P(A), and up to two words before it.
_KEY = rf"\b((?:{_NAME} ){{0,2}}{_NAME})(?:\([^()=]{{1,40}}\))? ?[=:] ?"
_MEASURES = r"(?:failure|success|repair|test|probability of) "
# A value runs to the next setting, so that its unit is seen.
_VALUE = rf"([-+.]?[0-9](?:,(?=[0-9])|(?![ ,;]+(?:{_MEASURES})?{_NAME} ?[=:])[^,;()\[\]{{}}]|(?!))*+)"
_SETTING = re.compile(_KEY + _VALUE, re.IGNORECASE)
_SYMBOLIC = re.compile(rf"\b({_NAME}) ?= ?{_NAME}")  # such as repair=mu
# Before the name of a figure, these make it the figure of something else.
_QUALIFIER = re.compile(
    r"(?i)(?:.* )?(?:repair|restoration|recovery|dormant|standby|demand|test|success|frequency|no|not)"
)
_BRACKETED = re.compile(r"(.+?) ?(?:[(\[{]([^()\[\]{}]+)[)\]}]|: ([^:]+))").fullmatch
_LAST_WORD = re.compile(r"(.+) (N?AND|[NX]?OR|[0-9]+(?:oo|of)[0-9]+)").fullmatch
_DYNAMIC = re.compile(r"(?i)\W*(?:fdep|pdep|por|[wch]sp|mutex|spare gate)\W*")
_KIND = re.compile(r"(?i)\W*(undeveloped|conditioning)(?:[ _-]event)?\W*").fullmatch
_PLAIN_KIND = re.compile(r"(?i)(?:basic|intermediate|top)(?:[ _-]?event)?|event|gate|block").fullmatch


# The settings in a line of someone else's label, such as `failure rate = 2e-6/h`.


def without_settings(line: str, pairs: Pairs, unread: list[str]) -> str:
    """The rest of a line. Its data goes to `pairs`, and settings that mean nothing here to `unread`."""

    def take(setting: re.Match[str]) -> str:
        words = setting[1].split(" ")
        for start in range(len(words)):
            before, key = " ".join(words[:start]), " ".join(words[start:])
            if meaning_of(key) and not _QUALIFIER.fullmatch(before):
                pairs.append((key, setting[2]))
                return before
        unread.append(setting[0].strip())
        return setting[0]

    rest = _SETTING.sub(take, line)
    unread += [found[0] for found in _SYMBOLIC.finditer(rest) if meaning_of(found[1])]
    return line if rest == line else " ".join(re.sub(r"[(\[{][ ,;]*[)\]}]", "", rest).split()).strip(" ,;:")


class Symbol(NamedTuple):
    """A node, taken apart."""

    node: Node
    text: Text  # the lines of its label that are neither gate nor data
    gate: Connective | None
    numbers: dict[str, float]
    unread: tuple[str, ...]  # settings that are no known data
    kind: Kind
    keys: tuple[str, ...]  # the attributes that all this comes from

    @property
    def id(self) -> str:
        return self.node.id

    @property
    def at(self) -> Location:
        return self.node.at

    @property
    def title(self) -> str:
        return self.text[0] if self.text else self.id

    @property
    def identity(self) -> Text:
        """What makes two nodes one. An id is not shown, so it never matches a label."""
        return self.text or ("", self.id)

    @property
    def shape(self) -> str:
        return self.node.attributes.get("shape", "").lower()

    def notes(self, name: str) -> Notes:
        lines = self.text[1:] if self.text[:1] == (name,) else () if " ".join(self.text) == name else self.text
        return Notes(" ".join(lines), symbol=self.kind)


def symbols_of(graph: Graph) -> dict[str, Symbol]:
    ends = Counter(end for edge in graph.edges for end in enumerate(edge[:2]))
    return {name: _symbol(node, max(ends[0, name], ends[1, name]) > 1) for name, node in graph.nodes.items()}


def names_gate(node: Node) -> bool:
    return _symbol(node, forks=True).gate is not None


class _Facts:
    """What a node has said so far."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self.pairs = list(node.attributes.items())
        self.keys = ["label", *filter(meaning_of, node.attributes)]
        self.unread: list[str] = []
        self.text: list[str] = []
        self.gates: list[Connective] = []
        self.kind: Kind = "undeveloped" if node.attributes.get("shape", "").lower() == SHAPES["undeveloped"] else ""

    def took_kind(self, line: str) -> bool:
        if found := _KIND(line):
            self.kind = "undeveloped" if found[1].lower() == "undeveloped" else "conditioning"
        return bool(found)

    def read_label(self, forks: bool) -> None:
        node = self.node
        plain = [rest for line in node_lines(node) if (rest := self._without_data(line))]
        lines = [
            part for rank, line in enumerate(plain, 1) for part in _split_end(line, node, rank == len(plain), forks)
        ]
        lines[1:] = [line for line in lines[1:] if not self.took_kind(line)]
        if len(lines) > 1 and (meaning := bare_meaning(bare := lines[-1].strip("()[]{} "))):
            self.pairs.append((meaning, bare))
            lines.pop()
            self.unread = [setting for setting in self.unread if not setting.endswith(bare)]
        for rank, line in enumerate(lines, 1):
            # A bare word is prose if it is wrapped within a description: "Pump / not / running".
            is_prose = line.isalpha() and rank < len(lines) and (rank > 1 or line.lower() == "not")
            if not is_prose and (gate := _gate_in(line, node)):
                self.gates.append(gate)
            else:
                self.text.append(line)

    def _without_data(self, line: str) -> str:
        return line if connective_in(line) else without_settings(line, self.pairs, self.unread)

    def read_remark(self, key: str) -> None:
        """The attribute counts as read only if all of it is."""
        understood = [self._took_remark(key, line) for line in shown_lines(self.node.attributes[key])]
        self.keys += [key] * all(understood)

    def _took_remark(self, key: str, line: str) -> bool:
        if key in ("xlabel", "gate", "type"):
            if gate := _gate_in(line, self.node):
                self.gates.append(gate)
            if gate or self.took_kind(line) or _PLAIN_KIND(line):
                return True
        if key == "xlabel" and (meaning := bare_meaning(line)):
            self.pairs.append((meaning, line))
            return True
        known, unknown = len(self.pairs), list[str]()
        rest = without_settings(line, self.pairs, unknown)
        if len(self.pairs) > known:  # beside data, an unknown setting is reported as such
            self.unread += unknown
            rest = reduce(lambda text, setting: text.replace(setting, ""), unknown, rest).strip(" ,;")
        return not rest or line in self.text or line == " ".join(self.text)


def _symbol(node: Node, forks: bool) -> Symbol:
    facts = _Facts(node)
    facts.read_label(forks)
    for key in ("xlabel", "comment", "tooltip", "gate", "type"):
        if key in node.attributes and not (key == "xlabel" and is_marked_top(node)):
            facts.read_remark(key)
    if len(set(facts.gates)) > 1:
        raise refusal("bad-connective", f'the label of "{node.id}" names two gate types. Keep one', node.at)
    by_id = connective_in_id(node.id)
    gate = facts.gates[0] if facts.gates else by_id
    text = () if by_id and facts.text == [node.id] else tuple(facts.text)
    numbers = stated_numbers(facts.pairs, text[0] if text else node.id, node.at)
    return Symbol(node, text, gate, numbers, tuple(facts.unread), facts.kind, tuple(facts.keys))


def _gate_in(line: str, node: Node) -> Connective | None:
    gate = connective_in(line)
    if _DYNAMIC.fullmatch(line) or (gate and gate.op in DYNAMIC_OPS):
        message = f'"{node.id}" is a dynamic gate ({line}), and a drawing does not settle the order of its inputs'
        raise refusal("unsupported-logic", f"{message}. Write the model as .rbd or Galileo", node.at)
    # Without brackets, these are as likely to be words of a description.
    return None if gate and gate.op in (None, Op.TRUE, Op.FALSE) and line.isalpha() else gate


def _split_end(line: str, node: Node, is_last: bool, forks: bool) -> list[str]:
    """`G1 (AND)`, `G1: AND` and `A (0.1)` are two lines in one. Prose may break after a word, so only the last can."""
    found = _BRACKETED(line) or (_LAST_WORD(line) if is_last else None)
    if not found or connective_in(line):
        return [line]
    end = next(filter(None, found.groups()[1:])).strip()
    # "Sensors (2oo3)" may be one block, "Pump (1/2)" the first of two, and "Pump (50%)" its capacity.
    gate = _gate_in(end, node)
    is_gate = gate and (gate.arity is None or (forks and "/" not in end))
    return [found[1], f"({end})"] if is_gate or _KIND(end) or 0 < (number_in(end) or 0) < 1 else [line]


def report_unread_settings(symbols: Iterable[Symbol], builder: ModelBuilder) -> None:
    """Elsewhere than beside data, or with "=" on a gate, a number after a word is prose."""
    if doubtful := [
        each for each in symbols if each.unread and (each.numbers or (each.gate and "=" in each.unread[0]))
    ]:
        settings = some_of(dict.fromkeys(setting for each in doubtful for setting in each.unread))
        message = f"{settings} in the data of {some_of(each.title for each in doubtful)} has no effect on results"
        builder.report(not_applied("ignored-data", message, doubtful[0].at))


class Findings(NamedTuple):
    """Where a reader puts what it takes, and what it has to say of the rest."""

    builder: ModelBuilder
    account: Account

    def take(self, symbol: Symbol) -> None:
        self.account.take(symbol.node, *symbol.keys)

    def report_edge(self, kind: Callable[[str, str, Location], Diagnostic], code: str, edge: Edge, fate: str) -> None:
        self.builder.report(kind(code, f'the edge between "{edge.tail}" and "{edge.head}" {fate}', edge.at))
        if code == "ignored-edge":
            self.account.settle(edge)


def names_for(identities: Iterable[Text], namer: Namer) -> dict[Text, str]:
    """A name for each: its first line or, where that is not its own, all its lines. Ids come last in choosing."""
    distinct = sorted(dict.fromkeys(identities), key=lambda text: not text[0])
    firsts = Counter(text[0] for text in distinct)
    return {
        text: namer.claim(text[1] if not text[0] else text[0] if firsts[text[0]] == 1 else " ".join(text))
        for text in distinct
    }


def merged(symbols: Iterable[Symbol], builder: ModelBuilder) -> dict[Text, Symbol]:
    """One symbol for each identity: nodes with one label are one event."""
    found: dict[Text, Symbol] = {}
    cloned: dict[str, Location] = {}
    for symbol in symbols:
        first = found.setdefault(symbol.identity, symbol)
        if first is not symbol:
            cloned.setdefault(symbol.title, symbol.at)
        if symbol.numbers and first.numbers not in ({}, symbol.numbers):
            message = f'"{symbol.title}" has other data at line {first.at.line}. Make them agree, or rename one node'
            raise refusal("ambiguous-data", message, symbol.at)
        kept = symbol if symbol.numbers and not first.numbers else first
        found[symbol.identity] = kept._replace(kind=first.kind or symbol.kind)
    if cloned:
        message = f"nodes with the same label are read as one event, not as several alike: {some_of(cloned)}"
        remedy = "If they are one, lead all their edges to one node. If not, give each its own label"
        builder.report(guess("merged-nodes", f"{message}. {remedy}", next(iter(cloned.values()))))
    return found
