"""A short cut for the two kinds of definition that make up nearly all of a large file.

A plain definition is a public gate with one connective over names, or a basic event with one probability or rate, with
at most a label. Each run of them is cut out of the text, and an empty element stands in its place. The short cut
decides nothing: at the first doubt it raises `NotPlainError`, and the files are read whole, in the general way.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, compress, pairwise, repeat
from operator import not_
from sys import intern
from typing import NamedTuple

from formats.builder import ModelBuilder
from formats.diagnostics import Location
from formats.io.numbers import read_number
from formats.io.xml import one_line
from formats.model.bulk import records
from formats.model.definitions import Block, Gate, Notes
from formats.model.failure_models import Probability, Rates
from formats.model.logic import Formula, Op

RUN = "faultbridge-run"
_GAP = r"[ \n\t]*+"
_NAME = r"[A-Za-z_0-9-]++"
_LABEL = rf"{_GAP}(?:<label>([^<>&\x00-\x08\x0b-\x1f\ufffe\uffff]*+)</label>{_GAP}|(?!))?+"
_NUMBER = rf'<float value="([0-9.eE+-]++)" ?/>{_GAP}'
_OPS = {str(op): op for op in (Op.AND, Op.OR, Op.NOT, Op.XOR, Op.NAND, Op.NOR, Op.ATLEAST)}
_DEFINITION = re.compile(
    rf'(<define-(gate|basic-event) name="({_NAME})">{_LABEL}(?:'
    rf'<(and|or|not|xor|nand|nor|atleast(?= min))(?:(?<=atleast) min="([0-9]{{1,9}})"|(?!))?+>{_GAP}'
    rf'((?:<(?:gate|basic-event|house-event|event) name="{_NAME}" ?/>{_GAP}|(?!))++)</\5>{_GAP}</define-gate>'
    rf"|(?:{_NUMBER}|<exponential>{_GAP}{_NUMBER}<system-mission-time ?/>{_GAP}</exponential>{_GAP})"
    rf"</define-basic-event>){_GAP})"
)
_NO_GAPS = str.maketrans("", "", " \n\t")
# With these, a name may mean several things, or the text of a gate is needed again.
_NEEDS_THE_WHOLE = ('"private"', "<include", ":include", "faultbridge-expanded", RUN)


class NotPlainError(Exception):
    """The files must be read in the general way."""


class Run(NamedTuple):
    """Plain definitions in a row, by column."""

    texts: list[str]
    kinds: list[str]
    names: list[str]
    labels: list[str]
    connectives: list[str]  # this and the next two are None for a basic event
    thresholds: list[str]
    inputs: list[str]
    values: list[str]  # a basic event has one of these two
    rates: list[str]

    def add_to(self, builder: ModelBuilder, at: Location, scope: Notes, events: Mapping[str, str]) -> None:
        """`events` gives the model's name for each `reference`."""
        is_gate = list(map("gate".__eq__, self.kinds))
        if is_gate != list(map(bool, self.inputs)):
            raise NotPlainError
        lines = accumulate(map(str.count, self.texts[:-1], repeat("\n")), initial=at.line or 0)
        places = records(Location, repeat(at.file), lines)
        notes = [scope if label is None else Notes(one_line(label), *scope[1:]) for label in self.labels]
        is_event = list(map(not_, is_gate))
        gates = records(Gate, compress(self.names, is_gate), self._formulas(events), compress(notes, is_gate))
        builder.add_plain(gates, compress(places, is_gate))
        blocks = records(Block, compress(self.names, is_event), self._data(), compress(notes, is_event))
        builder.add_plain(blocks, compress(places, is_event))

    def _formulas(self, events: Mapping[str, str]) -> list[Formula]:
        bodies = "|".join(filter(None, self.inputs)).translate(_NO_GAPS).removesuffix("/>").split("/>|")
        find = events.__getitem__
        try:
            inputs = [tuple(map(find, body.split("/>"))) for body in bodies if body]
        except KeyError:
            raise NotPlainError from None
        lows = [int(low) if low else 0 for low in compress(self.thresholds, self.inputs)]
        return records(Formula, map(_OPS.__getitem__, filter(None, self.connectives)), inputs, lows)

    def _data(self) -> Iterator[Probability | Rates]:
        stated = list(compress(zip(self.values, self.rates, strict=True), map(not_, self.inputs)))
        made = {
            each: Probability(read_number(each[0])) if each[0] else Rates(read_number(each[1])) for each in {*stated}
        }
        return map(made.__getitem__, stated)


def reference(tag: str, name: str) -> str:
    """The element that refers to a name, without its gaps and its end."""
    return f'<{tag}name="{name}"'


def without_runs(texts: Sequence[str]) -> tuple[list[str], list[Run]]:
    """The texts, with their lines where they were, and the runs by number. No runs where the whole text is needed."""
    reduced, runs, width = [], list[Run](), len(Run._fields) + 1
    for text in texts:
        parts = _DEFINITION.split(text)
        others = parts[::width]
        if any(map("".join(others).lower().__contains__, _NEEDS_THE_WHOLE)):
            return list(texts), []
        parts[3::width] = map(intern, parts[3::width])
        count = len(others) - 1
        pieces = [others[0]]
        for start, end in pairwise([0, *compress(range(1, count), others[1:count]), count] if count else ()):
            run = Run(*(parts[start * width + column : end * width : width] for column in range(1, width)))
            lines = "\n" * sum(map(str.count, run.texts, repeat("\n")))
            pieces += [f'<{RUN} number="{len(runs)}"{lines}/>', others[end]]
            runs.append(run)
        reduced.append("".join(pieces))
    return reduced, runs
