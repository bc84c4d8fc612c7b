"""The tops of a model with event trees, for the analyses that follow only tops through time."""

from collections.abc import Sequence

from converter.transform.sequences import plain_tree
from formats.diagnostics import not_applied, refusal
from formats.model.model import Model

_LEFT_OUT = {"event_trees": "event trees", "alignments": "phases", "cut_set_rules": "rules on cut sets"}


def tree_of_tops(model: Model, tops: Sequence[str], command: str) -> Model:
    """With substitutions and the gates' own flag sets worked in, and a loss for what only `analyze` applies."""
    if not tops:
        raise refusal("no-top", f"the model has no top for {command}. For its sequences, use analyze")
    tree = plain_tree(model, tops)
    parts = [words for field, words in _LEFT_OUT.items() if getattr(model, field)]
    parts += ["substitutions on cut sets"] * bool(model.rewriting_substitutions())
    if not parts:
        return tree
    note = not_applied("tops-only", f"{command} leaves out the model's {', '.join(parts)}. For those, use analyze")
    return tree.replaced(diagnostics=(*tree.diagnostics, note))
