"""What a single cell says: a name, a list of inputs, a flag, notes, or the kind of its row."""

import re
from collections.abc import Container
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias
from unicodedata import normalize

from formats.diagnostics import NOWHERE, Location
from formats.io.reliability_data import name_key
from formats.model.definitions import Attribute, Notes
from formats.model.logic import DYNAMIC_OPS, Formula, Logic, Op
from formats.notation.definitions import format_heading, read_notes
from formats.notation.tokens import Statement, parse_whole, quote, spell

BLANK = frozenset({"", "-", "–", "—"})  # people write a dash for nothing
NOT_GIVEN = frozenset({"n/a", "na", "n.a.", "none", "tbd", "?"})
_QUOTED = r'"(?:[^"\\\n]|\\.|(?!))*+"'
_IS_QUOTED = re.compile(_QUOTED).fullmatch
_ITEMS = re.compile(rf"(?:{_QUOTED}|[^,;|\n]|(?!))++")
_WIDE_ITEMS = re.compile(rf"(?:{_QUOTED}|[^，、；｜]|(?!))++")  # Chinese and Japanese keyboards type these
_WORDS = re.compile(rf"(?:not\s+)?(?:{_QUOTED}|\S|(?!))++", re.IGNORECASE)
_NEGATION = re.compile(r"(not\s+|[~!¬])\s*(.+)|[-/](.+)", re.IGNORECASE | re.DOTALL).fullmatch
_FLAGS = dict.fromkeys(("yes", "y", "true", "x", "1", "да", "истина", "wahr", "vrai"), True)
_STATES = {"down": True, "up": False, "on": True, "off": False, "t": True, "f": False}
_KIND_WORDS = {
    **{str(op): str(op) for op in Op if op not in DYNAMIC_OPS},
    **dict.fromkeys(("&", "*", "inhibit", "inh", "und", "et", "и"), "and"),
    **dict.fromkeys(("|", "+", "oder", "ou", "или"), "or"),
    **dict.fromkeys(("inverter", "не"), "not"),
    **dict.fromkeys(("exclusiveor", "eor"), "xor"),
    **dict.fromkeys(("vote", "voting", "kofn", "k/n", "koon", "koutofn", "mofn", "m/n", "moon", "comb"), "atleast"),
    **dict.fromkeys(("gate", "intermediate", "top", "null", "pass", "transfer", "transferin", "tran"), "gate"),
    **dict.fromkeys(("event", "basic", "be", "block", "undeveloped", "conditional", "primary", "leaf"), "event"),
    **dict.fromkeys(("событие", "базовое", "базовоесобытие", "conditioning", "component"), "event"),
    **dict.fromkeys(("initiator", "initiating", "ie"), "initiator"),
    **dict.fromkeys(("house", "switch"), "house"),
    **dict.fromkeys(("series", "serial", "serie", "seriell", "последовательно"), "series"),
    **dict.fromkeys(("parallel", "activeparallel", "параллельно"), "parallel"),
    **{word: word for word in ("parameter", "ccf", "container", "model")},
}
Symbol: TypeAlias = Literal["", "undeveloped", "conditioning", "inhibit"]
_SYMBOLS: dict[str, Symbol] = {
    "undeveloped": "undeveloped",
    "conditioning": "conditioning",
    "conditional": "conditioning",
    "inhibit": "inhibit",
    "inh": "inhibit",
}
_VOTE = re.compile(r"(?:vote|voting|vot|atleast|>=|≥)?\(?(\d{1,9})(?:(/|oo|of|outof|из)(\d{1,9}|n))?\)?", re.A)
CONNECTIVES = frozenset(map(str, Op))
ARRANGEMENTS = {"series": Op.AND, "parallel": Op.OR}  # the groups of a block diagram, as success logic
_GATE_WORDS = [word for word, kind in _KIND_WORDS.items() if kind in CONNECTIVES - {"true", "false"} and word != "|"]
# A quick match for the types of gates, to count them before a large file is parsed.
GATE_TYPE = rf"(?:{'|'.join(map(re.escape, _GATE_WORDS))}|gate|null|\d{{1,4}} ?(?:/|oo|of) ?\d{{1,4}})(?:[ _-]?gate)?"


# Names, lists of inputs, flags and notes inside cells.


_FLAGS |= dict.fromkeys(("no", "n", "false", "0", "нет", "ложь", "falsch", "faux"), False)


def plain_text(cell: str) -> str:
    """Text that a cell cannot hold as it is stands in quotation marks, with the escapes of `.rbd`."""
    if cell[:1] == '"' and _IS_QUOTED(cell):
        return parse_whole(cell, NOWHERE, Statement.text) or ""
    # Pasted text brings no-break spaces, which nobody can tell from others.
    return str(cell).replace("\u00a0", " ")


def text_cell(text: str) -> str:
    as_it_is = text.isprintable() and text == text.strip() and text not in BLANK - {""}
    return text if as_it_is and not text.startswith(('"', "# ")) else quote(text)


def flag(cell: str) -> bool | None:
    return _FLAGS.get(cell.casefold())


def state_of(cell: str) -> bool | None:
    """Whether a cell says that an event has occurred, if it says either."""
    if re.fullmatch(r"[01][.,]0*(?:[eE][-+]?0+)?", cell):
        return cell[0] == "1"
    return _STATES.get(cell.casefold(), flag(cell))


def split_names(cell: str, known: Container[str], *, single: bool = False) -> list[str]:
    """The items of a list, still as written. Spaces separate them only where nothing else does.

    In a column that is meant for a `single` name, a cell is a list only if it is made of known names.
    """
    if plain_text(cell) in known:
        return [cell]
    items = [item.strip() for item in _ITEMS.findall(cell) if item.strip()]
    if not cell.isascii():
        parts = ([item] if _name_in(item, known) in known else _WIDE_ITEMS.findall(item) for item in items)
        items = [part.strip() for each in parts for part in each if part.strip()]
    if len(items) == 1 and _name_in(items[0], known) not in known:
        items = _WORDS.findall(items[0])
    return items if not single or all(_name_in(item, known) in known for item in items) else [cell]


def _name_in(item: str, known: Container[str]) -> str:
    logic = read_input(item, known)
    return logic if isinstance(logic, str) else str(logic.args[0])


def read_input(item: str, known: Container[str]) -> Logic:
    """A name or its negation. Names may start with - or /, so those negate only what is known without them."""
    found = None if item in known and item[0] != '"' else _NEGATION(item)
    if found and (found[1] or plain_text(found[3]) in known):
        return Formula(Op.NOT, (plain_text(found[2] or found[3]),))
    return plain_text(item)


def input_text(logic: Logic) -> str:
    return spell(logic) if isinstance(logic, str) else f"not {spell(str(logic.args[0]))}"


def read_attributes(cell: str, at: Location) -> tuple[Attribute, ...]:
    return parse_whole(f"{{{cell}}}", at, read_notes).attributes if cell else ()


def attributes_cell(attributes: tuple[Attribute, ...]) -> str:
    return format_heading("", "x", Notes(attributes=attributes)).partition("{")[2][:-1]


def read_path(cell: str) -> tuple[str, ...]:
    if not cell:
        return ()
    return tuple(plain_text(part.strip()) for part in re.findall(rf"(?:{_QUOTED}|[^/]|(?!))++", cell) if part.strip())


def path_cell(path: tuple[str, ...]) -> str:
    return "/".join(map(spell, path))


# What the cell in a table's type column says a row is.


class Kind(NamedTuple):
    word: str  # a connective, "gate" for one that does not say which, or what else the row defines
    low: int | None = None
    total: int | None = None
    out_of: bool = False  # written as 1oo2, which elsewhere counts the channels that must work
    symbol: Symbol = ""

    @property
    def is_gate(self) -> bool:
        return self.word in CONNECTIVES or self.word in ("gate", *ARRANGEMENTS)


@lru_cache(maxsize=256)
def kind_of_cell(text: str) -> Kind | None:
    key = re.sub(r"[\s_-]+|\.$", "", normalize("NFKC", text[:60]).casefold())
    for word in (key, re.sub(r"(?:gate|event)$", "", key)):
        if word in _KIND_WORDS:
            return Kind(_KIND_WORDS[word], symbol=_SYMBOLS.get(word, ""))
    found = _VOTE.fullmatch(key.removesuffix("gate"))
    # A bare number is more likely another tool's code for a type, or a date that was once "2/3".
    if not found or key.isdigit():
        return None
    return Kind("atleast", int(found[1]), int(found[3]) if found[3] not in (None, "n") else None, found[2] == "oo")


# What the cell in a column of distributions says. Normal and lognormal are left out: there they are uncertainties.

_DISTRIBUTIONS = {
    **dict.fromkeys(("fixed", "constant", "probability", "constantprobability", "pe", "demand"), "fixed"),
    **dict.fromkeys(("exponential", "exp", "rate", "constantrate", "failurerate", "mttf", "mtbf"), "exponential"),
    **dict.fromkeys(("ratemttr", "repairable", "revealed"), "repairable"),
    **dict.fromkeys(("dormant", "tested", "latent", "periodic", "periodictest"), "tested"),
    **dict.fromkeys(("weibull", "weibull2p", "2pweibull", "weibull3p", "3pweibull"), "weibull"),
}


def distribution_of_cell(text: str) -> str | None:
    return _DISTRIBUTIONS.get(name_key(text))
