"""Where each command's result goes: the flags that only the command line has, and the files that they write."""

import json
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from converter.common.files import write_atomically
from converter.common.numbers import hours
from converter.common.option_kinds import BOOLEAN, TEXT, Choice
from converter.common.options import Option, Options
from converter.common.results import Result, Rows
from formats.diagnostics import Diagnostic, FaultbridgeError, counted, refusal
from formats.frozen import FrozenDict

if TYPE_CHECKING:
    from converter.render.document import Document

_NO_KEYS: Mapping[str, Any] = FrozenDict()
_PLOTS = ("svg", "png")
_SHEETS, _HTML = ("xlsx", "csv"), ("html", "htm")
_CURVE_FORMATS = ("csv", "json", *_PLOTS)


class Delivery(NamedTuple):
    """With --json, the result and `keys` are printed. Else `document`, `content`, `summary` and the diagnostics are."""

    result: Result | None = None
    document: "Callable[[], Document] | None" = None
    content: bytes = b""
    summary: str = ""
    keys: Mapping[str, Any] = _NO_KEYS
    failure: FaultbridgeError | None = None

    @staticmethod
    def of_failure(failure: FaultbridgeError, keys: Mapping[str, Any] = _NO_KEYS) -> "Delivery":
        return Delivery(keys=keys, failure=failure)

    @property
    def diagnostics(self) -> Sequence[Diagnostic]:
        outcome = self.failure or self.result
        return outcome.diagnostics if outcome else ()

    @property
    def exit_code(self) -> int:
        outcome = self.failure or self.result
        return outcome.exit_code if outcome else 0

    def having_written(self, path: str, content: bytes, remark: str = "") -> "Delivery":
        write_atomically(path, content)
        return self._replace(summary=f"Wrote {path}{remark}.", keys={"files": [path]})


def _document(result: Result, limit: int = 0) -> "Document":
    from converter.render import document_of
    from converter.render.document import Detail

    return document_of(result, Detail(limit=limit))


def _html(result: Result) -> str:
    from converter.render.html import html_page

    return html_page(result)


def _extension(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _check_html(path: str | None) -> None:
    if path and _extension(path) not in (*_HTML, ""):
        remedy = "A browser prints that to PDF, and analyze -o writes .xlsx or .csv"
        raise refusal("usage", f'a report is HTML, so "{path}" must end in .html. {remedy}')


def _file(meaning: str, short: str = "") -> Option:
    return Option(TEXT, meaning, metavar="FILE", short=short, group="output")


class Output(Options):
    """The result is printed."""

    json: Annotated[bool, Option(BOOLEAN, "print one JSON object and nothing else", group="output")] = False
    verbose: Annotated[
        bool, Option(BOOLEAN, "log the steps, and the traceback of a worker that crashes", group="output")
    ] = False

    supplies: ClassVar[tuple[str, ...]] = ()  # required options that `adjusted` can work out

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        """The command's options, with those that follow from the output."""
        return given

    def result_of(self, options: Any, given: Collection[str]) -> Any:
        """`given` names the options that the user stated."""
        return options.run()

    def deliver(self, result: Any, options: Any) -> Delivery:
        return Delivery(result, lambda: _document(result, getattr(options, "limit", 0)))

    def undelivered(self, failure: FaultbridgeError) -> Delivery:
        return Delivery.of_failure(failure)


class Reported(Output):
    report: Annotated[str | None, _file("also write a printable HTML report")] = None

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        _check_html(self.report)
        return given

    def deliver(self, result: Any, options: Any) -> Delivery:
        if self.report:
            write_atomically(self.report, _html(result).encode())
        return super().deliver(result, options)


class AnalyzeOutput(Reported):
    output: Annotated[
        str | None, _file("write the results as .xlsx, .csv, .json or .html, instead of printing them", "o")
    ] = None

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        if self.output:
            from converter.commands.convert import refuse_to_overwrite

            if _extension(self.output) not in (*_SHEETS, "json", *_HTML):
                raise refusal("usage", f'"{self.output}" does not end in .xlsx, .csv, .json or .html. Rename it')
            refuse_to_overwrite([*given["model"], given.get("data"), given.get("flags")], self.output)
        return super().adjusted(given)

    def result_of(self, options: Any, given: Collection[str]) -> Any:
        if _extension(self.output or "") not in _SHEETS:
            return options.run()
        from converter.render.workbook import analysed_for_sheets

        return analysed_for_sheets(options, "limit" in given)

    def deliver(self, result: Any, options: Any) -> Delivery:
        delivery = super().deliver(result, options)
        if not self.output:
            return delivery
        if (extension := _extension(self.output)) in _SHEETS:
            from converter.render.workbook import results_file

            content = results_file(result, extension)
        else:
            content = (_html(result) if extension in _HTML else json.dumps(result.to_json()) + "\n").encode()
        return Delivery(result).having_written(self.output, content)


class ValidateOutput(Output):
    def undelivered(self, failure: FaultbridgeError) -> Delivery:
        """How far a table was understood shows which of its columns to map."""
        from converter.commands.validate import TableRefusal

        if not isinstance(failure, TableRefusal):
            return Delivery.of_failure(failure, {"valid": False})
        from converter.render.document import Document
        from converter.render.table_readings import reading_sections

        document = Document("Validation", "", reading_sections(failure.tables))
        return Delivery(document=lambda: document, keys={"valid": False, **failure.keys}, failure=failure)


class ConvertOutput(Output):
    output: Annotated[str, _file("the file to write; - is standard output. Its extension stands for --to", "o")]

    supplies: ClassVar[tuple[str, ...]] = ("to",)

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        from converter.commands.convert import refuse_to_overwrite, target_for_path

        if self.output == "-" and "to" not in given:
            raise refusal("usage", "standard output has no extension to tell the format. Name one with --to")
        refuse_to_overwrite(given["model"], self.output)
        return given if "to" in given else given | {"to": target_for_path(self.output)}

    def deliver(self, result: Any, options: Any) -> Delivery:
        if self.output == "-":
            return self._to_standard_output(result)
        from converter.render.conversions import proof_verdict

        result = result.beside(self.output)
        result.save(self.output)
        beside = f" and {counted(len(result.companions), 'file')} beside it" if result.companions else ""
        _, proof, lost = proof_verdict(result)
        outcome = f": {proof[0].lower()}{proof[1:]}, {lost}" if result.proof else ""
        files = list(result.files(self.output))
        return Delivery(result, summary=f"Wrote {self.output}{beside}{outcome}.", keys={"files": files})

    def _to_standard_output(self, result: Any) -> Delivery:
        if result.companions:
            raise refusal("usage", f"this {result.format} output is several files. Give -o a file name")
        try:
            return Delivery(
                result, content=result.content, keys={"content": result.content.decode()} if self.json else {}
            )
        except UnicodeDecodeError:
            message = f"{result.format} is not text, so it cannot go into JSON. Give -o a file name"
            raise refusal("usage", message) from None


class MigrateOutput(Reported):
    summary: Annotated[str | None, _file("also write a CSV table with a row for each file")] = None

    def deliver(self, result: Any, options: Any) -> Delivery:
        if self.summary:
            write_atomically(self.summary, result.to_csv())
        return super().deliver(result, options)


class CurveOutput(Output):
    output: Annotated[str, _file("the file to write (default: standard output)", "o")] = "-"
    to: Annotated[
        str | None, Option(Choice(_CURVE_FORMATS, "F"), "csv, json, svg, png (default: by extension)", group="output")
    ] = None
    log: Annotated[bool, Option(BOOLEAN, "plot on a logarithmic scale", group="output")] = False

    @property
    def format(self) -> str:
        return self.to or ("csv" if self.output == "-" else _extension(self.output))

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        if self.format not in _CURVE_FORMATS:
            raise refusal(
                "usage", f'"{self.output}" does not end in .csv, .json, .svg or .png. Name a format with --to'
            )
        if self.output == "-" and self.json and self.format in _PLOTS:
            raise refusal("usage", "a plot cannot share standard output with --json. Give -o a file name")
        return {"points": 1001, **given, "dates": True} if self.format in _PLOTS else given

    def deliver(self, result: Any, options: Any) -> Delivery:
        if self.output == "-":
            return Delivery(result, content=b"" if self.json else self._content(result))
        remark = f": {counted(len(result.times), 'point')} from 0 to {hours(options.time)}"
        return Delivery(result).having_written(self.output, self._content(result), remark)

    def _content(self, curves: Any) -> bytes:
        if self.format in _PLOTS:
            from converter.pictures.plots import plot_curves

            return plot_curves(curves, self.format, self.log)
        return bytes(curves.to_csv()) if self.format == "csv" else f"{json.dumps(curves.to_json())}\n".encode()


class SimulateOutput(Reported):
    curve: Annotated[str | None, _file("write the figures over time, as .csv, .svg or .png")] = None

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        _check_html(self.report)
        if self.curve and _extension(self.curve) not in ("csv", *_PLOTS):
            raise refusal("usage", f'"{self.curve}" does not end in .csv, .svg or .png. Give --curve such a name')
        return given | {"points": given.get("points") or 101} if self.curve or self.report else given

    def deliver(self, result: Any, options: Any) -> Delivery:
        delivery = super().deliver(result, options)
        if self.curve or self.report:  # the curves are in a file, and not printed as well
            tops = Rows(top._replace(curve=Rows()) for top in result.tops)
            delivery = delivery._replace(document=lambda: _document(replace(result, tops=tops)))
        if not self.curve:
            return delivery
        if _extension(self.curve) == "csv":
            return delivery.having_written(self.curve, result.to_csv())
        from converter.pictures.plots import plot_simulation

        return delivery.having_written(self.curve, plot_simulation(result.tops_with_curves(), _extension(self.curve)))


class ExplainOutput(Output):
    output: Annotated[str | None, _file("draw the BDD as .svg, .png or .dot", "o")] = None

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        return given | {"steps": (*given["steps"], "bdd")} if self.output and "steps" in given else given

    def deliver(self, result: Any, options: Any) -> Delivery:
        delivery = super().deliver(result, options)
        if not self.output:
            return delivery
        from converter.pictures.bdd import draw_bdd

        return delivery.having_written(self.output, draw_bdd(result, _extension(self.output)))


class ReportOutput(Output):
    output: Annotated[str, _file("the HTML file to write; - is standard output", "o")]

    def adjusted(self, given: dict[str, Any]) -> dict[str, Any]:
        _check_html(self.output)
        return given

    def deliver(self, result: Any, options: Any) -> Delivery:
        page = _html(result)
        if self.output == "-":
            return Delivery(result, content=page.encode(), keys={"content": page})
        return Delivery(result).having_written(self.output, page.encode())
