"""The exact failure probability of each gate or diagram of a picture, as far as a small budget goes."""

from collections.abc import Mapping
from contextlib import suppress
from math import inf
from typing import NamedTuple

from converter.analysis.not_applied import Distributions, unread_parts
from converter.common.numbers import number
from converter.kernel import Budget, OverBudget, Solver
from converter.pictures.outline import Outline
from converter.transform.structure import Structure
from formats.diagnostics import Diagnostic, FaultbridgeError, info, some_of
from formats.model.definitions import values_of
from formats.model.model import Model

_SECONDS, _TOPS_SHARE = 4, 0.5


class GateFigures(NamedTuple):
    pairs: Mapping[str, tuple[float, float]]  # of failure and of success
    left_out: Mapping[str, list[str]]  # the other gates, by the reason

    def diagnostics(self) -> list[Diagnostic]:
        return [
            info("no-figures", f"no probability is shown for {some_of(names)}: {reason}")
            for reason, names in self.left_out.items()
        ]


def meaning_of_figures(outline: Outline, time: float) -> str:
    """For the legend. "Exact" is said only with what the figures leave out."""
    model, distributions = outline.model, Distributions(outline.model)
    shared = (value for group in model.ccf_groups.values() for value in values_of(group))
    at_means = any(map(distributions.in_block, outline.names)) or any(map(distributions.in_value, shared))
    remarks = {
        "as the mean of the phases": model.alignments,
        "with distributions at their means": at_means,
        "before rules on cut sets": model.cut_set_rules or model.rewriting_substitutions(),
        "without the parts of the file that are not applied": any(unread_parts(model, model.diagnostics)),
    }
    return ", ".join([f"Q: exact probability of failure at {number(time)} h", *filter(remarks.get, remarks)])


def gate_figures(outline: Outline, time: float, timeout: float = inf) -> GateFigures:
    """Each figure is what `analyze --top` gives for that name."""
    model, budget = outline.model, Budget(min(_SECONDS, timeout), firm=True)
    if not model.ccf_groups and all(block.failure_model is None for block in model.blocks.values()):
        return GateFigures({}, {})
    named = [name for name in outline.names if name in model.gates or name in model.diagrams]
    is_dynamic = bool(model.dynamic_parts())
    # A copy of a dynamic gate would compete with it, as for a spare.
    unnamed = {} if is_dynamic else outline.unnamed
    figures = (_analysed if is_dynamic or model.alignments else _solved)(
        model.replaced(gates={**model.gates, **unnamed}), [*named, *unnamed], time, budget
    )
    left_out = {reason: [name for name in names if name not in unnamed] for reason, names in figures.left_out.items()}
    return GateFigures(figures.pairs, {reason: names for reason, names in left_out.items() if names})


def _analysed(model: Model, gates: list[str], time: float, budget: Budget) -> GateFigures:
    """The tops go first, so that they have their figures even if the other gates are refused or too slow."""
    from converter.analysis.settings import AnalysisSettings
    from converter.analysis.static import analyze

    pairs: dict[str, tuple[float, float]] = {}
    left_out: dict[str, list[str]] = {}
    tops = dict.fromkeys(name for name in model.tops if name in model.gates or name in model.diagrams)
    for batch, share in ((list(tops), _TOPS_SHARE), ([name for name in gates if name not in tops], 1)):
        if not batch:
            continue
        settings = AnalysisSettings(top=batch, time=time, cut_sets=False, timeout=max(budget.remaining() * share, 0.1))
        try:
            results = analyze(model, settings).tops
        except FaultbridgeError:
            left_out.setdefault("analyze gives no figure", []).extend(batch)
            continue
        for each in results:
            if each.failure_probability is None or each.success_probability is None or each.frequency is not None:
                reason = "an input has no data or is a frequency" if each.exact else "only an interval is known"
                left_out.setdefault(reason, []).append(each.name)
            else:
                pairs[each.name] = each.failure_probability, each.success_probability
    return GateFigures(pairs, left_out)


def _solved(model: Model, gates: list[str], time: float, budget: Budget) -> GateFigures:
    """For thousands of gates of a static model. `gates` has each after those that it uses."""
    try:
        structure = Structure(model, "a picture", tops=gates)
        roots, data = {name: structure.literal(name) for name in gates}, structure.probabilities(time)
    except FaultbridgeError:
        return GateFigures({}, {"the data cannot be evaluated": gates})
    left_out: dict[str, list[str]] = {}
    initiators = {structure.index[name] for name, block in structure.tree.blocks.items() if block.initiator}
    for reason, variables in (("an input has no data", data.missing), ("an input is a frequency", initiators)):
        reached = structure.circuit.reaching(variables)
        for name in [name for name, root in roots.items() if reached[root >> 1]]:
            left_out.setdefault(reason, []).append(name)
            del roots[name]
    # One solver builds each module once. The tops go first, and then the smallest gates.
    solver, pairs = Solver(structure.circuit, budget), {}
    tops = [name for name in model.tops if name in roots]
    for batch, share in ((tops, budget.share(_TOPS_SHARE)), (list(roots), budget)):
        hard: set[str] = set()
        for done, name in enumerate(batch):
            if name in pairs:
                continue
            if hard.isdisjoint(model.inputs(name)):
                with suppress(OverBudget):
                    pairs[name] = solver.function(roots[name], share.turn(len(batch) - done)).probability(
                        data.q, data.p
                    )
            if name not in pairs:
                hard.add(name)
    if slow := [name for name in roots if name not in pairs]:
        left_out["it takes too long for a picture"] = slow
    return GateFigures(pairs, left_out)
