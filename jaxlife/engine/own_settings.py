"""The settings of JAX under which jaxlife computes, whatever the caller's are."""

from __future__ import annotations

import operator
from typing import Any

# Several of these settings have no public way to be read, or to be set for one thread.
from jax._src import config, core

# Each has the values that serve, of which the first replaces any other.
_WANTED: dict[str, tuple[object, ...]] = {
    # These would change what a seed draws, or a product.
    "threefry_partitionable": (True,),
    "default_prng_impl": ("threefry2x32",),
    "random_seed_offset": (0,),
    "random_normal_mode": ("low",),
    "legacy_random_uniform": (True,),
    "use_high_dynamic_range_gumbel": (False,),
    "default_matmul_precision": (None,),
    # A caller's debugging modes are meant for their code: ours uses NaN for "no answer".
    "numpy_rank_promotion": ("allow",),
    "numpy_dtype_promotion": ("standard",),
    "debug_nans": (False,),
    "debug_infs": (False,),
    "debug_key_reuse": (False,),
    "disable_jit": (False,),
    "transfer_guard_host_to_device": ("allow", None),
    "transfer_guard_device_to_device": ("allow", None),
    "transfer_guard_device_to_host": ("allow", None),
}
# Older JAX lacks some.
_SETTINGS = {getattr(config, name): x for name, x in _WANTED.items() if hasattr(config, name)}
_USUAL = [values[-1] for values in _SETTINGS.values()]
_value = operator.attrgetter("value")


class OwnSettings:
    """A context for this thread. Every call enters it, so it changes only what differs."""

    __slots__ = ("_entered",)

    def __enter__(self) -> None:
        changes: list[Any] = [core.set_current_trace(core.eval_trace)]
        if not config.enable_x64.value:
            changes.append(config.enable_x64(True))
        if list(map(_value, _SETTINGS)) != _USUAL:
            changes += [each(x[0]) for each, x in _SETTINGS.items() if each.value not in x]
        for change in changes:
            change.__enter__()
        self._entered = changes

    def __exit__(self, *_: object) -> None:
        for change in reversed(self._entered):
            change.__exit__(None, None, None)
