"""The parts that a document is made of. All text in them is plain: each output escapes it in its own way."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from converter.common.numbers import count, in_one_style, number, share
from formats.diagnostics import Diagnostic

Tone: TypeAlias = Literal["good", "bad", "unsure", "plain"]
_SEVERITY_TONES: dict[str, Tone] = {"error": "bad", "loss": "unsure", "warning": "unsure", "info": "plain"}


class Detail(NamedTuple):
    """A `full` document is a record to file, with pictures, messages and hashes. `limit` bounds long tables."""

    full: bool = False
    limit: int = 0
    plots: bool = False  # even if it is not `full`


class Names(NamedTuple):
    """A set of events. The page highlights them in the pictures, in that `state`."""

    names: Sequence[str]
    state: Literal["failed", "working", "picked"] | None = None
    if_empty: str = ""


class Amount(NamedTuple):
    """A number and its text. With `bar`, it is a fraction of a whole."""

    text: str
    value: float | None = None
    bar: bool = False


class Badge(NamedTuple):
    text: str
    tone: Tone


class Code(NamedTuple):
    text: str


Inline: TypeAlias = str | Names | Amount | Badge | Code
Cell: TypeAlias = Inline | list[Inline]


class Table(NamedTuple):
    """With no headings, the first cell heads each row. `more` counts the rows that a limit left out."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    more: int = 0
    ranked_by: int | None = None  # the column of Amounts that orders the rows

    @property
    def numeric(self) -> set[int]:
        return {column for row in self.rows[:100] for column, cell in enumerate(row) if isinstance(cell, Amount)}

    @property
    def more_text(self) -> str:
        return f"and {count(self.more)} more" if self.more else ""


class Figure(NamedTuple):
    title: str
    text: str
    badge: Badge | None = None


class Figures(NamedTuple):
    """The few numbers that a reader looks for first."""

    figures: Sequence[Figure]


class Verdict(NamedTuple):
    """A word or two, and their meaning as a sentence with no full stop."""

    tone: Tone
    word: str
    text: str = ""

    @property
    def sentence(self) -> str:
        return f"{self.text[:1].upper()}{self.text[1:]}." if self.text else ""


class Paragraph(NamedTuple):
    text: str
    muted: bool = False


class Plot(NamedTuple):
    svg: bytes
    description: str


class Sheet(NamedTuple):
    """One sheet of a model's picture."""

    svg: str
    width: float
    height: float


class Section(NamedTuple):
    """`key` is the JSON key of what it shows, and `top` the top that it is about."""

    title: str
    parts: Sequence["Part"]
    badge: Badge | None = None
    key: str = ""
    top: str = ""


Part: TypeAlias = Section | Table | Figures | Verdict | Paragraph | Plot | Sheet


class Document(NamedTuple):
    kind: str
    title: str
    parts: Sequence[Part]
    verdict: Verdict | None = None


def amount(value: float | None, digits: int = 6) -> Amount:
    return Amount(number(value, digits), value)


def share_bar(fraction: float) -> Amount:
    return Amount(share(fraction), fraction, bar=True)


def note(text: str) -> Paragraph:
    return Paragraph(text, muted=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[Cell]], limit: int = 0) -> Table:
    """The first `limit` rows, without the columns that are empty throughout."""
    every = list(rows)
    shown = every[: limit or None]
    used = [column for column, cells in enumerate(zip(*shown, strict=True)) if any(each != "" for each in cells)]
    if shown and len(used) < len(shown[0]):
        headings, shown = [headings[n] for n in used] if headings else (), [[row[n] for n in used] for row in shown]
    return Table(headings, shown, len(every) - len(shown))


def present(parts: Iterable[Part | None]) -> list[Part]:
    """Without empty tables and sections, and with one style of number in each column."""
    kept: list[Part] = []
    for part in parts:
        if isinstance(part, Section):
            part = part._replace(parts=present(part.parts))
            kept += [part] if part.parts or part.badge or part.key else []
        elif isinstance(part, Table):
            kept += [_with_one_style(part) if part.headings else part] if part.rows else []
        elif part is not None:
            kept.append(part)
    return kept


def _with_one_style(table: Table) -> Table:
    rows = [list(row) for row in table.rows]
    for column in table.numeric:
        cells = [(row, cell) for row in rows if isinstance(cell := row[column], Amount)]
        for (row, cell), text in zip(cells, in_one_style([cell.text for _, cell in cells]), strict=True):
            row[column] = cell._replace(text=text)
    return table._replace(rows=rows)


def messages(diagnostics: Iterable[Diagnostic]) -> Table:
    rows: list[list[Cell]] = [
        [Badge(each.severity, _SEVERITY_TONES[each.severity]), str(each), Code(each.code)]
        for each in dict.fromkeys(diagnostics)
    ]
    return table(("Kind", "Message", "Code"), rows)


def message_section(diagnostics: Iterable[Diagnostic], detail: Detail) -> Section | None:
    """The terminal and the page show diagnostics themselves."""
    return Section("Warnings and notes", [messages(diagnostics)]) if detail.full else None


def as_data(part: Any) -> Any:
    """For the web page: JSON in which each record names its type."""
    if hasattr(part, "_asdict"):
        fields = part._asdict() | {
            name: getattr(part, name) for name in ("more_text", "sentence") if hasattr(part, name)
        }
        fields.pop("more", None)
        return {"type": type(part).__name__, **{name: as_data(each) for name, each in fields.items()}}
    if isinstance(part, bytes):
        return part.decode()
    if isinstance(part, float):
        return part if part - part == 0 else None
    return [as_data(each) for each in part] if isinstance(part, list | tuple) else part
