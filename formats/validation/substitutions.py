"""What makes a substitution valid. The limits are those of SCRAM, so that it can check whatever is accepted here."""

from collections.abc import Iterator

from formats.model.event_trees import Substitution, part_names
from formats.model.logic import Formula, Op, formula_fault
from formats.model.model import Model
from formats.model.traversal import is_flat, names_in


def substitution_faults(model: Model, each: Substitution) -> Iterator[str]:
    """The rest of a sentence that starts with the substitution's name."""
    for name in dict.fromkeys(part_names(each)):
        if name in model.gates or name in model.diagrams:
            yield f'uses "{name}", which is no basic event. Name basic events only'
    if isinstance(each.hypothesis, Formula):
        yield from _hypothesis_faults(each.hypothesis, bool(each.source))
    if len(set(each.source)) < len(each.source):
        yield "lists an event twice in its source. Remove one"
    if each.source and each.target is False:
        yield "has a source, and the target false. Remove the source: the whole cut set is deleted"
    elif not each.source and each.target is True:
        yield "has no source, and the target true, so it changes nothing. Remove it"
    elif not _fits_type(each):
        yield f'is not of the type "{each.type}" that it states. Correct or remove the type'
    if each.source:
        yield from _interference(model, each)


def _hypothesis_faults(hypothesis: Formula, rewrites: bool) -> Iterator[str]:
    allowed = (Op.AND, Op.OR) if rewrites else (Op.AND, Op.OR, Op.ATLEAST)
    if fault := formula_fault(hypothesis):
        yield fault
    elif hypothesis.op not in allowed or not is_flat(hypothesis):
        wanted = f"an event, or one connective over events ({', '.join(allowed)})"
        yield f"has a hypothesis that is not {wanted}. For more, write a cut set rule"
    elif len(set(hypothesis.args)) < len(hypothesis.args):
        yield "lists an event twice in its hypothesis. Remove one"


def _fits_type(each: Substitution) -> bool:
    hypothesis, source, adds = set(names_in(each.hypothesis)), set(each.source), isinstance(each.target, str)
    return {
        "": True,
        "delete-terms": each.target is False,
        "recovery-rule": adds and source in (set(), hypothesis),
        "exchange-event": adds and len(source) == 1 and source <= hypothesis,
    }.get(each.type, False)


def _interference(model: Model, each: Substitution) -> Iterator[str]:
    """Substitutions have no order, so none that rewrites cut sets may change what another finds."""
    grouped = model.ccf_members()
    for name in filter(grouped.__contains__, dict.fromkeys(part_names(each))):
        yield f'uses "{name}", which is in no cut set, as a member of the CCF group "{grouped[name].name}". Remove it'
    for other in (other for other in model.substitutions.values() if other.source):
        found = set() if other is each else set(names_in(other.hypothesis))
        if each.target in other.source:
            yield f'adds "{each.target}", which "{other.name}" removes. Use cut set rules, which are ordered'
        elif changed := [name for name in (each.target, *each.source) if name in found]:
            yield f'adds or removes "{changed[0]}", which "{other.name}" tests. Use cut set rules, which are ordered'
