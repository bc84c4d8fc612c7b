"""Whether a written file has the same tops for a tool that knows nothing of our annotations."""

import re
from collections.abc import Callable, Mapping

from converter.transform.duality import to_tree
from converter.transform.lowering import Lowering, Space
from formats.diagnostics import Diagnostic, FaultbridgeError, loss, some_of
from formats.io.options import Written
from formats.model.editing import renamed
from formats.model.event_trees import part_names
from formats.model.model import Model
from formats.registry import FORMATS

_QUOTED = rb'"(?:[^"\\]|\\.|(?!))*+"'
_COMMENT_LINE = rb"(?im)^[*|]+ *faultbridge:.*\n"
# What other tools pass over in each format that we write. A table shows all that it holds, and .rbd is our own.
ANNOTATIONS: Mapping[str, bytes | None] = {
    "rbd": None,
    "mef": rb'<attribute name="faultbridge-[^>]*+>',
    "dot": rb"(?s)(?P<kept>%b)|(?:, )?\bfaultbridge\w*+=(?:%b|\w++);?" % (_QUOTED, _QUOTED),
    "galileo": rb"// faultbridge: .*",
    "storm": rb'(?s),\n( +)"faultbridge": \{.*?\n\1\}',
    "saphsolve": rb',\n"faultbridge": .*',
    "ftap": _COMMENT_LINE,
    "mard": _COMMENT_LINE,
    "drawio": None,
    "mermaid": None,
    **dict.fromkeys(("repyability", "pfta", "sbe", "aralia", "equations")),
    "xlsx": None,
    "csv": None,
}


def stripped(format_name: str, written: Written) -> Written:
    pattern = ANNOTATIONS[format_name] if format_name in FORMATS else None
    if pattern is None:
        return written

    def strip(content: bytes) -> bytes:
        return re.sub(pattern, lambda found: found.groupdict().get("kept") or b"", content)

    companions = {ending: strip(content) for ending, content in written.companions.items()}
    return written._replace(content=strip(written.content), companions=companions)


def visible_top_losses(
    format_name: str, written: Written, copy: Model, read: Callable[[Written], Model]
) -> list[Diagnostic]:
    """`copy` is what was read back from `written`, with its annotations."""
    if format_name == "dot" and _drawn_tops_are_plain(copy):
        return []
    bare = stripped(format_name, written)
    if (bare.content, dict(bare.companions)) == (written.content, dict(written.companions)):
        return []
    try:
        seen = read(bare)
    except FaultbridgeError as failure:
        if format_name == "dot":  # a person can still read its marks, though a label is beyond our reader
            return []
        cause = next(each.message for each in failure.diagnostics if each.severity == "error")
        return [loss("lost-tops", f"without Faultbridge's annotations the file gives no tops: {cause}")]
    missing, new = _unmatched_tops(copy, renamed(seen, {k: v for k, v in copy.aliases.items() if k in seen}))
    clauses = [f"will not take {some_of(missing)} for a top"] * bool(missing)
    clauses += [f"will take {some_of(new)} for a top too"] * bool(new)
    message = f"other tools do not read Faultbridge's annotations, and {', and '.join(clauses)}"
    return [loss("lost-tops", f"{message}. Write one top at a time with --top")] if clauses else []


def _drawn_tops_are_plain(copy: Model) -> bool:
    """A drawing is slow to read, and only its edges, or a visible mark, say which are its tops."""
    used = copy.logic_census().used
    return set(copy.tops) == {name for name in copy.gates or copy.diagrams if name not in used}


def _unmatched_tops(copy: Model, seen: Model) -> tuple[list[str], list[str]]:
    """Tops match by name, or else by logic. A gate that an event tree asks for is no new top."""
    ours, theirs = set(copy.tops), set(seen.tops)
    missing = [name for name in copy.tops if name not in theirs]
    theirs_alone = [name for name in seen.tops if name not in ours]
    if missing and theirs_alone:
        space = Space()
        left, right = Lowering(to_tree(copy), space), Lowering(to_tree(seen), space)
        common = set(map(left.literal, missing)) & set(map(right.literal, theirs_alone))
        missing = [name for name in missing if left.literal(name) not in common]
        theirs_alone = [name for name in theirs_alone if right.literal(name) not in common]
    asked = {name for part in seen.event_tree_parts() for name in part_names(part)}
    return missing, [name for name in theirs_alone if name not in asked]
