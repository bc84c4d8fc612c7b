"""Outlines, in which a row's place gives its parent: by a level number, by column, by indent or by 1.1.2."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from formats.diagnostics import Diagnostic, guess, some_of
from formats.io.reliability_data import name_key
from formats.io.sheet import Indented
from formats.table.cells import BLANK, plain_text
from formats.table.entries import is_total
from formats.table.layout import Record, Table, is_connective

_DOTTED = re.compile(r"(\d{1,9}(?:\.\d{1,9}|(?!))*+)\.?(?:\s+(\S.*))?", re.DOTALL).fullmatch
_COUNTERS = ("", "no", "nr", "num", "number", "index", "id", "item", "ref")
_MARKS = re.compile(r"(?:[\s│├└─|`>·•]|[-–.+*](?=[-–.+*\s])|(?<=[-–.+*])[-–.+*])*")
_GATE_IN_NAME = re.compile(r"(.*?)\s*[(\[]([^()\[\]]{1,20})[)\]]", re.DOTALL).fullmatch


class Node(NamedTuple):
    record: Record
    name: str
    parent: int | None  # the line of its row


def read_outline(table: Table) -> list[Diagnostic]:
    """Gives the table columns of names and parents, if it is an outline."""
    if not table.has("name") and len(table.columns["level"]) < 2:
        table.move_all("label", "name")
    records = [record for record in table.records() if not _is_caption(record, table)]
    for layout, find in _LAYOUTS.items():
        if nodes := find(table, records):
            table.layout = f"an outline {layout}"
            found = _shared_texts(table, nodes)
            _link(table, nodes)
            return found
    return []


def _is_caption(record: Record, table: Table) -> bool:
    first, *others = filter(None, record.row.cells)
    if is_total(first) and not record.cell("type") and record.row is table.rows[-1] and first is record.row.cells[0]:
        return not isinstance(first, Indented)
    return len(table.columns["level"]) == 1 and not others and not re.search(r"\d", record.cell("level"))


def _shared_texts(table: Table, nodes: Sequence[Node]) -> list[Diagnostic]:
    """An ID that repeats is one event. A description that repeats may be of two, as "Valve fails" in two trains."""
    levels = [table.headings[place] for place in table.former_roles]
    heading = next((table.headings[place] for place in table.columns["name"]), None) or next(iter(levels), None)
    if heading is None or heading.rank < 0 or (heading.column == "name" and all(e.column != "name" for e in levels)):
        return []
    shared = [name for name, count in Counter(node.name for node in nodes).items() if count > 1]
    if not (shared := [name for name in shared if name and not is_connective(name)]):
        return []
    flag = f'--column "{"level" if heading.column == "level" else "name"}={heading.text}"'
    message = f"rows of one text are read as one event: {some_of(shared)}. Rename them, or confirm that with {flag}"
    return [guess("shared-label", message, table.sheet.at(table.header))]


def _name(record: Record) -> str:
    return record.cell("name") or record.take("label")


def _nested(rows: Sequence[tuple[Record, str, int]], *, by_ones: bool) -> list[Node]:
    """Each row hangs under the last one before it that is less deep."""
    nodes = []
    open_rows: list[tuple[int, int]] = []  # depth and line
    for record, name, depth in rows:
        closed = None
        while open_rows and open_rows[-1][0] >= depth:
            closed = open_rows.pop()[0]
        skips = by_ones and open_rows and depth > open_rows[-1][0] + 1
        if skips or closed not in (None, depth):
            raise record.fault("syntax", f'"{name}" is at a level that has no row just above it. Correct its level')
        nodes.append(Node(record, name, open_rows[-1][1] if open_rows else None))
        open_rows.append((depth, record.row.line))
    return nodes


def _by_column(table: Table, records: Sequence[Record]) -> list[Node]:
    places = sorted(table.columns["level"])
    if len(places) < 2 and table.has("name"):
        # One heading may span the columns of all levels.
        places = [table.columns["name"][0]]
        while places[-1] + 1 < table.width and not table.header.cell(places[-1] + 1):
            places.append(places[-1] + 1)
    if len(places) < 2 or not any(map(table.values, places[1:])):
        return []
    rows: list[tuple[Record, str, int]] = []
    path: list[str] = []
    for record in records:
        cells = ["" if (cell := record.row.cell(place)) in BLANK else cell for place in places]
        if not any(cells):
            raise record.fault("syntax", "this row has no name at any level. Give it one, or remove the row")
        depth = max(level for level, cell in enumerate(cells) if cell)
        for level, cell in enumerate(cells[:depth]):
            if cell and [cell] != path[level : level + 1]:
                raise record.fault("syntax", f'"{cell}" has no row of its own above this one. Add one, with its gate')
        path[depth:] = [cells[depth]]
        record.mark(*places)
        rows.append((record, cells[depth], depth))
    for place in places:
        table.retire(place, "level")
    if table.has("name"):  # an ID names the row, and the outline's text describes it
        table.add_column("label", {record.row.line: text for record, text, _ in rows if record.cell("name")})
        rows = [(record, record.cell("name") or text, depth) for record, text, depth in rows]
    return _nested(rows, by_ones=True)


def _by_numbering(table: Table, records: Sequence[Record]) -> list[Node]:
    counted = (at for at in table.columns[""] if name_key(table.headings[at].text) in _COUNTERS)
    for place in (*table.columns["level"], *table.columns["name"], *counted):
        found = [each for record in records if (each := _DOTTED(record.row.cell(place)))]
        if len(found) < len(records) or not any("." in each[1].removesuffix(".0") for each in found):
            continue
        keys = [re.sub(r"(?:^0|(?:\.0)+)$", "", each[1]) for each in found]  # 0 stands above 1 and 2
        lines = {key: record.row.line for key, record in zip(keys, records, strict=True)}
        is_name = place in table.columns["name"] and len(table.columns["name"]) == 1
        table.retire(place, "name" if is_name else "level")
        nodes = []
        for record, key, cell in zip(records, keys, found, strict=True):
            above = key.rpartition(".")[0]
            if lines[key] != record.row.line:
                advice = "Correct one. A spreadsheet stores 1.10 as 1.1, unless the cell is text"
                raise record.fault("duplicate-definition", f"two rows have the number {cell[1]}. {advice}")
            if above and above not in lines:
                raise record.fault("undefined-name", f"{cell[1]} stands under {above}, which has no row. Add one")
            record.mark(place)
            name = (cell[2] or cell[1]) if is_name else record.cell("name") or cell[2] or cell[1]
            nodes.append(Node(record, name, lines.get(above) if key else None))
        return nodes
    return []


def _by_level(table: Table, records: Sequence[Record]) -> list[Node]:
    if len(table.columns["level"]) != 1:
        return []
    rows = []
    for record in records:
        found = re.fullmatch(r"(?i:level|l)? ?(\d{1,9})(?:\.0)?", record.take("level"))
        if not found:
            raise record.fault("bad-number", "this row needs its level, as a whole number or as 1.1.2")
        rows.append((record, _name(record), int(found[1])))
    table.retire(table.columns["level"][0], "level")
    return _nested(rows, by_ones=True)


def _by_indent(table: Table, records: Sequence[Record]) -> list[Node]:
    for place in (*table.columns["name"], *table.columns["label"]):
        rows = [(record, *_unindented(record.row.cell(place))) for record in records]
        if len(rows) > 1 and rows[1][2] > rows[0][2]:
            if place != table.columns["name"][0]:
                rows = [(record, _name(record), depth) for record, _, depth in rows]
            return _nested(rows, by_ones=False)
    return []


def _unindented(cell: str) -> tuple[str, int]:
    marks = found.end() if (found := _MARKS.match(cell)) else 0
    return cell[marks:], marks + (cell.width if isinstance(cell, Indented) else 0)


_LAYOUTS = {"by column": _by_column, "by numbering": _by_numbering, "by level": _by_level, "by indent": _by_indent}


def _with_types(nodes: Sequence[Node], types: dict[int, str]) -> Iterator[Node]:
    """A gate may be a row of its own, with no name but AND, or follow a name in brackets."""
    parents = {node.parent for node in nodes}
    for node in nodes:
        line, name = node.record.row.line, node.name
        if line in parents and is_connective(name or node.record.cell("type")):
            types[line], name = name, f"{name or node.record.cell('type')} in row {line}"
        elif line in parents and (found := _GATE_IN_NAME(name)) and found[1] and is_connective(found[2]):
            name, types[line] = found.groups()
        if not name:
            raise node.record.fault("syntax", "this row has no name. Give it one, or remove the row")
        yield node._replace(name=name)


def _link(table: Table, found: Sequence[Node]) -> None:
    types: dict[int, str] = {}
    nodes = {node.record.row.line: node for node in _with_types(found, types)}
    check_repeats(nodes, [(node.parent, line) for line, node in nodes.items() if node.parent is not None])
    for record in table.records():
        if record.row.line not in nodes:
            record.dismiss()
            table.set_aside.add(record.row.line)
    for place in table.columns["name"][1:]:
        table.move(place, "name", "label")
    for place in table.columns["name"][:1]:
        table.retire(place, "name")
    table.add_column("name", {line: node.name for line, node in nodes.items()})
    table.add_column("type", types)
    parents = {line: nodes[node.parent].name for line, node in nodes.items() if node.parent is not None}
    table.add_column("parent", parents)


def check_repeats(nodes: Mapping[int, Node], links: Sequence[tuple[int, int]]) -> None:
    """Rows of one name are one gate or event. `links` join the line of a parent to that of a child."""
    inputs: dict[int, set[str]] = {}
    for parent, child in links:
        name, below = plain_text(nodes[child].name), inputs.setdefault(parent, set())
        if name in below:
            message = f'"{name}" stands twice under "{nodes[parent].name}". Rename one, or remove it'
            raise nodes[child].record.fault("duplicate-definition", message)
        below.add(name)
    firsts: dict[str, int] = {}
    for line, below in inputs.items():
        first = firsts.setdefault(nodes[line].name, line)
        if inputs[first] != below:
            message = f'"{nodes[line].name}" has other inputs at {nodes[first].record.at}. Rename or correct one'
            raise nodes[line].record.fault("duplicate-definition", message)
