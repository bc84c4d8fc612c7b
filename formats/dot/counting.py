"""Refuses a DOT file that is past the gate limit by scanning its text, which is far cheaper than parsing it."""

import re
from collections.abc import Iterator
from itertools import islice

from formats.drawing.graph import EDGES_PER_GATE
from formats.io.limits import Limits
from formats.io.sources import Source

_SMALL = 2**22  # characters; a file of fewer is parsed in seconds, and then counted exactly
_GATE = r"(?:N?AND|[NX]?OR|NOT|IFF|IMPLY|SAME|INHIBIT|VOTE [0-9/]+|[0-9]+(?:/|oo|of)[0-9]+|&|>=1)"
# Each starts with a literal, which the scan can jump to.
_SIGNS = (
    r'faultbridge="(?:private )?(?:gate|diagram) ',
    rf'label ?= ?(?:"(?:[^"\n]{{0,200}}?(?:\\n|[({{]))?[ {{]*+(?i:{_GATE})[ }})]*+"|(?i:{_GATE})\b)',
)
_GATE_ID = r"\n[ \t]*+\"?((?i:n?and|[nx]?or|not)_?[0-9]+)\b"
# Everything up to an arrow that is neither in a string nor in a comment.
_TO_ARROW = r'(?:[^"/#-]++|"(?:[^"\\]++|\\(?s:.)|(?!))*+"|//.*+|\#.*+|/\*(?s:.*?)\*/|-(?![>-])|["/]|(?!))*+(?:-[>-]|\Z)'
_HEADS = r"(?:\s*+\{([\w\s,;]*+)\})?"


def _distinct(matches: Iterator[re.Match[str]]) -> Iterator[re.Match[str]]:
    seen = set()
    for each in matches:
        if each[1] not in seen:
            seen.add(each[1])
            yield each


def _edges(text: str) -> Iterator[re.Match[str]]:
    """Each arrow, once for each node that it leads to."""
    for each in re.finditer(_TO_ARROW + _HEADS, text):
        yield from [each] * (len(each[1].replace(",", " ").replace(";", " ").split()) if each[1] else 1)


def check_size(source: Source, limits: Limits) -> None:
    text = source.text
    if len(text) < _SMALL:
        return
    scans = [(re.finditer(sign, text), 1) for sign in _SIGNS]
    scans += [(_edges(text), EDGES_PER_GATE), (_distinct(re.finditer(_GATE_ID, text)), 1)]
    for matches, per_gate in scans:
        past = next(islice(matches, (limits.gates + 1) * per_gate - 1, None), None)
        if past and past.end() < len(text):
            limits.check("gates", limits.gates + 1, source.at(text.count("\n", 0, past.end()) + 1))
