"""The data of blocks, gates and dependencies, in the few words that fit a box."""

from collections.abc import Mapping

from converter.common import numbers
from formats.diagnostics import FaultbridgeError, counted
from formats.model.ccf import member_data
from formats.model.definitions import Cause, CcfGroup, Crew, Dependency, Order, Stock, Trigger
from formats.model.event_trees import InitiatingEvent
from formats.model.expressions import DEFAULT_TIME, Value
from formats.model.failure_models import FailureModel, Markov, Probability, Rates, Standby, lifetime_of
from formats.model.model import Model
from formats.model.proof_tests import partial_tests_of
from formats.model.settings import settings_of
from formats.notation.values import format_value
from formats.reliability.evaluation import Evaluator

_SETTINGS = {
    "rate": "λ = {}/h",
    "repair": "μ = {}/h",
    "initial": "q(0) = {}",
    "tested": "test every {} h",
    "first_test": "first at {} h",
    "coverage": "coverage {}",
    "overhaul": "overhaul every {} h",
    "dormant": "dormant {}/h",
    "switch_rate": "switch λ = {}/h",
    "start_failure": "γ = {}",
    "probability": "probability {}",
    "resupply": "resupply {}/h",
}
_KINDS = {Cause: "cause", Trigger: "trigger", Crew: "crew", Stock: "stock", CcfGroup: "CCF"}


def number(value: float) -> str:
    """Short enough for a box."""
    return numbers.probability(value, 1 - value, 2) if 0.99995 <= value < 1 else numbers.number(value, 4)


def _is_mutex(dependency: Dependency | CcfGroup) -> bool:
    return isinstance(dependency, Order) and dependency.rule == "mutex"


def kind_word(dependency: Dependency | CcfGroup) -> str:
    return "mutex" if _is_mutex(dependency) else _KINDS.get(type(dependency), "sequence")


class Labels:
    """With `time`, a block that changes with time also shows its failure probability then."""

    def __init__(
        self, model: Model, time: float | None, figures: Mapping[str, tuple[float, float]] | None = None
    ) -> None:
        self._figures = figures or {}
        self._model = model
        # In a dynamic model a block may wait or be struck, so its own data does not give its probability.
        self._with_values = time is not None and not model.dynamic_parts()
        self._evaluator = Evaluator(model, DEFAULT_TIME if time is None else time)

    def of_block(self, name: str) -> list[str]:
        block = self._model.blocks[name]
        failure_model = block.failure_model
        if failure_model is None:
            return []
        if isinstance(failure_model, Probability) and not self._evaluator.uses_time(failure_model.value):
            return [f"{'f' if block.initiator else 'q'} = {self.value(failure_model.value)}"]
        if typed := self._typed(failure_model):
            return typed + (self._at_time(name) if self._with_values else [])
        if isinstance(failure_model, Markov):
            return [f"Markov, {counted(len(failure_model.states), 'state')}", *self._at_time(name)]
        assert isinstance(failure_model, Probability)
        return self._at_time(name) or [f"q = {format_value(failure_model.value)}"]

    def _typed(self, failure_model: FailureModel) -> list[str]:
        """Its rates, tests or lifetime; nothing for a chain or a general expression."""
        if lifetime := lifetime_of(failure_model):
            values = (f"{key} = {self.value(value)}" for key, value in settings_of(lifetime).items())
            return [f"{lifetime.distribution} lifetime", *values]
        if tests := partial_tests_of(failure_model):
            return self._settings(tests.rates) + self._settings(tests)
        return self._settings(failure_model) if isinstance(failure_model, Rates | Standby) else []

    def of_gate(self, name: str) -> list[str]:
        pair = self._figures.get(name)
        return [f"Q = {numbers.probability(*pair, 4 if pair[0] < 0.99995 else 2)}"] if pair else []

    def of_initiator(self, initiator: InitiatingEvent) -> list[str]:
        if initiator.frequency is not None:
            return [f"f = {self.value(initiator.frequency)}"]
        return self.of_block(initiator.event) if initiator.event else []

    def of_dependency(self, dependency: Dependency | CcfGroup) -> list[str]:
        if isinstance(dependency, CcfGroup):
            factors = ", ".join(map(self.value, dependency.factors))
            if dependency.on_rates:
                return [f"{dependency.model} {factors}", *self._typed(member_data(dependency))]
            timed = f"({number(self._evaluator.time)} h)" if self._evaluator.uses_time(dependency.distribution) else ""
            return [f"{dependency.model} {factors}", f"q{timed} = {self.value(dependency.distribution)}"]
        if isinstance(dependency, Crew):
            return ["repairs all at once" if dependency.collective else f"repairs {dependency.size} at a time"]
        if isinstance(dependency, Stock):
            return [counted(dependency.parts, "spare part"), *self._settings(dependency)]
        if isinstance(dependency, Cause | Trigger):
            return ["fails all of these", *self._settings(dependency)]
        return ["only one of these can fail" if _is_mutex(dependency) else "these fail only in order"]

    def _settings(self, holder: object) -> list[str]:
        values = ((words, getattr(holder, field, None)) for field, words in _SETTINGS.items())
        return [words.format(self.value(value)) for words, value in values if value is not None]

    def value(self, value: Value) -> str:
        try:
            return number(self._evaluator.value(value))
        except FaultbridgeError:
            return format_value(value)

    def _at_time(self, name: str) -> list[str]:
        try:
            pair = self._evaluator.probabilities(name)
        except FaultbridgeError:
            return []
        return [f"q({number(self._evaluator.time)} h) = {number(pair[0])}"] if pair else []
