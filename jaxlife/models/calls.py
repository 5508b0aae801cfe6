"""Reads a call written as text, such as "gamma(2, 1)". It is parsed, and never evaluated."""

from __future__ import annotations

import ast
import inspect
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

from jaxlife.errors import DataError, about, unknown_name

Makers = Mapping[str, Callable[..., Any]]
_LONGEST = 100_000


def read(
    text: object,
    kind: str,
    makers: Makers,
    example: str,
    inner: Makers | None = None,
    *,
    words: bool = False,
    lists: bool = True,
    any_number: bool = False,
) -> Any:
    """What one of `makers` returns for the arguments, among which `inner` may be called.

    With `words`, an argument may be text, quoted or not, or a mapping such as {volts: 2}. With
    `any_number`, it may be True, False or infinite.
    """
    unreadable = DataError(
        f"Cannot read {reprlib.repr(text)}. Write a name and numbers, as in {example!r}."
    )
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise unreadable
    try:
        tree = ast.parse(text.strip(), mode="eval").body
    except (MemoryError, RecursionError, SyntaxError, ValueError):
        raise unreadable from None

    def call(node: ast.expr, known: Makers) -> Any:
        match node:
            case ast.Name(name):
                return _make(kind, known, name, [], {})
            case ast.Call(ast.Name(name), listed, named) if all(each.arg for each in named):
                keywords = {str(each.arg): value(each.value) for each in named}
                if len(keywords) == len(named):
                    return _make(kind, known, name, [*map(value, listed)], keywords)
        raise unreadable

    def value(node: ast.expr) -> Any:
        match node:
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float()) as operand):
                return -value(operand)
            case ast.Constant(int() | float() as number):
                if any_number or (abs(number) < 1e308 and not isinstance(number, bool)):
                    return number
            case ast.List(members):
                if not lists:
                    raise DataError("Give one number in each, and repeat the option for more.")
                return [*map(value, members)]
            case ast.Call() if inner:
                return call(node, inner)
            case ast.Constant(str() as word) | ast.Name(word) if words:
                return word
            case ast.Attribute() | ast.Subscript() if words:
                return ast.get_source_segment(text.strip(), node)
            case ast.Dict(keys, members) if words and all(keys):
                labels = (str(value(key)) for key in keys if key)
                return dict(zip(labels, map(value, members), strict=True))
        raise unreadable

    return call(tree, makers)


def _make(kind: str, makers: Makers, name: str, listed: list[Any], named: dict[str, Any]) -> Any:
    """Case and underscores do not matter, so that the names of Python's classes serve too."""
    plain = {key.replace("_", "").lower(): key for key in makers}
    if not (key := plain.get(name.replace("_", "").lower())):
        raise unknown_name(kind, name, makers)
    signature = inspect.signature(makers[key])
    try:
        signature.bind(*listed, **named)
    except TypeError as error:
        usage = ", ".join(
            f"{each.name}=..." if each.kind is each.KEYWORD_ONLY else each.name
            for each in signature.parameters.values()
        )
        raise DataError(f"Write {key}({usage}): {error}.") from None
    with about(key):
        return makers[key](*listed, **named)
