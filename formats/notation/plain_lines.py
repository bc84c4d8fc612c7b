"""A short cut for the kinds of line that make up nearly all of a large file.

Whatever is not exactly as the writer spells it goes the general way, so this changes no meaning.
"""

import re
from collections.abc import Sequence
from itertools import repeat
from sys import intern

from formats.model.bulk import records
from formats.model.definitions import Block, Definition, Diagram, Gate, Notes
from formats.model.failure_models import Probability, Rates, is_plain, is_plain_rate
from formats.model.logic import Formula, Op
from formats.notation.tokens import QUOTED_WORDS, WORD

_WORDS: dict[type, dict[Op, str]] = {
    Diagram: {Op.AND: "series", Op.OR: "parallel", Op.ATLEAST: "vote"},
    Gate: {Op.AND: "and", Op.OR: "or", Op.ATLEAST: "atleast"},
}
_OPS = {word: op for words in _WORDS.values() for op, word in words.items()}
_FIRST_LETTERS = "".join(sorted({word[0] + word[0].upper() for word in QUOTED_WORDS}))
_NAME = rf"(?!(?=[{_FIRST_LETTERS}])(?i:{'|'.join(sorted(QUOTED_WORDS))})(?![\w.]|-\w)){WORD}"
_NAMES = rf"{_NAME}(?:, {_NAME}|(?!))*+"
_LABEL = r'(?: "([^"\\]*+)"|(?!))?+'
_are_names = re.compile(_NAMES).fullmatch
# A rate above 1 may be a slip, and goes the general way.
# The last group that takes part in a match tells the kind of definition.
plain_line = re.compile(
    rf" *(?:block ({_NAME}){_LABEL} (q|rate(?==0\.|=[0-9.]+e-))="
    r"(?!0\.999|9\.99)([0-9]\.[0-9]+(?:e-[0-9]+)?|[0-9]e-[0-9]+)"
    rf"|diagram ({_NAME}){_LABEL} = (series|parallel|vote)\((?:(?<=vote\()([0-9]{{1,9}}), |(?<!vote\())({_NAMES})\)"
    rf"|gate ({_NAME}){_LABEL} = (and|or|atleast)\((?:(?<=atleast\()([0-9]{{1,9}}), |(?<!atleast\())({_NAMES})\))"
).fullmatch
_GROUPS: dict[int | None, tuple[type, range]] = {
    4: (Block, range(1, 5)),
    9: (Diagram, range(5, 10)),
    14: (Gate, range(10, 15)),
}


def read_plain(lines: Sequence[re.Match[str]], scope: Notes) -> Sequence[Definition]:
    """The definitions of matches of `plain_line` that all have the same `lastindex`."""
    kind, groups = _GROUPS[lines[0].lastindex]
    names, labels, *rest = (map(re.Match.group, lines, repeat(group)) for group in groups)
    notes = [scope._replace(label=label) if label else scope for label in labels]
    if kind is Block:
        data = [(Probability if key == "q" else Rates)(float(number)) for key, number in zip(*rest, strict=True)]
        return records(Block, map(intern, names), data, notes)
    words, votes, inputs = rest
    args = [tuple(map(intern, each.split(", "))) for each in inputs]
    bodies = records(Formula, map(_OPS.__getitem__, words), args, [int(vote) if vote else 0 for vote in votes])
    return records(kind, map(intern, names), bodies, notes)


def write_plain(definition: object) -> str | None:
    if type(definition) is Block:
        name, data, (label, attributes, _, private, symbol), initiator, transient = definition
        if label or attributes or private or symbol or initiator or transient or "," in name or not _are_names(name):
            return None
        if is_plain(data):
            return f"block {name} q={data[0]!r}"
        return f"block {name} rate={data[0]!r}" if is_plain_rate(data) else None
    if type(definition) is not Diagram and type(definition) is not Gate:
        return None
    name, body, (label, attributes, _, private, symbol) = definition[:3]
    if label or attributes or private or symbol or type(body) is not Formula:
        return None
    op, args, low, _ = body
    try:
        word, inputs = _WORDS[type(definition)][op], ", ".join(args)  # type: ignore[arg-type]  # if it is flat
    except (KeyError, TypeError):
        return None
    names = f"{name}, {inputs}"
    if names.count(",") != len(args) or not _are_names(names):
        return None
    keyword, vote = "gate" if type(definition) is Gate else "diagram", f"{low}, " if op is Op.ATLEAST else ""
    return f"{keyword} {name} = {word}({vote}{inputs})"
