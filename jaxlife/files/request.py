"""What the caller asked of the reader, and what the reader has to say in return."""

from __future__ import annotations

import dataclasses
import datetime
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

from jaxlife import errors
from jaxlife.errors import DataError, whole_number
from jaxlife.files import units

ColumnChoice = str | int
DATE_ROLES = ("start_date", "failure_date", "removal_date", "end_date")
ROLES = (
    *("time", *DATE_ROLES, "event", "censored", "count", "inspected", "withdrawn"),
    *("entry", "lower", "upper", "weight", "cutoff", "cause", "by"),
)
_EXCLUSIVE = (
    *(("event", "censored"), ("time", "lower"), ("time", "upper")),
    *(("time", "start_date"), ("time", "end_date"), ("upper", "failure_date")),
    *((other, "inspected") for other in ("event", "censored", "lower", "upper", "withdrawn")),
    *((date, tally) for date in DATE_ROLES for tally in ("inspected", "withdrawn")),
)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_CHOICES = {
    "records": ("lower", "upper"),
    "decimal": (".", ","),
    "layout": ("list", "table", "warranty"),
    "date_order": ("dmy", "mdy", "ymd"),
    "shipped_at": ("start", "middle", "end"),
}
_LONGEST_QUOTE = 60
_LONGEST_LIST = 12


@dataclasses.dataclass(kw_only=True)
class Request:
    """The options of `jl.read`. Notes and warnings gather here as the file is read."""

    flags: bool = False
    time: ColumnChoice | None = None
    event: ColumnChoice | None = None
    censored: ColumnChoice | None = None
    count: ColumnChoice | None = None
    inspected: ColumnChoice | None = None
    withdrawn: ColumnChoice | None = None
    start_date: ColumnChoice | None = None
    failure_date: ColumnChoice | None = None
    removal_date: ColumnChoice | None = None
    end_date: ColumnChoice | None = None
    entry: ColumnChoice | None = None
    lower: ColumnChoice | None = None
    upper: ColumnChoice | None = None
    weight: ColumnChoice | None = None
    cutoff: ColumnChoice | None = None
    cause: ColumnChoice | None = None
    covariates: ColumnChoice | Sequence[ColumnChoice] | None = None
    by: ColumnChoice | None = None
    ignore: ColumnChoice | Sequence[ColumnChoice] | None = None
    failed: str | int | Sequence[str | int] | None = None
    records: str | None = None
    from_series: bool = False
    discrete: bool = False
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    layout: str | None = None
    header: bool | None = None
    skip: int = 0
    footer: int | None = None
    unit: str | None = None
    as_of: object = None
    date_order: str | None = None
    shipped_at: str | None = None
    cumulative: bool | None = None
    notes: list[str] = dataclasses.field(default_factory=list, init=False)
    warnings: list[str] = dataclasses.field(default_factory=list, init=False)
    guessed_encoding: str | None = dataclasses.field(default=None, init=False)
    titles: list[str] = dataclasses.field(default_factory=list, init=False)
    footers: list[str] = dataclasses.field(default_factory=list, init=False)
    titles_end: int = dataclasses.field(default=0, init=False)  # The row above the table.
    found_order: str | None = dataclasses.field(default=None, init=False)
    found_as_of: datetime.date | None = dataclasses.field(default=None, init=False)
    # For a table in memory: its first row is headings, and its categoricals have these levels.
    in_memory: bool = dataclasses.field(default=False, init=False)
    levels: dict[str, list[str]] = dataclasses.field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise DataError(
                    f"{self.spell(name)} must be {listed(choices, 'or')}, not {value!r}."
                )
        for name in ("header", "cumulative"):
            if (value := getattr(self, name)) not in (None, True, False):
                raise DataError(f"{self.spell(name)} must be True or False, not {value!r}.")
        if self.unit is not None:
            if (
                not isinstance(self.unit, str)
                or not self.unit.strip()
                or not self.unit.isprintable()
            ):
                raise DataError(
                    f"{self.spell('unit')} must be a word such as 'hours', not {self.unit!r}."
                )
            self.unit = units.plural(self.unit) or self.unit.strip()
        self.failed = as_tuple(self.failed) or None
        self.skip = whole_number(self.spell("skip"), self.skip or 0, least=0)
        if self.footer is not None:
            self.footer = whole_number(self.spell("footer"), self.footer, least=0)
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(str(self.delimiter), str(self.delimiter))
            if len(self.delimiter) != 1 or self.delimiter in '"\r\n' or self.delimiter.isalnum():
                raise DataError(
                    f"{self.spell('delimiter')} must be 'tab', 'space' or one mark such as ';', "
                    f"not {self.delimiter!r}."
                )
        for first, second in _EXCLUSIVE:
            if {first, second} <= self.chosen.keys():
                raise DataError(f"Give {self.spell(first)} or {self.spell(second)}, not both.")
        if not isinstance(self.covariates, bool | str | int | None):
            if not isinstance(self.covariates, Iterable):
                raise DataError(f"covariates= must be True or columns, not {self.covariates!r}.")
            self.covariates = tuple(self.covariates)
        if self.records and self.covariates:
            raise DataError(f"{self.spell('records', self.records)} cannot take covariates.")
        if self.records and self.cause is not None:
            raise DataError(f"{self.spell('records', self.records)} cannot take causes.")
        if self.from_series and not self.records:
            raise DataError(f"{self.spell('from_series', True)} needs {self.spell('records')}.")

    @property
    def chosen(self) -> dict[str, ColumnChoice]:
        """The column given for each role that has one."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}

    @property
    def named_covariates(self) -> tuple[ColumnChoice, ...]:
        return () if isinstance(self.covariates, bool) else as_tuple(self.covariates)

    @property
    def named(self) -> tuple[ColumnChoice, ...]:
        """The columns that the file is said to have."""
        return (*self.chosen.values(), *self.named_covariates)

    def spell(self, option: str, value: object = None) -> str:
        """An option as this caller would type it. A `value` of ... stands for any column."""
        if not self.flags:
            return f"{option}={'' if value is None else 'NAME' if value is ... else repr(value)}"
        flag = option.replace("_", "-")
        if value is None or isinstance(value, bool):
            return f"--no-{flag}" if value is False else f"--{flag}"
        if value is ...:
            return f"--{flag} NAME"
        text = str(value)
        return f"--{flag} {shlex.quote(text) if text.isprintable() else repr(text)}"


def as_tuple(value: object) -> tuple[Any, ...]:
    """An option that takes none, one or several values."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, list | tuple | set) else (value,)


def quoted(text: str) -> str:
    """Text from a file, cut short and with its control characters made visible."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def joined(parts: Iterable[str], conjunction: str = "and") -> str:
    return errors.listed(parts, _LONGEST_LIST, conjunction)


def listed(texts: Iterable[str], conjunction: str = "and") -> str:
    return joined(map(quoted, texts), conjunction)
