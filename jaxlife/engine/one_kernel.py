"""Makes older JAX compile a whole loop as one CPU kernel, as JAX 0.12 does unasked.

Otherwise each small operation is a call from the runtime, which is several times slower. The
request is experimental, and the compiler aborts on programs that it cannot honour. So it is made
only for operations known to be safe, and the tests compare it with the plain program.
"""

from __future__ import annotations

from collections.abc import Iterator

import jax
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn

from jaxlife.engine import stored_programs

Options = dict[str, str | bool | int]

ENABLED = jax.__version_info__ < (0, 11)

# A sum this long hides the cost of a call, and may go to a library that a kernel cannot call.
_LONG_SUM = 4096
_SAFE_OPERATIONS = """
    abs add add_any and atan bitcast_convert_type broadcast_in_dim clamp closed_call concatenate
    cond convert_element_type copy custom_jvp_call digamma div dot_general dynamic_slice
    dynamic_update_slice eq erf erf_inv erfc exp expm1 floor gather ge gt integer_pow iota is_finite
    jit le lgamma log log1p logistic lt max min mul ne neg not or pad pow random_bits
    random_fold_in random_gamma random_split random_unwrap random_wrap reduce_and reduce_max
    reduce_min reduce_or reduce_sum rem reshape rev round rsqrt scan scatter scatter-add
    scatter-max select_n shift_left shift_right_arithmetic shift_right_logical sign slice split sqrt
    square squeeze stack stop_gradient sub tan tanh transpose unstack while xor
    optimization_barrier platform_index population_count
"""


def helps(program: jax.stages.Wrapped, arguments: tuple[object, ...]) -> bool:
    """Whether a jitted program has a loop, and nothing that a single kernel cannot hold."""
    if not ENABLED:
        return False
    equations = list(_equations(program.trace(*arguments).jaxpr))
    used = {equation.primitive.name for equation in equations}
    sums = [each for each in equations if each.primitive.name.startswith(("dot_", "reduce_"))]
    if any(getattr(each.invars[0].aval, "size", 0) >= _LONG_SUM for each in sums):
        return False
    return "while" in used and used <= set(_SAFE_OPERATIONS.split())


def attempt(
    program: jax.stages.Wrapped, arguments: tuple[object, ...], options: Options
) -> jax.stages.Compiled | None:
    """The program as one kernel, if that helps and works. Its answer is the first of two."""
    if not helps(program, arguments):
        return None
    from jax.experimental import scheduling_groups

    def touching_everything(*values: object) -> tuple[object, list[jax.Array]]:
        # The compiler also aborts on an argument that the kernel never reads.
        return program(*values), [leaf.ravel()[:1] for leaf in jax.tree.leaves(values)]

    request = getattr(scheduling_groups, "xla_metadata_call")  # noqa: B009  (absent in newer JAX)
    kernel = request(touching_everything, xla_cpu_small_call="true", inlineable="false")
    try:
        return stored_programs.compile_or_load(jax.jit(kernel).lower(*arguments), options)
    except jax.errors.JaxRuntimeError:
        return None


def prevented(value: jax.Array) -> jax.Array:
    """The same scalar, by way of a sort, which keeps any loop around it from being one kernel.

    It is for a loop with thousands of operations on several axes, over which LLVM takes minutes.
    """
    return jax.lax.sort(jax.numpy.stack([value, value]))[0]


def _equations(part: object) -> Iterator[JaxprEqn]:
    if isinstance(part, ClosedJaxpr | Jaxpr):
        for equation in part.eqns:
            yield equation
            yield from _equations(tuple(equation.params.values()))
    elif isinstance(part, tuple | list):
        for each in part:
            yield from _equations(each)
