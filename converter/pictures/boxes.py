"""The box of a block or a gate: its label, name, data and marks. The boxes of one picture share a size."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from math import ceil
from typing import NamedTuple

from converter.pictures import theme
from converter.pictures.labels import Labels, kind_word
from converter.pictures.lettering import narrowest, text_width, wrap
from converter.pictures.outline import Outline
from converter.pictures.scene import Item, Meaning, Text, polygon, rectangle
from converter.pictures.theme import Font, Pen
from formats.model.definitions import CcfGroup, Dependency

_PADDING = 6
_NARROWEST, _WIDEST = 58, 136
_TAGS = 4


class Box(NamedTuple):
    lines: Sequence[tuple[str, Font]]
    width: float
    height: float

    @staticmethod
    def of(width: float, title: str, label: str, labels: Sequence[str], tags: Sequence[str] = ()) -> "Box":
        kinds = [([title], theme.NAME, 5), ([label], theme.LABEL, 8), (labels, theme.DATA, 3), (tags, theme.TAG, 2)]
        room = width - 2 * _PADDING
        lines = [(row, font) for texts, font, most in kinds for text in texts for row in wrap(text, font, room, most)]
        return Box(lines, width, _text_height(lines) + 2 * _PADDING)

    @property
    def needs(self) -> float:
        """The least height that holds its text."""
        return _text_height(self.lines) + 2 * _PADDING

    def at_least(self, height: float) -> "Box":
        return self._replace(height=max(self.height, height))

    def items(self, pen: Pen, repeated: bool = False) -> list[Item]:
        """With the top left corner at the origin."""
        items = [rectangle(0, 0, self.width, self.height, pen), *self.texts()]
        return [*items, repeat_mark(self.width)] if repeated else items

    def texts(self) -> list[Item]:
        items: list[Item] = []
        y = (self.height - _text_height(self.lines)) / 2
        for text, font in self.lines:
            y += font.leading
            items.append(Text(self.width / 2, y - 3, text, font))
        return items


def repeat_mark(right: float) -> Item:
    return polygon([(right - 9, 0), (right, 0), (right, 9)], theme.SOLID)


def _text_height(lines: Sequence[tuple[str, Font]]) -> float:
    return sum(font.leading for _, font in lines)


def _usual(sizes: list[float]) -> float:
    """A size that nine in ten fit in, so that one long label does not swell every box."""
    return sorted(sizes)[len(sizes) * 9 // 10] if sizes else 0


def members_of(dependency: Dependency | CcfGroup) -> tuple[str, ...]:
    return dependency.members if isinstance(dependency, CcfGroup) else dependency.blocks


class Boxes:
    def __init__(self, outline: Outline, marked: Collection[str], labels: Labels) -> None:
        self.model = model = outline.model
        self.view, self.uses = outline.view, outline.uses
        self.marked = marked
        self.labels = labels
        self.legend: set[str] = set()
        self.dependencies: list[Dependency | CcfGroup] = [*model.dependencies.values(), *model.ccf_groups.values()]
        self._tags: dict[str, list[str]] = defaultdict(list)
        for each in self.dependencies:
            for member in members_of(each):
                self._tags[member].append(f"{kind_word(each)} {each.name}")
        self._data = {name: self._data_of(name) for name in outline.names}
        self.width = self._shared_width(outline.names)
        self._boxes = {name: self._tight(name) for name in outline.names}
        self.height = max(_usual([box.height for name, box in self._boxes.items() if name not in model.diagrams]), 30)

    def label(self, name: str) -> str:
        model = self.model
        found = (
            model.blocks.get(name) or model.gates.get(name) or model.diagrams.get(name) or model.house_events.get(name)
        )
        return found.notes.label if found else ""

    def box(self, name: str, prefix: str = "") -> Box:
        box = self._tight(name, prefix) if prefix or name not in self._boxes else self._boxes[name]
        return box.at_least(self.height)

    def mention(self, name: str) -> Box:
        """Just the name, if the full box is drawn elsewhere."""
        return Box.of(self.width, name, "", ()) if name in self._boxes else self.box(name)

    def plain(self, title: str, *labels: str) -> Box:
        """A box for something that the model has no name for."""
        width = max([self.width, *(text_width(fact, theme.DATA) + 2 * _PADDING + 4 for fact in labels)])
        return Box.of(width, title, "", labels).at_least(self.height)

    def meaning(self, name: str) -> Meaning:
        label = self.label(name)
        is_gate = name in self.model.gates or name in self.model.diagrams
        block, gate = ("", name) if is_gate else (name, "")
        if name in self.marked:
            self.legend.add("marked")
        return Meaning(block, gate, tip=f"{name}: {label}" if label else name, marked=name in self.marked)

    def is_repeated(self, name: str) -> bool:
        if self.uses[name] > 1:
            self.legend.add("repeated")
        return self.uses[name] > 1

    def _data_of(self, name: str) -> list[str]:
        if switch := self.model.house_events.get(name):
            return [(("switch: up", "switch: down") if self.view == "rbd" else ("false", "true"))[switch.down]]
        return self.labels.of_block(name) if name in self.model.blocks else self.labels.of_gate(name)

    def _shared_width(self, names: Sequence[str]) -> float:
        """The usual need, or more if a word or a figure would otherwise be cut in the middle."""
        width = max(_usual([self._natural_width(name) for name in names]), _NARROWEST)
        for name in names:
            for text, font in ((name, theme.NAME), (self.label(name), theme.LABEL)):
                if text_width(text, font) > width - 2 * _PADDING:
                    needed = ceil(narrowest(text, font)) + 2 * _PADDING
                    width = max(width, needed) if needed <= _WIDEST else width
            figures = (ceil(text_width(fact, theme.DATA)) + 2 * _PADDING for fact in self._data[name])
            width = max([width, *(needed for needed in figures if needed <= _WIDEST)])
        return min(width, _WIDEST)

    def _natural_width(self, name: str) -> float:
        label = text_width(self.label(name), theme.LABEL)
        widths = [text_width(name, theme.NAME) + 4, min(label, 60 + label / 5)]
        widths += [text_width(fact, theme.DATA) for fact in self._data[name]]
        widths += [text_width(tag, theme.TAG) for tag in self._tags.get(name, ())]
        return 2 * (max(widths) // 2 + 1 + _PADDING)

    def _tight(self, name: str, prefix: str = "") -> Box:
        tags = self._tags.get(name, [])
        if len(tags) > _TAGS:
            tags = [*tags[: _TAGS - 1], f"and {len(tags) - _TAGS + 1} more"]
        data = self._data[name] if name in self._data else self._data_of(name)
        return Box.of(self.width, prefix + name, self.label(name), data, tags)
