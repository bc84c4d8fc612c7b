"""Sequences and end states, as sections. However many there are, `limit` rows and a few details are shown."""

from collections.abc import Iterator, Sequence

from converter.analysis.results import AfterRules, Analysis, EndStateAnalysis, SequenceAnalysis
from converter.common.numbers import count, hours, interval, number
from converter.render.document import (
    Amount,
    Cell,
    Detail,
    Figure,
    Figures,
    Part,
    Section,
    Table,
    amount,
    note,
    share_bar,
    table,
)
from converter.render.events import Events
from converter.render.parts import (
    BOUND_DIGITS,
    SURE_INTERVAL,
    exactness,
    importance_section,
    part_sections,
    rule_figures,
    set_section,
    share_of_total,
    whole_of,
)
from formats.diagnostics import counted

_DETAILS_OF_MANY = 3  # in the terminal, where there are more than `limit`
_AFTER_RULES = "After rules (approximation)"


def _value(value: float | None, ends: tuple[float, float] | None) -> Cell:
    return Amount(interval(*ends), ends[1]) if ends else "" if value is None else amount(value)


def _share(frequency: float | None, analysis: Analysis) -> Cell:
    return "" if (fraction := share_of_total(frequency, analysis)) is None else share_bar(fraction)


def _ruled(ruled: AfterRules | None) -> Cell:
    return amount(ruled.value) if ruled else ""


def total_figures(analysis: Analysis) -> list[Figure]:
    total: EndStateAnalysis = analysis.total
    title = f"Total frequency of {counted(total.sequences, 'sequence' if total.name == 'total' else 'chosen sequence')}"
    if total.interval:
        main = Figure(title, f"undecided: from {interval(*total.interval, BOUND_DIGITS)}", SURE_INTERVAL)
    elif total.frequency is None:
        main = Figure(title, "not available: some have no frequency")
    else:
        main = Figure(title, number(total.frequency), exactness(total, analysis))
    return [main, *rule_figures(total.after_rules)]


def _sequence_table(sequences: Sequence[SequenceAnalysis], analysis: Analysis, limit: int) -> Table:
    headings = ("Initiating event", "Sequence", "Phase", "End state", "Probability", "Frequency", "Share")
    shown = sequences[: limit or None]
    rows: list[list[Cell]] = [
        [
            each.initiating_event,
            each.name,
            each.phase or "",
            "" if each.end_state == each.name else each.end_state or "",
            _value(each.probability, each.interval) or Amount("no data"),
            _value(each.frequency, each.frequency_interval),
            _share(each.frequency, analysis),
            _ruled(each.after_rules),
            "" if each.cut_sets is None else Amount(count(each.cut_sets.count)),
        ]
        for each in shown
    ]
    return table((*headings, _AFTER_RULES, "Cut sets"), rows)._replace(more=len(sequences) - len(shown))


def _caption(analysis: Analysis) -> str:
    """What the figures of the table are."""
    sequences = analysis.sequences
    sample = next((each for each in sequences if each.at_means), sequences[0])
    text = f"Each probability is given the initiator, with its success branches ({exactness(sample, analysis).text})"
    if inexact := sum(not each.exact for each in sequences):
        text += f". Undecided, with a sure interval instead: {count(inexact)}"
    if never := sum(each.probability == 0 for each in sequences):
        text += f". Of probability 0: {count(never)}"
    return text


def _end_state_table(analysis: Analysis, limit: int) -> Table:
    rows: list[list[Cell]] = [
        [
            each.name,
            Amount(count(each.sequences)),
            _value(each.frequency, each.interval),
            _share(each.frequency, analysis),
            _ruled(each.after_rules),
            "" if each.frequency is not None or each.interval else _conditional(each),
        ]
        for each in analysis.end_states
    ]
    return table(("End state", "Sequences", "Frequency", "Share", _AFTER_RULES, "Probability"), rows, limit)


def _conditional(end_state: EndStateAnalysis) -> str:
    return ", ".join(f"{number(chance)} given {name}" for name, chance in end_state.probabilities.items())


def _details(analysis: Analysis, detail: Detail, gathered: Sequence[EndStateAnalysis]) -> Iterator[Section]:
    def leading(length: int) -> int:
        return length if length <= (detail.limit or length) else detail.limit if detail.full else _DETAILS_OF_MANY

    # No event changes the total of sequences that cover every case. An initiator has no RAW.
    total = analysis.total
    if total and total.importance and any(each.birnbaum and each.raw is not None for each in total.importance.values()):
        yield Section(total.name.capitalize(), list(importance_section(total, analysis, detail)))
    for state in gathered[: leading(len(gathered))]:
        parts = list(importance_section(state, analysis, detail))
        if state.cut_sets is not None:
            value = "Probability" if state.frequency is None and not state.interval else "Frequency"
            parts.insert(
                0,
                set_section(
                    "cut_sets",
                    "Minimal cut sets",
                    state.cut_sets,
                    analysis.view,
                    detail,
                    whole_of(state, "cut_sets"),
                    value,
                    Events(analysis.model),
                ),
            )
        yield Section(f"End state {state.name}", parts)
    for each in analysis.sequences[: leading(len(analysis.sequences))]:
        phase = f", in phase {each.phase}" if each.phase else ""
        title = f"Sequence {each.name}, given {each.initiating_event}{phase}"
        yield Section(title, part_sections(each, analysis, detail))


def sequence_sections(analysis: Analysis, detail: Detail) -> list[Part]:
    sequences = analysis.sequences
    if not sequences:
        return []
    parts: list[Part] = [Figures(total_figures(analysis))] if analysis.total and not detail.full else []
    parts += [note(_caption(analysis)), _sequence_table(sequences, analysis, detail.limit)]
    when = f" at {hours(analysis.time)}" if analysis.time_matters else ""
    sections = [Section(f"Sequences{when}: {count(len(sequences))}", parts, key="sequences")]
    if analysis.phase_means:
        means = _sequence_table(analysis.phase_means, analysis, detail.limit)
        sections.append(Section("Sequences, as means weighted over the phases", [means], key="phase_means"))
    # An end state that is just one sequence of the same name would repeat it.
    own = {each.name for each in sequences if each.end_state == each.name}
    gathered = [each for each in analysis.end_states if each.sequences > 1 or each.name not in own]
    if gathered:
        title = f"End states: {count(len(analysis.end_states))}"
        sections.append(Section(title, [_end_state_table(analysis, detail.limit)], key="end_states"))
    details = [each for each in _details(analysis, detail, gathered) if each.parts]
    more = note("--top NAME shows the parts of any other sequence or end state, and --json those of all")
    return [*sections, *details, *[more] * bool(details and len(sequences) > (detail.limit or len(sequences)))]
