"""Settles what the results speak of: which tops, and whether the tool applied the common cause groups."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from converter.checking.names import Names
from converter.checking.verify.results import Check, TopVerdict, title_of, worst
from converter.checking.verify.target import Findings
from converter.common.results import Rows
from converter.transform.sequences import Lowered, PhaseTop, SequenceTop
from formats.diagnostics import FaultbridgeError, Location, refusal, some_of, suggestion
from formats.io.numbers import strict_spelling
from formats.model.failure_models import Probability
from formats.model.model import Model
from formats.results import ResultsFile, read_results, recognise
from formats.results.claims import Claims, TopClaims

Member = TypeVar("Member", bound=SequenceTop | PhaseTop)

_TIME_UNIT = "hours-per-time-unit"
_WRITTEN_FOR = {"scram": "mef", "saphire": "mard", "saphsolve": "saphsolve", "praquant": "ftap"}  # by tool


@dataclass(frozen=True, eq=False)
class Match:
    """Claims, with the tops or sequences that they are about, or that they add up. `time` is the whole mission's."""

    claims: TopClaims
    members: tuple[SequenceTop | PhaseTop, ...]
    time: float

    @property
    def _place(self) -> tuple[str, str | None, str | None, str | None, str | None]:
        first, kind = self.members[0], self.claims.kind
        if kind in ("end_state", "total"):
            return self.claims.name or "", None, None, None, None
        owners = (first.initiating_event, first.event_tree) if isinstance(first, SequenceTop) else (None, None)
        return first.name, owners[0], owners[1], first.alignment, None if kind == "mean" else first.phase

    @property
    def title(self) -> str:
        name, initiating_event, _, _, phase = self._place
        return title_of(name, initiating_event, phase)

    def verdict(self, checks: Sequence[Check], findings: Findings, time: float | None = None) -> TopVerdict:
        name, *place = self._place
        verdict = worst(check.verdict for check in checks)
        return TopVerdict(name or "", verdict, time, Rows(checks), Rows(findings.kept), findings.counts, *place)


def is_of_top(claims: TopClaims) -> bool:
    return claims.kind == "top" or (claims.kind == "mean" and claims.owner is None)


class Parts:
    """Finds the tops in their phases, the sequences and the end states of a model, by any name that they go by."""

    def __init__(self, lowered: Lowered, names: Names) -> None:
        self._names = names
        self._by_name: dict[tuple[bool, str], list[SequenceTop | PhaseTop]] = {}
        members: list[SequenceTop | PhaseTop] = [*lowered.tops, *lowered.sequences]
        for each in members:
            self._by_name.setdefault((isinstance(each, PhaseTop), each.name), []).append(each)
        self._sequences = lowered.sequences

    def _is(self, ours: str | None, kind: str, theirs: str | None) -> bool:
        return ours == theirs or (theirs is not None and ours == self._names.part(kind, theirs))

    def _in_phase(self, found: Sequence[Member], claims: TopClaims) -> list[Member]:
        if claims.kind == "mean":
            alignment = claims.alignment or next((each.alignment for each in found if each.alignment), None)
            return [each for each in found if each.phase and self._is(each.alignment, "alignment", alignment)]
        placed = [each for each in found if (each.alignment, each.phase) == (claims.alignment, claims.phase)]
        return placed or [
            each
            for each in found
            if self._is(each.phase, "phase", claims.phase) and self._is(each.alignment, "alignment", claims.alignment)
        ]

    def of_top(self, name: str, claims: TopClaims) -> list[SequenceTop | PhaseTop]:
        return self._in_phase(self._by_name[True, name], claims)

    def of_sequence(self, claims: TopClaims) -> list[SequenceTop | PhaseTop]:
        """Empty unless the claims fit the sequence of exactly one initiator."""
        name, owner = claims.name or "", claims.owner

        def named(name: str | None, owner: str | None) -> list[SequenceTop]:
            found = [each for each in self._by_name.get((False, name or ""), ()) if isinstance(each, SequenceTop)]
            initiated = [each for each in found if owner in (None, each.initiating_event)]
            return initiated or [each for each in found if owner == each.event_tree]

        found = named(name, owner)
        if not found:
            part = self._names.part
            owners = [owner and part(kind, owner) for kind in ("initiating event", "event tree")]
            trials = (
                named(each, other)
                for each in (part("sequence", name), name)
                for other in (*owners, owner)
                if other or not owner
            )
            found = next(filter(None, trials), [])
        placed = self._in_phase(found, claims)
        return list(placed) if len({each.initiating_event for each in placed}) == 1 else []

    def of_sum(self, claims: TopClaims, listed: Collection[SequenceTop | PhaseTop]) -> list[SequenceTop | PhaseTop]:
        """A total is over the sequences that the file lists. Sums are over the phases of the first alignment."""
        every = [each for each in self._sequences if each.alignment == self._sequences[0].alignment]
        if claims.kind == "total":
            return [each for each in every if each in listed or not listed]
        name = claims.name or ""
        name = name if any(each.end_state == name for each in every) else self._names.part("end state", name) or name
        return [each for each in every if each.end_state == name]


def event_names(claims: Claims) -> Iterator[str]:
    for top in claims.tops:
        yield from top.importance
        yield from (each if isinstance(each, str) else each.name for sets in top.lists for each in sets.numbers)


def _strangers(claims: Claims, names: Names) -> set[str]:
    used = {*(top.name for top in claims.tops if top.name and top.kind == "top"), *event_names(claims)}
    return {name for name in used if not names.knows(name)}


def read_in_any_spelling(file: ResultsFile, names: Names, model: Model) -> Claims:
    """The tool may have had the model in any format that we write, under the names that it gets there."""
    tool = recognise(file.source)
    unit = next((strict_spelling(each.value) for each in model.notes.attributes if each.name == _TIME_UNIT), None)
    read = partial(read_results, file, limits=model.limits, hours_per_unit=float(unit or 1))
    try:
        claims = read(names.find)
        if not _strangers(claims, names):
            return claims
    except FaultbridgeError:
        if tool in _WRITTEN_FOR:
            raise
    if tool in _WRITTEN_FOR:
        names.learn_spellings(_WRITTEN_FOR[tool])
        if not _strangers(claims, names):
            return claims
    else:
        # Here the names decide where a name ends.
        claims = read(lambda name: names.find(name) or names.respelled(name))
    names.learn_spellings_of(_strangers(claims, names), Location(file.name))
    return claims


def only_top(model: Model, picked: Sequence[str]) -> str:
    """The top for results that name none."""
    if len(tops := picked or model.tops) != 1:
        raise refusal("ambiguous-top", f"the results name no top. Pick one of {some_of(tops)} with --top")
    return tops[0]


def match_tops(
    model: Model, claims: Claims, names: Names, picked: Sequence[str]
) -> tuple[list[tuple[str, TopClaims]], list[str]]:
    """The claims to check, each with its top, and a message for each result whose top the model lacks."""
    known = model.names() - set(model.dependencies)
    matched, strangers = [], []
    for top in filter(is_of_top, claims.tops):
        name = only_top(model, picked) if top.name is None else names.find(top.name)
        if name in known:
            matched.append((name, top))
        else:
            strangers.append(top)
    if len(picked) == len(strangers) == 1 and not matched:
        return [(picked[0], strangers[0])], []
    messages = [f'the model has no top "{top.name}".{suggestion(top.name or "", known)}' for top in strangers]
    if strangers and not matched and all(map(is_of_top, claims.tops)):
        at = Location(claims.file, strangers[0].line)
        raise refusal("unknown-top", f"{messages[0]} Match the results to a top with --top or --map", at)
    if not picked or not any(map(is_of_top, claims.tops)):
        return matched, messages
    if lacking := [name for name in picked if name not in dict(matched)]:
        message = f"holds no results for {some_of(lacking)}, but for {some_of(dict(matched))}"
        raise refusal("unknown-top", message, Location(claims.file))
    return [each for each in matched if each[0] in picked], []


def ignores_common_causes(model: Model, claims: Claims, names: Names) -> bool:
    """Unless the file says, sets that name members of groups and no common cause event were found without them."""
    if not model.ccf_groups:
        return False
    used = set(map(names.find, event_names(claims)))
    if not used.isdisjoint(names.common_causes):
        return False
    if claims.common_causes is not None:
        return not claims.common_causes
    return not used.isdisjoint(model.ccf_members())


def without_common_causes(model: Model) -> Model:
    """Each member fails on its own, with its total probability."""
    blocks = dict(model.blocks)
    for group in model.ccf_groups.values():
        blocks.update(
            (name, blocks[name]._replace(failure_model=Probability(group.distribution))) for name in group.members
        )
    return model.replaced(blocks=blocks, ccf_groups={})
