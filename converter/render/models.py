"""A model as a document: by itself in a notebook, validated, or with its study in the report."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from converter.common.numbers import hours, number, probability
from converter.render.analyses import curve_plot, overview, simulation_document, title_of, top_sections
from converter.render.document import (
    Amount,
    Cell,
    Code,
    Detail,
    Document,
    Paragraph,
    Part,
    Section,
    Sheet,
    Verdict,
    message_section,
    messages,
    note,
    present,
    table,
)
from converter.render.sequences import sequence_sections
from converter.render.table_readings import reading_sections
from formats.diagnostics import FaultbridgeError, counted, some_of
from formats.model.definitions import View, event_noun, house_noun
from formats.model.event_trees import PART_KINDS
from formats.model.model import Model
from formats.notation.definitions import format_ccf_data, format_dependency
from formats.notation.failure_models import format_failure_model
from formats.notation.values import format_value
from formats.registry import FORMATS
from formats.reliability.evaluation import Evaluator

if TYPE_CHECKING:
    from converter.commands.report import Study
    from converter.commands.validate import Validation

Picture: TypeAlias = View | Literal["events"]
_NOTEBOOK_SHEETS = 2


def _views(model: Model) -> list[Picture]:
    if not model.tops:
        return []
    return ["rbd", "tree"] if model.view == "rbd" else ["tree", "rbd"]


def _pictures(
    model: Model, views: Iterable[Picture], most: int, hint: str, prefix: str = "", **options: Any
) -> Iterator[Part]:
    from converter.pictures import svg_sheets
    from converter.pictures.layout import VIEW_TITLES

    for view in views:
        try:
            drawn = svg_sheets(model, view, prefix=prefix + view, most=most or None, small_paper=True, **options)
        except FaultbridgeError as failure:
            yield note(f"The {VIEW_TITLES[view].lower()} is not drawn: {failure}.")
            continue
        yield from (Sheet(sheet, *size) for sheet, size in zip(drawn.sheets, drawn.sizes, strict=True))
        yield from (note(Verdict("plain", "", each.message).sentence) for each in drawn.diagnostics)
        if len(drawn.sheets) < drawn.total:
            yield note(f"These are the first {len(drawn.sheets):,} of {drawn.total:,} sheets. {hint}")


def _title(model: Model) -> str:
    if model.event_trees:
        first, *others = model.event_trees
        return model.name or (counted(len(model.event_trees), "event tree") if others else first)
    return model.name if model.name and len(model.tops) != 1 else title_of(model.tops)


def contents(model: Model) -> str:
    """`5 basic events, 2 gates`"""
    sizes = {
        event_noun(model.view): model.blocks,
        house_noun(model.view): model.house_events,
        "gate": model.gates,
        "diagram": model.diagrams,
        "parameter": model.parameters,
        "CCF group": model.ccf_groups,
        "dynamic part": model.dynamic_parts(),
        **{word: getattr(model, field) for field, word in PART_KINDS.values() if field != "end_states"},
    }
    return ", ".join(counted(len(each), noun) for noun, each in sizes.items() if each)


def _description(model: Model) -> list[Part | None]:
    label = model.notes.label or (model[model.tops[0]].notes.label if len(model.tops) == 1 else "")
    kind = "Model" if model.event_trees else "Fault tree" if model.view == "tree" else "Block diagram"
    return [Paragraph(label) if label else None, note(f"{kind} with {contents(model)}.")]


def model_document(model: Model, detail: Detail) -> Document:
    # Several models may be on show in one notebook, and their ids must differ.
    prefix = hashlib.sha256(repr((model.tops, sorted(model))).encode()).hexdigest()[:8]
    views: list[Picture] = ["events"] if model.event_trees else _views(model)
    pictures = _pictures(model, views, _NOTEBOOK_SHEETS, 'save(model, "model.pdf") draws them all.', f"fb{prefix}-")
    parts = [*_description(model), *pictures, message_section(model.diagnostics, detail)]
    return Document("Model", _title(model), present(parts))


def validation_document(validation: "Validation", detail: Detail) -> Document:
    model = validation.model
    tops = f"; {counted(len(model.tops), 'top')}: {some_of(model.tops)}" if model.tops else ""
    read = reading_sections(validation.tables or (), validation.first_gates or ())
    verdict = Verdict("good", "Valid", contents(model) + tops)
    return Document(
        "Validation", _title(model), present([*read, message_section(validation.diagnostics, detail)]), verdict
    )


def _event_rows(model: Model, time: float) -> Iterator[list[Cell]]:
    evaluator = Evaluator(model, time)
    groups = {member: f"CCF group {group.name}" for member, group in model.ccf_members().items()}
    for name, block in model.blocks.items():
        down, up = evaluator.probabilities(name) or (None, None)
        data = Code(format_failure_model(block.failure_model)) if block.failure_model else groups.get(name, "none")
        text = f"frequency {number(down)}" if block.initiator and down is not None else probability(down, up)
        yield [name, block.label, data, Amount(text, down)]


def _data(model: Model, time: float) -> list[Part]:
    when = f" at {hours(time)}" if any(map(Evaluator(model).depends_on_time, model.blocks)) else ""
    alone = ", on its own" if model.dynamic_parts() else ""
    event, house = event_noun(model.view).capitalize(), house_noun(model.view).capitalize()
    states = ("up (false)", "down (true)")
    houses = ([name, each.label, states[each.down]] for name, each in model.house_events.items())
    parameters: list[list[Cell]] = [
        [name, each.label, Code(format_value(each.value)), each.unit or ""] for name, each in model.parameters.items()
    ]
    groups: list[list[Cell]] = [
        [
            name,
            each.model,
            ", ".join(each.members),
            Code(format_ccf_data(each)),
        ]
        for name, each in model.ccf_groups.items()
    ]
    return [
        table((event, "Label", "Data", f"Failure probability{when}{alone}"), _event_rows(model, time)),
        Section("House events" if model.view == "tree" else "Switches", [table((house, "Label", "State"), houses)]),
        Section("Parameters", [table(("Parameter", "Label", "Value", "Unit"), parameters)]),
        Section("CCF groups", [table(("Group", "Model", "Members", "Data of each member"), groups)]),
        Section("Dependencies", [table((), ([Code(format_dependency(each))] for each in model.dependencies.values()))]),
    ]


def study_document(study: "Study", detail: Detail) -> Document:
    from converter.render.checks import evidence
    from converter.render.conversions import output_records, proof_verdict

    model, detail = study.model, Detail(full=True, limit=study.limit)
    lead: list[Part | None] = [Verdict("unsure", "No figures", "the warnings say why")]
    results: list[Part] = []
    if study.analysis:
        lead = [*overview(study.analysis)]
        results = sequence_sections(study.analysis, detail)
        results += top_sections(study.analysis, detail, with_figures=len(study.analysis.tops) > 1)
    elif study.simulation:
        simulated = simulation_document(study.simulation, detail)
        lead, results = (
            [simulated.verdict],
            [each for each in simulated.parts if isinstance(each, Section) and each.top],
        )
    files, conversions = list(study.files), []
    for name, result in study.conversions.items():
        if isinstance(result, tuple):
            verdict, found = Verdict("bad", "Refused", "nothing would be written"), result
        else:
            verdict, found = proof_verdict(result), result.diagnostics
            files += output_records(result)
        listed = messages(each for each in found if each not in model.diagnostics or each.severity == "loss")
        conversions.append(Section(f"To {FORMATS[name].title}", [verdict, listed]))
    hint = "--sheets 0 includes all, and so does convert -o model.pdf."
    pictures = Section(
        "Both views", list(_pictures(model, _views(model), study.sheets, hint, highlight=study.highlight))
    )
    event_trees = Section("Event trees", list(_pictures(model, ["events"], study.sheets, hint, time=study.time)))
    results.append(Section("Curves", [curve_plot(each) for each in study.curves]))
    pictures_first = len(pictures.parts) <= 2 and not model.event_trees
    results = [pictures, *results] if pictures_first else results
    parts = [
        *_description(model),
        *lead,
        message_section(study.diagnostics, detail),
        # Many sheets before the results would push those out of sight.
        *([event_trees, *results] if len(event_trees.parts) <= 2 else [*results, event_trees]),
        None if pictures_first else pictures,
        Section("Data", _data(model, study.time)),
        Section("Conversions: proof and losses", conversions),
        evidence(files, study.versions, detail),
    ]
    return Document("Reliability report", _title(model), present(parts))
