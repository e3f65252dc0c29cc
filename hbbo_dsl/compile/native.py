"""Gives a Program machine code, from the cache or the compiler, or leaves it to the portable evaluator."""

import ctypes
import functools
import os
import weakref
from _ctypes import dlclose
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.evaluator import Evaluator
from hbbo_core.evaluate.formulas import NativeEvaluator
from hbbo_core.evaluate.program import Formulas, Program
from hbbo_dsl.compile.cache import Cache, entry_name
from hbbo_dsl.compile.toolchain import Compiler, ToolchainError

# A process has room for some 13,000 libraries, and may keep more problems and results than that.
KEPT_LOADED = 64  # beside those that are in use


class _Library:
    def __init__(self, path: str) -> None:
        library = ctypes.CDLL(path)
        weakref.finalize(self, dlclose, library._handle).atexit = False
        self.kernel = ctypes.cast(library.kernel, ctypes.c_void_p).value
        _latest.append(self)


_latest: deque[_Library] = deque(maxlen=KEPT_LOADED)


class Kernel:
    """A Program's machine code, which is loaded again if it is needed after it was let go."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._loaded: Callable[[], _Library | None] = lambda: None

    def library(self) -> _Library | None:
        library = self._loaded()
        if library is None and (library := _load(self._program)):
            self._loaded = weakref.ref(library)
        return library


@dataclass(frozen=True, eq=False)
class CompiledFormulas(Formulas):
    """Formulas that pickle without their machine code: the process that unpickles them finds its own."""

    kernel: Kernel | None = None

    def evaluator(self) -> Evaluator:
        library = self.kernel and self.kernel.library()
        return super().evaluator() if library is None else NativeEvaluator(self.tape, library)

    def __reduce__(self) -> tuple[Callable[..., Formulas], tuple[Program, NDArray[np.float64]]]:
        # Portable formulas stay portable, since the two evaluators may differ in the last digit.
        return (CompiledFormulas if self.kernel is None else compile_formulas), (self.program, self.inputs)


def compile_formulas(program: Program, inputs: NDArray[np.float64]) -> CompiledFormulas:
    kernel = Kernel(program)
    return CompiledFormulas(
        program, inputs, None if _portable_is_chosen() or not kernel.library() else kernel
    )


def _load(program: Program) -> _Library | None:
    try:
        return _Library(_built(program, Compiler(), Cache()))
    except ToolchainError as error:
        _give_notice(str(error))
    except OSError as error:
        _give_notice(f"the cache cannot be used ({error.strerror or error}; HBBO_CACHE_DIR moves it)")
    return None


def _built(program: Program, compiler: Compiler, cache: Cache) -> str:
    """Return the path of the library."""
    arrays = (program.code, program.constants, program.outputs)
    name = entry_name("so", compiler.identity(), *(array.tobytes() for array in arrays))
    if cache.read(name) is None:
        from hbbo_core.support.termination import deferred_termination

        with deferred_termination(), cache.scratch() as scratch:
            cache.write(name, compiler.build(program, scratch))
    return cache.path(name)


def _portable_is_chosen() -> bool:
    choice = os.environ.get("HBBO_EVALUATOR") or "native"
    if choice not in ("native", "portable"):
        raise ValueError(f"HBBO_EVALUATOR must be 'native' or 'portable', not {choice!r}")
    return choice == "portable"


@functools.cache  # each cause once
def _give_notice(cause: str) -> None:
    import logging

    logging.getLogger("hbbo").warning("note: using the slower portable evaluator: %s", cause)
