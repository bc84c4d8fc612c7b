"""Which legacy code page some bytes are in.

The names in a model are too few for statistics alone. So a page must first give words that some language could spell,
and charset-normalizer chooses among those that do.
"""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

_MOST_WORDS = 500
_LEAST_SHARE = 0.75  # of the words, which a page must spell well
_FEWEST_FOR_STATISTICS = 6  # different characters
_SURELY_RUSSIAN = 0.55  # the share of its eleven commonest letters, which is about 0.7 in prose
_SURELY_HANGUL = 6  # so many different Chinese characters seldom all fall in the narrower range of Hangul
# No page here uses a byte below "0" inside a character.
_WORD = re.compile(rb"(?<![0-\xff])[0-\x7f]*+[\x80-\xff][0-\xff]{0,200}")
_SIGNS = re.compile(
    r"[\xa0–—’´](?![@\\^`{|}~])"  # anywhere
    r"|(?<![^\W\d_])(?:[‘‚“„«µ]|[°±×÷§©€£•·½¼¾№](?![^\W\d_A-Z]))(?![@\\^`{|}~])"  # before a word
    r"|(?:[”“»…®™°]|(?<=[mst])[²³]|(?<=in)[²³])(?![^\W\d_]|[@\\^`{|}~])"  # after one
)
# Accented letters stand among plain ones.
_NOT_LATIN = re.compile(r"[^\0-\x7f]{5}|(?<![^\W\d_])[^\0-\x7f]{2,}(?![^\W\d_])|\|")
_WESTERN = (
    "äöüßé",
    "àâçéêëîïôûü|œ(?=u|il)|(?<=[a-z])è(?=[a-z]{1,4}\\b|[a-z]e|[a-z]{2}e)|(?<=o)ù",
    "áéíóúñüºª|(?<![a-z])[¿¡]",
    "é|[àèìòù](?![a-z])",
    "áâãàçéêíóôúºª|õ(?=e)",
    "åäöé",
    "æøåé",
    "éëïöüó",
    "áðéíóúýþæö",
)
_CENTRAL = ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp1254": ("çğıöşüâ\u0307",),
    "cp850": _WESTERN,
    "cp852": _CENTRAL,
}
_CYRILLIC = ("cp1251", "cp866", "koi8-r")
_COMMON_RUSSIAN = "оеаинтсрвлкОЕАИНТСРВЛК"
_CYRILLIC_WORD = re.compile(r"(?:[А-ЯЁІЇЄҐЎ]+[а-яёіїєґў]*)+|[а-яёіїєґў]+|[кмд][А-Я][а-я]?")
# Cyrillic letters inside a Latin word, or a lone one before what is rather the second byte of a character.
_NOT_CYRILLIC = re.compile(r"[a-z][^\0-\x7f]{1,2}\b|[^\0-\x7f][a-z]|(?<![^\0-\x7f])[^\0-\x7f][@\\^`{|}~]")
# The codes of punctuation, kana and the characters in everyday use: level 1 of each national standard.
_EVERYDAY = {
    "gb18030": ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7F9)),
    "cp932": ((0x8140, 0x83D6), (0x8740, 0x879C), (0x889F, 0x9872)),
    "cp949": ((0xA1A1, 0xA3FE), (0xA5C1, 0xA5F8), (0xB0A1, 0xC8FE)),
    "cp950": ((0xA140, 0xA373), (0xA440, 0xC67E)),
    "euc-jp": ((0xA1A1, 0xA6D8), (0xB0A1, 0xCFD3)),
}
_EXTENDED = ("gb18030", "cp949")  # a second byte below 0xA1 is a later, rarely used addition


def words_beyond_ascii(data: bytes) -> list[bytes]:
    return list(dict.fromkeys(found[0] for found in islice(_WORD.finditer(data), 40 * _MOST_WORDS)))[:_MOST_WORDS]


def _latin(alphabet: str) -> Callable[[str], bool]:
    letters, _, placed = alphabet.partition("|")
    spelled = re.compile(rf"(?:[\0-\x7f{letters}]{'|' if placed else ''}{placed}|(?!))*+").fullmatch

    def fits(word: str) -> bool:
        word = _SIGNS.sub(" ", word)
        capital_inside = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
        return bool(spelled(word.lower())) and not capital_inside and not _NOT_LATIN.search(word)

    return fits


def _cyrillic(word: str) -> bool:
    word = _SIGNS.sub(" ", word.replace("»", " ").replace("…", " "))
    runs = re.findall(r"[^\0-\x7f]+", word)
    return all(map(_CYRILLIC_WORD.fullmatch, runs)) and not _NOT_CYRILLIC.search(word)


def _everyday(character: str, page: str) -> bool:
    code = int.from_bytes(character.encode(page, "replace"))
    return any(low <= code <= high for low, high in _EVERYDAY[page]) and (page not in _EXTENDED or code & 0xFF > 0xA0)


def _share(words: list[str], page: str) -> float:
    """How much of the text is spelled as a language of the page would."""
    if page in _EVERYDAY:
        characters = [each for word in words for each in word if not each.isascii()]
        # One of these inside a Latin word is an accented letter and its neighbour.
        inside = sum(len(re.findall(r"[a-z][^\0-\x7f](?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f][a-z]", w)) for w in words)
        return (sum(_everyday(each, page) for each in characters) - inside) / max(len(characters), 1)
    if page in _CYRILLIC:
        return sum(map(_cyrillic, words)) / len(words)
    alphabets = _ALPHABETS[page]
    shares = [[*map(_latin(alphabet), words)] for alphabet in alphabets]
    # A file may mix languages, though one language is the likelier.
    return max(max(map(sum, shares)), 0.8 * sum(map(any, zip(*shares, strict=True)))) / len(words)


def _readings(words: list[bytes]) -> Iterator[tuple[str, list[str]]]:
    for page in (*_ALPHABETS, *_CYRILLIC, *_EVERYDAY):
        try:
            # A word that was cut at its greatest length may end inside a character.
            read = [word.decode(page, "ignore" if len(word) > 200 else "strict") for word in words]
        except UnicodeDecodeError:
            continue
        # DOS has its commonest accented letters below 0xA1. Without any, it would only misread Western signs.
        if page not in ("cp850", "cp852") or any(re.search(rb"[\x80-\xa0]", word) for word in words):
            yield page, read


def _russian_share(words: list[str]) -> float:
    letters = [each for word in words for each in word if not each.isascii()]
    return sum(each in _COMMON_RUSSIAN for each in letters) / max(len(letters), 1)


def _by_statistics(words: list[bytes], pages: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(b" ".join(words), cp_isolation=pages, threshold=1.0, preemptive_behaviour=False))
    if not matches or (len(matches) > 1 and matches[1].chaos - matches[0].chaos < 0.1):
        return None
    return next((page for page in pages if codecs.lookup(page).name == codecs.lookup(matches[0].encoding).name), None)


def detect(words: list[bytes]) -> tuple[str | None, list[str]]:
    """The page, if one stands out, and the likely ones, best first."""
    readings = dict(_readings(words))
    shares = {page: _share(read, page) for page, read in readings.items()}
    distinct: dict[tuple[str, ...], str] = {}
    for page in sorted(shares, key=lambda page: -shares[page]):
        distinct.setdefault(tuple(readings[page]), page)
    ranked = list(distinct.values())
    if not ranked or shares[ranked[0]] < _LEAST_SHARE:
        # Bytes that stand singly are odd signs in Western text, rather than another script.
        singly = "cp1252" in readings and not any(re.search(rb"[\x80-\xff]{2}", word) for word in words)
        return "cp1252" if singly else None, ranked[:4]
    best = [page for page in ranked if shares[page] >= shares[ranked[0]] - 0.02]
    return _likeliest(best, readings, words), best


def _likeliest(pages: list[str], readings: dict[str, list[str]], words: list[bytes]) -> str | None:
    """Of pages that spell equally well."""
    if pages[0] in _ALPHABETS:
        return pages[0]
    if "euc-jp" in pages[1:] and not re.search("[ぁ-ヶ]", "".join(readings["euc-jp"])):
        pages = [page for page in pages if page != "euc-jp"]  # Japanese seldom does without kana
    russian = {page: _russian_share(readings[page]) for page in pages if page in _CYRILLIC}
    if russian and (len(russian) == len(pages) or max(russian.values()) >= _SURELY_RUSSIAN):
        return max(russian, key=russian.__getitem__)
    hangul = {each for word in readings.get("cp949", ()) for each in word if "가" <= each <= "힣"}
    if "cp949" in pages and len(hangul) >= _SURELY_HANGUL:
        return "cp949"
    if len(pages) == 1:
        return pages[0]
    characters = {each for word in readings[pages[0]] for each in word if not each.isascii()}
    return _by_statistics(words, pages) if len(characters) >= _FEWEST_FOR_STATISTICS else None
