"""The event trees of an .ETL file, as SAPHIRE and CAFTA draw them: tops, and one row for each end point."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from formats.diagnostics import Location, counted, refusal
from formats.flat_files import read_hint
from formats.flat_files.sections import Line, Section, sections
from formats.io.ledger import Part
from formats.io.sources import Source

FIRST_NODE = 2  # NODEPOS counts the tokens of ^LOGIC in reading order, from this number
_TOKEN = re.compile(r"([-+]?)([0-9]{1,6})(?:\.([0-9]{1,6}))?").fullmatch
_LAYOUT = ("WINVER", "TOPTYPES", "ENDSEQUENCES")
_START = re.compile(
    r"(?:\s|\*.*+|(?!))*+([^\n=,]*+),[^\n=]*+=(?:\s|\*.*+|(?!))*+\^(?:WINVER|PHASES|TOP)", re.IGNORECASE
)


class Step(NamedTuple):
    """A branch that a row takes."""

    top: str  # as the heading has it
    branch: int  # 0 is success, and failures count from 1
    tree: str  # the fault tree that stands for the top there

    @property
    def literal(self) -> str:
        return self.tree if self.branch else f"/{self.tree}"


class EndPoint(NamedTuple):
    steps: tuple[Step, ...]
    label: str
    end_state: str  # or the event tree to go on in
    transfers: bool
    comment: str
    at: Location


class Drawing(NamedTuple):
    project: str
    name: str
    initiator: str
    transfer_only: bool
    tops: list[str]
    descriptions: list[str]  # of the initiator, then of each top; may be fewer
    rows: list[EndPoint]
    unmarked: list[Location]  # rows that leave the one above with no sign, so that their branch is not known
    hints: list[list[str]]
    at: Location


def project_of(source: Source) -> str | None:
    """The project that a file of event trees names, which CAFTA leaves empty. None for any other file."""
    found = _START.match(source.head)
    return found[1].strip() if found else None


def read_drawings(source: Source) -> list[Drawing]:
    return [_drawing(section, source) for section in sections(source)]


def _blocks(section: Section) -> dict[str, list[Line]]:
    """The lines of each `^KEYWORD`, that line first."""
    blocks: dict[str, list[Line]] = {}
    lines: list[Line] = []
    for line in section.lines:
        if keyword := re.match(r"\^([A-Za-z]+)", line.text):
            if keyword[1].upper() in blocks:
                raise refusal("syntax", f"{keyword[0]} comes twice in this event tree. Is a ^EOS missing?", line.at)
            lines = blocks[keyword[1].upper()] = []
        lines.append(line)
    return blocks


def _drawing(section: Section, source: Source) -> Drawing:
    blocks = _blocks(section)

    def body(keyword: str, needed: bool = False) -> list[Line]:
        if needed and keyword not in blocks:
            raise refusal("syntax", f"this event tree has no ^{keyword}. Is the file cut short?", section.at)
        section.take(*blocks.get(keyword, ()))
        return blocks.get(keyword, [])[1:]

    body("PARMS", needed="WINVER" in blocks and not section.closed)  # SAPHIRE 8 ends each tree with it
    for keyword in _LAYOUT:
        body(keyword)
    # What a further phase changes is left to the ledger.
    if len(blocks.get("PHASES", ())) <= 2:
        body("PHASES")
    for line in body("TEXT"):
        if line.text.startswith('"') and (caption := line.text.strip('" ')):
            source.ledger.unread(Part("caption", caption, line.at.line, matters=False))
    tops = [name for line in body("TOPS", True) for name in line.text.replace(",", " ").split()]
    logic, ends = body("LOGIC", True), body("SEQUENCES", True)[1:]
    paths, unmarked = _paths(logic, tops, _substitutions(body("NODESUBS"), tops))
    if len(ends) != len(paths) or not paths:
        message = (
            f"^LOGIC has {counted(len(paths), 'row')}, but ^SEQUENCES has {len(ends):,} under its headings. "
            "Give each end point one row in both"
        )
        raise refusal("syntax", message, blocks["SEQUENCES"][0].at)
    return Drawing(
        section.field(0),
        section.field(1),
        section.field(2),
        section.field(3).upper() == "T",
        tops,
        _descriptions(body("TOPDESC")),
        list(map(_end_point, paths, ends)),
        unmarked,
        [hint for line in section.comments if (hint := read_hint(line.text, line.at))],
        section.at,
    )


def _descriptions(lines: list[Line]) -> list[str]:
    texts = "".join("\n" if line.text == "!" else line.text.removeprefix('"').removesuffix('"') for line in lines)
    return [text.strip() for text in texts.removesuffix("\n").split("\n")]


def _end_point(steps: tuple[Step, ...], line: Line) -> EndPoint:
    cells = line.cells
    if len(cells) < 4 or cells[0].upper() not in ("Y", "N") or cells[2].upper() not in ("Y", "N"):
        raise refusal("syntax", f'expected "Y, name, Y, end state, ...", but found "{line.text[:60]}"', line.at)
    # A comment may hold commas, so the mark of a transfer is looked for at the end.
    rest = [cell for cell in cells[8:] if cell]
    transfers = bool(rest) and rest[-1].upper() == "T"
    comment = ", ".join(filter(None, cells[7:8] + rest[: len(rest) - transfers]))
    return EndPoint(steps, cells[1], cells[3], transfers, comment, line.at)


class _Substitution(NamedTuple):
    trees: dict[str, str]  # by top, in upper case
    at: Location


def _substitutions(lines: list[Line], tops: list[str]) -> dict[int, _Substitution]:
    found: dict[int, _Substitution] = {}
    known = {top.upper() for top in tops}
    node = None
    for line in lines:
        if position := re.fullmatch(r"NODEPOS\s+([0-9]{1,9})", line.text, re.IGNORECASE):
            node = found.setdefault(int(position[1]), _Substitution({}, line.at))
        elif node and (pair := re.fullmatch(r"([^\s=]+)\s*=\s*([^\s=]+)", line.text)):
            if pair[1].upper() not in known:
                raise refusal("undefined-name", f'"{pair[1]}" is not among the ^TOPS of this event tree', line.at)
            node.trees[pair[1].upper()] = pair[2]
        elif line.text != "!":
            raise refusal("syntax", f'expected "NODEPOS n" or "TOP = TREE", but found "{line.text[:60]}"', line.at)
    return found


class _Node(NamedTuple):
    sign: str
    branch: int
    trees: Mapping[str, str]  # the substitutions in force


def _tokens(line: Line, columns: int) -> Iterator[tuple[str, int]]:
    for word in line.text.split():
        token = _TOKEN(word)
        if not token or not 1 <= int(token[2]) <= columns:
            message = (
                f'expected the number of a top, from 1 to {columns}, with + or - or no sign, but found "{word[:40]}"'
            )
            raise refusal("syntax", message, line.at)
        if int(token[3] or 0):
            message = f'"{word}" is in a later phase, and phases of event trees are not read. Export each phase apart'
            raise refusal("unsupported-logic", message, line.at)
        yield token[1], int(token[2]) - 1


def _paths(
    lines: list[Line], tops: list[str], substitutions: dict[int, _Substitution]
) -> tuple[list[tuple[Step, ...]], list[Location]]:
    """A row starts at the column where it leaves the row above, and inherits the columns before that."""
    paths, unmarked = [], []
    nodes: list[_Node] = []
    position = FIRST_NODE
    for line in lines:
        for sign, column in _tokens(line, len(tops)):
            branch = int(sign == "-")
            if len(nodes) == len(tops):
                if sign == "-":
                    branch = nodes[column].branch + 1
                if sign != "-" or not nodes[column].sign:
                    unmarked.append(line.at)
                del nodes[column:]
            if column != len(nodes):
                message = (
                    f"expected top {len(nodes) + 1} here, but found {column + 1}. A row names every top to its right"
                )
                raise refusal("syntax", message, line.at)
            trees = nodes[-1].trees if nodes else {}
            if position in substitutions:
                trees = {**trees, **substitutions.pop(position).trees}
            nodes.append(_Node(sign, branch, trees))
            position += 1
            if len(nodes) == len(tops):
                asked = ((top, node) for top, node in zip(tops, nodes, strict=True) if node.sign)
                paths.append(tuple(Step(top, node.branch, node.trees.get(top.upper(), top)) for top, node in asked))
    if lines and len(nodes) < len(tops):
        raise refusal("syntax", f"the last row stops before top {len(tops)}. Is the file cut short?", lines[-1].at)
    for number, substitution in substitutions.items():
        raise refusal("syntax", f"NODEPOS {number} is past the last branch of ^LOGIC. Correct it", substitution.at)
    return paths, unmarked
