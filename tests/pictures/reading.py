"""Reads the logic back from the geometry of a drawing, as a person would: by following wires between shapes."""

import re
from collections import defaultdict
from itertools import pairwise

from converter.pictures import theme
from converter.pictures.scene import Path, Text

NEAR = 0.6


def bounds(points):
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def within(point, box, slack=NEAR):
    return box[0] - slack <= point[0] <= box[2] + slack and box[1] - slack <= point[1] <= box[3] + slack


def close(a, b, slack=NEAR):
    return abs(a[0] - b[0]) <= slack and abs(a[1] - b[1]) <= slack


def paths(shapes, pen):
    return [shape for shape in shapes if isinstance(shape, Path) and shape.pen == pen]


def words_in(shapes, box):
    return " ".join(each.text for each in shapes if isinstance(each, Text) and within((each.x, each.y), box))


def segments(shapes):
    for path in paths(shapes, theme.WIRE):
        for (_, (start,)), (command, (end,)) in pairwise(path.steps()):
            if command == "L" and not close(start, end, 0.01):
                yield start, end


def nets(wires, barriers=()):
    """The ends of each set of joined wires. Wires join where one ends on another, and never where they only cross."""

    def ends_on(wire, other):
        square = close(other[0], (other[0][0], other[1][1])) or close(other[0], (other[1][0], other[0][1]))
        free = [end for end in wire if not any(within(end, barrier) for barrier in barriers)]
        return any(within(end, bounds(other)) if square else any(close(end, each) for each in other) for end in free)

    groups = []
    for wire in wires:
        touched = [group for group in groups if any(ends_on(wire, w) or ends_on(w, wire) for w in group)]
        groups = [group for group in groups if group not in touched] + [[wire, *(w for g in touched for w in g)]]
    return [[end for wire in group for end in wire] for group in groups]


def boxes(sheet):
    """Each block, gate or transfer, with the bounds of its box."""
    for element in sheet.elements[1:]:
        outlines = [each for each in element.shapes if isinstance(each, Path) and each.commands == "MLLLZ"]
        if outlines and outlines[0].pen != theme.BACKING:
            yield element, bounds(outlines[0].points)


def _gate_value(word, values):
    if vote := re.fullmatch(r"(\d+)(?:–(\d+))?/(\d+)", word):
        assert int(vote[3]) == len(values)
        return int(vote[1]) <= sum(values) <= int(vote[2] or vote[3])
    plain = {"AND": all(values), "OR": any(values), "XOR": sum(values) % 2 == 1}
    negated = {"NAND": "AND", "NOR": "OR", "XNOR": "XOR", "NOT": "AND"}
    return plain[word] if word in plain else not plain[negated[word]]


class DrawnTree:
    """Nodes are keyed by their sheet and bounds."""

    def __init__(self, drawing):
        self.inputs, self.words, self.meanings, self.anchored = defaultdict(list), {}, {}, {}
        for number, sheet in enumerate(drawing.sheets):
            self._read(number, sheet)

    def _read(self, number, sheet):
        loose = sheet.elements[0].shapes
        everything = [shape for element in sheet.elements for shape in element.shapes]
        gates = [bounds(each.points) for each in paths(loose, theme.GATE)]
        unnamed = [
            bounds(p.points) for pen in (theme.GATE_BOX, theme.EVENT) for p in paths(loose, pen) if len(p.points) == 4
        ]
        self.meanings.update(((number, box), element.meaning) for element, box in boxes(sheet))
        cards = [box for _, box in boxes(sheet)] + unnamed
        self.words.update(((number, box), words_in(everything, box)) for box in cards)
        for box in gates:
            beside = (box[0], box[1], box[2] + 6, box[3])
            self.words[number, box] = words_in(loose, beside).partition(" Q = ")[0]
        for net in nets(list(segments(loose))):
            top = min(net, key=lambda point: point[1])
            parent = next((box for box in gates + cards if within(top, box)), None)
            below = [box for box in cards if any(within(end, box) for end in net if end != top)]
            below += [box for box in gates if any(close(end, ((box[0] + box[2]) / 2, box[1]), 7.5) for end in net)]
            self.inputs[number, parent] += [(number, box) for box in below if box != parent]
        for element in sheet.elements[1:]:
            if element.meaning.anchor and not element.meaning.anchor.startswith("<"):
                foot = [end for wire in segments(element.shapes) for end in wire]
                own = [box for each, box in boxes(sheet) if each == element]
                (box,) = own or [box for box in cards if any(within(end, box) for end in foot)]
                self.anchored[element.meaning.anchor] = number, box

    def occurs(self, name, failed):
        (node,) = [key for key, each in self.meanings.items() if each.gate == name and not each.link]
        return self._value(node, failed)

    def _value(self, node, failed):
        meaning, words = self.meanings.get(node), self.words[node]
        if meaning and meaning.link:
            return self._value(self.anchored[meaning.link], failed)
        values = [self._value(each, failed) for each in self.inputs.get(node, ())]
        if not values:
            return words.endswith("true") if words.endswith(("true", "false")) else meaning.block in failed
        if meaning or re.search("part|inputs", words):
            (value,) = values
            return value
        return _gate_value(words, values)


class DrawnDiagram:
    """The first part of the first sheet. Wires carry either way; boxes, bars, votes and arrows give direction."""

    def __init__(self, sheet):
        loose = sheet.elements[0].shapes
        self.boxes = {box: element for element, box in boxes(sheet)}
        circles = (bounds(each.points) for each in paths(loose, theme.GATE))
        self.votes = {box: int(words_in(loose, box).split("/")[0]) for box in circles}
        bars = [bounds(each.points) for each in paths(loose, theme.BUSBAR)]
        self.tips = [(each.points[0], each.points[1]) for each in paths(loose, theme.SOLID) if len(each.points) == 3]
        terminals = [(words_in(loose, bounds(p.points)), bounds(p.points)) for p in paths(loose, theme.OPEN)]
        self.entry, self.exit = (next(box for word, box in terminals if word == letter) for letter in "IO")
        self.feeds = defaultdict(list)  # a shape, to the sources of each net that enters it
        shapes = [*self.boxes, *self.votes, *bars, self.entry, self.exit]
        for net in nets(list(segments(loose)), bars):
            sources, targets = self._ends(net, shapes)
            for target in targets:
                self.feeds[target].append(sources)

    def _ends(self, net, shapes):
        ports = [(box, end) for box in shapes for end in set(net) if within(end, box)]
        pointed = [(box, tip, tail) for box, end in ports for tip, tail in self.tips if close(tip, end)]
        if any(box in self.boxes and tip[0] < tail[0] + 4 for box, tip, tail in pointed):
            (a, _), (b, _) = ports
            entered = [box for box, _, _ in pointed]
            return [each for each, other in ((a, b), (b, a)) if other in entered], entered
        rightwards = {end for index, end in enumerate(net) if net[index ^ 1][0] > end[0]}
        leaves = [(box, end[0] > box[2] - NEAR and end in rightwards) for box, end in ports]
        return [box for box, out in leaves if out], [box for box, out in leaves if not out]

    def works(self, is_down):
        """`is_down(name)` tells the state of a block or a sub-diagram."""
        live = {self.entry}
        while fresh := {box for box in self.feeds if box not in live and self._passes(box, live, is_down)}:
            live |= fresh
        return self.exit in live

    def _passes(self, box, live, is_down):
        arriving = sum(not live.isdisjoint(sources) for sources in self.feeds[box])
        if box not in self.boxes:
            return arriving >= self.votes.get(box, 1)
        meaning, shapes = self.boxes[box]
        return arriving and is_down(meaning.block or meaning.gate) == words_in(shapes, box).startswith("not ")
