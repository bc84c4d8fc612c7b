"""From a model to the sheets of one of its views."""

from collections.abc import Collection, Iterable, Sequence
from itertools import product, starmap
from math import inf
from typing import Any, NamedTuple

from converter.pictures import theme
from converter.pictures.boxes import Box, Boxes, members_of
from converter.pictures.diagram_layout import DiagramLayout
from converter.pictures.gate_figures import gate_figures, meaning_of_figures
from converter.pictures.labels import Labels, kind_word
from converter.pictures.lettering import one_line, text_width
from converter.pictures.outline import Outline
from converter.pictures.pagination import Layout, Part, Size, key_of
from converter.pictures.scene import Drawing, Group, Item, Meaning, Point, Text, line, polygon
from converter.pictures.sheets import Chapter, Packing, drawing_of, pack
from converter.pictures.symbols import arrowhead
from converter.pictures.tree_layout import NarrowTreeLayout, TreeLayout
from converter.transform.duality import in_view
from formats.diagnostics import Diagnostic, counted, refusal, suggestion
from formats.model.ccf import ccf_event_name
from formats.model.definitions import CcfGroup, Dependency, Trigger, View
from formats.model.expressions import DEFAULT_TIME
from formats.model.model import Model

_ROWS, _PITCH, _WIDEST_NAME, _SHEET = 40, 17, 220, 74
_ACROSS, _DOWN = 6, 4
_GAP, _POINT, _DROP = 14, 12, 20
# Names come out at about 7 points on A4 paper.
_ROOM = Size(1280, 800)
# A model that nearly fits reads better on one larger sheet than on two.
_ROOMY, _SMALL_MODEL = Size(1900, 1400), 120
_LAYOUTS: dict[View, list[type[Layout[Any]]]] = {"tree": [TreeLayout, NarrowTreeLayout], "rbd": [DiagramLayout]}
VIEW_TITLES = {"tree": "Fault tree", "rbd": "Reliability block diagram", "events": "Event tree"}


# A list of the tops with the sheet of each, for a picture in which they could not be found at a glance.


def _column(tops: Sequence[str]) -> Part:
    shown = [one_line(name, theme.LABEL, _WIDEST_NAME) for name in tops]
    width = max(text_width(name, theme.LABEL) for name in shown) + _SHEET
    items: list[Item] = [Text(0, 12, "Contents", theme.NAME, "start")]
    for row, (name, words) in enumerate(zip(tops, shown, strict=True), 2):
        texts = [Text(0, 0, words, theme.LABEL, "start"), Text(width, 0, "", theme.LINK, "end", "sheet")]
        items.append(Group(texts, 0, row * _PITCH - 3, Meaning(link=key_of(name), tip=name)))
    return Part("Contents", width, (len(tops) + 1) * _PITCH, Group(items))


def contents_parts(tops: Sequence[str]) -> list[Part]:
    return [_column(tops[first : first + _ROWS]) for first in range(0, len(tops), _ROWS)]


# Dependencies and CCF groups, in both views: a parallelogram, which no gate has, with dashed arrows to its blocks.


def _arrow(*points: Point) -> list[Item]:
    return [line(*points, pen=theme.INFLUENCE), arrowhead(points[-2], points[-1], theme.Pen(None, theme.AMBER))]


def _member(boxes: Boxes, name: str, x: float, y: float) -> Group:
    meaning = boxes.meaning(name)
    pen = theme.GATE_BOX if meaning.gate else theme.BLOCK if boxes.view == "rbd" else theme.EVENT
    return Group(boxes.mention(name).items(pen), x, y, meaning)


def _part(boxes: Boxes, dependency: Dependency | CcfGroup, members: tuple[str, ...]) -> Part:
    title = f"{kind_word(dependency)} {dependency.name}"
    box = Box.of(150, title, dependency.notes.label, boxes.labels.of_dependency(dependency))
    items: list[Item] = []
    x, height = _POINT / 2, box.height
    if isinstance(dependency, Trigger):
        height = max(height, boxes.mention(dependency.when).height)
        items.append(_member(boxes, dependency.when, 0, (height - boxes.mention(dependency.when).height) / 2))
        x = boxes.width + 2 * _GAP
        items += _arrow((boxes.width, height / 2), (x, height / 2))
    top, bus, right = (height - box.height) / 2, height / 2, x + box.width + 2 * _POINT
    foot, slant = top + box.height, _POINT / 2
    corners = [(x + slant, top), (right + slant, top), (right - slant, foot), (x - slant, foot)]
    items.append(polygon(corners, theme.DEPENDENCY))
    items.append(Group(box.texts(), x + _POINT, top))
    start, y = right + 2 * _GAP, bus
    items.append(line((right, bus), (start - _GAP, bus), pen=theme.INFLUENCE))
    for first in range(0, len(members), _ACROSS):
        row = members[first : first + _ACROSS]
        centres = [start + rank * (boxes.width + _GAP) + boxes.width / 2 for rank in range(len(row))]
        items.append(line((start - _GAP, bus), (start - _GAP, y), (centres[-1], y), pen=theme.INFLUENCE))
        for name, centre in zip(row, centres, strict=True):
            items += [
                *_arrow((centre, y), (centre, y + _DROP)),
                _member(boxes, name, centre - boxes.width / 2, y + _DROP),
            ]
        bus, y = y, y + _DROP + max(boxes.mention(name).height for name in row) + _GAP
    width = start + min(len(members), _ACROSS) * (boxes.width + _GAP) - _GAP
    return Part(title, width, max(height, y - _GAP), Group(items))


def dependency_parts(boxes: Boxes) -> list[Part]:
    return [
        _part(boxes, each, members_of(each)[first : first + _ACROSS * _DOWN])
        for each in boxes.dependencies
        for first in range(0, len(members_of(each)), _ACROSS * _DOWN)
    ]


def event_tree_chapters(
    model: Model, time: float | None, only: Collection[str] | None = None, timeout: float = inf
) -> tuple[list[Chapter], list[Diagnostic]]:
    if not (model.event_trees if only is None else only):
        return [], []
    from converter.pictures.end_points import figures_of, unfolded
    from converter.pictures.event_tree_layout import EventTreeLayout

    trees = unfolded(model)
    figures, found = figures_of(model, trees, time, timeout)
    chapters = []
    for name, each in trees.items():
        if only is not None and name not in only:
            continue
        parts = EventTreeLayout(model, each, figures, time).parts(_ROOM)
        packings = [Packing(_ROOM, [(part, 0, 0)]) for part in parts]
        chapters.append(Chapter(packings, name, each.tree.notes.label, VIEW_TITLES["events"]))
    return chapters, found


def lay_out(
    model: Model, view: View, highlight: Iterable[str] = (), time: float | None = None, small_paper: bool = False
) -> Drawing:
    return drawing_of([view_chapter(model, view, highlight, time, small_paper)])


def view_chapter(
    model: Model, view: View, highlight: Iterable[str], time: float | None, small_paper: bool, timeout: float = inf
) -> Chapter:
    marked = marked_names(model, highlight)
    outline = Outline(in_view(model, view), view)
    if not outline.roots:
        raise refusal("nothing-to-draw", "the model has no gate or diagram to draw. Name a block with --top")
    mission = DEFAULT_TIME if time is None else time
    figures = gate_figures(outline, mission, timeout)
    labels = Labels(outline.model, time, figures.pairs)
    attempt = _best_attempt(outline, marked, labels, small_paper)
    tops, packings = outline.model.tops, attempt.packings
    if len(tops) == 1:
        title, label = tops[0], attempt.boxes.label(tops[0])
        if view == "rbd":  # a lone diagram has no caption but the heading
            label = " · ".join(filter(None, [label, *labels.of_gate(title)]))
    else:
        title, label = model.name or counted(len(tops), "top event" if view == "tree" else "diagram"), model.notes.label
        if len(packings) > 1:
            logic = [top for top in tops if top in outline.model.gates or top in outline.model.diagrams]
            packings = pack(contents_parts(logic) + attempt.parts, _ROOM)
    notes = [meaning_of_figures(outline, mission)] if figures.pairs else []
    notes += [f"Q is left out where {reason}" for reason in figures.left_out]
    return Chapter(packings, title, label, VIEW_TITLES[view], attempt.boxes.legend, notes, figures.diagnostics())


class _Attempt(NamedTuple):
    boxes: Boxes
    parts: list[Part]
    packings: list[Packing]


def _best_attempt(outline: Outline, marked: set[str], labels: Labels, small_paper: bool) -> _Attempt:
    """The first that needs only one sheet, or else the plainest."""

    def attempt(room: Size, layout: type[Layout[Any]]) -> _Attempt:
        boxes = Boxes(outline, marked, labels)
        parts = layout(outline, boxes, room).parts() + dependency_parts(boxes)
        return _Attempt(boxes, parts, pack(parts, room))

    layouts = _LAYOUTS[outline.view]
    first, *others = product((_ROOM,) if small_paper else (_ROOM, _ROOMY), layouts)
    plainest = attempt(*first)
    if len(plainest.packings) == 1 or len(outline.names) > _SMALL_MODEL:
        return plainest
    return next((each for each in starmap(attempt, others) if len(each.packings) == 1), plainest)


def marked_names(model: Model, highlight: Iterable[str]) -> set[str]:
    """The names to mark. A CCF event stands for its members, and a working block (`not A`) stays unmarked."""
    wanted = list(highlight)
    known = model.names() if wanted else set()
    marked = set()
    for name in wanted:
        if name in known:
            marked.add(name)
        elif members := _ccf_members(model, name):
            marked.update(members)
        elif not (name.startswith("not ") and (name[4:] in known or _ccf_members(model, name[4:]))):
            raise refusal("unknown-block", f'the model has no block "{name}" to highlight.{suggestion(name, known)}')
    return marked


def _ccf_members(model: Model, event: str) -> tuple[str, ...]:
    for group in model.ccf_groups.values():
        members = tuple(member for member in group.members if f" {member} " in f" {event[1:-1]} ")
        if ccf_event_name(members) == event:
            return members
    return ()
