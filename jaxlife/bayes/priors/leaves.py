"""Gives a NumPyro distribution's leaves the same order in every process.

NumPyro takes their order from a set of names. A program with priors would then differ from one
process to the next, and would seldom be found on disk.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import jax
from numpyro import distributions as dist


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _ByName:
    fields: dict[str, Any]
    kind: Any = dataclasses.field(metadata={"static": True})
    static: Any = dataclasses.field(metadata={"static": True})


def ordered(tree: object) -> Any:
    """With each distribution's fields in a dictionary, which JAX sorts."""

    def take_apart(node: Any) -> Any:
        if not _has_named_fields(node):
            return node
        values, static = node.tree_flatten()
        fields = dict(zip(node.gather_pytree_data_fields(), values, strict=True))
        named = dict(zip(node.gather_pytree_aux_fields(), static, strict=True))
        return _ByName(ordered(fields), type(node), tuple(sorted(named.items())))

    return jax.tree.map(take_apart, tree, is_leaf=_has_named_fields)


def restored(tree: object) -> Any:
    """Undo `ordered`."""

    def put_together(node: object) -> Any:
        if not isinstance(node, _ByName):
            return node
        fields, names = restored(node.fields), node.kind.gather_pytree_data_fields()
        static = tuple(dict(node.static)[name] for name in node.kind.gather_pytree_aux_fields())
        return node.kind.tree_unflatten(static, [fields[name] for name in names])

    return jax.tree.map(put_together, tree, is_leaf=lambda node: isinstance(node, _ByName))


def _has_named_fields(node: object) -> bool:
    """A class that flattens itself has an order of its own."""
    return getattr(type(node), "tree_flatten", None) is dist.Distribution.tree_flatten
