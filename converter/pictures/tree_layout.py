"""Fault trees, top down."""

from math import ceil
from typing import NamedTuple

from converter.pictures import symbols, theme
from converter.pictures.boxes import Box
from converter.pictures.lettering import text_width
from converter.pictures.outline import Node
from converter.pictures.pagination import Layout, Part, Target, key_of, way_back
from converter.pictures.scene import Group, Item, Meaning, Text, at, line
from converter.pictures.symbols import EVENT_HEIGHT, GATE_HEIGHT
from formats.drawing.contours import merge, spread
from formats.model.logic import Op

_BAND = 8  # an outline has a left and a right edge for each band of this height; subtrees start at a band
_STEM, _DROP, _GAP, _RAIL, _BESIDE = 10, 12, 12, 10, 5
_COLUMN_HEIGHT = 500


class Subtree(NamedTuple):
    """Hangs from the origin. A `leaf` is the box of a lone event."""

    content: Group
    left: list[float]
    right: list[float]
    leaf: Box | None = None
    transfer_out: Item | None = None  # of a shared gate, unless it heads a part and so has a triangle above it

    @property
    def width(self) -> float:
        return max(self.right) - min(self.left)

    @property
    def height(self) -> float:
        return len(self.left) * _BAND


class _Canvas:
    """Items, and the outline of the room that they take."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.left: list[float] = []
        self.right: list[float] = []

    def claim(self, left: float, right: float, top: float, bottom: float) -> None:
        first, last = int(top // _BAND), ceil(bottom / _BAND)
        merge((self.left, self.right), ([left] * (last - first), [right] * (last - first)), 0, first)

    def add(self, tree: Subtree, x: float, y: float) -> None:
        self.items.append(at(tree.content, x, y))
        merge((self.left, self.right), (tree.left, tree.right), x, int(y // _BAND))

    def subtree(self, leaf: Box | None = None) -> Subtree:
        return Subtree(Group(self.items), self.left, self.right, leaf)


def _in_bands(length: float) -> float:
    return ceil(length / _BAND) * _BAND


def _leaf(box: Box, frame: list[Item], symbol: list[Item], meaning: Meaning | None) -> Subtree:
    canvas, half, foot = _Canvas(), box.width / 2, box.height + _STEM
    stem = line((0, box.height), (0, foot))
    canvas.items.append(Group([stem, Group(frame, -half), Group(symbol, 0, foot)], meaning=meaning))
    canvas.claim(-half, half, 0, foot + EVENT_HEIGHT)
    return canvas.subtree(box)


def _column(leaves: list[Subtree]) -> Subtree:
    """Events one under another, beside a rail."""
    canvas, y, ends = _Canvas(), 0.0, []
    for leaf in leaves:
        assert leaf.leaf
        canvas.add(leaf, _RAIL + leaf.leaf.width / 2, y)
        ends.append(y + leaf.leaf.height / 2)
        canvas.items.append(line((0, ends[-1]), (_RAIL, ends[-1])))
        y += _in_bands(leaf.leaf.height + _STEM + EVENT_HEIGHT + 6)
    canvas.items.append(line((0, 0), (0, ends[-1])))
    canvas.claim(0, _RAIL, 0, ends[-1])
    return canvas.subtree()


class TreeLayout(Layout[Subtree]):
    side_by_side = 4  # the most events that a gate has in a row

    def arranged(self, node: Node, inputs: list[Subtree]) -> Subtree:
        if not inputs:
            return self._event(node)
        canvas, y = _Canvas(), 0.0
        if node.name:
            y = self._box(canvas, node)
        if node.kind in ("gate", "standby"):
            gate = self.boxes.model.gates.get(node.name)
            symbol = symbols.inhibit() if gate and gate.inhibit and node.op is Op.AND else symbols.gate_symbol(node)
            if node.op in (Op.ATLEAST, Op.CARDINALITY):
                self.boxes.legend.add(f"tree {node.op}")
            canvas.items.append(Group(symbol.items, 0, y))
            canvas.claim(-symbol.width / 2, symbol.width / 2, y, y + GATE_HEIGHT)
            for figure in self.boxes.labels.of_gate(node.key):
                left = symbol.width / 2 + _BESIDE
                canvas.items.append(Group([Text(0, 3, figure, theme.DATA, "start")], left, y + GATE_HEIGHT / 2))
                canvas.claim(0, left + text_width(figure, theme.DATA), y, y + GATE_HEIGHT)
            y += GATE_HEIGHT
        self._hang(canvas, self._row(node, inputs), y)
        if not self._is_shared(node):
            return canvas.subtree()
        stem = self.boxes.box(node.name).height + _STEM / 2
        canvas.claim(0, 42, stem, stem + 18)
        return canvas.subtree()._replace(transfer_out=symbols.transfer_out(0, stem))

    def transfer(self, node: Node, target: Target) -> Subtree:
        self.boxes.legend.add("transfer")
        pen = theme.TRAIL if target.marked_inside else theme.TRANSFER
        symbol: list[Item] = [symbols.triangle(pen), Text(0, EVENT_HEIGHT - 3, "", theme.LINK, late="number")]
        meaning = self.boxes.meaning(target.name) if target.name else Meaning(tip=target.title)
        return _leaf(target.box, target.box.items(theme.GATE_BOX), symbol, meaning._replace(link=target.key))

    def finished(self, node: Node, piece: Subtree, target: Target, is_top: bool) -> list[Part]:
        canvas, y = _Canvas(), 0.0
        if not is_top:
            y = 3 * _BAND
            mark = [line((0, 13), (0, y)), symbols.triangle(theme.TRANSFER, 0.55)]
            sources = Text(15, 11, "", theme.LINK, "start", "sources")
            anchor = "" if self._has_anchor(node) else target.key
            canvas.items.append(Group([*mark, sources], meaning=Meaning(link=way_back(target.key), anchor=anchor)))
            canvas.claim(-10, 130, 0, y)
        if not node.name:
            box = target.box
            canvas.items += [Group(box.items(theme.GATE_BOX), -box.width / 2, y)]
            foot = _in_bands(y + box.height + _STEM)
            canvas.items.append(line((0, y + box.height), (0, foot)))
            canvas.claim(-box.width / 2, box.width / 2, y, foot)
            y = foot
        canvas.add(piece, 0, y)
        whole = canvas.subtree()
        return [Part(target.title, whole.width, whole.height, at(whole.content, -min(whole.left), 0))]

    def _is_shared(self, node: Node) -> bool:
        return node.name in self.boxes.model.gates and self.boxes.uses[node.name] > 1

    def _has_anchor(self, node: Node) -> bool:
        """Links may lead to the box of a shared gate or of a top, wherever that ends up."""
        return node.name in self.boxes.model.gates and self.boxes.uses[node.name] != 1

    def _event(self, node: Node) -> Subtree:
        if node.kind == "constant":
            box = self.boxes.plain("true" if node.op is Op.TRUE else "false")
            return _leaf(box, box.items(theme.EVENT), [symbols.house()], None)
        box = self.boxes.box(node.name)
        frame = box.items(theme.EVENT, self.boxes.is_repeated(node.name))
        symbol = symbols.house() if node.kind == "switch" else symbols.event(self.boxes.model[node.name].notes.symbol)
        return _leaf(box, frame, [symbol], self.boxes.meaning(node.name))

    def _box(self, canvas: _Canvas, node: Node) -> float:
        box, meaning = self.boxes.box(node.name), self.boxes.meaning(node.name)
        half, foot = box.width / 2, box.height + _STEM
        frame = box.items(theme.GATE_BOX, node.kind == "standby" and self.boxes.is_repeated(node.name))
        if self._has_anchor(node):
            meaning = meaning._replace(anchor=key_of(node.name))
        canvas.items += [line((0, box.height), (0, foot)), Group(frame, -half, 0, meaning)]
        canvas.claim(-half, half, 0, box.height)
        return foot

    def _row(self, node: Node, inputs: list[Subtree]) -> list[Subtree]:
        """The inputs as they hang side by side: many events go into columns, unless their order matters."""
        leaves = [tree for tree in inputs if tree.leaf]
        if node.ordered or len(leaves) <= self.side_by_side:
            return inputs
        across = max(int(self.room.width // (self.boxes.width + _RAIL + _GAP)), 1)
        wanted = min(max(ceil(len(leaves) ** 0.5), 3), int(_COLUMN_HEIGHT // leaves[0].height))
        down = max(wanted, ceil(len(leaves) / across))
        columns = [_column(leaves[start : start + down]) for start in range(0, len(leaves), down)]
        return [*(tree for tree in inputs if not tree.leaf), *columns]

    def _hang(self, canvas: _Canvas, row: list[Subtree], y: float) -> None:
        xs = spread([(tree.left, tree.right) for tree in row], _GAP)
        top = _in_bands(y + 2 * _DROP - 2)
        bus = top - _DROP
        canvas.items.append(line((0, y), (0, bus)))
        canvas.items.append(line((xs[0], top), (xs[0], bus), (xs[-1], bus), (xs[-1], top)))
        canvas.items += [line((x, bus), (x, top)) for x in xs[1:-1]]
        canvas.claim(xs[0], xs[-1], y, top)
        for tree, x in zip(row, xs, strict=True):
            canvas.add(tree, x, top)
            if tree.transfer_out:
                canvas.items.append(at(tree.transfer_out, x, top))


class NarrowTreeLayout(TreeLayout):
    side_by_side = 1
