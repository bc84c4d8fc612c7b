"""SCRAM's XML report, as version 0.16 writes it.

Products are nearly all of a large report. Runs of them in SCRAM's own spelling are taken by a regular expression, and
the XML parser gets one element in place of each run, so it still decides where they belong. A report has no DOCTYPE.
Refusing one leaves no entity to fetch or expand.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from formats.diagnostics import FaultbridgeError, some_of
from formats.io.sources import Source
from formats.io.xml import Element, ExpatDriver, root_tag
from formats.results.claims import (
    C_DIGITS,
    Claim,
    Claims,
    Curve,
    Event,
    Factor,
    Figure,
    Method,
    ResultKind,
    SetKind,
    SetList,
    TopClaims,
    Trials,
    Truncation,
    Unread,
    Working,
    number_text,
    printed,
    whole_number,
)
from formats.results.file import ResultsFile

_DEEPEST = 20
_RUN = "run-of-products"
_NUMBER = r"\d{1,9}+(?:\.\d{1,30}+|(?!))?+(?:e-\d{1,3}+|(?!))?+"
_PLAIN_PRODUCT = re.compile(
    rf'<product order="\d++"(?: probability="({_NUMBER})"|(?!))?+(?: contribution="({_NUMBER})"|(?!))?+>'
    r'((?:\s*+<basic-event name="[\w.-]++"/>|(?!))*+\s*+</product>\s*+)',
    re.ASCII,
)
_METHODS: dict[str, Method] = {"none": "exact", "rare-event": "s1", "mcub": "mcub"}
_FACTORS: dict[str, Factor] = {
    "probability": "probability",
    "occurrence": "occurrence",
    "MIF": "birnbaum",
    "CIF": "criticality",
    "DIF": "diagnostic",
    "RAW": "raw",
    "RRW": "rrw",
}


# Parses a SCRAM report into a small tree of elements, and packs its products into lists on the way.


def ccf_name(members: list[str]) -> str:
    return f"[{' '.join(sorted(members))}]"


class ReportParser(ExpatDriver):
    def __init__(self, file: ResultsFile) -> None:
        super().__init__(file.name)
        self.products: dict[Element, SetList] = {}  # by <sum-of-products>
        self._file = file
        self._text: list[str] = []
        self._runs: dict[str, list[tuple[str, ...]]] = {}  # those that the parser has yet to reach
        self._run_count = 0
        self.expat.StartDoctypeDeclHandler = self._refuse_doctype
        self._build_elements()

    def parse(self) -> Element:
        for _ in self.feed(self._pieces()):
            pass
        return self.document.children[0]

    def _pieces(self) -> Iterator[str]:
        started = False
        for piece in self._file.pieces():
            text = piece if started else self.stripped(piece)
            started = started or bool(text)
            yield self._without_runs(text)

    def _without_runs(self, text: str) -> str:
        kept, position = [], 0
        run: list[tuple[str, ...]] = []
        start = 0
        for product in _PLAIN_PRODUCT.finditer(text):
            if not run or product.start() != position:
                kept += ["\n" * text.count("\n", start, position), text[position : product.start()]]
                run, start = [], product.start()
                self._run_count += 1
                self._runs[str(self._run_count)] = run
                kept.append(f'<{_RUN} number="{self._run_count}"/>')
            run.append(product.groups(""))
            position = product.end()
        return "".join([*kept, "\n" * text.count("\n", start, position), text[position:]])

    def _add_run(self, sets: SetList, number: str) -> None:
        line = self.line
        for probability, contribution, events in self._runs.pop(number):
            sets.add(events.split('"')[1::2], line, probability, contribution)
            line += events.count("\n")

    def _fault(self, message: str) -> FaultbridgeError:
        return self._file.fault(message, self.line)

    def _refuse_doctype(self, *_: object) -> None:
        raise self._file.fault("has a DOCTYPE, which SCRAM never writes. Remove it", self.line, "xml-entity")

    def _build_elements(self) -> None:
        self.expat.StartElementHandler, self.expat.EndElementHandler = self._start, self._end
        self.expat.CharacterDataHandler = self._text.append

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self.opened) > _DEEPEST:
            raise self._fault("is nested more deeply than any SCRAM report")
        element = Element(name.rpartition(":")[2].lower(), attributes, self._file.name, self.line)
        if element.tag in ("product", _RUN):
            raise self._fault("this product stands outside <sum-of-products>")
        self.opened[-1].children.append(element)
        self.opened.append(element)
        self._text.clear()
        if element.tag == "sum-of-products":
            self.products[element] = SetList(line=element.line, least_digits=C_DIGITS)
            self._pack_products(self.products[element], name)

    def _end(self, _: str) -> None:
        self.opened.pop().text = "".join(self._text).strip()
        self._text.clear()

    def _pack_products(self, sets: SetList, closing: str) -> None:
        events: list[Event] = []
        target: list[Event] | None = None  # where a name goes; None between products
        groups: list[tuple[str, list[Event]]] = []  # the open <not> and <ccf-event>, each with the target outside it
        figures, line = {"": ""}, 0

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal target, figures, line
            if tag == "basic-event" and target is not None and "name" in attributes:
                target.append(attributes["name"])
            elif tag == "product" and target is None:
                target, figures, line = events, attributes, self.line
            elif tag == _RUN and target is None and attributes.get("number") in self._runs:
                self._add_run(sets, attributes["number"])
            elif tag in ("not", "ccf-event") and target is not None and len(groups) < 2:
                groups.append((tag, target))
                target = []
            else:
                raise self._fault(f"<{tag}> has no name, or does not belong here in a list of products")

        def end(tag: str) -> None:
            nonlocal target
            if tag in ("basic-event", _RUN):
                return
            if tag == "product":
                sets.add(events, line, self._number(figures, "probability"), self._number(figures, "contribution"))
                events.clear()
                target = None
            elif tag == closing:
                self._build_elements()
                self._end(tag)
            else:
                event = self._grouped(tag, target or [])
                target = groups.pop()[1]
                target.append(event)

        self.expat.StartElementHandler, self.expat.EndElementHandler = start, end
        self.expat.CharacterDataHandler = None

    def _number(self, attributes: dict[str, str], key: str) -> str:
        try:
            return number_text(attributes[key]) if key in attributes else ""
        except FaultbridgeError as failure:
            raise self._file.fault(failure.diagnostics[0].message, self.line, "bad-number") from None

    def _grouped(self, tag: str, inside: list[Event]) -> Event:
        names = [event for event in inside if isinstance(event, str)]
        if not names or len(names) < len(inside) or (tag == "not" and len(names) > 1):
            raise self._fault(f"<{tag}> must hold {'one event' if tag == 'not' else 'basic events'}")
        return Working(names[0]) if tag == "not" else ccf_name(names)


class _Settings(NamedTuple):
    kind: SetKind
    truncation: Truncation
    method: Method | None
    time: Figure | None
    trials: int


def sniff(source: Source) -> bool:
    return root_tag(source) == "report"


def _figure(element: Element, attribute: str) -> Figure:
    return printed(element.required(attribute), element.at, C_DIGITS)


def _amount(figure: Figure, element: Element) -> Figure:
    if not 0 <= figure.value < float("inf"):
        raise element.fault(f'"{figure.text[:60]}" must be a number of 0 or more', "bad-number")
    return figure


def _settings(information: list[Element], claims: Claims) -> _Settings:
    first: dict[str, Element] = {}
    for element in information:
        first.setdefault(element.tag, element)
    if software := first.get("software"):
        claims.tool = " ".join(software.attributes.get(key, "") for key in ("name", "version")).strip()
    quantities = [each.attributes for each in information if each.tag == "calculated-quantity"]
    titles = " ".join(each.get("name", "") for each in quantities).lower()
    claims.common_causes = "common cause" in titles if quantities else None
    methods = (_METHODS.get(each["approximation"].strip().lower()) for each in quantities if "approximation" in each)

    def amount(tag: str) -> Figure | None:
        return _amount(printed(first[tag].text, first[tag].at, C_DIGITS), first[tag]) if tag in first else None

    order, cutoff = first.get("product-order"), amount("cut-off")
    truncation = Truncation(whole_number(order.text, order.at) if order else None, cutoff.value if cutoff else None)
    kind: SetKind = "prime_implicants" if "prime implicants" in titles else "cut_sets"
    trials = first.get("number-of-trials")
    count = whole_number(trials.text, trials.at) if trials else 0
    return _Settings(kind, truncation, next(methods, None), amount("mission-time"), count)


def _read_products(element: Element, sets: SetList, top: TopClaims, settings: _Settings) -> None:
    sets.kind, sets.truncation = settings.kind, settings.truncation
    if "products" in element.attributes:
        sets.stated_count = whole_number(element.required("products"), element.at)
    # SCRAM counts the empty product as one of order 1.
    if "distribution" in element.attributes and sets.numbers:
        counts = enumerate((whole_number(text, element.at) for text in element.attributes["distribution"].split()), 1)
        sets.stated_orders = {order: count for order, count in counts if count}
    top.lists.append(sets)
    if "probability" in element.attributes:
        top.figures.append(Claim(_figure(element, "probability"), method=settings.method))


def _read_importance(element: Element, top: TopClaims, settings: _Settings) -> None:
    top.importance_method = settings.method or "exact"
    for row in element.children:
        members = [member.required("name") for member in row.children]
        name = ccf_name(members) if row.tag == "ccf-event" else row.required("name")
        if name in top.importance:
            raise row.fault(f'the importance of "{name}" is given twice')
        top.importance[name] = {factor: _figure(row, key) for key, factor in _FACTORS.items() if key in row.attributes}


def _trials(element: Element, settings: _Settings) -> Trials | None:
    means, deviations = element.find_all("mean"), element.find_all("standard-deviation")
    if settings.trials < 2 or not (means and deviations):
        return None
    doubt = "" if settings.method == "exact" else "each trial is an approximation from cut sets"
    ranges = (each for each in element.find_all("confidence-range") if each.get("percentage") == "95")
    ends = next(((_figure(each, "lower-bound"), _figure(each, "upper-bound")) for each in ranges), None)
    rows = (each for each in element.walk() if each.tag == "quantile")
    quantiles = tuple((_amount(_figure(row, "value"), row).value, _figure(row, "upper-bound")) for row in rows)
    return Trials(settings.trials, _figure(means[0], "value"), _figure(deviations[0], "value"), ends, quantiles, doubt)


def _read_result(element: Element, parser: ReportParser, top: TopClaims, settings: _Settings) -> str | None:
    """Adds one element to the claims on its top. Gives what in it is left unread."""
    if element.tag == "sum-of-products":
        _read_products(element, parser.products[element], top, settings)
    elif element.tag == "importance":
        _read_importance(element, top, settings)
    elif element.tag == "curve":
        if element.attributes.get("X-unit", "hours") != "hours":
            return "a curve that is not over hours"
        points = [(_amount(_figure(each, "X"), each), _figure(each, "Y")) for each in element.find_all("point")]
        top.curves += [Curve(points, settings.method)] if points else []
    elif element.tag == "safety-integrity-levels":
        top.averages = {"pfd": _figure(element, "PFD-avg"), "pfh": _figure(element, "PFH-avg")}
        return "the fractions of time in each SIL band" if top.curves else "the SIL figures"
    elif element.tag == "measure" and (trials := _trials(element, settings)):
        top.trials = trials
        return "the histogram and the error factor"
    else:
        return "the uncertainty analysis" if element.tag == "measure" else f"<{element.tag}>"
    return None


def read(file: ResultsFile) -> Claims:
    parser = ReportParser(file)
    root = parser.parse()
    claims = Claims(file.name, "scram", "SCRAM")
    settings = _settings([each for part in root.find_all("information") for each in part.walk()], claims)
    tops: dict[tuple[str | None, ...], TopClaims] = {}

    def claims_on(element: Element, owner: str | None, phased: Element) -> TopClaims:
        name, alignment, phase = element.required("name"), *map(phased.attributes.get, ("alignment", "phase"))
        kind: ResultKind = "top" if owner is None else "sequence"
        fresh = TopClaims(name, element.line, kind, owner, alignment, phase, subtracts=owner is not None)
        return tops.setdefault((name, owner, alignment, phase), fresh.at_time(settings.time))

    left: dict[str, dict[str, None]] = {}
    results = [each for part in root.find_all("results") for each in part.children]
    for element in results:
        if element.tag != "initiating-event":
            top = claims_on(element, element.attributes.get("initiating-event"), element)
            if what := _read_result(element, parser, top, settings):
                left.setdefault(what, {})[top.name or ""] = None
    for element in (each for each in results if each.tag == "initiating-event"):
        rows = element.find_all("sequence")
        if "sequences" in element.attributes and whole_number(element.required("sequences"), element.at) != len(rows):
            raise element.fault(f"counts {element.required('sequences')} sequences, but holds {len(rows):,}")
        for row in rows:
            top = claims_on(row, element.required("name"), element)
            # A sequence of expressions has no products, and is exact whatever the approximation.
            claim = Claim(_figure(row, "value"), method=settings.method if top.lists else "exact")
            if claim.figure.text not in (each.figure.text for each in top.figures):
                top.figures.append(claim)
    claims.tops = list(tops.values())
    claims.unread = [Unread(f"{what} of {some_of(names)}") for what, names in left.items()]
    claims.unread += [Unread(f"<{each.tag}>") for each in root.children if each.tag not in ("information", "results")]
    return claims
