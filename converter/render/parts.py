"""The parts of a top's or a sequence's results, as sections. A new table is a function in `_SECTIONS`."""

from collections.abc import Callable, Iterator

from converter.analysis.not_applied import AT_MEANS
from converter.analysis.results import (
    MEASURE_TITLES,
    AfterRules,
    Analysis,
    Bounds,
    EndStateAnalysis,
    Importance,
    SequenceAnalysis,
    SetList,
    TopAnalysis,
)
from converter.common.numbers import bound, count, hours, interval, number, percent, probability
from converter.render.document import (
    Amount,
    Badge,
    Cell,
    Detail,
    Figure,
    Names,
    Section,
    Table,
    amount,
    note,
    share_bar,
    table,
)
from converter.render.events import Events
from converter.render.groups import group_section
from formats.model.definitions import View, event_noun

Solved = TopAnalysis | SequenceAnalysis

SET_TITLES = {
    "cut_sets": "Minimal cut sets",
    "tie_sets": "Minimal tie sets",
    "prime_implicants": "Prime implicants",
    "disjoint_products": "Disjoint products",
    "disjoint_success_products": "Disjoint products of success",
}
_DISJOINT_METHODS = {"standard": "by the standard's procedure", "bdd-paths": "from the paths of the BDD"}
_FACTORS = {
    "birnbaum": "Birnbaum",
    "criticality": "Criticality",
    "diagnostic": "Diagnostic",
    "fussell_vesely": "Fussell-Vesely",
    "raw": "RAW",
    "rrw": "RRW",
    "dim_h1": "DIM H1",
    "dim_h2": "DIM H2",
}
_AGREEMENT = {True: "all methods that ran agree", False: "THE METHODS DISAGREE", None: "no other method could run"}
BOUND_DIGITS, _FACTOR_DIGITS = 9, 4
_MOST_ORDERS = 20
SURE_INTERVAL = Badge("sure interval", "unsure")


def exactness(result: Solved | EndStateAnalysis, analysis: Analysis, otherwise: str = "exact") -> Badge:
    """ "Exact" is said only with what the figure leaves out."""
    remarks = ["value at the means"] * bool(result.at_means)
    remarks += ["without what is not applied"] * any(text != AT_MEANS for text in analysis.not_applied)
    if remarks:
        return Badge(", ".join([otherwise] * (otherwise != "exact" or not result.at_means) + remarks), "unsure")
    return Badge(otherwise, "good" if otherwise == "exact" else "plain")


def rule_figures(ruled: AfterRules | None) -> list[Figure]:
    if ruled is None:
        return []
    badge = Badge(f"approximation: {ruled.method}", "unsure")
    return [Figure("After rules", number(ruled.value), badge), Figure("Before rules", number(ruled.before), badge)]


def _set_heading(title: str, sets: SetList) -> str:
    heading = f"{title}: {count(sets.count)}"
    if sets.max_order is not None:
        heading += f" up to order {sets.max_order}"
    if sets.cutoff:
        heading += f" down to {number(sets.cutoff)}"
    if sets.total is not None and sets.total != sets.count:
        heading += f", of {count(sets.total)} in all"
    if sets.method:
        heading += f" {_DISJOINT_METHODS[sets.method]}"
        heading += f", adding up to {number(sets.probability)}" if sets.probability is not None else ""
    return heading


def set_section(
    key: str,
    title: str,
    sets: SetList,
    view: View,
    detail: Detail,
    whole: float | None = None,
    value: str = "Probability",
    events: Events | None = None,
) -> Section:
    """With `whole`, each set's probability is also shown as a share of that."""
    quantified = any(each.probability is not None for each in sets)
    with_share = bool(quantified and whole)
    noun, of_success = event_noun(view), key in ("tie_sets", "disjoint_success_products")
    if_empty = f"(no {noun}: always)"
    headings = [*["#", "Order"] * detail.full, *[value] * quantified, *["Share"] * with_share]
    rows, events = [], events or Events(None)
    for rank, (blocks, chance) in enumerate(sets, 1):
        row: list[Cell] = [Amount(str(rank), rank), Amount(str(len(blocks)), len(blocks))] if detail.full else []
        row += [Amount(probability(chance, None), chance)] if quantified else []
        if with_share and whole:
            row.append(share_bar((chance or 0) / whole))
        rows.append([*row, Names(blocks, "working" if of_success else "failed", if_empty), events.descriptions(blocks)])
    orders = [f"{count(many)} of order {order:,}" for order, many in list(sets.by_order.items())[:_MOST_ORDERS]]
    orders += [f"... up to order {max(sets.by_order):,}"] if len(sets.by_order) > _MOST_ORDERS else []
    ranked_by = headings.index(value) if quantified else None
    listing = table([*headings, f"{noun.capitalize()}s", "Description"], rows)
    listing = listing._replace(more=sets.count - len(rows), ranked_by=ranked_by)
    return Section(_set_heading(title, sets), [*[note(", ".join(orders))] * bool(orders), listing], key=key)


def _set_sections(top: Solved, analysis: Analysis, detail: Detail) -> Iterator[Section]:
    events = Events(analysis.model)
    for key, title in SET_TITLES.items():
        if (sets := getattr(top, key)) is not None:
            value = "Frequency" if isinstance(top, TopAnalysis) and top.frequency is not None else "Probability"
            yield set_section(key, title, sets, analysis.view, detail, whole_of(top, key), value, events)


def share_of_total(frequency: float | None, analysis: Analysis) -> float | None:
    """Of a sequence or an end state."""
    whole = analysis.total.frequency if analysis.total else None
    return frequency / whole if whole and frequency is not None else None


def whole_of(result: Solved | EndStateAnalysis, key: str) -> float | None:
    """What each set of the list `key` is a share of. Without coherence a cut set is no part of the probability."""
    if not isinstance(result, TopAnalysis):
        return result.cut_sets.rare_event_sum if key == "cut_sets" and result.cut_sets is not None else None
    shared = key in ("prime_implicants", "disjoint_products") or (key == "cut_sets" and result.coherent)
    return (result.failure_probability if result.frequency is None else result.frequency) if shared else None


def _exact(top: Solved) -> tuple[float | None, float | None]:
    """The probabilities of failure and of success."""
    return (
        (top.failure_probability, top.success_probability) if isinstance(top, TopAnalysis) else (top.probability, None)
    )


def _rules_section(top: Solved, analysis: Analysis, detail: Detail) -> Iterator[Section]:
    if (ruled := top.after_rules) and ruled.cut_sets is not None:
        section = set_section("after_rules", "Cut sets after rules", ruled.cut_sets, analysis.view, detail)
        done = note(f"The rules deleted {count(ruled.deleted)} and changed {count(ruled.changed)}")
        yield section._replace(parts=[done, *section.parts])


def _bound_rows(bounds: Bounds, exact: float | None, digits: int) -> Iterator[list[Cell]]:
    def row(name: str, value: float | None, remark: str, text: str = "") -> Iterator[list[Cell]]:
        if value is not None:
            off = value / exact - 1 if exact else None
            distance = "" if off is None else "under 1e-9 %" if abs(off) < 1e-11 else percent(abs(off))
            sign = "" if off is None or abs(off) < 1e-11 else "+" if off > 0 else "−"
            cell = Amount(sign + distance, off) if distance else ""
            yield [name, Amount(text or number(value, digits), value), cell, remark]

    yield from row("Lower bound", bounds.lower, "guaranteed", bound(bounds.lower, "lower", digits))
    if exact is not None:
        yield ["Exact value", amount(exact, digits), "", ""]
    yield from row("Upper bound", bounds.upper, "guaranteed", bound(bounds.upper, "upper", digits))
    yield from row("Min-cut upper bound", bounds.mcub, "approximation", bound(bounds.mcub, "upper", digits))
    yield from row("Rare-event sum, S1", bounds.s1, "approximation: the sum over the sets")
    for order, term in enumerate(bounds.sums[1:] or [bounds.s2], 2):
        if term is not None:
            yield [f"S{order}", amount(term, digits), "", f"the sum over unions of {order} sets"]
    for order, partial in enumerate(bounds.partial_sums[1:], 2):
        text = bound(partial, "upper" if order % 2 else "lower", digits)
        yield from row(f"Partial sum to S{order}", partial, "Sylvester-Poincaré", text)


def _bound_sections(top: Solved, analysis: Analysis, detail: Detail) -> Iterator[Section]:
    for key, outcome, exact in zip(("bounds", "success_bounds"), ("failure", "success"), _exact(top), strict=True):
        if (bounds := getattr(top, key)) and bounds.lower is not None:
            rows = _bound_rows(bounds, exact, BOUND_DIGITS if detail.full or bounds.sums else 6)
            yield Section(f"Bounds on {outcome}", [table(("", "Probability", "From exact", ""), rows)], key=key)


def importance_section(top: Solved | EndStateAnalysis, analysis: Analysis, detail: Detail) -> Iterator[Section]:
    if not top.importance:
        return
    importance: Importance = top.importance
    ranked, intervals = importance.ranked()[: detail.limit or None], importance.intervals
    cells = [
        {key: amount(value, _FACTOR_DIGITS) for key, value in factors._asdict().items() if value is not None}
        | ({"fussell_vesely": Amount(interval(*intervals[name], _FACTOR_DIGITS))} if name in intervals else {})
        for name, factors in ranked
    ]
    keys = [key for key in _FACTORS if any(key in row for row in cells)]
    rows: list[list[Cell]] = [
        [Names([name], "picked"), *(row.get(key, amount(None)) for key in keys)]
        for (name, _), row in zip(ranked, cells, strict=True)
    ]
    headings = [event_noun(analysis.view).capitalize(), *map(_FACTORS.__getitem__, keys)]
    if any(descriptions := list(map(Events(analysis.model).description, dict(ranked)))):
        headings, rows = (
            [*headings, "Description"],
            [[*row, text] for row, text in zip(rows, descriptions, strict=True)],
        )
    ranked_by = 1 + keys.index("criticality" if "criticality" in keys else "birnbaum")
    yield Section("Importance", [Table(headings, rows, len(top.importance) - len(rows), ranked_by)], key="importance")


def _measure_section(top: Solved, analysis: Analysis, detail: Detail) -> Iterator[Section]:
    if top.measures is None:
        return
    rows: list[list[Cell]] = []
    last, reasons = "", top.measures.undefined
    for title, value, remark in top.measures.rows():
        rows.append([title, amount(value), "as above" if value is None and remark == last else remark])
        last = remark
    if len(set(reasons.values())) == 1 and reasons.keys() == MEASURE_TITLES.keys():
        rows = [["All measures", amount(None), last]]
    title = f"Measures at {hours(top.measures.time)}, with means from 0 to that time"
    yield Section(title, [table((), rows)], key="measures")


def _cross_check_section(top: Solved, analysis: Analysis, detail: Detail) -> Iterator[Section]:
    if check := top.cross_check:
        agrees = {True: "yes", False: "NO", None: ""}
        rows: list[list[Cell]] = [
            [
                each.method,
                amount(each.probability, 12) if each.ran else Amount("not run"),
                agrees[each.agrees],
                each.note,
            ]
            for each in check.methods
        ]
        listing = table(("Method", "Probability", "Agrees", "Note"), rows)
        yield Section(f"Cross-check: {_AGREEMENT[check.agree]}", [listing], key="cross_check")


_SECTIONS: tuple[Callable[[Solved, Analysis, Detail], Iterator[Section]], ...] = (
    _set_sections,
    _rules_section,
    _bound_sections,
    importance_section,
    group_section,
    _measure_section,
    _cross_check_section,
)


def part_sections(top: Solved, analysis: Analysis, detail: Detail) -> list[Section]:
    return [section for sections in _SECTIONS for section in sections(top, analysis, detail)]
