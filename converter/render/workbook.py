"""An analysis as tables for a spreadsheet: a workbook with a sheet for each, or one CSV file. Numbers stay numbers."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from converter.analysis.results import MEASURE_TITLES, Analysis, EndStateAnalysis, SequenceAnalysis, TopAnalysis
from converter.analysis.static import analyze
from converter.checking.evidence import records_of
from converter.commands.analyses import Analyze
from converter.common.results import Row
from converter.common.version import VERSION
from converter.render.analyses import worst_first
from converter.render.events import Events
from converter.render.parts import SET_TITLES, share_of_total, whole_of
from formats.io.sheet import Cell
from formats.io.spreadsheets import write_csv, write_xlsx

Subject = TopAnalysis | SequenceAnalysis | EndStateAnalysis
# Parts whose own rows are fit to be shown as they are, by the title of their sheet.
_PLAIN_PARTS = {
    "Bounds": "bounds",
    "Bounds on success": "success_bounds",
    "Measures": "measures",
    "Uncertainty": "uncertainty",
    "Cross-check": "cross_check",
}
_LISTED_IN_ALL = 20_000
_LARGEST_EXACT = 2**53


def analysed_for_sheets(options: Analyze, has_limit: bool) -> Analysis:
    """A sheet has room for far more sets than a screen. They are shared among the tops and the sequences."""
    model, files = options.loaded_with_files()
    lists = len(tuple(options.top or model.tops)) + sum(len(each.sequences) for each in model.event_trees.values())
    limit = options.limit if has_limit else max(options.limit, _LISTED_IN_ALL // max(lists, 1))
    sources = {each.name: each.sha256 for each in records_of("model", files)}
    return replace(analyze(model, options.replaced(limit=limit)), sources=sources)


def results_file(analysis: Analysis, format: str) -> bytes:
    """`format` is "xlsx" or "csv"."""
    tables = {title: [_cells(row) for row in rows] for title, rows in _tables(analysis).items()}
    if format == "csv":
        return write_csv(_grid([{"table": title, **row} for title, rows in tables.items() for row in rows]))
    return write_xlsx({title: _grid(rows) for title, rows in tables.items() if rows}, _number_formats)


def _number_formats(heading: str, numbers: Sequence[float]) -> list[str]:
    """A column has one style, unless it is that of the measures, whose rows are of different kinds."""
    if heading == "value" and len(numbers) > 1:
        return [_number_formats("", [each])[0] for each in numbers]
    sizes = [abs(each) for each in numbers if each]
    if heading == "share":
        style = "0.00%"
    elif all(each.is_integer() for each in sizes):
        style = "0"
    elif heading == "success_probability" or all(0.99 < each <= 1 for each in sizes):
        style = "0.000000000"
    elif all(1 <= each < 1e7 for each in sizes):
        style = "0.000"
    else:
        style = "0.000E+00"
    return [style] * len(numbers)


def _tables(analysis: Analysis) -> dict[str, Iterable[Row]]:
    events, subjects = Events(analysis.model), list(_subjects(analysis))
    tops = (each for top in sorted(analysis.tops, key=worst_first) for each in (top, *(top.phases or ())))
    caveat = {"not_applied": "see the notes"} if analysis.not_applied else {}

    def with_share(result: SequenceAnalysis | EndStateAnalysis) -> Row:
        return {**result.to_row(), "share": share_of_total(result.frequency, analysis), **caveat}

    tables: dict[str, Iterable[Row]] = {
        "Summary": [
            {"name": top.name, "description": events.label(top.name), **top.to_row(), **caveat}
            | {"remark": "these are an unavailability and an availability" * events.is_repaired(top.name)}
            for top in tops
        ],
        "Sequences": [with_share(each) for each in analysis.sequences],
        "End states": [with_share(each) for each in (*analysis.end_states, *filter(None, [analysis.total]))],
    }
    for key, title in SET_TITLES.items():
        tables[title] = [owner | row for owner, each in subjects for row in _set_rows(each, key, events)]
    tables["Importance"] = [
        owner | {"event": name, "description": events.description(name), **factors._asdict()}
        for owner, each in subjects
        for name, factors in (each.importance.ranked() if each.importance else ())
    ]
    for title, key in _PLAIN_PARTS.items():
        parts = ((owner, getattr(each, key, None)) for owner, each in subjects)
        tables[title] = [owner | row for owner, part in parts if part for row in part.to_rows()]
    tables["Measures"] = [{**row, "description": MEASURE_TITLES[row["measure"]]} for row in tables["Measures"]]
    return tables | {"Notes": _notes(analysis, subjects)}


def _subjects(analysis: Analysis) -> Iterator[tuple[Row, Subject]]:
    """Each with the columns that say whose a row is."""
    for top in analysis.tops:
        yield from (({"top": top.name, "phase": each.phase}, each) for each in (top, *(top.phases or ())))
    for each in analysis.sequences:
        yield {"initiating_event": each.initiating_event, "sequence": each.name, "phase": each.phase}, each
    for state in (*analysis.end_states, *filter(None, [analysis.total])):
        yield {"end_state": state.name}, state


def _set_rows(subject: Subject, key: str, events: Events) -> Iterator[Row]:
    whole = whole_of(subject, key)
    value = (
        "frequency"
        if getattr(subject, "frequency", None) is not None and not isinstance(subject, SequenceAnalysis)
        else "probability"
    )
    for rank, (names, chance) in enumerate(getattr(subject, key, None) or (), 1):
        yield {
            "rank": rank,
            "order": len(names),
            value: chance,
            "share": chance / whole if whole and chance is not None else None,
            "events": ", ".join(names),
            "description": events.descriptions(names),
            "common_causes": ", ".join(filter(events.is_common_cause, names)),
        }


def _notes(analysis: Analysis, subjects: Iterable[tuple[Row, Subject]]) -> Iterator[Row]:
    yield {"note": "mission time in hours", "value": analysis.time}
    yield {"note": "program", "text": f"Faultbridge {VERSION}"}
    yield from ({"note": f"SHA-256 of {PurePath(name).name}", "text": each} for name, each in analysis.sources.items())
    yield from ({"note": "not applied", "text": text} for text in analysis.not_applied)
    lists = (getattr(each, key, None) for _, each in subjects for key in SET_TITLES)
    if any(each is not None and len(each) < each.count for each in lists):
        text = "only the most probable sets of each list are here. --limit 0 lists all"
        yield {"note": "sets listed", "value": analysis.limit, "text": text}
    yield from ({"note": each.severity, "text": str(each)} for each in analysis.diagnostics)


def _cells(row: Mapping[str, Any]) -> dict[str, Cell]:
    """An interval takes two columns. What a spreadsheet's numbers cannot hold is text."""
    cells: dict[str, Cell] = {}
    for key, value in row.items():
        if isinstance(value, tuple) and key.endswith("interval"):
            cells[f"{key}_low"], cells[f"{key}_high"] = value
        elif isinstance(value, bool):
            cells[key] = "yes" if value else "no"
        elif (isinstance(value, float) and math.isfinite(value)) or (
            isinstance(value, int) and value <= _LARGEST_EXACT
        ):
            cells[key] = value
        elif value is not None and value != "":
            cells[key] = str(value)
    return cells


def _grid(rows: list[dict[str, Cell]]) -> list[list[Cell]]:
    columns: list[str] = []
    for keys in dict.fromkeys(tuple(row) for row in rows):
        for place, key in reversed(list(enumerate(keys))):
            if key not in columns:  # just before the one that follows it in this row
                columns.insert(columns.index(keys[place + 1]) if keys[place + 1 :] else len(columns), key)
    return [list(columns), *([row.get(key) for key in columns] for row in rows)]
