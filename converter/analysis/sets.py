"""Cut sets, tie sets and disjoint products as results: counted in full, and listed most probable first."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from converter.analysis.results import Product, SetList
from converter.analysis.settings import Truncation
from converter.analysis.subject import Subject
from converter.kernel import Budget, Circuit, Function, OverBudget, Solver, Term, Zbdd, policy
from formats.diagnostics import refusal

MOST_TERMS = 100  # longer lists are better served by the paths of the BDD
_MOST_PRODUCTS = 20_000
_MOST_LISTED = 5_000_000
_SETS_PER_CHECK = 256


# Disjoint products by the procedure of IEC 61078, B.6.


def _apart_from(product: Term, earlier: Term, opposite: set[int]) -> Iterator[Term]:
    """The part of a product that lies outside an earlier term; nothing if the term absorbs it."""
    if not opposite.isdisjoint(product):
        yield product
        return
    for literal in earlier:
        if literal not in product:
            yield (*product, ~literal)
            product = (*product, literal)


def in_standard_order(terms: Iterable[Term], names: Sequence[str]) -> list[Term]:
    """By size, then by name."""

    def name(literal: int) -> tuple[str, bool]:
        return names[max(literal, ~literal)], literal < 0

    spelled = [tuple(sorted(term, key=name)) for term in terms]
    return sorted(spelled, key=lambda term: (len(term), [name(literal) for literal in term]))


def disjoint_steps(terms: Sequence[Term], budget: Budget) -> list[list[Term]]:
    """For each term in turn, the products that replace it. Raises OverBudget if they grow too many."""
    steps: list[list[Term]] = []
    room = _MOST_PRODUCTS
    for index, term in enumerate(terms):
        products = [term]
        # The nearest earlier term comes first, as in the 2016 edition.
        for earlier in reversed(terms[:index]):
            budget.check()
            opposite = {~literal for literal in earlier}
            products = [part for product in products for part in _apart_from(product, earlier, opposite)]
            if len(products) > room:
                raise OverBudget("memory")
        room -= len(products)
        steps.append(products)
    return steps


def disjoint_products(terms: Iterable[Term], names: Sequence[str], budget: Budget) -> list[Term]:
    return [product for step in disjoint_steps(in_standard_order(terms, names), budget) for product in step]


# Families of sets as results: counted in full, and listed most probable first.


def _products(subject: Subject, terms: Iterable[Term], success: bool, budget: Budget) -> tuple[Product, ...]:
    """In a success term a plain name is a working block; in a failure term, a failed one."""
    data, names = subject.data, subject.structure.names
    products = []
    for term in terms:
        products.append(Product(names([~v for v in term] if success else term), data.of_term(term) if data else None))
        if len(products) % _SETS_PER_CHECK == 0:
            budget.check()
    return tuple(products)


def listing(subject: Subject, family: Zbdd, limit: int, budget: Budget, success: bool = False) -> SetList:
    by_order = family.by_order
    if min(limit or family.count, family.count) > _MOST_LISTED:
        message = f'"{subject.name}" has {family.count:,} sets, and at most {_MOST_LISTED:,} can be listed'
        raise refusal("too-many-sets", f"{message}. Use --limit, --cutoff or --max-order")
    q, p = subject.data[:2] if subject.data else (None, None)
    budget = budget.renewed()
    listed = _products(subject, family.most_probable(q, p, limit or None, budget), success, budget)
    return SetList(family.count, by_order, listed, family.count)


def truncated_listing(
    subject: Subject, family: Zbdd, settings: Truncation, budget: Budget, success: bool = False
) -> SetList:
    """The sets within the request's order and cut-off."""
    q, p = subject.data[:2] if subject.data else (None, None)
    cutoff = settings.cutoff if subject.data else None
    kept = listing(subject, family.truncated(settings.max_order, cutoff, q, p, budget), settings.limit, budget, success)
    return replace(kept, total=family.count, max_order=settings.max_order, cutoff=cutoff)


def merged_listing(parts: Sequence[tuple[SetList, tuple[str, ...], float]], limit: int) -> SetList:
    """Several lists as one. The sets of each gain some names, such as an initiator's, and are scaled by a weight."""
    listed = [
        Product(tuple(sorted((*names, *blocks))), None if chance is None else weight * chance)
        for sets, names, weight in parts
        for blocks, chance in sets
    ]
    listed.sort(key=lambda product: (-(product.probability or 0), product.order, product.blocks))
    by_order: Counter[int] = Counter()
    for sets, names, _ in parts:
        by_order.update({order + len(names): many for order, many in sets.by_order.items()})
    totals = [sets.total for sets, _, _ in parts if sets.total is not None]
    orders = [sets.max_order + len(names) for sets, names, _ in parts if sets.max_order is not None]
    cutoffs = [float(f"{sets.cutoff * weight:.12g}") for sets, _, weight in parts if sets.cutoff]
    sums = [weight * sets.rare_event_sum for sets, _, weight in parts if sets.rare_event_sum is not None]
    return SetList(
        sum(sets.count for sets, _, _ in parts),
        dict(sorted(by_order.items())),
        tuple(listed[: limit or None]),
        sum(totals) if len(totals) == len(parts) else None,
        min(orders, default=None),
        max(cutoffs, default=None),
        rare_event_sum=math.fsum(sums) if len(sums) == len(parts) else None,
    )


def implicants(function: Function, circuit: Circuit, root: int, success: bool, budget: Budget) -> Zbdd:
    """Terms whose union is exactly the failure, or the success."""
    if not success:
        return function.prime_implicants(budget)
    if function.is_monotone(budget):
        return function.tie_sets(budget)
    return Solver(circuit, budget).function(root ^ 1).prime_implicants(budget)


def disjoint_listing(subject: Subject, function: Function, limit: int, budget: Budget, success: bool) -> SetList:
    """By the standard's procedure for a short list of sets, and otherwise from the paths of the BDD."""
    data = subject.data
    with contextlib.suppress(OverBudget):
        trial = budget.share(policy.DOUBTFUL)
        family = implicants(function, subject.structure.circuit, subject.root, success, trial)
        if family.count <= MOST_TERMS:
            products = _products(subject, disjoint_products(family, subject.structure.blocks, trial), success, trial)
            ranked = sorted(products, key=lambda product: (-(product.probability or 0), len(product.blocks)))
            return SetList(
                len(products),
                dict(sorted(Counter(len(product.blocks) for product in products).items())),
                tuple(ranked[: limit or None]),
                len(products),
                probability=math.fsum(product.probability or 0 for product in products) if data else None,
                method="standard",
            )
    if success:
        function = Solver(subject.structure.circuit, budget).function(subject.root ^ 1)
    paths = function.paths(budget)
    total = paths.total(data.q, data.p, budget) if data else None
    return replace(listing(subject, paths, limit, budget, success), probability=total, method="bdd-paths")
