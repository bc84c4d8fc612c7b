"""What makes the dynamic parts of a model valid. docs/dynamic.md gives their meaning."""

from collections import Counter
from collections.abc import Iterable, Iterator

from formats.diagnostics import Diagnostic, FaultbridgeError, error
from formats.model.definitions import (
    Cause,
    Crew,
    Dependency,
    Order,
    Stock,
    Trigger,
    dependency_names,
    dependency_values,
    kind_of,
)
from formats.model.dynamic import DORMANCY, own_dormant_rate, spare_gates, waiting_blocks
from formats.model.failure_models import Lifetime, Markov, Probability, Rates, Standby
from formats.model.logic import DYNAMIC_OPS, PRIORITY_OPS, Formula, Logic
from formats.model.model import Model
from formats.model.traversal import walk
from formats.reliability.evaluation import Evaluator

_MOST_OF_ANYTHING = 10**9


def dependency_faults(model: Model) -> Iterator[Diagnostic]:
    if not model.dynamic_parts():
        return
    served: dict[tuple[str, str], Dependency] = {}
    grouped = set(model.ccf_members())
    units = {unit for name in model.blocks for unit in model.units_of(name)}
    for name, dependency in model.dependencies.items():
        faults = [*_member_faults(model, dependency, grouped, units), *_number_faults(model, dependency)]
        if isinstance(dependency, Crew | Stock):
            faults += _service_faults(model, dependency, served)
        for fault in faults:
            yield error("bad-dependency", f'{kind_of(dependency)} "{name}" {fault}', model.where(name))
    yield from _gate_faults(model)
    yield from _spare_faults(model)


def _repeated(items: Iterable[Logic]) -> str | None:
    twice = next((item for item, count in Counter(items).items() if count > 1), None)
    return None if twice is None else f'"{twice}"' if isinstance(twice, str) else "an input"


def _member_faults(model: Model, dependency: Dependency, grouped: set[str], units: set[str]) -> Iterator[str]:
    if twice := _repeated(dependency.blocks):
        yield f"lists {twice} twice. Remove one"
    if not dependency.blocks:
        yield "lists no block. Add one"
    for name in filter(units.__contains__, dependency_names(dependency)):
        yield f'names "{name}", a unit of a standby block, which is closed. Use a spare gate instead of the standby'
    if isinstance(dependency, Order):
        return
    for name in dependency.blocks:
        if name not in model.blocks:
            yield f'acts on "{name}", which is no block. List the blocks themselves'
        elif name in grouped:
            yield f'acts on "{name}", a member of a CCF group. Replace the group by a cause'
        elif isinstance(model.blocks[name].failure_model, Standby | Markov):
            yield f'acts on "{name}", a standby or Markov block, which is closed. Use plain blocks and a spare gate'


def _number_faults(model: Model, dependency: Dependency) -> Iterator[str]:
    if isinstance(dependency, Crew) and not 1 <= dependency.size <= _MOST_OF_ANYTHING:
        yield f"needs a size from 1 to {_MOST_OF_ANYTHING:,}"
    if isinstance(dependency, Stock) and not 1 <= dependency.parts <= _MOST_OF_ANYTHING:
        yield f"needs from 1 to {_MOST_OF_ANYTHING:,} parts"
    evaluator = Evaluator(model)
    for value in dependency_values(dependency):
        if evaluator.uses_time(value):
            yield "has a value that depends on time. Give a constant"
            continue
        try:
            number = evaluator.value(value)
        except FaultbridgeError as failure:
            yield f"has a value that cannot be computed: {failure.diagnostics[0].message}"
            continue
        if isinstance(dependency, Trigger) and not 0 <= number <= 1:
            yield f"has the probability {number!r}, which lies outside [0, 1]"
        elif isinstance(dependency, Cause | Stock) and number < 0:
            yield f"has the negative rate {number!r}"


def _service_faults(model: Model, service: Crew | Stock, served: dict[tuple[str, str], Dependency]) -> Iterator[str]:
    """`served` collects the crew and the stock of each block."""
    for name in filter(model.blocks.__contains__, service.blocks):
        failure_model = model.blocks[name].failure_model
        instant = isinstance(service, Stock) and isinstance(failure_model, Rates) and failure_model.tested is not None
        if isinstance(failure_model, Probability) or (
            isinstance(failure_model, Rates) and failure_model.repair is None and not instant
        ):
            yield f'serves "{name}", which has no repair rate. Give it rate= and repair=, or take it off the list'
        first = served.setdefault((kind_of(service), name), service)
        if first is not service:
            yield f'serves "{name}", as "{first.name}" does. A block has one {kind_of(service)} at most'
        crew = served.get(("crew", name))
        if isinstance(crew, Crew) and crew.collective and ("stock", name) in served:
            yield f'serves "{name}", which would have both a stock and a collective repair. Choose one'


def _gate_faults(model: Model) -> Iterator[Diagnostic]:
    for name, definition in (model.gates or model.diagrams).items():
        for node in walk(definition.body) if isinstance(definition.body, Formula) else ():
            # An input may stand twice in a PAND, where simultaneous failures count as in order.
            exclusive = isinstance(node, Formula) and node.op in DYNAMIC_OPS and node.op not in PRIORITY_OPS
            if exclusive and (twice := _repeated(node.args)):
                message = f'{kind_of(definition)} "{name}" lists {twice} twice in "{node.op}". Remove one'
                yield error("bad-dependency", message, model.where(name))


def _spare_faults(model: Model) -> Iterator[Diagnostic]:
    gates = {formula: name for name, formula in spare_gates(model)}
    uses = Counter(formula.args[0] for formula in gates)
    for formula, name in gates.items():
        if uses[formula.args[0]] > 1:
            message = f'the first input of the spare gate "{name}" is the first of another too. Share only spares'
            yield error("bad-dependency", message, model.where(name))
    for name, kinds in waiting_blocks(model).items():
        block = model.blocks[name]
        undecided = isinstance(block.failure_model, Rates | Lifetime) and own_dormant_rate(block) is None
        if undecided and len({DORMANCY[kind] for kind in kinds}) > 1:
            message = f'block "{name}" waits as a cold spare and as a warmer one. Give it a dormant rate'
            yield error("bad-dependency", message, model.where(name))
