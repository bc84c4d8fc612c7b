"""The commands that are served, and what a remote client may send to each.

Both are allow-lists: a command is served only if it is in `ROUTES`, and an option only if its field says `remote` or
`upload`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from converter.analysis.results import CURVE_MEASURES, Curves
from converter.commands import COMMANDS, Command
from converter.commands.analyses import Curve
from converter.commands.inputs import OnModel
from converter.commands.validate import Validate, Validation
from converter.common.option_kinds import TEXT, Choice
from converter.common.options import REQUIRED, Budgeted, Field, Flag, MissionTime, Option, Top, values_of_flags
from converter.common.results import as_json
from converter.render.models import Picture
from formats.diagnostics import FaultbridgeError, refusal, suggestion
from formats.model.ccf import ccf_events, member_data
from formats.model.editing import only_tops
from formats.model.expressions import DEFAULT_TIME
from formats.model.model import Model
from formats.notation.failure_models import format_for_editing

_LINEAR = 2**20  # for work that grows only with the size of the file
_MOST_SHEETS = 250
_PLOTTED_POINTS = 401


class Route(NamedTuple):
    name: str
    replies: tuple[str, ...] = ("json", "html")  # the first is the default
    quick_bytes: int = 64 * 2**10  # a larger upload goes straight to the queue of large jobs

    @property
    def record(self) -> type[Command]:
        return COMMANDS[self.name].record if self.name in COMMANDS else {"view": _Draw, "plot": _Plot}[self.name]

    @property
    def uploads(self) -> dict[str, Field]:
        """By form field."""
        return {field.option.upload: field for field in self.record.fields.values() if field.option.upload}

    def takes_several(self, upload: str) -> bool:
        return upload == "model" or self.uploads[upload].option.kind.repeatable

    @property
    def flags(self) -> dict[str, Flag]:
        option = Option(Choice(self.replies), "the form of the answer", remote=True)
        reply = Flag("reply", Field("reply", str, option, self.replies[0], False), option.help)
        return {name: flag for name, flag in self.record.all_flags().items() if flag.field.option.remote} | {
            "reply": reply
        }

    def values_of(self, options: Iterable[tuple[str, str]]) -> dict[str, Any]:
        """By field, the values of a request's options. "reply" is among them."""
        flags, given = self.flags, []
        for key, text in options:
            name = key.replace("_", "-")
            if name not in flags:
                hint = suggestion(name, flags) or f" Its options are: {', '.join(flags)}"
                raise refusal("usage", f'{self.name} has no option "{key}".{hint}')
            given.append((flags[name], text))
        values = {"reply": self.replies[0]} | values_of_flags(given)
        for name, flag in flags.items():
            if flag.field.default is REQUIRED and flag.field.name not in values:
                raise refusal("usage", f"the option {name} is missing. Add {name}={flag.field.metavar}, {flag.help}")
        return values


ROUTES = {
    route.name: route
    for route in (
        Route("convert", ("json", "file", "html"), _LINEAR),
        Route("analyze", ("json", "html", "xlsx", "csv")),
        Route("validate", quick_bytes=_LINEAR),
        Route("verify"),
        Route("diff"),
        Route("migrate", ("file", "json", "html"), 0),
        Route("simulate"),
        Route("report", ("html", "json"), 0),
    )
}
# Under /internal, these answer with the result's document, so that the page words nothing itself.
PAGE_ROUTES = {name: ROUTES[name] for name in ("convert", "analyze", "verify", "diff", "simulate", "migrate")}
PAGE_ROUTES |= {name: Route(name, ("json",)) for name in ("view", "plot", "explain")}


@dataclass(frozen=True, kw_only=True)
class Drawn(Validation):
    """What the page draws of a model."""

    top: str  # empty for the event trees
    pictures: dict[Picture, dict[str, Any]]
    ccf_events: list[tuple[str, tuple[str, ...]]]
    data: dict[str, str]  # of each block that is drawn, as it is typed


class _Draw(Validate):
    top: Annotated[str | None, Option(TEXT, "the top to draw; else the event trees, or the first top", remote=True)] = (
        None
    )
    time: MissionTime = DEFAULT_TIME

    def run(self) -> Drawn:
        validation = super().run()
        model, keys = validation.model, vars(validation)
        if model.event_trees and self.top not in model.tops:
            return Drawn(
                **keys, top="", pictures={"events": _picture(model, "events", self.time)}, ccf_events=[], data={}
            )
        if not model.tops:
            raise refusal("nothing-to-draw", "the model has no gate, diagram or event tree")
        top = self.top if self.top in model.tops else model.tops[0]
        shown = only_tops(model, [top])
        views: tuple[Picture, ...] = ("rbd", "tree")
        laws = {name: block.failure_model for name, block in shown.blocks.items()}
        laws |= {name: member_data(group) for name, group in shown.ccf_members().items()}
        return Drawn(
            **keys,
            top=top,
            pictures={view: _picture(shown, view, self.time) for view in views},
            ccf_events=[(each.name, each.members) for group in shown.ccf_groups.values() for each in ccf_events(group)],
            data={name: format_for_editing(law) for name, law in laws.items() if law},
        )


class _Plot(Budgeted, OnModel):
    """`curve`, at a fixed number of points."""

    measure: Annotated[str, Option(Choice(CURVE_MEASURES), "what to plot", remote=True)] = "unavailability"
    top: Top = None
    time: MissionTime = DEFAULT_TIME

    def run(self) -> Curves:
        shared = {name: getattr(self, name) for name in ("measure", "top", "time", "timeout", "max_memory")}
        return Curve(self.loaded(), points=_PLOTTED_POINTS, dates=True, **shared).run()


def _picture(model: Model, view: Picture, time: float) -> dict[str, Any]:
    """One view may be refused while the other can be drawn."""
    from converter.pictures import svg_sheets

    try:
        drawn = svg_sheets(model, view, most=_MOST_SHEETS, time=time)
    except FaultbridgeError as failure:
        return {"sheets": [], "titles": [], "total": 0, "diagnostics": as_json(failure.diagnostics)}
    return {
        "sheets": drawn.sheets,
        "titles": drawn.titles,
        "total": drawn.total,
        "diagnostics": as_json(drawn.diagnostics),
    }
