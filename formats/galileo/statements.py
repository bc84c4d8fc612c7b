"""Galileo's statements and gates, and the hints that Faultbridge leaves in comments."""

import re
from collections.abc import Collection, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from formats.diagnostics import Location, refusal
from formats.galileo.values import value_of
from formats.io.limits import Limits
from formats.io.sources import Source
from formats.model.expressions import Value
from formats.model.logic import Op

# Other tools skip a comment, so `// faultbridge: switch` can say what the statement before it stood for.
HINT = "// faultbridge: "
GENERATED, CONSTANT, SWITCH, CAUSE = "generated", "constant", "switch", "cause"
IMPLIED, ORDERS_GATE = "dorm implied", "orders the gate above"
TOGETHER, HOLDS, PENDING = "fails them together", "holds", "pending"
# Release 1.0.0 left hints but no version, and its fdep, seq and spares follow the native rules.
VERSION = "version 2"
# These stand alone, before a name.
ALSO_TOP, NO_DATA = "top", "no data"
SYMBOLS = ("undeveloped", "conditioning", "inhibit")
MARKS = (ALSO_TOP, NO_DATA, *SYMBOLS)
_COMMENT = r"//[^\n]*+|/\*.*?(?:\*/|\Z)"
_TOKEN = re.compile(
    rf'{_COMMENT}|"[^"\n]*+"|(?:pand|por)<=|(?:[^\s";=/]|/(?![/*])|(?!))++|[\n";=]', re.DOTALL | re.IGNORECASE
)
_NAMED_HINT = re.compile(rf'{HINT}({"|".join(MARKS)}) "([^"]++)"\s*')
_GATE_START = re.compile(
    r'(?i)(?:\A|;)\s*+(?!toplevel\b)(?:"[^"\n]*+"|[^\s";=]++)\s*+(?!fdep\b|seq\b|mutex\b)(?:(?:pand|por)<=|[^\s";=]++(?!\s*+=))'
)
_CURLY_QUOTES = "“”„"
WORDS = {
    Op.AND: "and",
    Op.OR: "or",
    Op.PAND: "pand",
    Op.PAND_EXCLUSIVE: "pand-excl",
    Op.POR: "por",
    Op.POR_EXCLUSIVE: "por-excl",
    Op.SEQ: "seq",
    Op.COLD_SPARE: "csp",
    Op.WARM_SPARE: "wsp",
    Op.HOT_SPARE: "hsp",
}
_OPS = {word: op for op, word in WORDS.items()} | {"spare": Op.WARM_SPARE}
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})(?:of|/)([0-9]{1,9})")


# Galileo's statements, and the hints that Faultbridge leaves in its comments.


class Statement(NamedTuple):
    words: list[str]  # names keep their quotes
    at: Location
    hint: str = ""


def without_comments(text: str) -> str:
    return re.sub(
        rf'("[^"\n]*+")|{_COMMENT}', lambda found: found[1] or "\n" * found[0].count("\n") or " ", text, flags=re.DOTALL
    )


def unquoted(word: str) -> str:
    return word[1:-1] if word[0] == '"' else word


def named_hints(source: Source, hint: str) -> dict[str, Location]:
    if HINT + hint not in source.text:
        return {}
    lines = enumerate(map(_NAMED_HINT.fullmatch, source.text.split("\n")), 1)
    return {found[2]: source.at(line) for line, found in lines if found and found[1] == hint}


def check_gate_count(sources: Sequence[Source], limits: Limits) -> None:
    """Refuses too many gates before any is built. A gate is a name and a type with no "=" after it."""
    if sum(source.text.count(";") for source in sources) <= limits.gates:
        return
    count = 0
    for source in sources:
        for found in _GATE_START.finditer(without_comments(source.text) if "/" in source.text else source.text):
            count += 1
            if count > limits.gates:
                limits.check("gates", count, source.at(found.string.count("\n", 0, found.end()) + 1))


def statements(source: Source) -> Iterator[Statement]:
    """Each ends at ";", and may run over several lines."""
    words: list[str] = []
    ended: Statement | None = None  # kept back until it is known whether a hint follows
    line = start = 1
    for token in map(itemgetter(0), _TOKEN.finditer(source.text)):
        if ended:
            yield ended._replace(hint=token[len(HINT) :].strip()) if token.startswith(HINT) else ended
            ended = None
        if token == "\n":
            line += 1
        elif token == ";":
            ended, words = Statement(words, source.at(start)) if words else None, []
        elif token.startswith("/*"):
            if not token[2:].endswith("*/"):
                raise refusal("syntax", 'a comment is never closed. Add "*/"', source.at(line))
            line += token.count("\n")
        elif token == '"' or token[0] in _CURLY_QUOTES:
            raise refusal("syntax", 'a name must start and end with a plain " on one line', source.at(line))
        elif not token.startswith("//"):
            start = start if words else line
            words.append(token)
    if ended:
        yield ended
    if words:
        raise refusal("syntax", 'the last statement has no ";". Is the file cut short?', source.at(start))


# Gates: `"G" 2of3 "A" "B" "C";`.


for _op, _exclusive in ((Op.PAND, Op.PAND_EXCLUSIVE), (Op.POR, Op.POR_EXCLUSIVE)):
    _OPS |= {_op + ending: _op for ending in ("-inc", "-incl", "<=")}
    _OPS |= {_op + ending: _exclusive for ending in ("-ex", "<")}


class GateLine(NamedTuple):
    op: Op | None  # None for fdep, pdep and mutex
    inputs: tuple[str, ...]
    threshold: int = 0
    probability: Value | None = None
    mutex: bool = False

    @property
    def dependents(self) -> tuple[str, ...]:
        return self.inputs[1:] if self.op is None and not self.mutex else ()


def _check_inputs(name: str, words: list[str], statement: Statement) -> tuple[str, ...]:
    # Among quoted names, a bare keyword shows that the next statement has run into this one.
    quoted = statement.words[0][0] == '"'
    for word in words:
        if word == "=" or (quoted and (word.lower() in (*_OPS, "fdep", "mutex") or _VOTE.fullmatch(word))):
            raise refusal("syntax", f'gate "{name}" has {word} among its inputs. Is a ";" missing?', statement.at)
    if not words:
        raise refusal("syntax", f'gate "{name}" has no inputs. Add them', statement.at)
    return tuple(map(unquoted, words))


def _vote(name: str, found: re.Match[str], statement: Statement) -> GateLine:
    inputs = _check_inputs(name, statement.words[2:], statement)
    if found[3] and int(found[3]) != len(inputs):
        message = f'gate "{name}" is {found[0]}, but has {len(inputs)} inputs. Correct one or the other'
        raise refusal("bad-connective", message, statement.at)
    return GateLine(Op.ATLEAST, inputs, int(found[1] or found[2]))


def _dependency(name: str, word: str, statement: Statement, parameters: Collection[str]) -> GateLine:
    rest, probability = statement.words[2:], None
    if word == "pdep":
        if len(rest) < 2 or rest[0] != "=":
            raise refusal("syntax", f'gate "{name}" needs a probability, as in pdep=0.2', statement.at)
        rest, probability = rest[2:], value_of(rest[1], f'pdep of "{name}"', statement.at, parameters)
    if len(rest) < 2:
        raise refusal("syntax", f'{word} "{name}" needs a trigger and at least one dependent event', statement.at)
    return GateLine(None, _check_inputs(name, rest, statement), probability=probability)


def read_gate(name: str, statement: Statement, parameters: Collection[str]) -> GateLine:
    word = statement.words[1].lower()
    if word in ("fdep", "pdep"):
        return _dependency(name, word, statement, parameters)
    if word == "mutex":
        return GateLine(None, _check_inputs(name, statement.words[2:], statement), mutex=True)
    if found := _VOTE.fullmatch(word):
        return _vote(name, found, statement)
    if word[0] == '"':
        message = f'gate "{name}" has no type before its inputs. Add one, such as and, or, 2of3'
        raise refusal("syntax", message, statement.at)
    if word not in _OPS:
        supported = ", ".join([*WORDS.values(), "KofN", "votK", "fdep", "pdep", "mutex"])
        message = f'gate "{name}" has the unsupported type "{statement.words[1][:40]}". The types read are {supported}'
        raise refusal("unsupported-logic", message, statement.at)
    return GateLine(_OPS[word], _check_inputs(name, statement.words[2:], statement))
