"""The distributions of the figures of an analysis, as one section."""

from collections.abc import Iterator

from converter.analysis.results import Analysis
from converter.analysis.uncertainty.results import STATISTICS, Uncertainty
from converter.common.numbers import count, number
from converter.render.document import Amount, Cell, Detail, Names, Part, Plot, Section, amount, note, share_bar, table

_TITLES = ("Mean", "Standard deviation", "5 %", "Median", "95 %")
_DETAILED = 3  # the figures that get a plot and their contributors
_MOST_EVENTS = 4


def _figures(analysis: Analysis) -> Iterator[tuple[str, Uncertainty | None]]:
    """The total comes first, and the tops come last only where there are sequences."""
    if analysis.total:
        yield analysis.total.name.capitalize(), analysis.total.uncertainty
    own = {each.name for each in analysis.sequences if each.end_state == each.name}
    for state in analysis.end_states:
        if state.sequences > 1 or state.name not in own:
            yield f"End state {state.name}", state.uncertainty
    for each in (*analysis.phase_means, *analysis.sequences):
        phase = f", in phase {each.phase}" if each.phase else ""
        yield f"Sequence {each.name} of {each.initiating_event}{phase}", each.uncertainty
    for top in analysis.tops:
        yield top.name, top.uncertainty
        yield from ((f"{top.name} in phase {each.phase}", each.uncertainty) for each in top.phases or ())


def _statistic(uncertainty: Uncertainty, name: str) -> Amount:
    value, error = getattr(uncertainty, name), uncertainty.standard_errors[name]
    return Amount(number(value, 4) + (f" ± {number(100 * error / value, 2)} %" if error and value else ""), value)


def _details(title: str, uncertainty: Uncertainty, detail: Detail) -> Section:
    rows: list[list[Cell]] = [
        [
            name,
            share_bar(part),
            amount(rank, 2),
            [
                Names(events[:_MOST_EVENTS]),
                *[f" and {count(len(events) - _MOST_EVENTS)} more"] * (len(events) > _MOST_EVENTS),
            ],
        ]
        for name, part, rank, events in uncertainty.contributors
    ]
    parts: list[Part] = [table(("Draw", "Share of the variance", "Rank correlation", "Used by"), rows, detail.limit)]
    if detail.full or detail.plots:
        from converter.pictures.plots import plot_uncertainty

        parts.insert(0, Plot(plot_uncertainty(title, uncertainty), f"The distribution of {title}"))
    return Section(f"Spread of {title}", parts)


def uncertainty_section(analysis: Analysis, detail: Detail) -> Section | None:
    found = [(title, each) for title, each in _figures(analysis) if each]
    if not found:
        return None
    rows: list[list[Cell]] = [
        [title, each.figure, *(_statistic(each, name) for name in STATISTICS)] for title, each in found
    ]
    samples = count(min(each.samples for _, each in found))
    caption = f"From {samples} Latin hypercube samples, each exact (seed {found[0][1].seed}). ± is one standard error"
    details = [_details(*each, detail) for each in [each for each in found if each[1].standard_deviation][:_DETAILED]]
    return Section(
        "Uncertainty",
        [note(caption), table(("Of", "Figure", *_TITLES), rows, detail.limit), *details],
        key="uncertainty",
    )
