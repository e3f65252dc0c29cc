"""Gives a Program machine code, from the cache or the compiler, or leaves it to the portable evaluator."""

import ctypes
import functools
import os
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.program import Formulas, Program
from hbbo_dsl.compile.cache import Cache, entry_name
from hbbo_dsl.compile.toolchain import Compiler, ToolchainError


class CompiledFormulas(Formulas):
    """Formulas that pickle without their machine code: the process that unpickles them finds its own."""

    def __reduce__(self) -> tuple[Callable[..., Formulas], tuple[Program, NDArray[np.float64]]]:
        # Portable formulas stay portable, since the two evaluators may differ in the last digit.
        return (CompiledFormulas if self.kernel is None else compile_formulas), (self.program, self.inputs)


def compile_formulas(program: Program, inputs: NDArray[np.float64]) -> CompiledFormulas:
    return CompiledFormulas(program, inputs, _kernel(program))


def _kernel(program: Program) -> int | None:
    if _portable_is_chosen():
        return None
    try:
        return _load_kernel(program, Compiler(), Cache())
    except ToolchainError as error:
        _give_notice(str(error))
    except OSError as error:
        _give_notice(f"the cache cannot be used ({error.strerror or error}; HBBO_CACHE_DIR moves it)")
    return None


def _load_kernel(program: Program, compiler: Compiler, cache: Cache) -> int | None:
    arrays = (program.code, program.constants, program.outputs)
    name = entry_name("so", compiler.identity(), *(array.tobytes() for array in arrays))
    if cache.read(name) is None:
        with cache.scratch() as scratch:
            cache.write(name, compiler.build(program, scratch))
    library = ctypes.CDLL(cache.path(name))  # never unloaded, so the address stays good
    return ctypes.cast(library.kernel, ctypes.c_void_p).value


def _portable_is_chosen() -> bool:
    choice = os.environ.get("HBBO_EVALUATOR") or "native"
    if choice not in ("native", "portable"):
        raise ValueError(f"HBBO_EVALUATOR must be 'native' or 'portable', not {choice!r}")
    return choice == "portable"


@functools.cache  # each cause once
def _give_notice(cause: str) -> None:
    import logging

    logging.getLogger("hbbo").warning("note: using the slower portable evaluator: %s", cause)
