"""Matching the headers of columns, and the keys of attributes, to fields by their words."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

from ..errors import InputError, unknown
from .parse import folded

MAX_COLUMNS = 200  # that are matched
MAX_HEADER = 60  # characters
NUMBER = "#"  # stands for any number among the words of a field

Choices = Mapping[str, tuple[str, ...]]  # the headers that the user chose, by "table.field"

_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_BRACKETS = re.compile(r"[(\[].*")
_FILLERS = ("of", "the", "in", "s", "de", "do", "da", "du", "d", "del", "des", "der", "en", "em", "la")


class Several(Enum):
    """Which further columns are read together with the best one for a field."""

    NONE = auto()
    ALIKE = auto()  # those whose headers differ from it only in `counters`
    NUMBERED = auto()  # those, and any whose header holds a counter
    ALL = auto()


@dataclass(frozen=True)
class Field:
    """The words of the headers for one field. Each list is a text of folded words, best first.

    A header must hold one of `names`, in which `a/b` are equally good, and otherwise only `qualifiers`,
    `preferred` and `avoided` words, `counters` and a unit. With a `sure` word, it may hold any but `never`.
    """

    names: str
    qualifiers: str = ""
    preferred: str = ""
    avoided: str = ""
    sure: str = ""
    never: str = ""
    counters: str = ""
    several: Several = Several.NONE
    units: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def name_ranks(self) -> dict[str, int]:
        names = f"{self.names} {self.sure}".split()
        return {name: rank for rank in reversed(range(len(names))) for name in names[rank].split("/")}

    @cached_property
    def allowed(self) -> dict[str, int]:
        """Every word that its header may hold, with its rank as a qualifier."""
        lists = f"{self.qualifiers} {self.preferred} {self.avoided} {self.counters}".split()
        words = dict.fromkeys((*lists, *self.name_ranks, *self.units, *_FILLERS))
        return {word: rank for rank, word in enumerate(words)}

    def holds(self, words: Collection[str], among: str) -> bool:
        listed = among.split()
        return any(word in listed or (word.isdigit() and NUMBER in listed) for word in words)

    def strangers(self, words: Collection[str]) -> list[str]:
        numbered = NUMBER in self.allowed
        return [word for word in words if word not in self.allowed and not (numbered and word.isdigit())]

    def scale(self, words: Sequence[str]) -> float | None:
        return next((self.units[word] for word in reversed(words) if word in self.units), None)

    def joins(self, best: Sequence[str], other: Sequence[str]) -> bool:
        """Whether the column headed `other` is read together with the one headed `best`."""
        if self.several in (Several.NONE, Several.ALL):
            return self.several is Several.ALL
        stems = [[word for word in words if not self.holds([word], self.counters)] for words in (best, other)]
        return stems[0] == stems[1] or (self.several is Several.NUMBERED and len(stems[1]) < len(other))


class Column(NamedTuple):
    """A header that stands for a field. Of two for one field, the lower rank wins.

    `scale` converts from the unit that it states. It is None if it states none, and NaN for an unknown one.
    """

    field: str
    header: str
    words: tuple[str, ...]
    scale: float | None = None
    rank: tuple[int, ...] = ()
    place: int = 0


class Match(NamedTuple):
    """The columns that are read for a field, and those that could have been meant instead."""

    taken: list[Column]
    rivals: list[Column]


@dataclass(frozen=True, eq=False)
class Schema:
    """The fields of one kind of table, and the headers that the user has chosen for any of them."""

    name: str
    required: tuple[str, ...]
    fields: Mapping[str, Field]
    chosen: Choices = field(default_factory=dict)

    def choosing(self, choices: Choices) -> Self:
        prefix = f"{self.name}."
        own = {key.removeprefix(prefix): value for key, value in choices.items() if key.startswith(prefix)}
        return replace(self, chosen={key: own[key] for key in own if key in self.fields}) if own else self

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        fields = self.fields.values()
        return frozenset(word for one in fields for word in (*one.allowed, *one.never.split()))

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(name for one in self.fields.values() for name in one.name_ranks)

    @cached_property
    def _hints(self) -> list[re.Pattern[str]]:
        """For each required field, what any row that names it must hold."""
        hints = []
        for one in (self.fields[name] for name in self.required if name not in self.chosen):
            names = "|".join(name for name in one.name_ranks if len(name) > 1)
            marks = "|".join(name for name in (*one.name_ranks, "a") if len(name) == 1)
            others = "|".join(word for word in one.allowed if len(word) > 1)
            hints.append(
                re.compile(rf"{names}|(?<![^\W_])({others}){{0,3}}({marks})({others}){{0,3}}(?![^\W_])")
            )
        return hints

    def is_header(self, cells: Sequence[str]) -> bool:
        """Whether a row names every required field. Every row of a table is tested, so most must fail quickly."""
        text = _unaccented(" ".join(cells[:MAX_COLUMNS])).casefold()
        if sum(map(bool, cells)) < 2 or not all(hint.search(text) for hint in self._hints):
            return False
        return self.columns(cells).keys() >= set(self.required)

    def words(self, header: str) -> tuple[str, ...]:
        """The folded words of a header, however they are spaced, joined or capitalised."""
        text = _unaccented(header)
        # "Loss/km" is a ratio, and "Length/km" is not.
        if (ratio := re.match(r"(?i)(.*)/\s*(km.*)", text)) and self._names.isdisjoint(
            self.words(ratio[1])[-1:]
        ):
            text = f"{ratio[1]} per {ratio[2]}"
        words: list[str] = []
        for token in _TOKEN.findall(text):
            for word in (token,) if token.isdigit() else _split_token(token, self.vocabulary):
                # As in "bit rate", "one-way" and "Gb/s".
                if words and words[-1] + word in self.vocabulary:
                    words[-1] += word
                else:
                    words.append(word)
        return tuple(words)

    def column(self, header: str) -> Column | None:
        """The field that a header stands for: the one for which it has the fewest unknown words."""
        words = self.words(header)
        if self._names.isdisjoint(words) or "".join(words).isdigit():
            return None
        found = [column for name in self.fields if (column := self._as_field(name, header, words))]
        return min(found, key=lambda one: len(self.fields[one.field].strangers(words)), default=None)

    def _as_field(self, name: str, header: str, words: tuple[str, ...]) -> Column | None:
        one = self.fields[name]
        if one.name_ranks.keys().isdisjoint(words):
            return None
        scale, strangers = one.scale(words), one.strangers(words)
        stem = self.words(_BRACKETS.sub("", header)) if strangers else words
        if one.holds(stem, one.never):
            return None
        if strangers and not one.name_ranks.keys().isdisjoint(stem) and not one.strangers(stem):
            # What stands in brackets is a remark, or a unit.
            others = (other for other in self.fields.values() if other is not one)
            if one.units and scale is None:
                scale = math.nan
            elif one.holds(words, one.never) or any(other.holds(words, other.sure) for other in others):
                return None
        elif strangers and (not one.holds(words, one.sure) or one.holds(words, one.never)):
            return None
        best = min((word for word in words if word in one.name_ranks), key=one.name_ranks.__getitem__)
        rank = (
            words != (name,),
            scale is not None and math.isnan(scale),
            one.holds(words, one.avoided) - one.holds(words, one.preferred),
            bool(strangers),
            one.name_ranks[best],
            *(one.allowed.get(word, 0) for word in words if word != best and word not in one.units),
        )
        return Column(name, header, words, scale, rank)

    def is_called(self, header: str, choice: str) -> bool:
        """Whether the user means this header, whose unit may be left out."""
        units = {unit for one in self.fields.values() for unit in one.units} | {"in"}
        bare = "".join(word for word in self.words(header) if word not in units)
        spellings = (folded(header), folded(_BRACKETS.sub("", header)), bare)
        return header == choice or (bool(folded(choice)) and folded(choice) in spellings)

    def columns(self, cells: Sequence[str]) -> dict[str, Match]:
        """The columns of each field that a row of headers names."""
        matches = self._chosen_columns(cells) if self.chosen else {}
        used = {column.place for match in matches.values() for column in match.taken}
        texts = list(cells[:MAX_COLUMNS])
        # In Spanish, Portuguese and French, "De" and "A" are "From" and "To".
        if any(text.casefold() in ("de", "desde") for text in texts):
            texts = ["to" if folded(text) == "a" else text for text in texts]
        found: dict[str, list[Column]] = {}
        for place, text in enumerate(texts):
            column = self.column(text) if 0 < len(text) < MAX_HEADER and place not in used else None
            if column and column.field not in matches and self.chosen.get(column.field) != ():
                found.setdefault(column.field, []).append(column._replace(header=cells[place], place=place))
        for name, columns in found.items():
            best = min(columns, key=lambda column: column.rank)
            taken = [one for one in columns if one is best or self.fields[name].joins(best.words, one.words)]
            if self.fields[name].several is Several.NUMBERED:
                taken.sort(key=lambda one: [int(word) for word in one.words if word.isdecimal()])
            matches[name] = Match(taken, [one for one in columns if one not in taken])
        return matches

    def _chosen_columns(self, cells: Sequence[str]) -> dict[str, Match]:
        matches = {}
        for name, choices in self.chosen.items():
            one, columns = self.fields[name], []
            for choice in choices:
                places = [place for place, cell in enumerate(cells) if cell == choice] or [
                    place
                    for place, cell in enumerate(cells[:MAX_COLUMNS])
                    if self.is_called(cell[:MAX_HEADER], choice)
                ]
                for place in places:
                    words = self.words(cells[place][:MAX_HEADER])
                    columns.append(Column(name, cells[place], words, one.scale(words), place=place))
            if columns:
                count = 1 if one.several is Several.NONE else len(columns)
                matches[name] = Match(columns[:count], columns[count:])
        return matches


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(
        letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter)
    )


@lru_cache(maxsize=4096)
def _split_token(token: str, vocabulary: frozenset[str]) -> tuple[str, ...]:
    """A run of letters as the fewest known words, as for `srcnode`, or else as split at its capitals."""
    word = token.casefold()
    splits: dict[int, tuple[str, ...]] = {0: ()}
    for start in range(len(word)):
        for end in range(start + 1, len(word) + 1) if start in splits else ():
            piece = word[start:end]
            # Short words would spell many another by chance, as "d" and "ate" do.
            is_word = piece in vocabulary and (
                piece == word or piece not in _FILLERS or (piece in ("in", "s", "of") and start > 0)
            )
            if is_word and (end not in splits or len(splits[start]) < len(splits[end])):
                splits[end] = (*splits[start], piece)
    if len(word) in splits:
        return splits[len(word)]
    return tuple(part.casefold() for part in re.split(r"(?<=[a-z])(?=[A-Z])", token))


def qualified(columns: Mapping[str, str | Sequence[str]] | None, schemas: Sequence[Schema]) -> Choices:
    """The user's choices by "table.field". A bare field belongs to the first table that has it."""
    fields = {f"{schema.name}.{name}": one for schema in schemas for name, one in schema.fields.items()}
    bare = {key.partition(".")[2]: key for key in reversed(fields)}
    choices = {}
    for name, headers in (columns or {}).items():
        if (key := bare.get(name, name)) not in fields:
            known = dict.fromkeys(key.partition(".")[2] for key in fields)
            raise InputError(f"columns: {unknown('field', name, known)} (the fields are {', '.join(known)})")
        choices[key] = tuple(filter(None, [headers] if isinstance(headers, str) else headers))
        if len(choices[key]) > 1 and fields[key].several is Several.NONE:
            raise InputError(f"columns: {name} takes one column, not {len(choices[key])}")
    return choices
