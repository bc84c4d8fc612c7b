"""Numbers that are valid as typed, but more likely a slip, such as a repair time given as a repair rate."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from formats.diagnostics import Diagnostic, FaultbridgeError, Location, warning
from formats.model.expressions import Value
from formats.model.failure_models import Rates
from formats.model.model import Model
from formats.model.settings import SETTINGS
from formats.reliability.evaluation import Evaluator

_MOST_SHOWN = 20
_QUICKEST_REPAIR = 4  # per hour
_ABSTRACT_RATES = (0.01, 10)  # a model with only such failure rates counts time in a unit of its own


class Typed(NamedTuple):
    """The settings of one definition that have no unit."""

    name: str
    settings: Mapping[str, Value]
    at: Location


def _slip(key: str, number: float) -> str | None:
    n = f"{number:g}"
    match key:
        case "rate" if number > 1:
            return f"means {n} failures an hour. For a mean time, write mtbf={n}; else add the unit, as {n}FIT or {n}/h"
        case "repair" if number > 1:
            return f"means {n} repairs an hour. For a repair that takes {n} h, write mttr={n}; else repair={n}/h"
        case "mtbf" | "mttf" | "mttr" if number < (0.05 if key == "mttr" else 1):
            return f"means {n} hours. For a rate, write {'repair' if key == 'mttr' else 'rate'}={n}; else {key}={n}h"
        case "tested" | "overhaul" if 0 < number < (8 if key == "tested" else 48):
            return f"means every {n} h. Add the unit, as in {key}={n}y or {key}={n}h"
    return None


def _number(evaluator: Evaluator, value: Value) -> float | None:
    """None for a formula, and for a parameter that states its unit."""
    if not isinstance(value, str):
        return value if isinstance(value, int | float) else None
    parameter = evaluator.model.parameters.get(value)
    try:
        return evaluator.value(value) if parameter and not parameter.unit else None
    except FaultbridgeError:
        return None


def _unit_slip(model: Model, key: str, value: Value) -> str | None:
    unit = model.parameters[value].unit if isinstance(value, str) and value in model.parameters else None
    if key == "frequency" and unit == "hours-1":
        return "is per hour, while a frequency that is typed with a unit is held per year. Give the figure itself"
    stated = {"hours": "time", "hours-1": "rate"}.get(unit or "")
    wanted = SETTINGS.get(key)
    return (
        f"is a {stated}, where a {wanted} is needed. Correct one" if stated and wanted not in (None, stated) else None
    )


def _counts_abstract_time(rates: Sequence[float | None]) -> bool:
    return any(rates) and all(_ABSTRACT_RATES[0] < rate <= _ABSTRACT_RATES[1] for rate in rates if rate)


def likely_slips(model: Model, typed: Sequence[Typed]) -> list[Diagnostic]:
    evaluator = Evaluator(model)
    laws = (block.failure_model for block in model.blocks.values() if typed)
    abstract = _counts_abstract_time([_number(evaluator, each.rate) for each in laws if isinstance(each, Rates)])

    def found() -> Iterator[Diagnostic]:
        for name, settings, at in typed:
            for key, value in settings.items():
                number = None if abstract else _number(evaluator, value)
                if slip := _unit_slip(model, key, value) if number is None else _slip(key, number):
                    yield warning("likely-slip", f'in "{name}", {key}={value} {slip}', at)

    return list(islice(found(), _MOST_SHOWN))


def implausible_rates(model: Model) -> list[Diagnostic]:
    """For formats in which no unit can confirm a figure."""
    evaluator = Evaluator(model)
    laws = {name: law for name, block in model.blocks.items() if isinstance(law := block.failure_model, Rates)}
    rates = [_number(evaluator, each.rate) for each in laws.values()]

    def found() -> Iterator[Diagnostic]:
        for (name, law), rate in zip(laws.items(), rates, strict=True):
            if rate and rate > 1:
                message = f'"{name}" fails {rate:g} times an hour. If that is an MTBF, or in FIT or per year, say so'
                yield warning("likely-slip", message, model.where(name))
            if (repair := _number(evaluator, law.repair or 0)) and repair >= _QUICKEST_REPAIR:
                message = f'"{name}" has {repair:g} repairs an hour. If a repair takes {repair:g} h, give it as an MTTR'
                yield warning("likely-slip", message, model.where(name))

    return [] if _counts_abstract_time(rates) else list(islice(found(), _MOST_SHOWN))
