"""Describes what a program is made from, so that a stored one can be found without tracing it.

Code from jaxlife and its libraries is named, since `edition` covers it. Any other code has no
description, unless a class gives the traced form of it in `_ingredients`.
"""

from __future__ import annotations

import contextlib
import dataclasses
import enum
import functools
import hashlib
import importlib.util
import sys
import types
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from jaxlife.engine import LOADED

_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy", "optax", "blackjax", "numpyro")
_KNOWN_CODE = frozenset({"jaxlife", "builtins", *_LIBRARIES})
_SOURCE = Path(__file__).parents[1]
_DEEPEST = 60


class _UnknownCodeError(Exception):
    pass


def describe(thing: object) -> str | None:
    """The same in every process for things that act the same; None if that cannot be promised."""
    # A formula that cannot be traced is an error only for the calls that use it.
    with contextlib.suppress(Exception):
        return repr(_plain(thing, 0))
    return None


@functools.cache
def edition() -> str | None:
    """A digest of jaxlife's source and of when its libraries were installed."""
    digest = hashlib.sha256()
    try:
        for path in _source_files():
            digest.update(path.name.encode() + path.read_bytes())
        for name in _LIBRARIES:
            spec = importlib.util.find_spec(name)
            status = Path(spec.origin or "").stat() if spec else None
            if status and status.st_ctime_ns >= LOADED:
                return None
            digest.update(repr(status and (status.st_ctime_ns, status.st_size)).encode())
    except OSError:
        return None
    return digest.hexdigest() if _source_files() and source_is_as_loaded() else None


def source_is_as_loaded() -> bool:
    """After an edit, the files no longer say what this process runs."""
    try:
        return all(path.stat().st_ctime_ns < LOADED for path in _source_files())
    except OSError:
        return False


@functools.cache
def _source_files() -> list[Path]:
    return sorted(_SOURCE.rglob("*.py"), key=str)


def _plain(x: Any, depth: int) -> object:
    """As nested lists of strings and numbers."""
    if x is None or x is ... or x is type(None) or type(x) in (bool, int, float, str, bytes):
        return x
    if depth > _DEEPEST:
        raise _UnknownCodeError
    if isinstance(x, np.ndarray | np.generic | jax.Array) and not isinstance(x, jax.core.Tracer):
        array = np.asarray(x)
        if array.dtype.kind not in "biuf":
            raise _UnknownCodeError
        return str(array.dtype), array.shape, hashlib.sha256(array.tobytes()).hexdigest()
    if isinstance(x, np.dtype):
        return str(x)
    if name := _public_name(x):
        return name
    kind = "class" if isinstance(x, type) else _public_name(type(x), anywhere=True)
    if not kind:
        raise _UnknownCodeError
    parts = [_plain(part, depth + 1) for part in _parts(x)]
    return kind, sorted(parts, key=repr) if isinstance(x, set | frozenset) else parts


def _parts(x: Any) -> list[Any]:
    if isinstance(x, type):
        if (ingredients := getattr(x, "_ingredients", lambda: None)()) is None:
            raise _UnknownCodeError
        return [ingredients]
    if isinstance(x, enum.Enum):
        return [x.name]
    if isinstance(x, tuple | list | set | frozenset):
        return list(x)
    if isinstance(x, dict):
        return list(x.items())
    if isinstance(x, ClosedJaxpr | Jaxpr):
        return _traced(x)
    if isinstance(x, jax.tree_util.PyTreeDef):
        return [x.node_data(), *x.children()]
    if isinstance(x, functools.partial):
        return [x.func, x.args, x.keywords]
    if isinstance(x, types.MethodType):
        return [x.__func__, x.__self__]
    if isinstance(x, types.FunctionType) and _is_known(x.__globals__.get("__name__")):
        code, cells = x.__code__, [cell.cell_contents for cell in x.__closure__ or ()]
        place = x.__globals__["__name__"], code.co_qualname, repr([*code.co_positions()])
        return [place, cells, x.__defaults__, x.__kwdefaults__]
    if dataclasses.is_dataclass(x):
        return [getattr(x, field.name) for field in dataclasses.fields(x)]
    # Other objects may keep state that does not show.
    if type(x).__module__.startswith(("jaxlife.", "numpyro.")) and hasattr(x, "__dict__"):
        return sorted(vars(x).items())
    raise _UnknownCodeError


def _traced(closed: Any) -> list[Any]:
    jaxpr = getattr(closed, "jaxpr", closed)
    numbers: dict[object, int] = {}

    def atom(x: Any) -> object:
        what = np.asarray(x.val) if isinstance(x, Literal) else numbers.setdefault(x, len(numbers))
        return what, str(x.aval), x.aval.weak_type

    parts = [getattr(closed, "consts", ()), [*map(atom, [*jaxpr.constvars, *jaxpr.invars])]]
    for equation in jaxpr.eqns:
        name, params = equation.primitive.name, equation.params
        if name == "custom_jvp_call":
            # Its rule for derivatives is not in the trace, so it must be JAX's own.
            rule = params["jvp_jaxpr_fun"].debug_info
            where = Path(rule.func_filename or "")
            # That module only wraps the rules that `defjvps` is given.
            if where.stem == "custom_derivatives" or Path(jax.__file__).parent not in where.parents:
                raise _UnknownCodeError
            params = {"rule": rule.func_src_info, "jaxpr": params["call_jaxpr"]}
        elif name == "jit":
            params = {"jaxpr": params["jaxpr"]}
        elif name == "scan":
            params = {key: x if key == "jaxpr" else repr(x) for key, x in params.items()}
        atoms = [*map(atom, [*equation.invars, *equation.outvars])]
        parts.append([name, sorted(params.items()), atoms])
    return [*parts, [*map(atom, jaxpr.outvars)]]


def _public_name(x: Any, *, anywhere: bool = False) -> str | None:
    """The name under which a known module holds this class or function.

    With `anywhere`, it may be one of the types that Python itself defines.
    """
    module, name = getattr(x, "__module__", None), getattr(x, "__qualname__", None)
    if not (isinstance(name, str) and callable(x)):
        return None
    if anywhere and (module == "builtins" or x is functools.partial):
        return name
    if not _is_known(module):
        return None
    held = functools.reduce(
        lambda owner, part: getattr(owner, part, None),
        name.split("."),
        sys.modules.get(str(module)),
    )
    return f"{module}.{name}" if held is x else None


def _is_known(module: object) -> bool:
    return isinstance(module, str) and module.partition(".")[0] in _KNOWN_CODE
