"""Tells a station's name from a platform's, however mappers and timetables write them."""

import re
import unicodedata
from functools import lru_cache

_WORD = (
    "(?:platforms?|tracks?|gleise?|bahnsteig|spoor|perron|voies?|quai|binari[oi]|vía|via|andén|linha|tor|peron"
    "|spår|spor|plattform|kolej|nástupiště|vágány|raide|laituri|путь|платформа)"
)
_NUMBER = r"(?:\d{1,4} ?[a-z]?|[a-z]|[ivx]{2,4})"
_AND = r"(?:\s*[;/,&+-]\s*|\s+(?:and|und|en|et|e|y)\s+)"
_MORE = rf"(?:{_AND}(?:{_WORD}\s+)?{_NUMBER}){{0,8}}"
_LABEL_AT_END = re.compile(rf"(?:^|[\s,:(-])({_WORD}\s+{_NUMBER}{_MORE})\)?$", re.I)
_ONLY_NUMBERS = re.compile(rf"{_NUMBER}{_MORE}", re.I)
_ONLY_WORDS = re.compile(rf"(?:(?:{_WORD}|(?:north|south|east|west|in|out)bound)\s*){{1,2}}", re.I)
_SHORT_FOR = {"hbf": "hauptbahnhof", "hb": "hauptbahnhof", "st": "saint", "cs": "centraal"}
_FILLERS = {"bf", "bhf", "bahnhof", "station", "railway", "gare", "stazione", "estacion", "de", "di"}


def split_label(name: str) -> tuple[str, list[str]]:
    """A name as its station and its platforms: "Town Gleis 1/2" has both, "Voie 1;Voie 3" no station."""
    if found := _LABEL_AT_END.search(name):
        return name[: found.start()].rstrip(" ,:(-"), platform_names(found[1])
    # One letter alone can be a station.
    if _ONLY_NUMBERS.fullmatch(name) and not name.isalpha():
        return "", platform_names(name)
    return "" if _ONLY_WORDS.fullmatch(name) else name, []


def platform_names(text: str) -> list[str]:
    """Each platform in a list such as "1;2"."""
    return [name for name in map(platform_name, re.split(r"[;/,&+]| (?:and|und|en|et|e|y) ", text)) if name]


def platform_name(text: str) -> str:
    """As passengers know it: "Voie 4" and "004" are both "4"."""
    bare = re.sub(rf"^{_WORD}\s+", "", text.strip(), flags=re.I)
    return re.sub(r"^0+(?=\d)", "", bare).replace("|", "/")


def platform_key(name: str) -> str:
    """Equal for two spellings of one platform."""
    return platform_name(name).casefold().replace(" ", "")


def whole_track(name: str) -> str:
    """The track of which a platform such as "5a" is a part."""
    return re.sub(r"(?<=\d)\s*[a-z]$", "", name, flags=re.I)


@lru_cache(maxsize=1 << 16)
def name_words(name: str) -> frozenset[str]:
    """Equal for two spellings of one station, such as "Koeln Hbf" and "Köln Hauptbahnhof"."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = re.sub("(?<=[aou])e", "", "".join(sign for sign in letters if not unicodedata.combining(sign)))
    words = frozenset(_SHORT_FOR.get(word) or word for word in re.findall(r"\w+", plain))
    return words - _FILLERS or words


def are_alike(one: str, other: str) -> bool:
    """Whether one name is the other with words added. That says little unless they are at one place."""
    words, others = name_words(one), name_words(other)
    return bool(words and others) and (words <= others or others <= words)
