"""The one way in for XML: nothing is fetched, entities stay bounded, and every element knows its line.

Expat is used directly because it imports in a millisecond and has no ceiling of its own on depth or line numbers.

`parse` enters the whole tree in the file's ledger. An element, an attribute or a text counts as read only once a reader
has taken it, through `required`, `get` or a `take` method. Looking at the fields of an element takes nothing.
"""

import gc
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pyexpat import ErrorString, ExpatError, ParserCreate

from formats.diagnostics import FaultbridgeError, Location, refusal
from formats.io.ledger import Part
from formats.io.limits import Limits
from formats.io.sources import Source

_CHUNK = 1 << 22
_TEXT = "#text"
_MARKUP_ATTRIBUTE = re.compile(r"xmlns(:.*)?|xml:.*|.*:(nonamespace)?schemalocation", re.IGNORECASE).fullmatch
_REMARKS = frozenset(
    {"author", "comment", "date", "desc", "description", "documentation", "label", "note", "title", "version"}
)
_LONGEST_ENTITY = 256
_PREDEFINED = ("amp", "lt", "gt", "quot", "apos")
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_ENDS_EARLY = ("no element found", "unclosed token", "unclosed CDATA section", "partial character")


class Element:
    """`tag` has no namespace prefix. Of text among children, `text` has the first that is not blank."""

    __slots__ = ("attributes", "children", "file", "line", "tag", "taken", "text")

    def __init__(self, tag: str, attributes: dict[str, str], file: str | None = None, line: int | None = None) -> None:
        self.tag = tag
        self.attributes = attributes
        self.file = file
        self.line = line
        self.children: list[Element] = []
        self.text = ""
        self.taken: tuple[str, ...] | None = None  # the attributes that were read; None while the element is not

    @property
    def at(self) -> Location:
        return Location(self.file, self.line)

    def fault(self, message: str, code: str = "syntax") -> FaultbridgeError:
        return refusal(code, message, self.at)

    def take(self, *attributes: str) -> "Element":
        """The element and these attributes have reached the model, or are mere layout. Its children are apart."""
        self.taken = self.taken + attributes if self.taken else attributes
        return self

    def take_text(self) -> str:
        return self.take(_TEXT).text

    def take_all(self) -> None:
        for element in self.walk():
            element.taken = (*element.attributes, _TEXT)

    def get(self, attribute: str, default: str = "") -> str:
        """Takes an attribute, and gives its value without the spaces around it."""
        self.taken = (*self.taken, attribute) if self.taken else (attribute,)
        return self.attributes.get(attribute, default).strip()

    def required(self, attribute: str) -> str:
        value = self.get(attribute)
        if not value:
            raise self.fault(f'<{self.tag}> has no {attribute}. Add {attribute}="..."')
        return value

    def find_all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def walk(self) -> Iterator["Element"]:
        """This element and all below it, in the order of the file."""
        stack = [self]
        while stack:
            element = stack.pop()
            yield element
            stack += element.children[::-1]


class _Audit:
    """What is left of a tree. It lets go of the tree once it has looked."""

    def __init__(self, root: Element) -> None:
        self._file = root.file
        self._pending = [root]
        self._left: list[Part] = []

    def __call__(self) -> list[Part]:
        pending = self._pending
        while pending:
            element = pending.pop()
            taken = element.taken
            if element.file != self._file:
                continue  # included, and so in the ledger of its own file
            if taken is None:
                name = element.attributes.get("name") or element.attributes.get("id")
                self._leave("element", f"<{element.tag}> {name}" if name else f"<{element.tag}>", element, element.tag)
                continue
            for key in element.attributes:
                if key not in taken and not _MARKUP_ATTRIBUTE(key):
                    self._leave("attribute", f"{key} of <{element.tag}>", element, key)
            if element.text and _TEXT not in taken and not element.text.isspace():
                self._leave("text", one_line(element.text), element, element.tag)
            if element.children:
                pending += element.children[::-1]
        return self._left

    def _leave(self, kind: str, name: str, element: Element, word: str) -> None:
        self._left.append(Part(kind, name, element.line, matters=not is_remark(word)))


def is_remark(word: str) -> bool:
    """Whether an element or an attribute of this name is for people, and cannot change a figure."""
    return word.lower() in _REMARKS


class Tally:
    """Holds files to the limit on gates by counting tags, before their elements can fill the memory."""

    def __init__(self, tags: Collection[str], limits: Limits) -> None:
        skipped = r"!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:]]>|\Z)|\?.*?(?:\?>|\Z)"
        self._pattern = rf"(?si)<(?:(?:[\w.-]++:|(?!))?+({'|'.join(tags)})[\s/>]|{skipped})"
        self._limits = limits
        self._uncounted: list[Source] = []
        self._count = self._most = 0

    def add(self, source: Source) -> None:
        self._uncounted.append(source)
        self._most += source.text.count("<")
        while self._uncounted and self._most > self._limits.gates:
            self._count_tags(self._uncounted.pop(0))

    def _count_tags(self, source: Source) -> None:
        for found in re.finditer(self._pattern, source.text):
            self._count += bool(found.lastindex)
            if self._count > self._limits.gates:
                self._limits.check("gates", self._count, source.at(source.text.count("\n", 0, found.start()) + 1))


class ExpatDriver:
    """Feeds text to Expat, and locates its faults. A subclass sets the handlers, and keeps `opened` up to date."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.document = Element("", {})
        self.opened = [self.document]
        self.expat = ParserCreate()
        self.skipped_lines = 0

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber + self.skipped_lines

    def stripped(self, start: str) -> str:
        """Editors leave blank lines before the declaration, which XML forbids."""
        text = start.lstrip()
        self.skipped_lines += start.count("\n", 0, len(start) - len(text))
        return text

    def feed(self, pieces: Iterable[str]) -> Iterator[None]:
        """Parse, pausing after each piece of the text."""
        try:
            for piece in pieces:
                self.expat.Parse(piece, False)
                yield
            self.expat.Parse("", True)
        except ExpatError as failure:
            raise self._syntax_fault(failure) from None
        finally:
            # The handlers and the parser hold each other, and with them the whole tree.
            self.expat.StartElementHandler = self.expat.EndElementHandler = None
            del self.expat

    def _syntax_fault(self, failure: ExpatError) -> FaultbridgeError:
        cause, inside = ErrorString(failure.code), self.opened[-1]
        within = f"<{inside.tag}> of line {inside.line}"
        if cause in _ENDS_EARLY:
            cause = f"it ends {f'inside {within}' if inside.tag else 'too early'}. Is the file cut short?"
        elif cause == "mismatched tag":
            cause = f"this closing tag does not match {within}"
        elif "invalid token" in cause:
            cause = f"unexpected character in column {failure.offset + 1}. Write & as &amp; and < as &lt;"
        at = Location(self.file, failure.lineno + self.skipped_lines)
        return refusal("syntax", f"is not well-formed XML: {cause}", at)


class _Parser(ExpatDriver):
    def __init__(self, source: Source, limits: Limits, spelling: Callable[[str], str], text: str) -> None:
        super().__init__(source.name)
        self._text = self.stripped(text)
        self._entities = set(_PREDEFINED)
        self.expat.buffer_text = True
        self.expat.EntityDeclHandler = self._declare_entity
        self.expat.AttlistDeclHandler = self._declare_attribute
        self.expat.EndDoctypeDeclHandler = self._check_entities
        self._build_elements(limits, spelling)

    def _build_elements(self, limits: Limits, spelling: Callable[[str], str]) -> None:
        # `start` and `end` run for every element, so they are closures over local names.
        expat, opened = self.expat, self.opened
        file, skipped, deepest = self.file, self.skipped_lines, limits.nesting
        pieces: list[str] = []
        tags: dict[str, str] = {}
        allocate = object.__new__

        def keep_text(parent: Element) -> None:
            parent.text = parent.text or "".join(pieces).strip()

        def start(name: str, attributes: dict[str, str]) -> None:
            tag = tags.get(name)
            if tag is None:
                tag = spelling(name.rpartition(":")[2]) or name
                if name.endswith(tag):
                    tags[name] = tag
                else:
                    attributes = {key.lower(): value for key, value in attributes.items()}
            element = allocate(Element)  # a call of __init__ would add a fifth to the time
            element.tag = tag
            element.attributes = attributes
            element.file = file
            element.line = expat.CurrentLineNumber + skipped
            element.children = []
            element.text = ""
            element.taken = None
            if pieces:
                if len(pieces) > 1 or not pieces[0].isspace():
                    keep_text(opened[-1])
                pieces.clear()
            opened[-1].children.append(element)
            opened.append(element)
            if len(opened) > deepest:
                limits.check("nesting", len(opened) - 1, element.at)

        def end(_: str) -> None:
            element = opened.pop()
            if pieces:
                if not element.children:
                    element.text = "".join(pieces)
                elif len(pieces) > 1 or not pieces[0].isspace():
                    keep_text(element)
                pieces.clear()

        expat.StartElementHandler, expat.EndElementHandler = start, end
        expat.CharacterDataHandler = pieces.append

    def _unsafe(self, message: str, line: int | None = None) -> FaultbridgeError:
        line = line or self.expat.CurrentLineNumber
        return refusal("xml-entity", message, Location(self.file, line + self.skipped_lines))

    def _declare_entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or len(value) > _LONGEST_ENTITY or "&" in value or "<" in value:
            raise self._unsafe(f'the entity "{name}" is more than a short text, and is never expanded. Write it out')
        self._entities.add(name)

    def _declare_attribute(self, tag: str, name: str, _: str, default: str | None, required: bool) -> None:
        if default is not None:
            raise self._unsafe(f'the DOCTYPE gives a default to "{name}" of <{tag}>. Write it on each element')

    def _check_entities(self) -> None:
        """Where a DOCTYPE names a file, Expat would drop unknown entities from attributes without a word."""
        for found in re.finditer(r"(?s)<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|&([^#;&\s]+);", self._text):
            if found[1] and found[1] not in self._entities:
                line = self._text.count("\n", 0, found.start()) + 1
                raise self._unsafe(f'the entity "{found[1][:60]}" is not defined in this file. Write it out', line)

    def chunks(self) -> Iterator[None]:
        return self.feed(self._text[start : start + _CHUNK] for start in range(0, len(self._text), _CHUNK))


@contextmanager
def collection_paused() -> Iterator[None]:
    """Trees hold no cycles, and the collector would take longer than the parser to find that out."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def parse(source: Source, limits: Limits, spelling: Callable[[str], str] = str, text: str = "") -> Element:
    """The root element. `spelling` may respell tags; the attributes of those that it changes go to lower case.

    `text` stands in for that of the source, where the caller has dealt with parts of it.
    """
    parser = _Parser(source, limits, spelling, text or source.text)
    with collection_paused():
        for _ in parser.chunks():
            pass
    root = parser.document.children[0]
    source.ledger.audit(_Audit(root.take()))
    return root


def root_tag(source: Source) -> str:
    """The root's tag in lower case, for `sniff`; empty if the file does not start like XML."""
    prolog = r"\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?]\s*)?>"
    found = re.match(rf"(?si)(?:{prolog}|(?!))*+<(?:[\w.-]+:)?([\w.-]+)", source.head)
    return found[1].lower() if found else ""


def escape(text: str) -> str:
    """Text as it may stand between tags or in double quotes."""
    return text.translate(_ESCAPES)


def one_line(text: str) -> str:
    """Text with single spaces for all gaps and control characters, which XML cannot hold even when escaped."""
    return " ".join(_CONTROL.sub(" ", text).split())
