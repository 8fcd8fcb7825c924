"""What a reader made of a file: its notes, the columns that it took, and all that it left unread."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..errors import InputError, did_you_mean
from .headers import MAX_HEADER, Choices, Match, Schema
from .messages import first_few, quoted

_MAX_NAMED = 40  # of one kind


@dataclass(kw_only=True)
class ReaderLog:
    """`columns` has the headers that were read, by "table.field". `unread` has ordered sets of names, by kind."""

    notes: list[str] = field(default_factory=list)
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unread: dict[str, dict[str | int, None]] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def skip(self, kind: str, names: Iterable[str | int]) -> None:
        """Record what was not read. `kind` is a singular noun, such as "column"."""
        for name in names:
            self.unread.setdefault(kind, {})[name] = None

    def took(self, table: str, name: str, header: str) -> None:
        if header not in (headers := self.columns.get(key := f"{table}.{name}", ())):
            self.columns[key] = (*headers, header)

    def took_match(self, table: str, name: str, match: Match) -> None:
        """Record the columns of a field, and say so if others could have been meant."""
        taken = [column.header for column in match.taken]
        for header in taken:
            self.took(table, name, header)
        if rivals := [column.header for column in match.rivals if column.header not in taken]:
            self.note(
                f"{name} was read from {first_few(taken)}, not from {first_few(rivals, _MAX_NAMED)}; "
                f"to change that, add --columns {f'{table}.{name}={rivals[0]}'!r}"
            )

    def check_choices(self, choices: Choices, schemas: Sequence[Schema]) -> None:
        """Refuse a choice of column that had no effect."""
        for key, headers in choices.items():
            schema = next(schema for schema in schemas if key.startswith(f"{schema.name}."))
            if not any(taken.startswith(f"{schema.name}.") for taken in self.columns):
                raise InputError(f"columns: it has no table of {schema.name} in which to choose {key}")
            for choice in headers:
                if not any(schema.is_called(header, choice) for header in self.columns.get(key, ())):
                    names = [*self.columns.values(), *self.unread.values()]
                    known = [name for group in names for name in group if isinstance(name, str)]
                    if any(schema.is_called(name, choice) for name in known):
                        raise InputError(f"columns: {quoted(choice)} cannot be read as {key}")
                    raise InputError(
                        f"columns: no column {quoted(choice)} for {key}{did_you_mean(choice, known)}"
                    )

    def all_notes(self) -> tuple[str, ...]:
        """The notes, and last the one that names whatever was not read."""
        parts = [
            f"{kind}{'s' * (len(names) > 1)} "
            + first_few([name[:MAX_HEADER] if isinstance(name, str) else name for name in names], _MAX_NAMED)
            for kind, names in self.unread.items()
        ]
        return (*self.notes, f"not read: {'; '.join(parts)}") if parts else tuple(self.notes)
