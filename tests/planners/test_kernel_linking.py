"""A kernel computes the same in the process that compiles it as in those that load it."""

from numba import njit, types
from numba.extending import intrinsic

from planners.kernels.jit import inner
from planners.kernels.linking import SelfContained


@intrinsic
def address_of_caller(typing_context):
    def build(context, builder, signature, arguments):
        return builder.ptrtoint(builder.function, context.get_value_type(types.intp))

    return types.intp(), build


@inner
def own_address():
    return address_of_caller()


def test_each_kernel_runs_its_own_copy_of_a_callee_where_numba_would_share_the_first():
    def addresses(**options):
        return {njit(**options)(lambda: own_address())() for _ in range(2)}

    assert len(addresses()) == 1
    assert len(addresses(pipeline_class=SelfContained)) == 2
