"""`verify`: reads the results, matches them to the model, and puts the verdicts and the evidence together."""

import math
from collections.abc import Iterable, Sequence

from converter.analysis.not_applied import unread_parts
from converter.analysis.static import names_of
from converter.checking.evidence import FileRecord, versions
from converter.checking.names import Names
from converter.checking.settings import VerifySettings
from converter.checking.verify import matching
from converter.checking.verify.gaps import sum_of
from converter.checking.verify.judge import Judge, Terms
from converter.checking.verify.matching import Match
from converter.checking.verify.results import TopVerdict, Verdict, Verification, worst
from converter.checking.verify.solving import with_tree_names
from converter.common.log import Progress
from converter.common.results import Rows
from converter.kernel import Budget
from converter.transform.sequences import Lowered, PhaseTop, SequenceTop, lower
from formats.diagnostics import Diagnostic, Location, info, refusal, some_of, suggestion, warning
from formats.io.sources import FileLike
from formats.model.expressions import DEFAULT_TIME
from formats.model.model import Model
from formats.registry import FORMATS
from formats.reliability.deviates import with_named_deviates
from formats.reliability.paths import sequence_paths
from formats.results import open_results, recognise
from formats.results.claims import Claim, Claims, Measure, SetKind, Solution, TopClaims, Truncation, Unread, printed

_MISTAKEN_FOR_LISTS = ("rbd", "dot", "galileo")


def verify(
    model: Model,
    results: FileLike | None,
    settings: VerifySettings,
    model_files: Sequence[FileRecord],
    encoding: str | None,
) -> Verification:
    """`encoding` is for the results and the file of names."""
    time, progress, truncation = settings.time, settings.progress, _given_truncation(settings)
    figures = _bare_figures({"failure": settings.probability, "success": settings.success_probability})
    if results is None and not figures:
        raise refusal("usage", "there is nothing to verify. Give --results FILE or --probability X")
    budget = Budget(settings.timeout, settings.max_memory, firm=True)
    known = Names(model, settings.names, encoding)
    picked, picked_sequences = _picked(model, settings.top)
    progress("Reading the results", 0, 0)
    claims, files = _read(model, results, known, settings.sets, encoding)
    independent = matching.ignores_common_causes(model, claims, known)
    base = with_named_deviates(model) if any(each.trials for each in claims.tops) else model
    base = with_tree_names(matching.without_common_causes(base) if independent else base)
    if picked_sequences and not picked:
        _give_to_sequence(claims, figures, lower(base, False, tops=()), picked_sequences)
        matched, strangers = list[tuple[str, TopClaims]](), list[str]()
    else:
        matched, strangers = matching.match_tops(model, claims, known, picked)
        if figures:
            _attach(figures, matched, model, picked)
    others = [each for each in claims.tops if not matching.is_of_top(each) and (picked_sequences or not picked)]
    lowered = lower(base, False, tops=dict(matched), sequences=bool(others))
    matches, unplaced = _matches(lowered, known, claims, matched, others, picked_sequences, time)
    strangers += unplaced
    if strangers and not matches:
        raise refusal("unknown-top", strangers[0], Location(claims.file, claims.tops[0].line))
    _through_substitutions(model, claims, matches)

    gates = list(dict.fromkeys(member.gate for match in matches for member in match.members))
    judge = Judge(model, lowered.tree, gates or list(model.tops), known, budget, independent)
    terms = Terms(judge.find, truncation, settings.complete, settings.limit)
    has_trials = any(each.claims.trials for each in matches)
    judged = _judged(model, lowered, matches, judge, terms, progress, budget.share(0.5) if has_trials else budget)
    if has_trials:
        from converter.checking.verify.uncertainty import with_trials_judged

        judged = with_trials_judged(judged, judge.structure, budget)

    verdicts: list[Verdict] = [worst(each.verdict for each in judged.values())]
    if strangers:
        verdicts.append("undecided")
    if not settings.top and any(each.whole for each in claims.unread):
        verdicts.append("consistent")
    found = [*judge.structure.tree.diagnostics, *lowered.not_applied, *claims.diagnostics]
    found += _time_warnings(claims, time)
    if claims.caveat and "refuted" in verdicts:
        found.append(info("likely-cause", claims.caveat, Location(claims.file)))
    found = list(dict.fromkeys(found))
    tops = [judged[each] for each in matches if matching.is_of_top(each.claims)]
    sums = [judged[each] for each in matches if each.claims.kind in ("end_state", "total")]
    sequences = [each for each in matches if judged[each].initiating_event is not None]
    return Verification(
        worst(verdicts),
        Rows(tops),
        _not_checked(model, claims, matches, strangers),
        claims.format,
        claims.tool,
        Rows([*model_files, *files, *known.files]),
        versions(),
        model.view,
        tuple(found),
        Rows(judged[each] for each in sequences),
        Rows(sums),
        sum_of([judged[each] for each in sequences if each.claims.solution and claims.format != "json"]),
        tuple(unread_parts(model, found)),
        tuple(str(each) for each in found if each.effect == "guess"),
    )


def _judged(
    model: Model, lowered: Lowered, matches: list[Match], judge: Judge, terms: Terms, progress: Progress, budget: Budget
) -> dict[Match, TopVerdict]:
    alone = [each for each in matches if each.claims.kind == "top" and not each.claims.solution]
    judged = {}
    if shared := [each for each in matches if each.claims.kind != "top" or each.claims.solution]:
        from converter.checking.verify.plant import Plant

        share = budget.share(min(len(shared) / len(matches), 0.8)) if alone else budget
        judged = Plant(model, lowered, judge, terms, budget).verdicts(shared, progress, share)
    for done, match in enumerate(alone):
        progress(f"Checking {match.title}", done, len(alone))
        judged[match] = judge.verdict(match, terms, budget.turn(len(alone) - done))
    return judged


def _picked(model: Model, asked: Iterable[str] | None) -> tuple[Sequence[str], set[str]]:
    """The tops among the names of --top, and the names that can only be those of sequences or their owners."""
    names = list(dict.fromkeys(asked or ()))
    if not model.event_trees:
        return model.pick_tops(names) if names else (), set()
    logic = model.names() - ((model.initiating_events.keys() | model.event_trees.keys()) & model.blocks.keys())
    tops = [name for name in names if name in logic]
    return model.pick_tops(tops) if tops else (), set(names) - logic


def _give_to_sequence(claims: Claims, figures: list[Claim], lowered: Lowered, picked: set[str]) -> None:
    """A plain list or a bare figure belongs to the one sequence that is picked."""
    unnamed = [each for each in claims.tops if each.name is None]
    if not (unnamed or figures):
        return
    chosen = [each for each in lowered.sequences if names_of(each) & picked]
    if len(chosen) != 1:
        titles = some_of(f"{each.initiating_event}/{each.name}" for each in chosen or lowered.sequences)
        raise refusal("ambiguous-top", f"the results name no sequence. Pick one of {titles} with --top")
    if not unnamed:
        claims.tops += (unnamed := [TopClaims(None)])
    unnamed[0].figures += figures
    for each in unnamed:
        each.kind, (each.owner, each.name, each.alignment, each.phase) = "sequence", chosen[0].key


def _matches(
    lowered: Lowered,
    names: Names,
    claims: Claims,
    tops: list[tuple[str, TopClaims]],
    others: list[TopClaims],
    picked: set[str],
    time: float | None,
) -> tuple[list[Match], list[str]]:
    """With a message for each result that cannot be placed in the model."""
    parts, matches, unplaced = matching.Parts(lowered, names), [], []
    if unknown := picked.difference(*map(names_of, lowered.sequences)) if others else picked:
        known = {name for each in lowered.sequences for name in names_of(each)}
        message = f'there is no gate, sequence or end state "{min(unknown)}" to check.{suggestion(min(unknown), known)}'
        raise refusal("unknown-top", message)
    placed = [(each, parts.of_top(name, each)) for name, each in tops]
    placed += [(each, parts.of_sequence(each)) for each in others if each.kind in ("sequence", "mean")]
    listed = {member for each, members in placed if each.kind == "sequence" for member in members}
    placed += [(each, parts.of_sum(each, listed)) for each in others if each.kind in ("end_state", "total")]
    undefined: dict[str, None] = {}
    for each, members in placed:
        sequences = [member for member in members if isinstance(member, SequenceTop)]
        if picked and not matching.is_of_top(each) and not (members and all(names_of(s) & picked for s in sequences)):
            continue
        if not members:
            what = "top" if matching.is_of_top(each) else "end state" if each.kind == "end_state" else "sequence"
            where = "".join(
                f' {word} "{name}"' for word, name in (("of", each.owner), ("in phase", each.phase)) if name
            )
            unplaced.append(f'the model has no {what} "{each.name}"{where}')
        elif needed := [name for sequence in sequences for name in sequence.undefined_flag_sets]:
            undefined.update(dict.fromkeys(needed))
        else:
            at = next(hours for hours in (time, each.time, DEFAULT_TIME) if hours is not None)
            matches.append(Match(each, tuple(members), at))
    if undefined:
        message = (
            f"the sequences need flag sets that the model names but does not define: {some_of(undefined, 200)}. "
            "Supply them with --flags FILE, a table of set, event and state"
        )
        if not matches:
            raise refusal("undefined-flag-set", message, lowered.tree.where(next(iter(undefined)), "flag set"))
        unplaced.insert(0, message)
    if picked and not (matches or unplaced):
        raise refusal("unknown-top", f"holds no results for {some_of(sorted(picked))}", Location(claims.file))
    return matches, unplaced


def _through_substitutions(model: Model, claims: Claims, matches: list[Match]) -> None:
    """SCRAM applies substitutions that have a source to its cut sets, as other codes apply rules."""
    if claims.format != "scram" or not model.rewriting_substitutions():
        return
    for each in (match.claims for match in matches if match.claims.lists):
        max_order, cutoff, _ = each.lists[0].truncation or Truncation()
        each.solution = Solution(cutoff or 0.0, max_order, rules=True)
        left = ["the probabilities of the products", *["the importance"] * bool(each.importance)]
        left += ["the curve"] * bool(each.curves)
        left += ["the uncertainty analysis"] * bool(each.trials)
        each.trials = None
        claims.unread += [Unread(f'{what} of "{each.name}", after substitutions') for what in left]


def _given_truncation(settings: VerifySettings) -> Truncation | None:
    given = Truncation(settings.max_order, settings.cutoff, settings.most_probable)
    if given != Truncation() and settings.complete:
        raise refusal("usage", "a list cannot be both complete and truncated. Drop --complete or the limits")
    return None if given == Truncation() else given


def _bare_figures(values: dict[Measure, str | float | None]) -> list[Claim]:
    claims = [Claim(printed(str(value)), measure) for measure, value in values.items() if value is not None]
    for claim in claims:
        if not 0 <= claim.figure.value < math.inf:
            raise refusal("usage", f'"{claim.figure.text}" is no probability')
    return claims


def _read(
    model: Model, results: FileLike | None, names: Names, kind: SetKind | None, encoding: str | None
) -> tuple[Claims, list[FileRecord]]:
    if results is None:
        return Claims(None, "figure"), []
    file = open_results(results, encoding, model.limits)
    if not recognise(file.source) and any(FORMATS[name].sniff(file.source) for name in _MISTAKEN_FOR_LISTS):
        raise file.fault("is a model, and holds no results. To compare two models, use diff", 1, "no-results")
    claims = matching.read_in_any_spelling(file, names, model)
    if kind and claims.format == "list":
        for sets in (sets for top in claims.tops for sets in top.lists):
            sets.kind = kind
    return claims, [FileRecord("results", file.name, *file.fingerprint())]


def _attach(figures: list[Claim], matched: list[tuple[str, TopClaims]], model: Model, picked: Sequence[str]) -> None:
    """A bare figure belongs to the one top that is checked, and may be a sum over its listed sets."""
    name = matching.only_top(model, list(dict(matched)) or picked)
    if not matched:
        matched.append((name, TopClaims(name)))
    matched[0][1].figures += figures


def _time_warnings(claims: Claims, time: float | None) -> list[Diagnostic]:
    if time is None:
        return []
    ranges = {(top.time, *(top.time_range or (top.time, top.time))) for top in claims.tops if top.time is not None}
    stated = {each for each, low, high in ranges if not low <= time <= high}
    message = "is for {:g} h, but is judged at {:g} h, as asked"
    return [warning("other-time", message.format(each, time), Location(claims.file)) for each in sorted(stated)]


def _not_checked(model: Model, claims: Claims, matches: list[Match], strangers: list[str]) -> tuple[str, ...]:
    checked = {id(match.claims) for match in matches}
    passed_over = [top.name or "" for top in claims.tops if id(top) not in checked]
    parts = [each.what for each in claims.unread[:100]]
    parts += [f"and {len(claims.unread) - 100:,} more parts of the file"] * (len(claims.unread) > 100)
    parts += [f"some results, since {message}" for message in strangers[:20]]
    if len(passed_over) > len(strangers[:20]):
        parts.append(f"the results for {some_of(passed_over)}")
    members = [member for match in matches for member in match.members]
    tops = {each.name for each in members if isinstance(each, PhaseTop)}
    if bare := [name for name in model.tops if name not in tops]:
        parts.append(f"the model's other tops: {some_of(bare)}")
    reached = {(each.initiating_event, each.name) for each in members if isinstance(each, SequenceTop)}
    every = [(name, each) for name, start in model.initiating_events.items() for each in sequence_paths(model, start)]
    if bare := [f"{name} of {initiator}" for initiator, name in every if (initiator, name) not in reached]:
        parts.append(f"the model's other sequences: {some_of(bare)}")
    return tuple(parts)
