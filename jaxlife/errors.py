"""The exceptions and warnings that jaxlife raises."""

from __future__ import annotations

import contextlib
import contextvars
import difflib
import numbers
import warnings
from collections.abc import Iterable, Iterator

# The filters of `warnings` are shared by all threads, so they cannot silence just one.
_silenced = contextvars.ContextVar("silenced", default=False)


class DataError(ValueError):
    """Bad input. The message names the argument, the value and the remedy."""


class InferenceWarning(UserWarning):
    """Some answers of a call cannot be trusted; the result's status says which."""


def warn(message: str, *, stacklevel: int) -> None:
    if not _silenced.get():
        warnings.warn(message, InferenceWarning, stacklevel=stacklevel + 1)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """No `InferenceWarning` from this thread, for a caller that counts the failures itself."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


@contextlib.contextmanager
def about(argument: str) -> Iterator[None]:
    """Say which argument any `DataError` is about."""
    try:
        yield
    except DataError as error:
        raise type(error)(f"{argument}: {error}") from error.__cause__


def unknown_name(kind: str, name: object, known: Iterable[str]) -> DataError:
    """Build the error for a misspelt name, with the nearest known one."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return DataError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(known)}.")


def whole_number(argument: str, value: object, *, least: int, most: int = 2**31 - 1) -> int:
    """Return `value` as an int, or say why it is not a count in the given range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise DataError(f"{argument} must be a whole number, not {value!r}.")
    if not least <= int(value) <= most:
        raise DataError(f"{argument} must be from {least} to {most:,}, not {value}.")
    return int(value)


def probability(argument: str, value: object) -> float:
    """Return `value` as a float strictly between 0 and 1, or say why it is not one."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise DataError(f"{argument} must be between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def check_kept(count: int, things: str, *, most: int, remedy: str) -> None:
    """Refuse a call whose results would not fit in memory."""
    if count > most:
        raise DataError(
            f"This call would keep {count:,} {things}, and the limit is {most:,}. {remedy}"
        )


def counted(number: float, noun: str) -> str:
    """As in "1 unit" and "1,200 units"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def listed(parts: Iterable[str], most: int | None = None, conjunction: str = "and") -> str:
    """As in "a, b and c", or "a, b and 7 more"."""
    names = list(parts)
    if most and len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
