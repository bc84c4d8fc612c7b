"""The diagram-driven Petri net of IEC 61078, annex E, made from the same plan that the simulation runs."""

from converter.analysis.petri.blocks import Blocks, add_chain
from converter.analysis.petri.logic import Draft, Gates
from converter.analysis.simulation.planning import Planning, tops_without_data
from converter.kernel import Budget
from converter.transform.sequences import plain_tree
from formats import pnml
from formats.diagnostics import loss, refusal, some_of
from formats.io.options import Written
from formats.model.ccf import expand_ccf
from formats.model.definitions import Trigger
from formats.model.expressions import DEFAULT_TIME
from formats.model.model import Model

_LIMITS = (
    "plain PNML holds places, transitions and arcs only. Rates, delays, weights and priorities are in tool-specific "
    "elements: a tool that skips those allows orders of firing that the model does not, and has no probabilities"
)


def petri_net(model: Model) -> Written:
    if not model.tops:
        raise refusal("no-top", "a Petri net needs a top. Write the sequences as tops with convert --sequences")
    tree = expand_ccf(plain_tree(model))
    in_turn = {name: each for name, each in tree.dependencies.items() if isinstance(each, Trigger) and each.in_turn}
    together = {name: each._replace(in_turn=False) for name, each in in_turn.items()}
    tree = tree.replaced(dependencies={**tree.dependencies, **together})
    skipped = tops_without_data(tree, tree.tops)
    tops = [top for top in tree.tops if top not in skipped]
    planning = Planning(tree, tops, [DEFAULT_TIME], Budget(float("inf")))
    if tabulated := planning.tabulated():
        message = f"no transition of a Petri net has the law of {some_of(tabulated)}. Give rate= or a Weibull law"
        raise refusal("unsupported-law", message, tree.where(tabulated[0]))
    if any(each.guarded or each.phases > 1 for each in planning.plan.machines) or any(
        each.strict for each in planning.plan.nodes
    ):
        parts = "a mutex, a seq that is pending or over gates, an exclusive PAND"
        raise refusal("unsupported-logic", f"the Petri net cannot hold {parts}, or transient or Erlang blocks")
    rewriting = model.rewriting_substitutions()
    left = [*model.event_trees, *model.alignments, *model.cut_set_rules, *rewriting]
    notes = (
        *(each._replace(severity="loss") for each in skipped.values()),
        *planning.assumptions(),
        *(each for each in tree.diagnostics if each.effect == "not_applied" and each not in model.diagnostics),
        *[loss("lost-event-tree", f"a Petri net holds the tops only, and leaves out {some_of(left)}")] * bool(left),
        *[loss("open-order", f"in the net, the blocks of {some_of(in_turn)} fail together")] * bool(in_turn),
        loss("lost-timing", _LIMITS),
    )
    return Written(pnml.write(_net(planning, model.name or tops[0], tops)), diagnostics=notes)


def _net(planning: Planning, name: str, tops: list[str]) -> pnml.Net:
    plan, draft = planning.plan, Draft()
    gates = Gates(draft, planning)
    blocks = Blocks(draft, planning, gates)
    for leaf, chain in enumerate(plan.chains, len(plan.machines)):
        add_chain(draft, planning.leaf_names[leaf], chain, gates.flag(2 * leaf))
    blocks.add_functional_dependencies()
    return draft.finish(name, {top: gates.flag(each).true for top, each in zip(tops, plan.tops, strict=True)})
