"""An analysis, a simulation, curves and worked steps, as documents."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from converter.analysis.results import Analysis, Curves, TopAnalysis
from converter.common.numbers import bound, count, hours, interval, number, percent, probability
from converter.render.document import (
    Amount,
    Badge,
    Cell,
    Detail,
    Document,
    Figure,
    Figures,
    Paragraph,
    Part,
    Plot,
    Section,
    Table,
    Verdict,
    amount,
    message_section,
    note,
    present,
    table,
)
from converter.render.events import Events
from converter.render.parts import BOUND_DIGITS, SURE_INTERVAL, exactness, part_sections, rule_figures
from converter.render.sequences import sequence_sections, total_figures
from converter.render.uncertainty import uncertainty_section
from formats.diagnostics import counted

if TYPE_CHECKING:
    from converter.analysis.explain.explanation import Explanation, TopExplanation
    from converter.analysis.explain.steps import Table as WorkedTable
    from converter.analysis.simulation.intervals import Estimate
    from converter.analysis.simulation.results import SimulatedTop, Simulation

_COHERENCE = {True: "yes", False: "no", None: "undecided"}
_MOST_PLOTS = 12
_FEW_TOPS = 5


def title_of(tops: Sequence[str]) -> str:
    return tops[0] if len(tops) == 1 else counted(len(tops), "top")


def _when(analysis: Analysis) -> str:
    return f" at {hours(analysis.time)}" if analysis.time_matters else ""


def _figures(top: TopAnalysis, analysis: Analysis) -> list[Figure]:
    """The top's main result comes first."""
    figures, mean = [], ", mean of the phases" if top.phases else ""
    down, up = "Failure probability", "Success probability"
    if Events(analysis.model).is_repaired(top.name):
        down, up = "Unavailability", "Availability"
    if top.frequency is not None:
        badge = exactness(top, analysis, "in the initiators' unit")
        figures.append(Figure(f"Frequency{mean}", number(top.frequency), badge))
    elif top.frequency_interval:
        ends = interval(*top.frequency_interval, BOUND_DIGITS)
        figures.append(Figure(f"Frequency{mean}", f"undecided: from {ends}", SURE_INTERVAL))
    if top.interval:
        ends = interval(*top.interval, BOUND_DIGITS)
        # The order of simultaneous failures may leave a range too.
        figures.append(Figure(down + mean, f"{'undecided: ' * analysis.undecided}from {ends}", SURE_INTERVAL))
    elif top.failure_probability is not None:
        fails, works = top.failure_probability, top.success_probability
        figures.append(Figure(down + mean, probability(fails, works), exactness(top, analysis)))
        figures.append(Figure(up, probability(works, fails)))
    elif not figures:
        figures.append(Figure(down, "not available", Badge("no data" if top.exact else "undecided", "plain")))
    # A dynamic top has no coherence to speak of.
    has_coherence = top.coherent is not None or analysis.undecided
    return [*figures, *rule_figures(top.after_rules), *[Figure("Coherent", _COHERENCE[top.coherent])] * has_coherence]


def _phase_sections(top: TopAnalysis, analysis: Analysis, detail: Detail) -> Iterator[Section]:
    for phase in top.phases or ():
        title = (
            f"{top.name} in phase {phase.phase} of {phase.alignment}, {percent(phase.time_fraction or 0)} of the time"
        )
        yield Section(
            title, [Figures(_figures(phase, analysis)), *part_sections(phase, analysis, detail)], key="phases"
        )


def top_sections(analysis: Analysis, detail: Detail, *, with_figures: bool = True) -> list[Part]:
    return [
        Section(
            top.name + _when(analysis),
            [
                *[Figures(_figures(top, analysis))] * with_figures,
                *part_sections(top, analysis, detail),
                *_phase_sections(top, analysis, detail),
            ],
            top=top.name,
        )
        for top in analysis.tops
    ]


def _top_table(analysis: Analysis, limit: int = 0) -> Table:
    """The worst first."""
    rows: list[list[Cell]] = []
    for top in sorted(analysis.tops, key=worst_first):
        main, sets = _figures(top, analysis)[0], top.cut_sets
        truncated = sets is not None and sets.total != sets.count
        found = "" if sets is None else Amount(count(sets.count) + " (truncated)" * truncated)
        rows.append(
            [
                top.name,
                main.title,
                Amount(main.text),
                main.badge or "",
                found,
                _COHERENCE[top.coherent],
                Events(analysis.model).label(top.name),
            ]
        )
    headings = ("Top", "Result", f"Value{_when(analysis)}", "", "Minimal cut sets", "Coherent", "Description")
    return table(headings, rows, limit)


def worst_first(top: TopAnalysis) -> tuple[bool, float]:
    """Frequencies, then probabilities. An interval counts by its upper end."""
    ends = top.frequency_interval or (None if top.frequency is not None else top.interval)
    value = ends[1] if ends else top.failure_probability if top.frequency is None else top.frequency
    return top.frequency is None and not top.frequency_interval, 1.0 if value is None else -value


def _not_applied(analysis: Analysis) -> list[Part]:
    texts = [Paragraph(f"- {text}") for text in analysis.not_applied]
    return [Section("Not applied, and would change the figures", texts, key="not_applied")] if texts else []


def overview(analysis: Analysis) -> list[Part]:
    """The head of a report: the total of its sequences, and the figures of its one top or a row for each."""
    caution = Verdict(
        "unsure", "Partly undecided", "some of what was asked for did not fit the budget: see the warnings"
    )
    lead: list[Part] = [Figures(total_figures(analysis))] if analysis.total else []
    if len(analysis.tops) == 1:
        first, *others = _figures(analysis.tops[0], analysis)
        lead.append(Figures([first._replace(title=first.title + _when(analysis)), *others]))
    elif analysis.tops:
        lead.append(_top_table(analysis, analysis.limit if analysis.sequences else 0))
    return [*lead, *[caution] * analysis.undecided, *_not_applied(analysis)]


def _wants_details(analysis: Analysis, detail: Detail) -> bool:
    """Whether more than the usual cut sets was asked for."""
    keys = {section.key for top in analysis.tops for section in part_sections(top, analysis, detail)}
    return not analysis.sequences and (detail.limit == 0 or bool(keys - {"cut_sets"}))


def analysis_document(analysis: Analysis, detail: Detail) -> Document:
    lead = overview(analysis) if detail.full else _not_applied(analysis)
    if not detail.full and len(analysis.tops) > _FEW_TOPS:
        listing: list[Part] = [_top_table(analysis, detail.limit if analysis.sequences else 0)]
        tops = top_sections(analysis, detail, with_figures=False) if _wants_details(analysis, detail) else []
        listing += [] if tops else [note("--top NAME shows the cut sets of a top, and -o FILE.xlsx holds those of all")]
        tops.append(Section(f"Tops, the worst first: {count(len(analysis.tops))}", listing))
    else:
        tops = top_sections(analysis, detail, with_figures=not detail.full or len(analysis.tops) > 1)
    title = (
        counted(len(analysis.sequences), "sequence")
        if analysis.sequences
        else title_of([top.name for top in analysis.tops])
    )
    parts = [
        *lead,
        *sequence_sections(analysis, detail),
        *tops,
        uncertainty_section(analysis, detail),
        message_section(analysis.diagnostics, detail),
    ]
    return Document("Analysis", title, present(parts))


def _estimate_texts(estimate: "Estimate | None") -> tuple[str, str]:
    """A simulated figure and its interval."""
    if estimate is None:
        return "undefined", ""
    mean, low, high = estimate
    if mean is None:
        return f"> {bound(low, 'lower', 3)}", "lower bound"
    if high == 0:
        return "0", "down from the start"
    if mean == 0:
        return f"< {bound(high, 'upper', 3)}", "upper bound: no failure seen"
    if mean == math.inf:
        return "infinite", ""
    # Enough digits to show two of the interval's width.
    digits = min(12, max(2, 2 + math.ceil(math.log10(mean / (high - low))))) if high > low else 6
    digits = max(digits, len(str(int(high))) if high < 1e9 else 0)
    return number(mean, digits), interval(low, high, digits)


def _simulated_parts(top: "SimulatedTop", detail: Detail, plotted: bool) -> Iterator[Part]:
    from converter.analysis.simulation.results import CURVE_FIGURES, FIGURES

    texts = {title: _estimate_texts(getattr(top, figure)) for figure, title in FIGURES.items()}
    yield table(("Figure", "Estimate", "95 % confidence interval"), ([k, Amount(v[0]), v[1]] for k, v in texts.items()))
    if top.curve and not detail.full:
        rows = (
            [amount(point.time), *(Amount(_estimate_texts(getattr(point, each))[0]) for each in CURVE_FIGURES)]
            for point in top.curve
        )
        yield table(("Time, h", *(FIGURES[each] for each in CURVE_FIGURES)), rows)
    elif top.curve and plotted and any(getattr(top, figure) for figure in FIGURES):
        from converter.pictures.plots import plot_simulation

        yield Plot(plot_simulation([top]), f"Simulated curves of {top.name}")


def simulation_document(simulation: "Simulation", detail: Detail) -> Document:
    sections = [
        Section(
            f"{top.name} over {hours(simulation.time)}",
            list(_simulated_parts(top, detail, rank < _MOST_PLOTS)),
            top=top.name,
        )
        for rank, top in enumerate(simulation.tops)
    ]
    run = f"{count(simulation.histories)} histories, seed {simulation.seed}"
    verdict = Verdict("plain", "Simulated", f"{run}. Each figure is an estimate")
    if not simulation.complete:
        verdict = Verdict("unsure", "Simulated, and stopped early", f"{run}. See the warnings")
    parts = present([*sections, message_section(simulation.diagnostics, detail)])
    return Document("Simulation", title_of([top.name for top in simulation.tops]), parts, verdict)


def curve_plot(curves: Curves) -> Plot:
    from converter.pictures.plots import plot_curves

    return Plot(plot_curves(curves), f"{title_of([top.name for top in curves.tops])} over time")


def curves_document(curves: Curves, detail: Detail) -> Document:
    parts = present([curve_plot(curves), message_section(curves.diagnostics, detail)])
    return Document("Curves", title_of([top.name for top in curves.tops]), parts)


def _worked(content: "WorkedTable") -> list[Part]:
    rows = [[cell if isinstance(cell, str) else amount(cell, 9) for cell in row] for row in content.rows]
    return [*[note(content.caption)] * bool(content.caption), Table(content.headings, rows)]


def _explained(top: "TopExplanation", time: float) -> Section:
    from converter.analysis.explain.explanation import STEPS

    data = {**top.blocks, f"The whole ({top.name})": (top.failure_probability, top.success_probability)}
    rows: list[list[Cell]] = [[name, amount(q, 9), amount(p, 9)] for name, (q, p) in data.items()]
    parts: list[Part] = [table(("Block", "q (failed)", "p (working)"), rows)]
    for key, step in top.steps.items():
        worked: list[Part] = [Paragraph(f"Left out: {step}." if isinstance(step, str) else step.rule)]
        if not isinstance(step, str):
            worked += (part for content in step.tables for part in _worked(content))
            if step.probability is not None and not math.isnan(step.probability):
                worked.append(
                    Paragraph(f"{top.outcome_of(key).capitalize()} probability: {number(step.probability, 9)}")
                )
        parts.append(Section(f"{STEPS[key].title} (IEC 61078, {STEPS[key].clause})", worked, key=key))
    return Section(f"{top.name} at {hours(time)}", parts, top=top.name)


def explanation_document(explanation: "Explanation", detail: Detail) -> Document:
    sections = [_explained(top, explanation.time) for top in explanation.tops]
    parts = present([*sections, message_section(explanation.diagnostics, detail)])
    return Document("Worked steps", title_of([top.name for top in explanation.tops]), parts)
