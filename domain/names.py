"""Finds what a person meant by a name that is not spelled as in the tables."""

import re
import unicodedata
from bisect import bisect
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property, lru_cache

_COMPARED_AT_MOST = 2000
"""Comparing letters is slow, so among more names only those that sort near the word are tried."""


class KnownNames:
    """Ids, which may also be given in another letter case or by a label, such as a station's name."""

    def __init__(self, ids: Iterable[str], labels: Mapping[str, str] | None = None) -> None:
        self.ids = ids if isinstance(ids, Mapping | set | frozenset) else set(ids)
        self._labels = labels or {}

    @cached_property
    def _by_spelling(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for known in self.ids:
            for spelling in filter(None, (known, self._labels.get(known))):
                found.setdefault(_folded(spelling), set()).add(known)
        return found

    def candidates(self, written: str) -> list[str]:
        """The ids that it could stand for."""
        return [written] if written in self.ids else sorted(self._by_spelling.get(_folded(written), ()))

    def meant(self, written: str) -> str:
        """The one id that it stands for. With none or several, it is returned as it is."""
        candidates = self.candidates(written)
        return candidates[0] if len(candidates) == 1 else written

    def hint(self, written: str) -> str:
        """What to add to "unknown station 'x'"; empty if nothing is near."""
        if candidates := self.candidates(written):
            return f"; it could be {' or '.join(map(repr, candidates))}"
        ids = {label: known for known, label in self._labels.items() if label}
        match = closest(written, [*self.ids, *ids])
        if match is None:
            return ""
        return f"; did you mean {match!r}{'' if match in self.ids else f' ({ids[match]})'}?"


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known name that is most likely meant, if any is near.

    One that differs only in case, accents, signs or leading zeros comes first, then a number that is one
    of the word's parts, as the train in "IC1 106", and only then one with similar letters.
    """
    word, names = str(word), sorted(known)
    by_outline = {_outline(name): name for name in reversed(names)}
    numbered = [part for part in re.split(r"[\s/_-]+", word) if re.search(r"\d", part)]
    trailing = re.findall(r"(?<=[^\W\d])\d{2,}$", word)
    for part in word, *reversed(numbered), *trailing:
        if (outline := _outline(part)) and outline in by_outline:
            return by_outline[outline]
    by_lower_case = {name.lower(): name for name in names}
    if len(names) > _COMPARED_AT_MOST:
        at = bisect(ordered := sorted(by_lower_case), word.lower())
        neighbours = ordered[max(0, at - _COMPARED_AT_MOST // 2) : at + _COMPARED_AT_MOST // 2]
        by_lower_case = {name: by_lower_case[name] for name in neighbours}
    matches = get_close_matches(word.lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def _folded(name: str) -> str:
    return " ".join(str(name).casefold().split())


@lru_cache(maxsize=50_000)
def _outline(name: str) -> tuple[str, ...]:
    """A name's words and numbers."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    return tuple(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", plain))
