"""The data of a block: settings, a standby group or a Markov chain."""

from collections.abc import Container, Iterable

from formats.diagnostics import NOWHERE, Location, refusal
from formats.model.failure_models import (
    LIFETIMES,
    FailureModel,
    Lifetime,
    Markov,
    Phase,
    Probability,
    Rates,
    Standby,
    State,
    Transition,
    canonical,
)
from formats.model.settings import SETTINGS, SettingsError, from_settings, settings_of
from formats.notation.tokens import Statement, parse_whole, spell, statements
from formats.notation.values import format_settings, format_value, read_settings

_BLOCK_SETTINGS = (*SETTINGS, "lifetime")
_STANDBY_SETTINGS = Standby._fields[1:]
_SHORTER_BY = 6  # characters


def read_block_data(
    statement: Statement, until: str | None = None, *, initiator: bool = False
) -> Probability | Rates | Lifetime | None:
    frequencies = ("q", "frequency") if initiator else ()
    settings = read_settings(statement, dict.fromkeys((*_BLOCK_SETTINGS, *frequencies)), until, frequencies)
    if "frequency" in settings and "q" not in settings:
        settings["q"] = settings.pop("frequency")
    named = settings.pop("lifetime", None)
    lifetime = next((each for each in LIFETIMES if each == str(named).lower()), None)
    if named is not None and lifetime is None:
        raise statement.fault(f"lifetime= takes one of: {', '.join(LIFETIMES)}")
    try:
        return from_settings(settings, lifetime)
    except SettingsError as fault:
        raise statement.fault(str(fault)) from None


def read_standby(statement: Statement) -> Standby:
    units = statement.listed(statement.name)
    return Standby(tuple(units), **read_settings(statement, _STANDBY_SETTINGS))


def _read_transition(statement: Statement, key: str) -> Transition:
    source = statement.name()
    statement.expect("->")
    target = statement.name()
    settings = read_settings(statement, (key,))
    if key == "rate" and not settings:
        raise statement.unexpected("rate=")
    return Transition(source, target, settings.get(key, 1))


def _read_state(statement: Statement) -> State:
    name, up = statement.name(), not statement.is_down()
    return State(name, up, read_settings(statement, ("initial",)).get("initial"))


def read_markov(body: Iterable[Statement]) -> Markov:
    states: list[State] = []
    always: list[Transition] = []
    phases: list[Phase] = []
    for statement in body:
        keyword = statement.take().lower() if statement.peek(1) != "->" else None
        if keyword == "state":
            states.append(_read_state(statement))
        elif keyword == "phase":
            name, settings = statement.name(), read_settings(statement, ("duration",))
            if not settings:
                raise statement.unexpected("duration=")
            phases.append(Phase(name, settings["duration"]))
        elif keyword == "then" and phases:
            phases[-1] = phases[-1]._replace(jumps=(*phases[-1].jumps, _read_transition(statement, "probability")))
        elif keyword:
            raise statement.fault('expected "state", "phase", "A -> B rate=", "then" within a phase, or "end"')
        elif phases:
            phases[-1] = phases[-1]._replace(transitions=(*phases[-1].transitions, _read_transition(statement, "rate")))
        else:
            always.append(_read_transition(statement, "rate"))
        statement.finish()
    return Markov(tuple(states), tuple(always), tuple(phases))


def _transition_lines(transitions: Iterable[Transition], key: str, prefix: str = "") -> list[str]:
    return [
        " ".join([f"{prefix}{spell(source)} -> {spell(target)}", *format_settings([(key, value)])])
        for source, target, value in transitions
    ]


def markov_lines(failure_model: Markov) -> list[str]:
    lines = [
        " ".join(["state", spell(name), "up" if up else "down", *format_settings([("initial", initial)])])
        for name, up, initial in failure_model.states
    ]
    lines += _transition_lines(failure_model.transitions, "rate")
    for phase in failure_model.phases:
        lines.append(" ".join(["phase", spell(phase.name), *format_settings([("duration", phase.duration)])]))
        lines += _transition_lines(phase.transitions, "rate", "  ")
        lines += _transition_lines(phase.jumps, "probability", "  then ")
    return lines


def format_standby(failure_model: Standby) -> str:
    settings = format_settings(
        zip(_STANDBY_SETTINGS, (failure_model.switch_rate, failure_model.start_failure), strict=True)
    )
    return " ".join([", ".join(map(spell, failure_model.units)), *settings])


def format_failure_model(failure_model: FailureModel) -> str:
    """One line: `rate=0.001 repair=0.1`, `standby A, B` or `markov; state Up up; ...`."""
    if isinstance(failure_model, Markov):
        return "; ".join(["markov", *(line.strip() for line in markov_lines(failure_model))])
    if isinstance(failure_model, Standby):
        return f"standby {format_standby(failure_model)}"
    lifetime = [f"lifetime={failure_model.distribution}"] if isinstance(failure_model, Lifetime) else []
    return " ".join([*lifetime, *format_settings(settings_of(failure_model).items())])


def format_for_editing(failure_model: FailureModel) -> str:
    """With a mean time in place of a rate where that is shorter: `mttr=48`, not `repair=0.020833333333333332`."""
    text = format_failure_model(failure_model)
    if isinstance(failure_model, Rates | Probability):
        settings = settings_of(failure_model)
        for key, inverse in (("rate", "mttf"), ("repair", "mttr")):
            if isinstance(rate := settings.get(key), float) and rate:
                stated, time = f"{key}={format_value(rate)}", f"{1 / rate:.12g}"
                if len(time) + _SHORTER_BY < len(format_value(rate)):
                    text = text.replace(stated, f"{inverse}={time}")
    return text


def parse_failure_model(text: str, at: Location = NOWHERE, parameters: Container[str] | None = None) -> FailureModel:
    """The inverse of `format_failure_model`. For `parameters`, see `parse_value`."""
    following = statements(text, at, parameters=parameters)
    first = next(following, None)
    if first and first.accept("markov"):
        first.finish()
        return read_markov(following)
    failure_model: FailureModel | None = parse_whole(
        text, at, lambda s: read_standby(s) if s.accept("standby") else read_block_data(s), parameters
    )
    if failure_model is None:
        raise refusal("syntax", "expected a block's data, such as q=0.01", at)
    return canonical(failure_model)
