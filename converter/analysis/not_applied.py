"""What a file holds that would change the figures of an analysis, and is not in them."""

from collections.abc import Iterable, Iterator

from formats.diagnostics import Diagnostic, some_of, warning
from formats.model.definitions import values_of
from formats.model.event_trees import If, instructions_in, part_kind
from formats.model.expressions import Expression, Value
from formats.model.failure_models import is_plain
from formats.model.model import Model
from formats.model.traversal import bottom_up, names_in, walk
from formats.reliability.deviates import is_deviate
from formats.reliability.saphire_distributions import DISTRIBUTION

AT_MEANS = (
    "the distributions of the data: the figures are the values at their means, "
    "which can be far from the mean of the figure itself. Add --uncertainty for that"
)


def unread_parts(model: Model, diagnostics: Iterable[Diagnostic]) -> Iterator[str]:
    yield from (str(each) for each in diagnostics if each.effect == "not_applied")
    by_kind: dict[str, list[str]] = {}
    for part in model.verbatim:
        by_kind.setdefault(part.kind, []).append(part.name)
    yield from (f"the {kind} {some_of(names)} is kept as text, and not evaluated" for kind, names in by_kind.items())


class Distributions:
    """Finds the values of a model that are drawn from a distribution, directly or through parameters."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._parameters: set[str] = set()
        parameters = model.parameters
        for name in bottom_up(parameters, lambda each: names_in(parameters[each].value)):
            if self.in_value(parameters[name].value):
                self._parameters.add(name)

    def in_value(self, value: Value | None) -> bool:
        return any(
            is_deviate(node) if isinstance(node, Expression) else node in self._parameters for node in walk(value)
        )

    def in_block(self, name: str | None) -> bool:
        block = self._model.blocks.get(name or "")
        if block is None:
            return False
        if any(each.name == DISTRIBUTION for each in block.notes.attributes):
            return True
        if is_plain(block.failure_model):
            return False
        blocks = [block, *map(self._model.blocks.__getitem__, self._model.units_of(block.name))]
        return any(self.in_value(value) for each in blocks for value in values_of(each))


def conditions_at_means(model: Model) -> Iterator[Diagnostic]:
    """Sampling solves the logic once, so it cannot follow a condition that depends on a draw."""
    distributions = Distributions(model)
    for part in model.event_tree_parts():
        if any(isinstance(each, If) and distributions.in_value(each.condition) for each in instructions_in(part)):
            message = f'a condition in {part_kind(part)} "{part.name}" has a distribution, and stays as at its mean'
            yield warning("held-fixed", f"{message} in every sample", model.where(part.name, part_kind(part)))
