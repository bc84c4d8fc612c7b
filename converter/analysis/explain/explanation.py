"""`explain`: each method on each top, as far as a person can follow it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from converter.analysis.explain import methods, reduction
from converter.analysis.explain.steps import Case, Step, TooLarge
from converter.analysis.settings import ExplainSettings
from converter.common.results import Result, as_json, top_named
from converter.kernel import Budget, OverBudget, Solver
from converter.transform.sequences import lower
from converter.transform.structure import Probabilities, SolvedTop, Structure
from formats.diagnostics import (
    Diagnostic,
    UndecidedError,
    error,
    info,
    merged,
    not_applied,
    refusal,
    some_of,
    suggestion,
    warning,
)
from formats.model.model import Model

_MOST_BLOCKS = 50
_MOST_GATES = 500


class Method(NamedTuple):
    title: str
    clause: str
    work: Callable[[Case], Step]
    over_terms: bool = False


STEPS = {
    "reduction": Method("Reduction", "11.2", reduction.reduction),
    "total_probability": Method("Total probability", "11.3", reduction.total_probability),
    "truth_table": Method("Truth table", "11.4", methods.truth_table),
    "karnaugh": Method("Karnaugh map", "11.5", methods.karnaugh),
    "bdd": Method("Binary decision diagram", "11.6, B.7", methods.bdd),
    "disjoint_products": Method("Disjoint products", "B.6", methods.disjoint_products, True),
    "sylvester_poincare": Method("Sylvester-Poincaré", "11.7, B.5", methods.sylvester_poincare, True),
}


class TopExplanation(NamedTuple):
    """A probability is NaN where there is no data. A step is the reason why it was left out, if it was."""

    name: str
    blocks: Mapping[str, tuple[float, float]]
    failure_probability: float
    success_probability: float
    steps: Mapping[str, Step | str]
    success: bool

    def outcome_of(self, key: str) -> str:
        """Which probability a method arrives at."""
        return "success" if self.success and STEPS[key].over_terms else "failure"

    def to_json(self) -> dict[str, Any]:
        steps = {
            key: {"skipped": step}
            if isinstance(step, str)
            else {**step.facts, f"{self.outcome_of(key)}_probability": step.probability}
            for key, step in self.steps.items()
        }
        blocks = {name: {"q": q, "p": p} for name, (q, p) in self.blocks.items()}
        figures = {"failure_probability": self.failure_probability, "success_probability": self.success_probability}
        return {"name": self.name, **as_json({**figures, "blocks": blocks, **steps})}


@dataclass(frozen=True)
class Explanation(Result):
    """The worked steps, top by top."""

    tops: tuple[TopExplanation, ...]
    time: float
    diagnostics: tuple[Diagnostic, ...] = ()

    def top(self, name: str | None = None) -> TopExplanation:
        return top_named(self.tops, name)


def explain(model: Model, settings: ExplainSettings) -> Explanation:
    time, block, success = settings.time, settings.block, settings.success
    wanted = [key for key in STEPS if key in (settings.steps or STEPS)]
    names, budget = model.pick_tops(settings.top), Budget(settings.timeout, settings.max_memory, firm=True)
    if not names:
        raise refusal("no-top", "the model has no gate or diagram to explain. analyze gives its sequences")
    lowered = lower(model, tops=names, sequences=False)
    gates = {each.name: each.gate for each in lowered.tops if each.phase is None}
    structure = Structure(lowered.tree, "explain", tops=list(gates.values()))
    supports = {name: _blocks_under(structure, gates[name]) for name in names}
    used = sorted({variable for variables in supports.values() for variable in variables})
    if block is not None and structure.index.get(block) not in used:
        hint = suggestion(block, structure.names(used)) or f" Choose from {some_of(structure.names(used), 10)}"
        raise refusal("unknown-block", f'{some_of(names)} has no block "{block}".{hint}')
    data, found = _data(structure, used, time)
    found += lowered.not_applied
    if left := [
        *model.alignments,
        *model.cut_set_rules,
        *model.rewriting_substitutions(),
    ]:
        message = f"the steps leave out the phases and the rules on cut sets: {some_of(left)}. analyze applies them"
        found.append(not_applied("rules-not-applied", message))
    solver, tops = Solver(structure.circuit, budget), list[TopExplanation]()
    for name, variables in supports.items():
        settings.progress(f"Working {name}", len(tops), len(supports))
        pivot = next((variable for variable in variables if structure.blocks[variable] == block), None)
        try:
            solved = SolvedTop(gates[name], structure, solver.function(structure.literal(gates[name])), time, budget)
        except OverBudget as limit:
            raise UndecidedError(error("over-budget", f'"{name}" is undecided: {limit}')) from None
        case = Case(solved, solver, data, variables, pivot, success)
        blocks = {case.name(variable): (data.q[variable], data.p[variable]) for variable in variables}
        worked = {key: _work(key, case) for key in wanted}
        tops.append(TopExplanation(name, blocks, *solved.function.probability(data.q, data.p), worked, success))
        if skipped := [STEPS[key].title for key, step in worked.items() if isinstance(step, str)]:
            found.append(info("step-left-out", f'"{name}" is too large for: {", ".join(skipped)}'))
    return Explanation(tuple(tops), time, (*structure.tree.diagnostics, *merged(found)))


def _blocks_under(structure: Structure, name: str) -> list[int]:
    root = structure.literal(name)
    variables = structure.circuit.support(root)
    gates = len(structure.circuit.cone(root)) - len(variables)
    if len(variables) > _MOST_BLOCKS or gates > _MOST_GATES:
        size = f'"{name}" has {len(variables):,} blocks and {gates:,} gates'
        message = f"{size}; steps are worked for up to {_MOST_BLOCKS} and {_MOST_GATES}. Take a part of it with --top"
        raise refusal("too-large-to-explain", message, structure.tree.where(name))
    return variables


def _data(structure: Structure, used: list[int], time: float) -> tuple[Probabilities, list[Diagnostic]]:
    data, found = structure.probabilities(time), []
    unknown = [variable for variable in used if variable in data.missing or data.q[variable] > 1]
    for variable in unknown:
        data.q[variable] = data.p[variable] = math.nan
    if names := structure.names(unknown):
        message = f"there is no probability for {some_of(names)}, so the steps show only the logic where it is needed"
        found.append(warning("no-data", message, structure.tree.where(names[0])))
    known = structure.names(variable for variable in used if variable not in unknown)
    if names := tuple(name for name in known if structure.tree.blocks[name].initiator):
        message = f"the steps take the frequency of {some_of(names)} for the chance within one unit of time"
        found.append(warning("frequency", message, structure.tree.where(names[0])))
    return data, found


def _work(key: str, case: Case) -> Step | str:
    try:
        case.top.budget.renewed().check()
        return STEPS[key].work(case)
    except (TooLarge, OverBudget) as reason:
        return str(reason)
