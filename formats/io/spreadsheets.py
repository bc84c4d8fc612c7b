"""Rows of cells from CSV files and workbooks as people save them, and back."""

import csv
import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, islice, zip_longest
from typing import Any, TypeAlias

from formats.diagnostics import FaultbridgeError, refusal
from formats.io import other_workbooks
from formats.io.limits import Limits
from formats.io.sheet import Cell, Headings, Row, Sheet, StoredNumber, indented, row_of
from formats.io.sources import Source
from formats.io.text import is_ods, is_xls
from formats.io.units import unit_named

_SEPARATORS = "\t;,|"
_DECLARATION = re.compile(r'\s*"?sep=([^\w"\n])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_SAMPLE_SIZE = 65536
_SAMPLE_ROWS = 200
_END = "\0"  # no text holds it, so it shows whether the last quotation was closed
# A spreadsheet would run these as formulas. An apostrophe in front keeps them text.
_RISKY = re.compile(r"'*[=+\-@\t\r]").match
LONGEST_CELL = 32_767
_MOST_ROWS = 1_048_576
_BYTES_PER_CELL = 16
# Real sheets shrink some 10 to 30 times. One that shrank far more gets only a share of the size limit.
_LIKELY_RATIO = 200
_SUSPECT_SHARE = 32
_SHARED_STRINGS = "xl/sharedStrings.xml"
_MOST_SPELLINGS = 200
_WIDEST_COLUMN = 60
_WIDEST_FIGURE, _FILTER_BUTTON = 14, 4
_LINE, _TALLEST = 15, 409  # points
# From the heading and the numbers of a column, the format of each number.
NumberFormats: TypeAlias = Callable[[str, Sequence[float]], Sequence[str]]
_DEEPEST_INDENT = 255
_ESCAPED = re.compile(r"_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


# CSV and its kin: commas, semicolons, tabs or bars.


def _unguarded(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell[:1] == "'" and _RISKY(cell) else cell


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip())


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything, and then one whose last cell ends in `_END`."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 2))
    reader = csv.reader(chain(io.StringIO(text), [_END]), delimiter=separator, skipinitialspace=separator != " ")
    # Skipping the spaces before a quotation mark also skips an outline's indents, so a second reader keeps them.
    is_spaced = re.search(rf'[\n{re.escape(separator)}]"?[^\S\n]', text[:_SAMPLE_SIZE])
    spaced = csv.reader(io.StringIO(text if is_spaced else ""), delimiter=separator)
    line = 1
    for cells in reader:
        texts = [_unguarded(cell) for cell in cells]
        for place, (cell, whole) in enumerate(zip(texts, next(spaced, ()), strict=False)):
            if whole != cell and whole.strip() == cell:
                texts[place] = indented(cell, _indent(whole))
        row = row_of(line, texts)
        line = reader.line_num + 1
        if row.cells:
            yield row


def _separator(text: str, headings: Headings | None) -> str:
    """The one that shows the most headings. Failing that the one that splits the most rows, commas being suspect."""

    def merit(separator: str) -> tuple[int, float]:
        rows = list(islice(_rows(text[:_SAMPLE_SIZE], separator), _SAMPLE_ROWS))
        header = Sheet("", "", rows).header(headings) if headings else None
        known = len(header[1]) if header else 0
        split = sum(len(row.cells) > 1 for row in rows)
        return known if known > 1 else 0, split * (0.7 if separator in ",|" else 1)

    return max((each for each in _SEPARATORS if each in text[:_SAMPLE_SIZE]), key=merit, default=",")


def _split(text: str, headings: Headings | None) -> tuple[list[Row], str]:
    if declared := _DECLARATION.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    separator = declared[1] if declared else _separator(text, headings)
    return list(_rows(text, separator)), separator


def peek_delimited(source: Source, headings: Headings | None = None) -> Sheet:
    """The first rows, for `sniff`. It never fails."""
    return Sheet(source.name, "", _split(source.head, headings)[0][:-1])


def read_delimited(source: Source, headings: Headings | None = None) -> Sheet:
    (*rows, last), separator = _split(source.text, headings)
    if last.cells != (_END,):
        message = 'a cell opens with " and is never closed. Close it, or write "" for a quotation mark inside a cell'
        raise refusal("syntax", message, source.at(last.line))
    return Sheet(source.name, "", rows, source.diagnostics, separator)


def _written(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else repr(cell)
    text = f"'{cell}" if _RISKY(cell) else cell
    # Other separators are quoted too: where Excel splits at semicolons, what follows one could start a formula.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def write_csv(rows: Iterable[Sequence[Cell]], *, mark: bool = True) -> bytes:
    """UTF-8 with commas. Text beyond ASCII gets a byte-order mark, which Excel needs, unless `mark` is off."""
    text = "".join(",".join(map(_written, row)) + "\n" for row in rows)
    return text.encode("utf-8-sig" if mark and not text.isascii() else "utf-8", "backslashreplace")


# Workbooks. Their libraries are imported only when one is opened.


def is_workbook(source: Source) -> bool:
    return _is_xlsx(source) or is_xls(source.data) or is_ods(source.data)


def _is_xlsx(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04") and b"xl/workbook" in source.data


def _inspect(source: Source, limits: Limits) -> bool:
    """Refuse an archive that would unpack past the limits. Says whether any cell holds a formula."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        # No part gives more bytes than it declares: zipfile stops there.
        size = sum(part.file_size for part in archive.infolist())
        limits.check("size", size * (_SUSPECT_SHARE if size > _LIKELY_RATIO * len(source.data) else 1), source.at(1))
        formulas = False
        for part in archive.infolist():
            with archive.open(part) as file:
                content = file.read(part.file_size)
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise refusal("bad-workbook", "declares XML entities, which no workbook needs", source.at(1))
            formulas = formulas or bool(_FORMULA.search(content))
    return formulas


def _count_in_workbook(source: Source, pattern: str, limits: Limits, most: int) -> int:
    import zipfile

    text = rb"<t(?: [^>]*)?>\s*(?i:%b)\s*</t>" % pattern.encode()
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        parts = {part.filename: part for part in archive.infolist()}
        limits.check("size", sum(part.file_size for part in parts.values()), source.at(1))

        def content(name: str) -> bytes:
            with archive.open(parts[name]) as file:
                return file.read(parts[name].file_size)

        shared = content(_SHARED_STRINGS) if _SHARED_STRINGS in parts else b""
        numbers, number, position = [], -1, 0
        for found in islice(re.finditer(text, shared), _MOST_SPELLINGS):
            number, position = number + shared.count(b"<si>", position, found.start()), found.start()
            numbers.append(b"%d" % number)
        cell = re.compile(rb'<(?:v>(?<=t="s"><v>)(?:%b)<|%b)' % (b"|".join(numbers) or b"-", text[1:]))
        sheets = (name for name in parts if name.startswith("xl/worksheets/"))
        return sum(1 for _ in islice((each for name in sheets for each in cell.finditer(content(name))), most))


def count_cells(source: Source, pattern: str, limits: Limits, most: int) -> int:
    """About how many cells match in any case, up to `most`. A search of the raw file is quicker than parsing."""
    import zipfile
    import zlib

    if not is_workbook(source):
        cells = re.finditer(rf'[,;|\t\n][ "]*+(?i:{pattern})[ "]*+(?=[,;|\t\n])', source.text)
        return sum(1 for _ in islice(cells, most))
    try:
        return _count_in_workbook(source, pattern, limits, most) if _is_xlsx(source) else 0
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError):
        return 0  # reading it says what is wrong


def _text(value: Any) -> str:
    if isinstance(value, str):
        return indented(_ESCAPED.sub(lambda found: chr(int(found[1], 16)), value).strip(), _indent(value))
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return StoredNumber(repr(value))
    return "" if value is None else str(value)


def _shown(value: Any, formula: Any) -> Any:
    """A formula with no result, or with an error for one, shows as itself and never as an empty cell."""
    failed = value is None or (isinstance(value, str) and value.lstrip().startswith("#"))
    return getattr(formula, "text", formula) if failed and formula is not None else value


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str:
    literals = "".join(map("".join, _LITERAL.findall(number_format.split(";")[0]))).strip()
    return literals if literals != "-" and unit_named(literals) else ""


def _value(cell: Any) -> Any:
    """A unit that only the number format shows, as in `0 "FIT"`, belongs to the value."""
    value = cell.value
    if type(value) in (int, float) and (unit := _unit_shown(cell.number_format or "")):
        # With an exponent, the point cannot be taken for a mark of thousands.
        return f"{value!r}{'' if 'e' in repr(value) else 'e0'} {unit}"
    if type(value) is str and cell.has_style:
        return " " * min(int(cell.alignment.indent), _DEEPEST_INDENT) + value
    return value


def _values(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # the stated ones are often wrong
    return ([*map(_value, row)] for row in islice(sheet.iter_rows(), _MOST_ROWS + 1))


def _sheets(source: Source, limits: Limits, most_rows: int | None) -> Iterator[Sheet]:
    import openpyxl

    def load(results: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=results, keep_links=False)

    formulas = load(False) if _inspect(source, limits) else None
    cells = 0
    for sheet in load(True).worksheets:
        rows: list[Row] = []
        pairs = zip_longest(_values(sheet), _values(formulas[sheet.title]) if formulas else (), fillvalue=())
        for line, (values, typed) in enumerate(pairs, 1):
            if line > _MOST_ROWS:
                raise ValueError("too many rows")
            cells += len(values)
            limits.check("size", cells * _BYTES_PER_CELL, source.at(line))
            shown = map(_shown, values, typed) if typed else values
            row = row_of(line, [_text(value) for value in shown])
            rows += [row] if row.cells else []
            if len(rows) == most_rows:
                break
        yield Sheet(source.name, sheet.title, rows, hidden=sheet.sheet_state != "visible")


def _other_sheets(source: Source, limits: Limits, most_rows: int | None) -> Iterator[Sheet]:
    content = b""
    if is_ods(source.data):
        _inspect(source, limits)
        content = other_workbooks.ods_content(source)
        limits.check("size", other_workbooks.ods_extent(content) * _BYTES_PER_CELL, source.at(1))
    noticed = other_workbooks.error_cells(source, content)
    for title, hidden, values in other_workbooks.sheet_values(source, most_rows):
        rows = (row_of(line, [*map(_text, cells)]) for line, cells in enumerate(values, 1))
        yield Sheet(source.name, title, [row for row in rows if row.cells], noticed, hidden=hidden)
        noticed = ()


def read_workbook(source: Source, limits: Limits, most_rows: int | None = None) -> list[Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no cells
            return list((_sheets if _is_xlsx(source) else _other_sheets)(source, limits, most_rows))
    except (FaultbridgeError, MemoryError, ImportError):
        raise
    except Exception as failure:  # openpyxl has no error of its own for a damaged file
        message = f"is no readable workbook ({str(failure)[:80]}). Open it and save it again, or save it as CSV"
        raise refusal("bad-workbook", message, source.at(1)) from failure


def _put(cell: Any, value: Cell) -> None:
    if not isinstance(value, str):
        # openpyxl itself would round to 16 digits.
        cell.value, cell.data_type = repr(value), "n"
        return
    text = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
    if len(text) > LONGEST_CELL:
        message = f'"{value[:40]}..." is longer than the {LONGEST_CELL:,} characters of a cell. Write CSV instead'
        raise refusal("too-large-for-workbook", message)
    cell.value, cell.data_type = text, "s"
    if value[0] in "=+-@":
        cell.quotePrefix = True  # it stays text even when someone edits it


def _fill(sheet: Any, rows: Iterable[Sequence[Cell]]) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    widths: dict[int, int] = {}
    for line, row in enumerate(rows, 1):
        if line > _MOST_ROWS:
            raise refusal("too-large-for-workbook", f"a sheet holds {_MOST_ROWS:,} rows at most. Write CSV instead")
        for column, value in enumerate(row, 1):
            if value is not None and value != "":
                _put(sheet.cell(line, column), value)
                widths[column] = max(widths.get(column, 0), len(str(value)))
    for column, width in widths.items():
        sheet.cell(1, column).font = Font("Calibri", 11, bold=True)
        sheet.column_dimensions[get_column_letter(column)].width = min(width + 3, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"


def _lay_out(sheet: Any, number_formats: NumberFormats) -> None:
    """For reading and printing: rounded figures, wrapped text, filters, and a page's width."""
    from openpyxl.styles import Alignment

    figure, text = Alignment("right", "top"), Alignment("left", "top", wrap_text=True, indent=1)
    for heading, *cells in sheet.iter_cols():
        numbers = [cell for cell in cells if cell.data_type == "n" and cell.value is not None]
        formats = number_formats(heading.value, [float(cell.value) for cell in numbers])
        for cell, each in zip(numbers, formats, strict=True):
            cell.number_format = each
        for cell in (heading, *cells):
            cell.alignment = figure if numbers else text
        width = sheet.column_dimensions[heading.column_letter].width
        sheet.column_dimensions[heading.column_letter].width = (
            max(min(width, _WIDEST_FIGURE), len(heading.value) + _FILTER_BUTTON) if numbers else width + _FILTER_BUTTON
        )
    # LibreOffice does not grow a row for its wrapped text.
    for row in sheet.iter_rows():
        longest = max((len(cell.value) for cell in row if cell.data_type == "s"), default=0)
        if longest > _WIDEST_COLUMN:
            sheet.row_dimensions[row[0].row].height = min(_LINE * math.ceil(1.15 * longest / _WIDEST_COLUMN), _TALLEST)
    sheet.auto_filter.ref, sheet.print_title_rows = sheet.dimensions, "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.oddHeader.left.text, sheet.oddFooter.right.text = "&A", "&P / &N"


def write_xlsx(sheets: Mapping[str, Iterable[Sequence[Cell]]], number_formats: NumberFormats | None = None) -> bytes:
    """A sheet for each title, whose first row is its header. The same cells give the same bytes."""
    import datetime
    import zipfile

    from openpyxl import Workbook
    from openpyxl.writer.excel import ExcelWriter

    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "Faultbridge"
    book.properties.created = book.properties.modified = datetime.datetime(1980, 1, 1)
    for title, rows in sheets.items():
        _fill(book.create_sheet(title), rows)
        if number_formats:
            _lay_out(book[title], number_formats)
    dated, undated = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(dated, "w")).save()
    with zipfile.ZipFile(dated) as parts, zipfile.ZipFile(undated, "w") as archive:
        for name in parts.namelist():
            part = zipfile.ZipInfo(name)
            part.create_system = 0
            archive.writestr(part, parts.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()


# Rows of cells from CSV files and workbooks as people save them, and back. Shared by all that reads a table.


def read_sheets(source: Source, limits: Limits | None = None, headings: Headings | None = None) -> list[Sheet]:
    """The sheets of a workbook, or the one sheet of a text file. `headings` help to tell a text file's separator."""
    if is_workbook(source):
        return read_workbook(source, limits or Limits())
    return [read_delimited(source, headings)]
