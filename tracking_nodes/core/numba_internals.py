"""Shortcuts through numba's internals. Only `jit` imports them, and only for a version that they were tested with.

numba optimizes each function together with all that it calls, and makes machine code of it, so a callee is compiled
once for every level above it. A function that only compiled code calls needs neither: it is enough to link it.

Before it loads a function from its cache, numba imports and registers all that it could compile, SciPy's BLAS
included. That takes longer than most replays, and machine code needs only numba's runtime.
"""

from typing import Any

import numba
from numba.core import caching, ccallback, codegen, compiler, runtime, sigutils

NO_REFERENCE_COUNTS = {"_nrt": False}
NO_C_WRAPPER = {"no_cfunc_wrapper": True}


class _Unloaded:
    """Stands in for the execution engine, which never gets the function."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkedLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _Unloaded() if self._finalized else self._codegen


class _LinkingCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def linked_njit(function: Any, **options: Any) -> Any:
    """`numba.njit` for a function that only compiled code calls. It is not compiled anew for each constant argument."""
    options |= {"no_cpython_wrapper": True, **NO_C_WRAPPER}
    dispatcher = numba.njit(pipeline_class=_LinkingCompiler, **options)(function)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, keywords: template(tuple(map(numba.types.unliteral, types)), keywords)
    return dispatcher


class _LoadingCache(caching.FunctionCache):
    """After a miss, the compiler makes its own preparations. Code that hashes strings would need them here too."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        runtime.rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


def loading_njit(function: Any, **options: Any) -> Any:
    """`numba.njit(cache=True)` that loads without preparing the compiler."""
    dispatcher = numba.njit(**options)(function)
    dispatcher._cache = _LoadingCache(function)
    return dispatcher


def loading_cfunc(function: Any, signature: Any, **options: Any) -> Any:
    """`numba.cfunc(cache=True)` that loads without preparing the compiler."""
    callback: Any = ccallback.CFunc(function, sigutils.normalize_signature(signature), locals={}, options=options)
    callback._cache = _LoadingCache(function)
    callback.compile()
    return callback


def entry_point(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """The machine code for one signature, which Python calls without numba's look at the arguments' types."""
    dispatcher.compile(signature)
    return dispatcher.overloads[signature].entry_point
