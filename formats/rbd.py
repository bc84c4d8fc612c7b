"""The native format, described in docs/rbd-format.md."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat

from formats.builder import ModelBuilder
from formats.diagnostics import Diagnostic, Location, guess, refusal
from formats.io.ledger import Part
from formats.io.limits import Limits, check_container_depth
from formats.io.options import ReadOptions, WriteOptions, Written
from formats.io.sources import Source
from formats.model.bulk import records
from formats.model.definitions import NO_NOTES, Definition, Notes
from formats.model.event_trees import EventTreePart, Transfer, instructions_in
from formats.model.model import Model
from formats.notation.definitions import PART_KEYWORDS, definition_lines, format_heading, read_definition, read_notes
from formats.notation.event_tree_parts import part_lines, read_part
from formats.notation.plain_lines import plain_line, read_plain, write_plain
from formats.notation.slips import Typed, likely_slips
from formats.notation.tokens import Statement, parameter_names, spell, statements

_LOGIC_OR_TEXT = re.compile(
    r'(?i)([\n;](?=[^\S\n]*+(?:private[^\S\n]++)?(?:diagram|gate)[^\S\n]++[\w"]))|"(?:[^"\\\n]++|\\.|(?!))*+"|#.*+'
).finditer
VERSION = 1


# Reads `.rbd` files: a version line, then definitions, some of them inside containers.


def read(sources: Sequence[Source], options: ReadOptions) -> Model:
    typed: list[Typed] = []
    model = collected(sources, options, typed).freeze()
    return model.replaced(diagnostics=(*model.diagnostics, *_forgotten_transfers(model), *likely_slips(model, typed)))


def _forgotten_transfers(model: Model) -> Iterator[Diagnostic]:
    """`-> Late` names an end state. If a tree that nothing leads to has that name, a transfer may be meant."""
    instructions = (each for part in model.event_tree_parts() for each in instructions_in(part))
    reached = {each.event_tree for each in instructions if isinstance(each, Transfer)}
    unreached = model.event_trees.keys() - reached - {each.event_tree for each in model.initiating_events.values()}
    for tree in model.event_trees.values():
        for sequence in tree.sequences:
            if (name := sequence.end_state or "") in unreached and name not in model.end_states:
                message = (
                    f'sequence "{sequence.name}" is read as ending in the state "{name}", not as going on in that tree'
                )
                remedy = f'To go on there, write "-> transfer". If it ends, add the line: end_state {spell(name)}'
                yield guess(
                    "doubtful-end-state", f"{message}. {remedy}", model.where(sequence.name, f"sequence of {tree.name}")
                )


def collected(sources: Sequence[Source], options: ReadOptions, typed: list[Typed] | None = None) -> ModelBuilder:
    """The definitions of files that need not make a whole model. `typed` receives the figures with no unit."""
    builder = ModelBuilder(sources[0].name, options.limits, options.tops)
    parameters = {name for source in sources for name in parameter_names(source.text)}
    for source in sources:
        builder.report(*source.diagnostics)
        _check_size(source, options.limits)
        _FileReader(source, builder, parameters).read([] if typed is None else typed)
    builder.gates_as_diagrams()
    return builder


def _check_size(source: Source, limits: Limits) -> None:
    """Refuses a file that is past the gate limit before any of it is built."""
    text = source.text
    starts = (found for found in _LOGIC_OR_TEXT(text) if found[1])
    past = next(islice(starts, limits.gates, None), None) if len(text) > len("gate ") * limits.gates else None
    if past:
        limits.check("gates", limits.gates + 1, source.at(text.count("\n", 0, past.end()) + 1))


def _read_version(statement: Statement | None, source: Source) -> None:
    if statement is None or not statement.accept("rbd"):
        raise refusal("syntax", f'the first line must be "rbd {VERSION}"', statement.at if statement else source.at(1))
    version = statement.integer()
    statement.finish()
    if version != VERSION:
        message = f"is in version {version} of the format, and this Faultbridge reads version {VERSION}. Upgrade it"
        raise refusal("unsupported-version", message, statement.at)


class _FileReader:
    def __init__(self, source: Source, builder: ModelBuilder, parameters: set[str]) -> None:
        self._source = source
        self._parameters = parameters
        self._builder = builder
        self._opened: list[tuple[Statement, Notes]] = []
        self._between_definitions = False
        self._plain: list[re.Match[str]] = []

    @property
    def _scope(self) -> Notes:
        return self._opened[-1][1] if self._opened else NO_NOTES

    def read(self, typed: list[Typed]) -> None:
        following = self._statements()
        _read_version(next(following, None), self._source)
        self._between_definitions = True
        for statement in following:
            self._between_definitions = False
            name = statement.peek(2 if statement.peek().lower() == "private" else 1).strip('"')
            self._read_statement(statement, following)
            statement.finish()
            if statement.unitless:
                typed.append(Typed(name, statement.unitless, statement.at))
            self._between_definitions = True
        if self._opened:
            raise self._opened[-1][0].fault(
                'this container has no "end". Add one, or check whether the file is cut short'
            )

    def _statements(self) -> Iterator[Statement]:
        """Whatever is left of a statement when the file has been read is a loss."""
        source = self._source
        unfinished: list[Statement] = []
        source.ledger.audit(lambda: (Part("text", each.rest(), each.at.line) for each in unfinished if each.peek()))
        # The added empty line ends a last run of plain lines.
        for statement in statements(
            source.text + "\n", source.at(), self._builder.limits, self._took_plain_line, self._parameters
        ):
            yield statement
            if statement.peek():
                unfinished.append(statement)

    def _read_heading(self, statement: Statement) -> None:
        builder, heading = self._builder, (statement.name(), read_notes(statement))
        if (builder.name, builder.notes) not in (("", NO_NOTES), heading):
            remedy = 'A model has one name and one label: keep one "model" line'
            self._source.ledger.unread(Part("model heading", builder.name, statement.at.line, False, remedy))
        builder.name, builder.notes = heading

    def _took_plain_line(self, line: str, number: int) -> bool:
        found = plain_line(line) if self._between_definitions else None
        if self._plain and not (found and found.lastindex == self._plain[-1].lastindex):
            self._add_plain_lines(number)
        if found:
            self._plain.append(found)
        return found is not None

    def _add_plain_lines(self, following: int) -> None:
        """They are of one kind, and end before the line `following`."""
        places = records(Location, repeat(self._source.name), range(following - len(self._plain), following))
        self._builder.add_plain(read_plain(self._plain, self._scope), places)
        self._plain.clear()

    def _read_statement(self, statement: Statement, following: Iterator[Statement]) -> None:
        builder, word = self._builder, statement.peek().lower()
        keyword = statement.peek(1).lower() if word == "private" else word
        if keyword in PART_KEYWORDS:
            read_part(statement, following, self._scope, builder)
        elif keyword == "container":
            self._opened.append(
                (statement, Notes(container=_open_container(statement, self._scope.container, builder)))
            )
        elif self._opened and statement.accept("end"):
            self._opened.pop()
        elif statement.accept("top"):
            builder.tops += statement.listed(statement.name)
        elif statement.accept("model"):
            self._read_heading(statement)
        else:
            builder.add(read_definition(statement, following, self._scope), statement.at)


def _open_container(statement: Statement, outer: tuple[str, ...], builder: ModelBuilder) -> tuple[str, ...]:
    private = statement.accept("private")
    statement.take()
    path = (*outer, statement.name())
    check_container_depth(len(path), statement.at)
    notes = read_notes(statement, Notes(private=private))
    known = builder.containers.setdefault(path, notes)
    if notes not in (known, NO_NOTES):
        if known != NO_NOTES:
            raise statement.fault(f'container "{path[-1]}" is described twice. Keep one label and set of attributes')
        builder.containers[path] = notes
    return path


# Writes a block diagram or a fault tree as an `.rbd` file.


def write(model: Model, options: WriteOptions) -> Written:
    lines = [f"rbd {VERSION}"]
    if model.name or model.notes != NO_NOTES:
        lines.append(format_heading("model", model.name, model.notes))
    if model.tops != model.unused_logic():
        lines += [f"top {spell(top)}" for top in model.tops]
    held: defaultdict[tuple[str, ...], list[Definition | EventTreePart]] = defaultdict(list)
    for definition in chain(model.definitions(), model.event_tree_parts()):
        held[definition.notes.container].append(definition)
    lines += _paragraphs(held[()], "")
    depth = 0
    for path in _outermost_first(model):
        lines += _ends(depth, len(path) - 1)
        depth = len(path)
        lines += ["", "  " * (depth - 1) + format_heading("container", path[-1], model.containers[path])]
        lines += _paragraphs(held[path], "  " * depth)[1:]
    lines += _ends(depth, 0)
    return Written(("\n".join(lines) + "\n").encode())


def _outermost_first(model: Model) -> list[tuple[str, ...]]:
    rank = {path: index for index, path in enumerate(model.containers)}
    return sorted(rank, key=lambda path: [rank[path[:length]] for length in range(1, len(path) + 1)])


def _ends(depth: int, kept: int) -> list[str]:
    return ["  " * level + "end" for level in reversed(range(kept, depth))]


def _lines(definition: Definition | EventTreePart) -> list[str]:
    return definition_lines(definition) if isinstance(definition, Definition) else part_lines(definition)


def _paragraphs(definitions: list[Definition | EventTreePart], indent: str) -> list[str]:
    """A blank line before each new kind of definition, and around those of several lines."""
    lines: list[str] = []
    previous: type | None = None
    for definition in definitions:
        if type(definition) is previous and (line := write_plain(definition)):
            lines.append(indent + line)
            continue
        text = _lines(definition)
        if len(text) > 1 or type(definition) is not previous:
            lines.append("")
        lines += map(indent.__add__, text)
        previous = type(definition) if len(text) == 1 else None
    return lines


def sniff(source: Source) -> bool:
    return bool(re.match(r"(?:\s|#.*+|(?!))*+rbd[^\S\n]+\d", source.head, re.IGNORECASE))
