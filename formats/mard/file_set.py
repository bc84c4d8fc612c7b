"""The files of one model: the logic, and those of the same stem beside it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formats.diagnostics import Diagnostic, loss, not_applied, refusal, some_of
from formats.flat_files import open_beside, siblings, split_name
from formats.flat_files.event_tree_logic import project_of
from formats.io.ledger import Part
from formats.io.sources import Source

INDEX = ".mard"
EVENT_TREES = (".etl", ".etg", ".sql")
# Opened only to see whether they hold anything. With each, whether it could change the figures.
UNUSED = {
    ".bet": ("event transformation", True),
    ".fap": ("partition rule", True),
    ".etp": ("partition rule", True),
    ".sqp": ("partition rule", True),
    ".bec": ("compound formula", False),
}
COMPANIONS = (
    *(".bei", ".ber", ".fta", ".faa", ".csi"),
    *(".bed", ".gtd", ".ftd", ".etd", ".esd"),
    *(*EVENT_TREES, ".etr", ".eta", ".sqa"),
    *(".fay", ".fas", ".fty", ".ety", ".sqy"),
    *UNUSED,
)
RESULTS = (".ftc", ".sqc", ".esc", ".enc")
# Notes, categories, drawings and settings, which change no figure.
_DESCRIPTIVE = (
    *(".fad", ".fat", ".fac", ".fal", ".fao", ".fau", ".bea", ".beda", ".beg", ".beh", ".ben", ".becat"),
    *(".becatw", ".becw", ".bemd", ".bemda", ".bemt", ".bern", ".berw", ".fmd", ".ctd", ".std", ".lcd", ".ttd"),
    *(".dls", ".ftt", ".pid", ".ett", ".egd", ".egi", ".esi", ".est", ".sqd", ".sqt", ".gta", ".csd"),
    *(".csa", ".hid", ".hii", ".mtd", ".phd", ".sld", ".slb", ".sli", ".sla"),
)
NOT_READ = (*RESULTS, *_DESCRIPTIVE)
GATE_TYPE = r"(?:AND|OR|NAND|NOR|TRAN|TBL|\d{1,9}/\d{1,9})"
_COMMENTS = r"(?:\s|\*.*+|(?!))*+"
_LOGIC = re.compile(rf"{_COMMENTS}[^\n=,]*+,[^\n=]*+\s*+={_COMMENTS}\S+[^\S\n]+{GATE_TYPE}(?!\S)", re.IGNORECASE)
_HEADER = re.compile(rf"{_COMMENTS}[^\n=;()]*+(?:\n[^\n=,]*+){{0,2}}=[^\S\n]*(?:\n|\Z)")


class FileSet(NamedTuple):
    logic: list[Source]
    companions: dict[str, list[Source]]  # by extension
    diagnostics: list[Diagnostic]

    def of(self, *extensions: str) -> list[Source]:
        return [source for extension in extensions for source in self.companions[extension]]


def _extension(source: Source) -> str:
    return split_name(source.name)[1]


def is_logic(source: Source) -> bool:
    """A model that has only event trees is written with an .FTL that holds nothing but its hints."""
    return bool(_LOGIC.match(source.head)) or source.head.startswith("* faultbridge: model ")


def has_event_trees(source: Source) -> bool:
    return bool(project_of(source)) or (_extension(source) == ".sql" and bool(_HEADER.match(source.head)))


def is_companion(source: Source) -> bool:
    """These look alike, so here the extension has a say."""
    if project_of(source) is not None:
        return has_event_trees(source)
    return _extension(source) in (*COMPANIONS, *NOT_READ) and bool(_HEADER.match(source.head))


def _listed_logic(source: Source) -> list[tuple[int, str]]:
    lines = list(enumerate(source.head.split("\n"), 1)) if _extension(source) == INDEX else []
    for extension in (".ftl", *EVENT_TREES):
        if listed := [(number, line.strip()) for number, line in lines if line.strip().lower().endswith(extension)]:
            return listed
    return []


def is_index(source: Source) -> bool:
    """SAPHIRE 8 exports a project into a folder, with a list of its files beside that."""
    return bool(_listed_logic(source))


def _opened(source: Source) -> Iterator[Source]:
    """The file itself, or the logic that an index lists."""
    if not is_index(source):
        yield source
        return
    listed = _listed_logic(source)
    stems = {split_name(path)[0] for _, path in listed}
    lines = source.ledger.lines(source.text)
    for number, line in lines:
        if split_name(line.strip())[0] in stems:
            lines.take(number)
            if split_name(line.strip())[1] in (".ftl", *COMPANIONS) and not _is_there(source, line.strip(), number):
                source.ledger.unread(Part("missing file", line.strip(), number, remedy="Copy the whole folder"))
    for number, path in listed:
        if not (opened := source.neighbour(path, number)):
            message = f'lists "{path}", which is not there. Copy its folder too'
            raise refusal("unreadable-file", message, source.at(number))
        yield opened


def _is_there(index: Source, path: str, line: int) -> bool:
    found = index.neighbour(path, line)
    if found:
        found.ledger.audit(tuple)  # it is opened again as a companion, and accounted for then
    return found is not None


def _role(source: Source) -> str:
    extension = _extension(source)
    if extension in (".ftl", *COMPANIONS, *NOT_READ):
        return extension
    return ".ftl" if is_logic(source) else ".etl" if has_event_trees(source) else ""


def gather(sources: Sequence[Source]) -> FileSet:
    """Files that are given outrank those that lie beside the logic."""
    given: dict[str, list[Source]] = {}
    for source in {each.name: each for named in sources for each in _opened(named)}.values():
        given.setdefault(_role(source), []).append(source)
    if not given.keys() & {".ftl", *EVENT_TREES} and "" in given:
        given[".ftl"] = given.pop("")
    first = next(given[role] for role in (".ftl", *EVENT_TREES, *given) if role in given)[0]
    logic = given.get(".ftl") or open_beside(first, siblings(first, ".ftl").get(".ftl", ()))
    files = FileSet(logic, {extension: list(given.get(extension, ())) for extension in COMPANIONS}, [])
    for leader in logic or [first]:
        beside = siblings(leader, ".ftl")
        for extension in COMPANIONS:
            if extension not in given:
                files.companions[extension] += open_beside(leader, beside.get(extension, ()))
        if names := [name for extension in _DESCRIPTIVE for name in beside.get(extension, ())]:
            message = f"the notes, categories and settings in {some_of(names)} are not read. They change no figure"
            files.diagnostics.append(loss("ignored-file", message, leader.at()))
    if not logic and not files.of(*EVENT_TREES):
        raise refusal("no-top", "holds data but no logic. Give the model's .FTL file too", first.at(1))
    for source in (each for role in ("", *NOT_READ) for each in given.get(role, ())):
        source.ledger.audit(tuple)
        if not _role(source):
            files.diagnostics.append(not_applied("ignored-file", "holds neither logic nor event data", source.at()))
    return files
