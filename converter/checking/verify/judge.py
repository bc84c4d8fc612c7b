"""Checks matched claims top by top, within one budget, and weighs what limits each verdict."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from converter.analysis.structures import structure_of
from converter.checking.names import Names
from converter.checking.verify.completeness import Basis, Reach, sets_within
from converter.checking.verify.figures import INSTANT, CurveCheck, check_figure, check_interval, check_sequence_figure
from converter.checking.verify.importance import Recomputation, check_importance, is_of_frequency
from converter.checking.verify.listing import Listing
from converter.checking.verify.lists import check_list, check_set_figures
from converter.checking.verify.matching import Match
from converter.checking.verify.mission_time import likely_times
from converter.checking.verify.quantities import Quantities, Scope
from converter.checking.verify.results import Check, TopVerdict
from converter.checking.verify.target import Findings, Known, Target, attempt
from converter.common.numbers import hours, number
from converter.kernel import Budget, OverBudget, Solver, Zbdd
from converter.transform.static_equivalent import OWN
from converter.transform.structure import Structure
from formats.diagnostics import FaultbridgeError
from formats.model.ccf import ccf_event_name
from formats.model.expressions import DEFAULT_TIME
from formats.model.model import Model
from formats.reliability.evaluation import Evaluator
from formats.results.claims import SetList, TopClaims, Truncation

NOT_REACHED = Check("results", "undecided", "Not reached: the time budget is used up. Raise --timeout.")
_NO_COMMON_CAUSES = "The results leave out the model's CCF groups, and are judged with each member failing on its own."


# Runs every check that the claims on one top call for.


class Terms(NamedTuple):
    """What the user adds to the claims, and how their names are found in the model."""

    find: Callable[[str], str | None]
    truncation: Truncation | None
    complete: bool
    limit: int

    def truncation_of(self, sets: SetList) -> tuple[Truncation | None, Basis]:
        """Each limit that the user gives replaces the file's."""
        if self.complete:
            return Truncation(), "given"
        if self.truncation is None:
            return sets.truncation, "stated"
        given, stated = self.truncation, sets.truncation or Truncation()
        max_order = stated.max_order if given.max_order is None else given.max_order
        cutoff = stated.cutoff if given.cutoff is None else given.cutoff
        return Truncation(max_order, cutoff, given.most_probable or stated.most_probable), "given"


class TopRun:
    def __init__(self, claims: TopClaims, target: Target, time: float, terms: Terms, title: str) -> None:
        self.checks: list[Check] = []
        self.findings = Findings(title, terms.limit)
        if target.is_dynamic and (claims.lists or claims.importance or claims.shares or claims.second_sum):
            message = "The top is dynamic: it has no cut sets, and tools differ on its importance factors."
            self.checks.append(Check("cut_sets" if claims.lists else "importance", "undecided", message))
            claims = replace(claims, lists=[], importance={}, shares={}, second_sum=None)
        self._claims, self._target, self._terms = claims, target, terms
        self._listing: Listing | None = None  # the first list of failure
        limited = terms.truncation is not None and terms.truncation[:2] != (None, None)
        for sets in claims.lists:
            self._attempt(sets.kind or "cut_sets", partial(self._check_sets, sets))
        self.scope = Scope(target, self._listing, self._kept if limited else None)
        self._check_figures()
        for subject, step in Recomputation(target, time, self.findings).steps(claims, terms.find):
            self._attempt(subject, step)

    @property
    def wrong_figures(self) -> int:
        return self.findings.counts["probability"] + self.findings.counts["importance"]

    def _attempt(self, subject: str, step: Callable[[], Check | list[Check]]) -> None:
        self.checks += attempt(subject, step, self.findings)

    def _check_sets(self, sets: SetList) -> list[Check]:
        target = self._target.dual() if sets.kind == "tie_sets" else self._target
        if target.has_frequencies and sets.kind in ("tie_sets", "prime_implicants"):
            target = target.without_weights()
        listing = Listing(sets, target, self.findings, self._terms.find)
        if not target.success:
            self._listing = self._listing or listing
        listing.check()
        checks = check_list(listing, *self._terms.truncation_of(sets), self.findings)
        return checks + check_set_figures(listing, checks[0].verdict != "refuted", self.findings)

    def _kept(self) -> Zbdd:
        """The sets that the user's limits keep, for a figure that comes with no list."""
        target, (max_order, cutoff, _) = self._target, self._terms.truncation or Truncation()
        return sets_within(Reach(max_order, cutoff), target, target.budget.share(0.5))

    def _check_figures(self) -> None:
        claims, target, findings, data = self._claims, self._target, self.findings, self._target.data
        if not any((claims.figures, claims.interval, claims.bounds, claims.curves, claims.importance, claims.measures)):
            return
        if data is None:
            bare = ", ".join(target.names(target.without_data)[:5])
            self.checks.append(Check("probability", "undecided", f"The model has no data for {bare}."))
            return
        scope = self.scope
        values = Quantities(scope, data)
        subtracts = claims.subtracts and not target.plainly_coherent
        check = partial(check_sequence_figure, subtracts=subtracts) if target.known else check_figure
        for claim in claims.figures:
            self._attempt("probability", partial(check, claim, values, findings))
        if claims.interval:
            self._attempt("interval", partial(check_interval, "interval", claims.interval, values, findings))
        if claims.bounds:
            self._attempt("bounds", partial(check_interval, "bounds", claims.bounds, values, findings))
        if claims.importance and not is_of_frequency(claims, target):
            self._attempt("importance", partial(check_importance, claims, scope, data, self._terms.find, findings))
        for curve in claims.curves:
            self._attempt("curve", partial(self._check_curve, CurveCheck(curve, scope)))

    def _check_curve(self, curve: CurveCheck) -> list[Check]:
        checks = [curve.check(self.findings)]
        return checks + [curve.check_average(*each, self.findings) for each in self._claims.averages.items()]


class Judge:
    """`tree` is `model` with its event trees as gates. If `independent`, it lacks the model's common cause groups."""

    def __init__(
        self, model: Model, tree: Model, gates: list[str], names: Names, budget: Budget, independent: bool
    ) -> None:
        # The solutions of sequences are sets, which dynamic modules do not have.
        self.structure = (
            Structure(tree, "verify", tops=gates)
            if model.event_trees
            else structure_of(tree, "verify", gates, DEFAULT_TIME, budget)
        )
        self._members = set(model.ccf_members())
        self._struck = {name for each in model.dependencies.values() for name in each.blocks} & model.blocks.keys()
        self._model, self._names, self._independent = model, names, independent
        self._solver = Solver(self.structure.circuit, budget)
        self.data_at = cache(self.structure.probabilities)

    def find(self, name: str) -> str | None:
        """The name of a member of a CCF group, or of a dependent block, stands for its failure alone."""
        found = self._names.find(name)
        if (block := found or name.removesuffix(OWN)) in self._struck:
            return block if block in self.structure.index else block + OWN
        return ccf_event_name((found,)) if found in self._members and not self._independent else found

    def verdict(self, match: Match, terms: Terms, budget: Budget, known: Known | None = None) -> TopVerdict:
        claims, (member,) = match.claims, match.members
        time = match.time * member.fraction
        if budget.is_spent:
            return match.verdict([NOT_REACHED], Findings(match.title, terms.limit))

        def run_at(time: float) -> tuple[Target, TopRun]:
            target = Target(member.gate, self.structure, self._solver, self.data_at(time), budget, known=known)
            return target, TopRun(claims, target, time, terms, match.title)

        target, run = run_at(time)
        checks = run.checks
        if run.findings.counts and self._jumps(target, time):
            _, after = run_at(time * (1 + INSTANT))
            if not after.findings.counts:
                message = f"{hours(time)} is a test date, and the figures are those just after it."
                run, checks = after, [*after.checks, Check("time", "confirmed", message)]
        if run.wrong_figures and claims.time_range and claims.time == match.time:
            best, best_time, (earliest, latest) = run, time, claims.time_range
            with contextlib.suppress(OverBudget, FaultbridgeError):
                for other in likely_times(claims, run.scope, (earliest * member.fraction, latest * member.fraction)):
                    budget.check()
                    again = run_at(other)[1]
                    if again.wrong_figures < best.wrong_figures and budget.remaining():
                        best, best_time = again, other
                    if not best.wrong_figures:
                        break
            if best is not run:
                message = f"The file rounds its mission time. The figures are judged at {best_time:.9g} h."
                run, checks = best, [*best.checks, Check("time", "confirmed", message, {"time": best_time})]
        if doubt := claims.doubt:
            checks = [in_doubt(check, doubt) for check in checks]
        blocks = target.names(target.support)
        if self._independent and not self._members.isdisjoint(blocks):
            checks = [*checks, self._left_out(match, time, budget)]
        timed = target.is_dynamic or any(map(Evaluator(self.structure.tree, time).depends_on_time, blocks))
        at_one_time = timed and bool(claims.figures or claims.lists or claims.interval)
        verdict = match.verdict(checks, run.findings, time if at_one_time else None)
        if verdict.verdict == "confirmed" and not (any(claims.lists) or claims.figures or claims.curves):
            return verdict._replace(verdict="consistent")  # an empty list, though rightly so
        return verdict

    def _left_out(self, match: Match, time: float, budget: Budget) -> Check:
        if self._model.event_tree_parts():
            return Check("common_causes", "consistent", _NO_COMMON_CAUSES)
        name = match.members[0].gate
        structure = structure_of(self._model, "verify", [name], time, budget)
        target = Target(name, structure, Solver(structure.circuit, budget), structure.probabilities(time), budget)
        if target.data is None or target.has_frequencies or target.function is None:
            return Check("common_causes", "consistent", _NO_COMMON_CAUSES)
        exact = target.function.probability(target.data.q, target.data.p)[0]
        message = f"{_NO_COMMON_CAUSES} With the groups, the exact probability is {number(exact)}."
        return Check("common_causes", "consistent", message, {"exact": exact})

    def _jumps(self, target: Target, time: float) -> bool:
        try:
            before, after = self.data_at(time).q, self.data_at(time * (1 + INSTANT)).q
        except FaultbridgeError:  # a law that is valid only up to this time
            return False
        return any(not math.isclose(before[v], after[v], rel_tol=1e-5) for v in target.support)


def in_doubt(check: Check, doubt: str) -> Check:
    if check.verdict != "refuted":
        return check
    return check._replace(verdict="undecided", message=f"{check.message} This refutes nothing, since {doubt}.")
