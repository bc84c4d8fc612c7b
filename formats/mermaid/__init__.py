"""Mermaid flowcharts, alone or inside Markdown, described in docs/formats/mermaid.md."""

import re
from collections.abc import Sequence

from formats.io.options import ReadOptions, WriteOptions, Written
from formats.io.sources import Source
from formats.model.model import Model

__all__ = ["read", "sniff", "write"]

_OPENING = (
    r"\s*+(?:---\n(?s:.*?)\n---)?(?:\s|%%\{(?s:.*?)\}%%|%%.*+|(?!))*+"
    r"(?:flowchart\b|graph(?:[ \t]+(?:T[BD]|BT|LR|RL)\b|[ \t]*+\n)(?!\s*+[{\[]))"
)
_FENCED = r"(?ms)^[ \t]*+(?:```|~~~)[`~ ]*+\{?mermaid(.*?)(?:^[ \t]*+(?:```|~~~)|\Z)"
# Many a README beside a model has a flowchart of something else, so in Markdown one must show a gate or data.
_GATE = r"(?<![A-Za-z])(?:N?AND|[NX]?OR|VOTE)(?![A-Za-z])"
_MODEL = rf"{_GATE}|(?i:\b(?:[pqrλ]|rate|reliability) ?= ?[.0-9]|gate_|%% faultbridge)"


def sniff(source: Source) -> bool:
    is_markdown = source.suffix in (".md", ".markdown") and b"mermaid" in source.data
    text = source.data.decode(errors="replace") if is_markdown else source.head
    return bool(re.match(_OPENING, source.head)) or any(re.search(_MODEL, each) for each in re.findall(_FENCED, text))


def read(sources: Sequence[Source], options: ReadOptions) -> Model:
    from formats.drawing.reader import read_drawings
    from formats.mermaid.syntax import flowcharts_in

    return read_drawings(sources, options, flowcharts_in)


def write(model: Model, options: WriteOptions) -> Written:
    from formats.mermaid.writer import write_model

    return write_model(model, options)
