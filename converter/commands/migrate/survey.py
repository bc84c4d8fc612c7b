"""A first look at each file, in a worker: its format, and what ties it to other files."""

import html
import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote

from converter.commands.migrate.manifest import hash_of
from formats.diagnostics import Diagnostic, FaultbridgeError
from formats.io.archives import is_archive, open_archive
from formats.io.options import ReadOptions
from formats.io.sheet import Sheet
from formats.io.sources import Source
from formats.io.xml import root_tag
from formats.mef.vocabulary import ROOTS
from formats.model.definitions import values_of
from formats.model.traversal import names_in
from formats.other_tools import unread_kind
from formats.rbd import collected
from formats.registry import format_for_path, format_named, recognise

TABLES = ("csv", "xlsx")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SHEETS = (".csv", ".tsv", *WORKBOOKS)
_GENERAL_XML = (".xml", ".gml")
_GATE_HEADING = re.compile(r"gate[ _-]?(?:name|id|type)", re.IGNORECASE)
_TAG = re.compile(
    r"<(?:[\w.-]+:)?(define-[\w-]+|gate|event-tree|event|basic-event|house-event|parameter|include)\s(?:[^<>]*?\s)??"
    r"""(name|file|href)\s*=\s*(?:"([^"<]*)"|'([^'<]*)')""",
    re.IGNORECASE,
)
_PROJECT = re.compile(r'"projectpath"\s*:\s*"((?:[^"\\]|\\.)*)"')
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_MEMBERS = re.compile(r"<(?:[\w.-]+:)?members\b.*?(?:members\s*>|\Z)", re.DOTALL | re.IGNORECASE)
_DATA_TAGS = {"define-basic-event", "define-house-event", "define-parameter", "define-ccf-group"}


class Facts(NamedTuple):
    path: str
    format: str | None = None
    has_logic: bool = False
    includes: tuple[str, ...] = ()  # paths in the source
    defines: frozenset[str] = frozenset()  # names, without the paths of private ones
    needs: frozenset[str] = frozenset()  # names that it uses and does not define
    needs_logic: frozenset[str] = frozenset()  # those of them that must be gates or event trees
    tops: frozenset[str] = frozenset()  # the gates that it does not use itself
    paths: frozenset[str] = frozenset()  # the fault trees by which it qualifies names, and the event trees it links to
    project: str = ""  # of SAPHIRE, which exports a plant as one file for each group of sequences
    packed: bool = False
    checksum: str = ""
    unread: Diagnostic | None = None  # names a model of a kind that is known and not read


def survey(files: Sequence[tuple[str, bytes]], encoding: str | None, options: ReadOptions) -> list[Facts]:
    sources = (Source(path, data, encoding) for path, data in files)
    return [_facts(each, options)._replace(checksum=hash_of(each.data)) for each in sources]


def _format_of(source: Source) -> str | None:
    """A file that is named like a model is taken for one, unless it is plainly something else."""
    if found := recognise(source):
        return found.name
    if _is_late_mef(source):
        return "mef"
    named = format_for_path(source.name)
    if named is None or named.name in TABLES:
        return None
    is_other_xml = source.suffix in _GENERAL_XML and root_tag(source) and ">" in source.head
    return None if is_other_xml else named.name


def _facts(source: Source, options: ReadOptions) -> Facts:
    if is_archive(source):
        return _archive_facts(source, options)
    name = _format_of(source)
    if name is None and (unread := unread_kind(source)):
        return Facts(source.name, unread=unread)
    try:
        if name == "mef" or (name is None and source.head.lstrip().startswith("<") and b"include" in source.data):
            return _xml_facts(source, name)
        if name == "rbd":
            return _rbd_facts(source, options)
        if name == "mard":
            from formats.mard.file_set import has_event_trees, is_index, is_logic

            leads = is_logic(source) or has_event_trees(source) or source.suffix == ".ftl"
            return Facts(source.name, None if is_index(source) else name, leads)
        if name == "saphsolve":
            project = _PROJECT.search(source.head)
            return Facts(source.name, name, True, project=project[1] if project else "")
        if name in TABLES or (name is None and source.suffix in _SHEETS):
            name, known = name or ("xlsx" if source.suffix in WORKBOOKS else "csv"), name is not None
            return _table_facts(source, name, known, options)
    except FaultbridgeError:
        pass  # Converting it will say what is wrong.
    return Facts(source.name, name, name is not None)


def _archive_facts(source: Source, options: ReadOptions) -> Facts:
    """A zip or gzip file is one model if it holds any. One that does not open may be anything, and fails."""
    held = open_archive(source, options.limits).sources(source)
    name = next((found.name for found in map(recognise, held) if found), None)
    return Facts(source.name, name, name is not None, packed=True)


def _is_late_mef(source: Source) -> bool:
    """A long comment may keep the root out of the start of the file, by which formats are recognised."""
    opens_late = source.head.lstrip().startswith("<") and not root_tag(source)
    return opens_late and any(f"<{root}".encode() in source.data.replace(b"\0", b"") for root in ROOTS)


def _rbd_facts(source: Source, options: ReadOptions) -> Facts:
    part = collected([source], options).draft()
    defines = frozenset({*part.names(), *part.parameters})
    uses = {name for diagram in part.diagrams for name in part.inputs(diagram)}
    uses.update(name for each in part.definitions() for value in values_of(each) for name in names_in(value))
    has_logic = bool(part.diagrams or part.tops or not defines)
    return Facts(source.name, "rbd", has_logic, defines=defines, needs=frozenset(uses - defines))


def _xml_facts(source: Source, format_name: str | None) -> Facts:
    """Patterns are enough to tell which files go together, and quick. The reader checks them later."""
    text = _COMMENT.sub("", source.text)
    defines = {(found[3] or found[4] or "") for part in _MEMBERS.findall(text) for found in _TAG.finditer(part)}
    uses: dict[str, str] = {}
    includes, kinds, paths, gates = [], set(), set[str](), set[str]()
    for tag, attribute, double, single in _TAG.findall(text):
        kind, value = tag.lower(), (double or single).strip()
        if kind == "include":
            reference = unquote(html.unescape(value)) if attribute.lower() == "href" else html.unescape(value)
            path = posixpath.join(posixpath.dirname(source.name), reference.replace("\\", "/"))
            includes.append(posixpath.normpath(path))
        elif kind.startswith("define-"):
            kinds.add(kind)
            defines.add(value.rpartition(".")[2])
            gates.update([value] if kind == "define-gate" else ())
        else:
            paths.update([value] if kind == "event-tree" else value.split(".")[:-1][:1])
            uses[value.rpartition(".")[2]] = kind
    needs = uses.keys() - defines
    only_data = bool(kinds) and kinds - {"define-fault-tree", "define-component"} <= _DATA_TAGS and not includes
    logic = frozenset(name for name in needs if uses[name] in ("gate", "event-tree"))
    has_logic = format_name is not None and not (only_data and kinds & _DATA_TAGS)
    ties = frozenset(defines), frozenset(needs), logic, frozenset(gates - uses.keys()), frozenset(paths)
    return Facts(source.name, format_name, has_logic, tuple(includes), *ties)


def _seems_to_hold_gates(sheet: Sheet) -> bool:
    """A few cells that say OR are not enough: that is also a state's name."""
    from formats.table.cells import kind_of_cell

    cells = [cell for row in sheet.rows for cell in row.cells]
    kinds = Counter(kind.word for kind in map(kind_of_cell, cells) if kind)
    typed_rows = (kinds["and"] or kinds["or"]) and 2 * kinds.total() >= len(sheet.rows) - 1
    return bool(typed_rows or (kinds["and"] and kinds["or"]) or any(map(_GATE_HEADING.fullmatch, cells)))


def _table_facts(source: Source, kind: str, recognised: bool, options: ReadOptions) -> Facts:
    from formats.io.spreadsheets import is_workbook
    from formats.table.data import data_records, has_data
    from formats.table.files import edges_file, read_tables
    from formats.table.layout import LINKS

    if not recognised:
        if not source.data.strip() and kind == "csv":
            return Facts(source.name)
        sheets, tables = read_tables([source], options)
        mapped = options.columns and any(each.has("type") and each.has(*LINKS, "level", "from") for each in tables)
        if edges_file(source.name) != source.name and any(each.kinds() - {"event"} for each in tables):
            return Facts(source.name, kind, True, includes=(edges_file(source.name),))
        if not mapped and not any(map(_seems_to_hold_gates, sheets)):
            if not any(each.has("name") and not each.has("cut_set") for each in tables):
                is_damaged = kind == "xlsx" and not is_workbook(source)
                return Facts(source.name, kind if is_damaged else None, is_damaged)
            names = {each.text("name") for each in data_records(source, options, ())[0] if has_data(each)}
            return Facts(source.name, kind, defines=frozenset(names))
    model = format_named(kind).read([source], options)
    members = set(model.ccf_members())
    needs = frozenset(name for name, block in model.blocks.items() if block.failure_model is None) - members
    return Facts(source.name, kind, True, needs=needs)
