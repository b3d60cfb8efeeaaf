"""The attributes and levels of a conjoint study, and the ways to name a combination of them."""

import copy
import math
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from srhx.base import numerals
from srhx.base.arrays import Bools, Floats, Ints, as_list, as_number
from srhx.base.combinations import joined_names
from srhx.base.limits import MOST_COEFFICIENTS, MOST_PROFILES, MOST_UNLISTED_COEFFICIENTS
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import has_names, is_frame

Pattern = dict[int, list[int]]
"""For some attributes, by position, the positions of some of their levels."""

_BEFORE_AN_ATTRIBUTE = re.compile(r"[&,;/](?=[^&,;/=]*=)")
"""A separator that "attribute=" follows. Any other is a part of a level, as in "price=1,000"."""


class Attributes:
    """The attributes in headings such as ``size=s``. A profile is a position in the table of all of them."""

    def __init__(self, headings: Iterable[str]) -> None:
        grouped: dict[str, dict[str, str]] = {}
        for heading in headings:
            attribute, _, level = (part.strip() for part in heading.partition("="))
            if not attribute or not level:
                raise ProblemError(f"part_worths: the heading {heading!r} must read attribute=level")
            if grouped.setdefault(attribute, {}).setdefault(level, heading) != heading:
                raise ProblemError(f"part_worths has two columns for {attribute}={level}")
        if not grouped:
            raise ProblemError("part_worths needs columns headed attribute=level, such as 'size=large'")
        self.names = list(grouped)
        self.levels = [list(levels) for levels in grouped.values()]
        self.headings = [list(levels.values()) for levels in grouped.values()]
        self.shape = tuple(map(len, self.levels))

    def allowed(self, forbidden: object, respondents: int) -> Bools:
        """True for each profile that no forbidden combination matches. Too many are refused first."""
        most = min(MOST_PROFILES, MOST_UNLISTED_COEFFICIENTS // respondents)
        patterns = [self._pattern(entry, "forbidden") for entry in as_entries(forbidden, "forbidden")]
        # The patterns may bring the number down, so with any of them a larger table is worth marking.
        if math.prod(self.shape) > (MOST_COEFFICIENTS if patterns else most):
            raise self._too_many(math.prod(self.shape), most, respondents)
        allowed = np.ones(self.shape, bool)
        for pattern in patterns:
            allowed[self._cells(pattern)] = False
        count = int(np.count_nonzero(allowed))
        if count == 0:
            raise ProblemError("every profile is forbidden")
        if count > most:
            raise self._too_many(count, most, respondents)
        return allowed.ravel()

    def _too_many(self, count: int, most: int, respondents: int) -> ProblemError:
        return ProblemError(
            f"too many combinations: {' × '.join(map(str, self.shape))} levels give {count:,} profiles, and "
            f"with {respondents:,} respondents the limit is {most:,}; leave out some levels or attributes"
        )

    def split(self, profiles: Ints) -> tuple[Ints, ...]:
        """For each attribute, the level that each of these profiles has."""
        return np.unravel_index(profiles, self.shape)

    def label(self, profiles: Ints) -> list[str]:
        """The profiles' names: their levels, joined by slashes."""
        return joined_names(self.levels, profiles)

    def total(self, by_level: Sequence[Floats], profiles: Ints) -> Floats:
        """For each of these rising profiles, the sum over the attributes of the number that its level has."""
        sums = np.zeros(1)
        for numbers in by_level:
            sums = np.add.outer(sums, numbers).ravel()
        return sums if len(profiles) == len(sums) else sums[profiles]

    def utilities(self, worths: Sequence[Floats], profiles: Ints) -> Floats:
        """Each respondent's utility for each of these profiles, from each attribute's part-worths."""
        total = np.zeros((len(worths[0]), len(profiles)))
        for by_level, levels in zip(worths, self.split(profiles), strict=True):
            total += by_level.take(levels, axis=1)
        return total

    def with_levels(self, attribute: int, levels: list[str]) -> "Attributes":
        """A copy in which one attribute has these levels."""
        changed = copy.copy(self)
        changed.levels = [levels if k == attribute else own for k, own in enumerate(self.levels)]
        changed.shape = tuple(map(len, changed.levels))
        return changed

    def profile(self, entry: object, place: str, free: int | None) -> tuple[dict[int, int], object]:
        """The level of each attribute in one profile; and, as it is written, that of the attribute `free`."""
        levels: Pattern = {k: [] for k in range(len(self.names)) if k != free}
        written: list[object] = []
        for attribute, given in self._pairs(entry, place):
            k = self.find(attribute, place)
            if k == free:
                written += _several(given)
            else:
                levels[k] += [self._level(k, level, place) for level in _several(given)]
        lacking = [name for k, name in enumerate(self.names) if len(levels.get(k, written)) != 1]
        if lacking:
            raise ProblemError(f"{place}: {reprlib.repr(entry)} needs one level of {', '.join(lacking)}")
        return {k: level for k, (level,) in levels.items()}, written[0] if written else None

    def matching(self, entry: object, profiles: Ints, place: str) -> Bools:
        """Which of these profiles have a combination of levels."""
        matches = np.zeros(self.shape, bool)
        matches[self._cells(self._pattern(entry, place))] = True
        return matches.ravel()[profiles]

    def find(self, attribute: object, place: str) -> int:
        """The position of an attribute."""
        return position_of(attribute, self.names, "attribute", place)

    def prices(self, attribute: int) -> Floats:
        """The levels of an attribute as amounts of money."""
        try:
            return np.array(numerals.prices(self.levels[attribute]))
        except ProblemError as error:
            raise ProblemError(f"part_worths, attribute {self.names[attribute]!r}: {error}") from None

    def costs(self, costs: object, place: str = "costs") -> list[Floats]:
        """For each attribute, the cost of each level; 0 where `costs` names none."""
        table = [np.full(size, math.nan) for size in self.shape]
        for attribute, level, cost in _costs(costs, place):
            k = self.find(attribute, place)
            at = self._level(k, level, place)
            if not math.isnan(table[k][at]):
                raise ProblemError(f"{place} names {attribute}={level} twice")
            table[k][at] = as_number(cost, f"{place}: {attribute}={level}")
        return [np.nan_to_num(row) for row in table]

    def _cells(self, pattern: Pattern) -> tuple[Ints, ...]:
        """The index of the profiles that match, in an array with a side for each attribute."""
        return np.ix_(*(pattern.get(k, range(size)) for k, size in enumerate(self.shape)))

    def _level(self, attribute: int, level: object, place: str) -> int:
        return position_of(level, self.levels[attribute], f"level of {self.names[attribute]}", place)

    def _pattern(self, entry: object, place: str) -> Pattern:
        pattern: Pattern = {}
        for attribute, levels in self._pairs(entry, place):
            k = self.find(attribute, place)
            pattern.setdefault(k, []).extend(self._level(k, level, place) for level in _several(levels))
        if not pattern:
            raise ProblemError(f"{place}: {entry!r} names no level")
        return pattern

    def _pairs(self, entry: object, place: str) -> Iterable[tuple[object, object]]:
        """The (attribute, level) pairs in a combination of any form, unchecked."""
        if has_names(entry):
            return entry.items()
        if isinstance(entry, str) and (levels := self._levels_in_name(entry)):
            return zip(self.names, levels, strict=True)
        return self._pairs_in_words(entry, place)

    def _pairs_in_words(self, entry: object, place: str) -> Iterable[tuple[object, object]]:
        """The pairs in "attribute=level" words, in levels that each fit one attribute, or else by order."""
        words = _words(entry) if isinstance(entry, str) else as_list(entry, place, "levels")
        if all(isinstance(word, str) and "=" in word for word in words):
            return [_attribute_and_level(str(word)) for word in words]
        owners = [self._attributes_with(word) for word in words]
        if all(len(names) == 1 for names in owners):
            return [(name, word) for (name,), word in zip(owners, words, strict=True)]
        return self._in_order(words, entry, place)

    def _levels_in_name(self, name: str) -> tuple[str, ...]:
        """The levels in the name of a whole profile, which may have slashes of their own; else none."""
        any_profile = "/".join(f"({'|'.join(map(re.escape, levels))})" for levels in self.levels)
        match = re.fullmatch(any_profile, name)
        return match.groups() if match else ()

    def _attributes_with(self, level: object) -> list[str]:
        return [name for name, levels in zip(self.names, self.levels, strict=True) if str(level) in levels]

    def _in_order(self, levels: Sequence[object], entry: object, place: str) -> Iterable[tuple[str, object]]:
        if len(levels) != len(self.names):
            raise ProblemError(
                f"{place}: {reprlib.repr(entry)} must give a level for each of {'/'.join(self.names)}, or "
                f"name its attributes, as in '{self.names[0]}={self.levels[0][0]}'"
            )
        return zip(self.names, levels, strict=True)


def _words(combination: str) -> Sequence[object]:
    """The parts of a text such as "s/gloss" or "size=s & finish=gloss"."""
    return _BEFORE_AN_ATTRIBUTE.split(combination) if "=" in combination else combination.split("/")


def _attribute_and_level(word: str) -> tuple[str, str]:
    attribute, _, level = word.partition("=")
    return attribute, level


def _several(levels: object) -> Iterable[object]:
    return levels if isinstance(levels, list | tuple | set) else [levels]


def as_entries(entries: object, place: str) -> list[object]:
    """One combination, or a list, DataFrame or dict of them, as a list."""
    if is_frame(entries):
        return [row.dropna() for _, row in entries.iterrows()]
    if isinstance(entries, Mapping) and entries and all(isinstance(e, Mapping) for e in entries.values()):
        return list(entries.values())
    if isinstance(entries, str | Mapping):
        return [entries]
    return [] if entries is None else as_list(entries, place, "combinations of levels")


def _costs(costs: object, place: str) -> Iterator[tuple[object, object, object]]:
    """Each (attribute, level, cost) in costs of any form, unchecked."""
    if costs is None:
        return
    if not has_names(costs):
        raise ProblemError(
            f"{place} must be a number or {{'attribute=level': cost}}, not {reprlib.repr(costs)}"
        )
    for key, value in costs.items():
        if has_names(value):
            yield from ((key, level, cost) for level, cost in value.items())
        elif isinstance(key, tuple) and len(key) == 2:
            yield key[0], key[1], value
        elif "=" in str(key):
            yield *_attribute_and_level(str(key)), value
        else:
            raise ProblemError(f"{place}: {key!r} must read attribute=level")


def position_of(given: object, names: Sequence[str], what: str, place: str) -> int:
    """Where a name stands: as written, else apart from case, else as a number (26 is "$26.00")."""
    word = str(given).strip()
    for key in (str, str.casefold):
        matches = [k for k, name in enumerate(names) if key(name) == key(word)]
        if len(matches) == 1:
            return matches[0]
    amounts = _amounts(names)
    amount = numerals.parse(word, ".")
    if amount is not None and amounts.count(amount) == 1:
        return amounts.index(amount)
    raise ProblemError(f"{place}: {unknown(what, given, names)}")


def _amounts(levels: Sequence[str]) -> Sequence[float | None]:
    """The levels as prices if they are a list of prices, and otherwise each as a number if it is one."""
    try:
        return numerals.prices(levels)
    except ProblemError:
        return [numerals.parse(level, ".") for level in levels]
