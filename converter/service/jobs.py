"""What a worker does with a job: make the command's options record from the request, run it, and shape the answer."""

import base64
import posixpath
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from converter.commands.convert import Conversion, extension_of
from converter.common.results import as_json
from converter.kernel.budget import DEFAULT_SECONDS
from converter.render import document_of
from converter.render.document import Detail, as_data
from converter.service.archives import pack, unpack
from converter.service.messages import Job, Reply, failure_reply, file_reply, json_bytes, json_reply
from converter.service.settings import Settings
from formats.diagnostics import Diagnostic, FaultbridgeError, info
from formats.io.limits import Limits
from formats.io.sources import MemoryFolder

_MANIFEST = "manifest.json"
_ZIP = "application/zip"
_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf", "mef": "application/xml"}
_SHEETS = {"xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "csv": "text/csv"}
_BINARY = ("png", "pdf", "xlsx")
_PAGE_ROWS = 100
_SHOWN_IN_DOCUMENT = ("tops", "sequences", "end_states", "total", "phase_means")


def answer(job: Job, settings: Settings) -> Reply:
    sys.set_int_max_str_digits(0)  # a count of sets can have thousands of digits
    name = job.route.name
    try:
        values = job.route.values_of(job.options)
        reply, noticed = values.pop("reply"), _keep_within(values, job, settings)
        values |= _uploads(job, values.get("encoding"))
        if name == "migrate":
            values |= {"source_dir": Path(job.scratch, "source"), "target_dir": Path(job.scratch, "target")}
            noticed += unpack(job.uploads["model"], values["source_dir"], settings.max_unpacked, values.get("encoding"))
        options: Any = job.route.record(**values)
        if reply in _SHEETS:
            return _sheets(options, reply, job, has_limit="limit" in values)
        result: Any = options.run()
    except FaultbridgeError as failure:
        return failure_reply(failure)
    if name == "migrate":
        result = replace(result, source=", ".join(job.uploads["model"]), target=f"{_stem(job)}-migrated.zip")
    if reply == "html":
        return file_reply(f"{_stem(job)}-{name}.html", _html(result).encode(), "text/html", result.exit_code)
    if reply == "file" and name == "convert":
        return _converted_file(result, job)
    keys = result.to_json() | {"diagnostics": as_json([*result.diagnostics, *noticed])}
    if reply == "file":
        return file_reply(result.target, _migrated_archive(keys, job), _ZIP, result.exit_code)
    keys |= _contents(result, job) if name == "convert" else {"content": _html(result)} if name == "report" else {}
    if job.for_page:
        # A count of sets may be too large for JavaScript, and the document has all that the page shows.
        keys = {key: each for key, each in keys.items() if name == "view" or key not in _SHOWN_IN_DOCUMENT}
        keys["document"] = as_data(document_of(result, Detail(limit=_PAGE_ROWS, plots=True)))
    return json_reply(keys, result.exit_code)


def _keep_within(values: dict[str, Any], job: Job, settings: Settings) -> list[Diagnostic]:
    """A client may lower the service's budget, but not raise it. Each job gets one core."""
    fields, lowered = job.route.record.fields, []
    for key, most in (("timeout", settings.timeout), ("max_memory", settings.max_memory)):
        asked = values.get(key)
        if asked is not None and asked > most:
            lowered.append(info("budget-lowered", f"this service holds {key.replace('_', '-')} to {most:.12g}"))
        # diff uses the whole timeout when the caller gives one, so the default is left unstated.
        if key in fields and (key, asked, most) != ("timeout", None, DEFAULT_SECONDS):
            values[key] = min(asked or most, most)
    if "limits" in fields:  # which also bounds what an archive unpacks to
        limits = values.get("limits") or Limits()
        values["limits"] = limits._replace(size=min(limits.size, settings.max_unpacked))
    values |= {"jobs": 1} if "jobs" in fields else {}
    return lowered


def _uploads(job: Job, encoding: str | None) -> dict[str, Any]:
    """Sources in memory stand where the command line has paths. Each can open only the files of its own field."""
    values = {}
    for upload, files in job.uploads.items():
        sources = MemoryFolder(files, encoding).sources()
        values[job.route.uploads[upload].name] = sources if job.route.takes_several(upload) else sources[0]
    return values


def _sheets(options: Any, format: str, job: Job, *, has_limit: bool) -> Reply:
    from converter.render.workbook import analysed_for_sheets, results_file

    analysis = analysed_for_sheets(options, has_limit)
    name = f"{_stem(job)}-results.{format}"
    return file_reply(name, results_file(analysis, format), _SHEETS[format], analysis.exit_code)


def _stem(job: Job) -> str:
    return posixpath.splitext(posixpath.basename(next(iter(job.uploads["model"]))))[0]


def _html(result: object) -> str:
    from converter.render.html import html_page

    return html_page(result)


def _files(conversion: Conversion, job: Job) -> dict[str, bytes]:
    """By name, with the main file first."""
    main = _stem(job) + extension_of(conversion.format)
    return {main: conversion.content} | conversion.files(main)


def _contents(conversion: Conversion, job: Job) -> dict[str, Any]:
    files = _files(conversion, job)
    names, is_text = list(files), conversion.format not in _BINARY
    encoded = {name: base64.b64encode(files[name]).decode() for name in (names[1:] if is_text else names)}
    return {"files": names, "content": conversion.content.decode() if is_text else None, "base64": encoded}


def _converted_file(conversion: Conversion, job: Job) -> Reply:
    files = _files(conversion, job)
    if conversion.companions:
        reply = file_reply(f"{_stem(job)}.zip", pack(files.items()), _ZIP)
    else:
        media_type = _MEDIA_TYPES.get(conversion.format, "application/octet-stream")
        reply = file_reply(next(iter(files)), conversion.content, media_type)

    def codes(severity: str) -> str:
        return ", ".join(sorted({each.code for each in conversion.diagnostics if each.severity == severity})) or "none"

    summary = {
        "Faultbridge-Proof": conversion.proof.method if conversion.proof else "none",
        "Faultbridge-Losses": codes("loss"),
        "Faultbridge-Warnings": codes("warning"),
    }
    return reply._replace(headers={**reply.headers, **summary})


def _migrated_archive(keys: dict[str, Any], job: Job) -> bytes:
    target = Path(job.scratch, "target")
    paths = sorted(path for path in target.rglob("*") if path.is_file())
    files = [(path.relative_to(target).as_posix(), path.read_bytes()) for path in paths]
    return pack([(_MANIFEST, json_bytes(keys)), *files])
