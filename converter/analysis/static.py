"""`analyze`: picks the tops and the sequences, and shares the budget between them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from converter.analysis.not_applied import AT_MEANS, conditions_at_means, unread_parts
from converter.analysis.results import Analysis, TopAnalysis
from converter.analysis.settings import SAMPLING_SECONDS, AnalysisSettings
from converter.analysis.structures import structure_of
from converter.analysis.subjects import Described, Job, Subjects, describe_all
from converter.common.results import Rows
from converter.kernel import CORE, Budget, policy
from converter.transform.sequences import Lowered, PhaseTop, SequenceTop, lower
from formats.diagnostics import (
    Diagnostic,
    FaultbridgeError,
    info,
    merged,
    not_applied,
    refusal,
    some_of,
    suggestion,
    warning,
)
from formats.model.model import Model
from formats.reliability.deviates import with_named_deviates
from formats.reliability.evaluation import Evaluator


def analyze(model: Model, settings: AnalysisSettings) -> Analysis:
    budget = Budget(settings.timeout, settings.max_memory, firm=True)
    # Phases and sequences get changed copies, which need none of a command's other options.
    settings = AnalysisSettings(**{name: getattr(settings, name) for name in AnalysisSettings.fields})
    sampling_budget = budget if settings.timeout else Budget(SAMPLING_SECONDS, settings.max_memory, firm=True)
    if settings.uncertainty and settings.timeout:
        budget = budget.share(policy.BEFORE_SAMPLING)
    lowered, sequences, found = _chosen(with_named_deviates(model) if settings.uncertainty else model, settings)
    tops = [each for each in lowered.tops if (each.phase is not None) == bool(model.alignments)]
    gates = [each.gate for each in tops] + [each.gate for each in sequences]
    structure = structure_of(lowered.tree, "analyze", gates, settings.time, budget)
    subjects = Subjects(structure, gates, settings.time)
    if CORE != "compiled":
        found.append(info("reference-core", "the compiled core is not in use: the results are the same, but slower"))
    found += [*subjects.warnings(), *_left_aside(model, settings)]
    if structure.modules:
        from converter.analysis.markov.tops import within_reach

        settings, more = within_reach(settings, structure, bool(sequences or model.alignments))
        found += more
    if model.ccf_groups:
        from converter.analysis.time_dependent.common_causes import top_warnings

        shown = {each.gate: each.name for each in tops} | {each.gate: each.name for each in sequences}
        found += top_warnings(structure, shown, settings.time, budget.share(policy.ASIDE))
    evaluator = Evaluator(structure.tree, settings.time)
    time_matters = settings.measures or bool(structure.modules)
    time_matters = time_matters or any(map(evaluator.depends_on_time, structure.tree.blocks))
    analysis = Analysis(Rows(), settings.time, time_matters, settings.limit, False, model.view, ())
    if sequences:
        from converter.analysis.sequences import with_sequences

        share = budget.share(min(max(len(sequences) / len(gates), policy.ASIDE), 1 - policy.ASIDE) if tops else 1)
        analysis, more = with_sequences(analysis, model, lowered, sequences, subjects, settings, share)
        found += more
    results, more = _tops(model, tops, subjects, settings, budget)
    refused = [each._replace(severity="error") for each in more if each.code == "frequency-refused"]
    if len(refused) == len(gates):
        raise FaultbridgeError(*refused)
    analysis = replace(analysis, tops=Rows(results))
    if settings.uncertainty:
        from converter.analysis.uncertainty.propagation import with_uncertainty

        analysis, sampled = with_uncertainty(analysis, subjects, tops, sequences, settings, sampling_budget)
        more += [*sampled, *conditions_at_means(model)]
    diagnostics = tuple(dict.fromkeys([*structure.tree.diagnostics, *lowered.not_applied, *merged([*found, *more])]))
    return replace(
        analysis,
        undecided=any(each.code == "over-budget" for each in diagnostics),
        diagnostics=diagnostics,
        model=model,
        not_applied=(*unread_parts(model, diagnostics), *[AT_MEANS] * (analysis.at_means and not settings.uncertainty)),
    )


def _left_aside(model: Model, settings: AnalysisSettings) -> Iterator[Diagnostic]:
    rules = [*model.rewriting_substitutions(), *model.cut_set_rules]
    if rules and not settings.rules:
        message = f"the model has rules on cut sets, which the exact figures leave out: {some_of(rules)}"
        yield not_applied("rules-not-applied", f"{message}. Add --rules for the figures after them")
    if settings.rules and not rules:
        yield warning("no-rules", "the model has no rules on cut sets, so --rules only gives the min-cut upper bound")
    if settings.importance_of and model.initiating_events:
        yield warning("not-applied", "--importance-of applies to tops, and not to sequences or end states")
    if len(model.alignments) > 1:
        first, *others = model.alignments
        message = f'means and totals are over the phases of "{first}". Those of {some_of(others)} are only listed'
        yield not_applied("several-alignments", message, model.where(others[0], "alignment"))


# Which tops and sequences are asked for.


def names_of(sequence: SequenceTop) -> set[str]:
    """The names by which --top chooses it."""
    owners = {sequence.initiating_event, sequence.event_tree}
    qualified = {f"{owner}{joint}{sequence.name}" for owner in owners for joint in "/-"}
    return {sequence.name, sequence.end_state, *owners, *qualified} - {""}


def _expanded(asked: list[str], model: Model, settings: AnalysisSettings) -> list[str]:
    """With each pattern replaced by the tops, sequences and end states that match it, or else by such gates."""
    if not any(mark in name for name in asked for mark in "*?["):
        return asked
    sequences = lower(model, require_flags=False, tops=[]).sequences
    outcomes = [name for each in sequences for name in (each.name, each.end_state) if name]
    known = model.names().union(*map(names_of, sequences))
    tiers: list[Collection[str]] = [outcomes] if settings.sequences else [[*model.tops, *outcomes], model.gates]

    def matches(pattern: str) -> list[str]:
        found = ([name for name in tier if fnmatchcase(name, pattern)] for tier in tiers if pattern not in known)
        return next(filter(None, found), [pattern])

    return list(dict.fromkeys(name for pattern in asked for name in matches(pattern)))


def _chosen(model: Model, settings: AnalysisSettings) -> tuple[Lowered, list[SequenceTop], list[Diagnostic]]:
    asked = list(dict.fromkeys(settings.top or ()))
    if not any(each.event_tree for each in model.initiating_events.values()):
        if settings.sequences or not (asked or model.tops):
            cause = "no initiating event leads to an event tree" if model.event_trees else "it has no event tree"
            remedy = ". Leave out --sequences" if model.tops else ", and no top"
            raise refusal("no-sequences", f"the model has no sequences, since {cause}{remedy}")
        return lower(model, tops=model.pick_tops(asked)), [], []
    asked = _expanded(asked, model, settings)
    logic = set() if settings.sequences else model.names() - set(model.dependencies)
    # The basic event that holds an initiator's frequency often has the initiator's name.
    logic -= (model.initiating_events.keys() | model.event_trees.keys()) & model.blocks.keys()
    tops = [name for name in asked if name in logic] if asked or settings.sequences else list(model.tops)
    lowered = lower(model, require_flags=False, tops=tops)
    sequences = [each for each in lowered.sequences if not asked or not names_of(each).isdisjoint(asked)]
    known = logic.union(*map(names_of, lowered.sequences)) if asked else logic
    for name in asked:
        if name not in known:
            kinds = "sequence or end state" if settings.sequences else "gate, sequence or end state"
            examples = dict.fromkeys(each.name for each in lowered.sequences)
            hint = suggestion(name, known) or f" The sequences are {some_of(examples)}."
            raise refusal("unknown-top", f'the model has no {kinds} "{name}".{hint}')
    if needed := dict.fromkeys(name for each in sequences for name in each.undefined_flag_sets):
        cause = f"flag sets that the model names but does not define: {some_of(needed, 200)}"
        remedy, at = (
            "Supply them with --flags FILE, a table of set, event and state",
            model.where(next(iter(needed)), "flag set"),
        )
        if not tops:
            raise refusal("undefined-flag-set", f"the sequences need {cause}. {remedy}", at)
        return (
            lowered,
            [],
            [warning("undefined-flag-set", f"the sequences are left out, as they need {cause}. {remedy}", at)],
        )
    return lowered, sequences, []


def _tops(
    model: Model, tops: Sequence[PhaseTop], subjects: Subjects, settings: AnalysisSettings, budget: Budget
) -> tuple[list[TopAnalysis], list[Diagnostic]]:
    at_fraction = {1.0: settings}
    jobs = []
    for top in tops:
        if top.fraction not in at_fraction:
            at_fraction[top.fraction] = settings.replaced(time=settings.time * top.fraction)
        jobs.append(Job(subjects.subject(top.gate, top.fraction, provisional=True), at_fraction[top.fraction]))
    if settings.rules:
        from converter.analysis.rules import Rules, for_top, rules_of

        rules = rules_of(model)
        jobs = [job._replace(rules=Rules(for_top(rules, top.name))) for job, top in zip(jobs, tops, strict=True)]
    results, functions, found = describe_all(jobs, budget.share(policy.STEP) if settings.importance_of else budget)
    if settings.importance_of:
        from converter.analysis.groups import with_groups

        results, more = with_groups(settings.importance_of, model, jobs, Described(results, functions, []), budget)
        found += more
    named = [replace(results[top.gate], name=top.name, at_means=top.gate in subjects.at_means or None) for top in tops]
    if not model.alignments:
        return named, found
    from converter.analysis.phases import Phase, mean_of_phases

    phases: dict[str, list[Phase]] = {}
    for top, job, result in zip(tops, jobs, named, strict=True):
        result = replace(result, alignment=top.alignment, phase=top.phase, time_fraction=top.fraction)
        phases.setdefault(top.name, []).append(Phase(result, job.subject, functions.get(top.gate)))
    return [mean_of_phases(each, settings.limit, settings.importance) for each in phases.values()], found
