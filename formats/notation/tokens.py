"""Statements and their tokens."""

import re
import sys
from collections.abc import Callable, Container, Iterator
from itertools import groupby, pairwise
from typing import Any, TypeVar

from formats.diagnostics import NOWHERE, FaultbridgeError, Location, refusal
from formats.io.limits import Limits
from formats.io.numbers import UNSIGNED
from formats.model.expressions import Value
from formats.model.traversal import is_flat

Item = TypeVar("Item")
# A dash inside a word belongs to it, so that PUMP-A needs no quotes; subtraction takes spaces.
WORD = r"[^\W\d][\w.]*+(?:-\w[\w.]*+|(?!))*+"
# Taken whole, to be refused: in a list such as factors=, it would pass for two numbers.
_DECIMAL_COMMA = r"0(?:(?<==0)|(?<== 0)),[0-9]+"
_TOKEN = re.compile(rf'{WORD}|"(?:[^"\\]|\\.)*"|{_DECIMAL_COMMA}|{UNSIGNED}[\w.]*+|\w[\w.]*|<->|->|#.*|\S')
is_word = re.compile(WORD).fullmatch
is_number = re.compile(UNSIGNED).fullmatch
RESERVED = frozenset({"in", "out", "not", "true", "false"})
QUOTED_WORDS = RESERVED | {"end", "node", "t", "pi", "state", "phase", "then"}
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t", "\r": "\\r"}
_UNESCAPES = {escape[1]: character for character, escape in _ESCAPES.items()}
_BRACKETS = frozenset("(){}")
_CONTINUING = frozenset({",", "->", "<->", "="})


def quote(text: str) -> str:
    def escape(found: re.Match[str]) -> str:
        return _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04x}"

    return '"' + re.sub('["\\\\\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]', escape, text) + '"'


def spell(name: str) -> str:
    """A name, in quotes only where it needs them."""
    return name if is_word(name) and name.lower() not in QUOTED_WORDS else quote(name)


def _unquote(token: str) -> str:
    def character(found: re.Match[str]) -> str:
        return chr(int(found[1], 16)) if found[1] else _UNESCAPES.get(found[2], found[0])

    return re.sub(r"\\(?:u((?![dD][89a-fA-F])[0-9a-fA-F]{4})|(.))", character, token[1:-1])


class Statement:
    """The tokens of one statement, read from left to right. Keywords match in any case."""

    def __init__(
        self, tokens: list[str], at: Location, limits: Limits, parameters: Container[str] | None = None
    ) -> None:
        self.at = at
        self.limits = limits
        self.parameters = parameters  # the names that are no units; None if any name may be a parameter
        self.unitless: dict[str, Value] = {}  # the times and rates that have been read without a unit
        self._tokens = tokens
        tokens += ("", "")
        self._next = 0

    def peek(self, ahead: int = 0) -> str:
        """A token to come, or "" past the end."""
        return self._tokens[self._next + ahead]

    def take(self) -> str:
        token = self._tokens[self._next]
        self._next += bool(token)
        return token

    def accept(self, keyword: str) -> bool:
        found = self._tokens[self._next].lower() == keyword
        self._next += found
        return found

    def fault(self, message: str) -> FaultbridgeError:
        return refusal("syntax", message, self.at)

    def unexpected(self, wanted: str) -> FaultbridgeError:
        token = self.peek()
        if token in ('"', "“", "”", "„"):
            return self.fault('a name or label must start and end with a plain " on one line')
        if token.startswith("0,"):
            return self.fault(
                f"{token[:30]} has a comma. Write decimals with a point, and a space after a list's comma"
            )
        shown = token[:60] if token.startswith('"') else quote(token[:60])
        found = f"found {shown}" if token else "the line ends"
        return self.fault(f"expected {wanted}, but {found}")

    def expect(self, keyword: str) -> None:
        if not self.accept(keyword):
            raise self.unexpected(f'"{keyword}"')

    def finish(self) -> None:
        if self.peek() == ",":
            raise self.fault('unexpected ",". Write decimals with a point, and put only spaces between settings')
        if self.peek():
            raise self.unexpected("the end of the line")

    def text(self) -> str | None:
        """A quoted string, if one comes next."""
        token = self.peek()
        if len(token) < 2 or token[0] != '"':
            return None
        self._next += 1
        return _unquote(token) if "\\" in token else token[1:-1]

    def name(self) -> str:
        token = self._tokens[self._next]
        if is_word(token):
            if token.lower() in RESERVED:
                raise self.fault(f'{token} is a keyword. To use it as a name, write "{token}" in quotes')
            self._next += 1
            return sys.intern(token)
        name = self.text()
        if name is None:
            raise self.unexpected("a name (in quotes unless it is one word that starts with a letter)")
        return name

    def integer(self) -> int:
        token = self.peek()
        if not (token.isascii() and token.isdigit() and len(token) < 10):
            raise self.unexpected("a whole number")
        return int(self.take())

    def is_down(self) -> bool:
        if self.peek().lower() not in ("up", "down"):
            raise self.unexpected('"up" or "down"')
        return self.take().lower() == "down"

    def rest(self) -> str:
        """What has not been read."""
        return " ".join(self._tokens[self._next :]).strip()

    def listed(self, item: Callable[[], Item]) -> list[Item]:
        items = [item()]
        while self.accept(","):
            items.append(item())
        return items


def statements(
    text: str,
    at: Location = NOWHERE,
    limits: Limits | None = None,
    taken: Callable[[str, int], bool] | None = None,
    parameters: Container[str] | None = None,
) -> Iterator[Statement]:
    """A statement ends at ";" or with its line, unless a bracket is open or the line ends in , = -> or <->.

    Lines are counted from 1, except that where `at` has a line (that of an annotation), all statements stand there.
    `taken` is offered each line that starts a statement, with its number, and may deal with it whole.
    """
    limits = limits or Limits()
    pending: list[str] = []
    depth = start = 0
    for number, line in enumerate(text.split("\n"), 1):
        if taken and not pending and taken(line, number):
            continue
        tokens = _TOKEN.findall(line)
        if tokens and tokens[-1][0] == "#":
            tokens.pop()
        if not tokens:
            continue
        start = start if pending else number
        pending += tokens
        if not _BRACKETS.isdisjoint(tokens):
            depth += tokens.count("(") + tokens.count("{") - tokens.count(")") - tokens.count("}")
        if depth <= 0 and tokens[-1] not in _CONTINUING:
            where = Location(at.file, at.line or start)
            for part in _split(pending) if ";" in pending else (pending,):
                yield Statement(part, where, limits, parameters)
            pending, depth = [], 0
    if pending:
        cause = "a bracket is never closed" if depth > 0 else f'the statement ends with "{pending[-1]}"'
        raise refusal("syntax", f"{cause}. Is the file cut short?", Location(at.file, at.line or start))


def parameter_names(text: str) -> Iterator[str]:
    """The names that a text gives to parameters, found ahead of reading it."""
    for line in text.split("\n") if "parameter" in text.lower() else ():
        for keyword, name in pairwise(_TOKEN.findall(line)) if "parameter" in line.lower() else ():
            if keyword.lower() == "parameter":
                yield _unquote(name) if name[0] == '"' else name


def _split(tokens: list[str]) -> list[list[str]]:
    return [list(part) for separator, part in groupby(tokens, ";".__eq__) if not separator]


def until_end(following: Iterator[Statement], opening: Statement, what: str) -> Iterator[Statement]:
    """The statements of a body, up to its `end`."""
    for statement in following:
        if not statement.peek(1) and statement.accept("end"):
            return
        yield statement
    raise opening.fault(f'{what} has no "end". Add one, or check whether the file is cut short')


def parse_whole(
    text: str, at: Location, parse: Callable[[Statement], Item], parameters: Container[str] | None = None
) -> Item:
    """Parse text that must be exactly one statement."""
    first, *others = [*statements(text, at, parameters=parameters)] or [Statement([], at, Limits())]
    item = parse(first)
    for statement in (first, *others):
        statement.finish()
    return item


# Writes a tree as nested calls, in time linear in the text.


def write_calls(root: Any, leaf: Callable[[Any], str], brackets: Callable[[Any], tuple[str, str]]) -> str:
    """`brackets(node)` gives the text before and after a node's arguments."""
    if not isinstance(root, tuple):
        return leaf(root)
    if is_flat(root):
        return ", ".join(map(leaf, root[1])).join(brackets(root))
    parts: list[str] = []
    stack = [(enumerate([root]), "")]
    while stack:
        for index, arg in stack[-1][0]:
            if index:
                parts.append(", ")
            if isinstance(arg, tuple):
                opening, closing = brackets(arg)
                parts.append(opening)
                stack.append((enumerate(arg[1]), closing))
                break
            parts.append(leaf(arg))
        else:
            parts.append(stack.pop()[1])
    return "".join(parts)
