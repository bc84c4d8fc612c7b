"""The loss report: all that a model had and its copy, read back, has not. No writer has to remember to tell."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from formats.diagnostics import Diagnostic, counted, loss, some_of
from formats.model.block_diagram import Links
from formats.model.definitions import NO_NOTES, Block, Definition, Diagram, Gate, Notes, Parameter, kind_of
from formats.model.event_trees import PART_KINDS, Alignment, EventTree, EventTreePart
from formats.model.model import Model, scope_of

_CODES = {
    "label": "lost-label",
    "attributes": "lost-attribute",
    "container": "lost-container",
    "private role": "lost-container",
    "symbol": "lost-symbol",
    "unit": "lost-unit",
    "drawing": "lost-drawing",
    "expression": "lost-expression",
    "shape": "lost-event-tree-shape",
}
_NamesBy: TypeAlias = defaultdict[str, list[str]]


def _drawing(definition: Definition) -> Links | None:
    if isinstance(definition, Gate):
        return definition.drawing
    return definition.body if isinstance(definition, Diagram) and isinstance(definition.body, Links) else None


def _lost_notes(before: Notes, after: Notes) -> Iterator[str]:
    if before.label and before.label != after.label:
        yield "label"
    if not set(before.attributes) <= set(after.attributes):
        yield "attributes"
    if before.container and before.container != after.container:
        yield "container"
    if before.private and not after.private:
        yield "private role"
    if before.symbol != after.symbol and before.symbol:
        yield "symbol"


def _lost_parts(before: Definition, after: Definition) -> Iterator[str]:
    if before.notes != after.notes:
        yield from _lost_notes(before.notes, after.notes)
    if (drawing := _drawing(before)) and drawing != _drawing(after):
        yield "drawing"
    if isinstance(before, Parameter) and isinstance(after, Parameter):
        if before.unit and before.unit != after.unit:
            yield "unit"
        if before.value != after.value:
            yield "expression"


def _shape(tree: EventTree) -> list[object]:
    return [[each.name for each in tree.functional_events], [(each.target, each.name) for each in tree.branches]]


def _members(part: EventTreePart) -> dict[tuple[type, str], Notes]:
    members: list[Any] = [*part.phases] if isinstance(part, Alignment) else []
    if isinstance(part, EventTree):
        members = [*part.functional_events, *part.sequences, *(each for each in part.branches if each.name)]
    return {(type(each), each.name): each.notes for each in (part, *members)}


def _add_lost_of_part(part: EventTreePart, copy: Model, gone: _NamesBy, parts: _NamesBy) -> None:
    """The proof covers what a part means. This is the rest: that it is there, its shape and its notes."""
    field, kind = PART_KINDS[type(part)]
    after = getattr(copy, field).get(part.name)
    if after is None:
        gone[kind].append(part.name)
    elif after != part:
        if isinstance(part, EventTree) and _shape(part) != _shape(after):
            parts["shape"].append(part.name)
        kept = _members(after)
        for key, notes in _members(part).items():
            for what in _lost_notes(notes, kept.get(key, NO_NOTES)):
                parts[what].append(key[1])


def losses(source: Model, copy: Model, format_name: str) -> list[Diagnostic]:
    logic: dict[str, Definition] = {
        **copy.blocks,
        **copy.house_events,
        **copy.dependencies,
        **copy.gates,
        **copy.diagrams,
    }
    kept: dict[str, Mapping[str, Definition]] = {"logic": logic, "parameter": copy.parameters, "ccf": copy.ccf_groups}
    gone: _NamesBy = defaultdict(list)
    parts: _NamesBy = defaultdict(list)
    members = source.ccf_members()
    for before in source.definitions():
        if isinstance(before, Gate) and before.generated:
            continue
        after = kept[scope_of(before)].get(before.name)
        if after == before and type(before) is Block:
            continue
        if after is None or (isinstance(after, Block) != isinstance(before, Block) and before.name not in members):
            gone[kind_of(before, source.view)].append(before.name)
        for part in _lost_parts(before, after) if after else ():
            parts[part].append(before.name)
    for path, notes in source.containers.items():
        for part in _lost_notes(notes, copy.containers[path]) if path in copy.containers else ["container"]:
            parts[part].append(".".join(path))
    for part in _lost_notes(source.notes, copy.notes):
        parts[part].append(source.name or "the model")
    for held in source.event_tree_parts():
        _add_lost_of_part(held, copy, gone, parts)
    verbatim: _NamesBy = defaultdict(list)
    for each in source.verbatim:
        if each not in copy.verbatim:
            verbatim[each.kind].append(each.name)

    found = [
        loss(code, f"{format_name} does not keep {counted(len(names), kind)}: {some_of(names)}")
        for code, table in (("lost-definition", gone), ("lost-verbatim", verbatim))
        for kind, names in table.items()
    ]
    for part, names in parts.items():
        found.append(loss(_CODES[part], f"{format_name} does not keep the {part} of {some_of(names)}"))
    if source.name and source.name != copy.name:
        found.append(loss("lost-name", f'{format_name} does not keep the model\'s name, "{source.name}"'))
    if changed := sorted(set(source.tops) ^ set(copy.tops)):
        found.append(loss("lost-tops", f"{format_name} does not keep which are the tops: {some_of(changed)}"))
    return found
