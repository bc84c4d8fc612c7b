"""Graphviz DOT, ours and that of others, described in docs/formats/dot.md."""

import re
from collections.abc import Sequence

from formats.io.options import ReadOptions, WriteOptions, Written
from formats.io.sources import Source
from formats.model.model import Model

__all__ = ["read", "sniff", "write"]

_GAP = r"(?:\s|//.*+|#.*+|/\*(?s:.*?)\*/|(?!))*+"
_OPENING = rf'{_GAP}(?:strict\b{_GAP})?(?:di)?graph\b{_GAP}(?:"(?:[^"\\]|\\.|(?!))*+"|[\w.-]++)?{_GAP}\{{'


def sniff(source: Source) -> bool:
    return bool(re.match(_OPENING, source.head, re.IGNORECASE))


def read(sources: Sequence[Source], options: ReadOptions) -> Model:
    # Every file is sniffed as DOT, and few are read as it.
    from formats.dot.counting import check_size
    from formats.dot.syntax import parse_graph
    from formats.drawing.reader import read_drawings

    for source in sources:
        check_size(source, options.limits)
    return read_drawings(sources, options, lambda source, _: [parse_graph(source, options.limits)])


def write(model: Model, options: WriteOptions) -> Written:
    from formats.dot.writer import write_model

    return write_model(model, options)
