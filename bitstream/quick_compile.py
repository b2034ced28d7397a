"""Compiling primitives in a fraction of numba's usual time, by way of its internals."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.typed_passes import NopythonTypeInference

_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
# The others serve closures, array expressions and the like, and each walks the whole function.
_NEEDED_PASSES = {
    "translate_bytecode", "fixup_args", "ir_processing", "generic_rewrites", "reconstruct_ssa",
    "nopython_type_inference", "strip_phis", "ir_legalization", "annotate_types",
    "native_lowering", "nopython_backend",
}  # fmt: skip


def compile_for_linking(function: Callable[..., Any], **options: Any) -> Any:
    """A dispatcher that takes every integer as int64, and leaves machine code to its caller.

    Left alone, numba compiles a copy for each width and for each constant that a caller passes.
    """
    dispatcher: Any = numba.njit(
        error_model="numpy", pipeline_class=_Pipeline, **_OPTIONS, **options
    )(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: template(tuple(map(_as_int64, args)), kws)
    return dispatcher


def _as_int64(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind != types.uint64 else kind


def _unsigned(kind: Any) -> Any:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return types.Tuple([_unsigned(part) for part in kind])
    return types.uintp if isinstance(kind, types.Integer) else kind


@register_pass(mutates_CFG=False, analysis_only=True)
class _UnsignedIndices(AnalysisPass):
    """Spares every array access the test for an index that counts from the end."""

    _name = "unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            indexes = isinstance(node, ir.SetItem) or getattr(node, "op", "") == "getitem"
            if indexes and isinstance(signature.args[0], types.Array):
                array, index, *value = state.calltypes.pop(node).args
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


class _Pipeline(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnly(target.codegen(), "primitive"), *rest)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0]._name in _NEEDED_PASSES]
        pipeline.add_pass_after(_UnsignedIndices, NopythonTypeInference)
        pipeline.finalize()
        return [pipeline]


class _LinkOnly(JITCodeLibrary):
    """Code that is only ever linked into a caller.

    numba would link each function with all that it calls, optimise that and make machine code of
    it, at every level of the call tree. Leaving all three to the kernel on top saves most of the
    compile time.
    """

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        reached = [self]
        for library in reached:
            if isinstance(library, _LinkOnly):
                reached += [
                    it for it in dict.fromkeys(library._linking_libraries) if it not in reached
                ]
        module = self._final_module.clone()
        for library in reached[1:]:
            if isinstance(library, _LinkOnly):
                module.link_in(library._final_module, preserve=True)
        for library in reached:  # last, as only those of their functions that are called are taken
            if not isinstance(library, _LinkOnly):
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        return module

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # With no machine code, there is no place to store the function's environment.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen
