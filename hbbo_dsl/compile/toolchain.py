"""The system's C compiler, and the CPU that it compiles for.

A compiler that refuses is asked again without libmvec, and then without the flags for this CPU.
"""

import contextlib
import ctypes
import functools
import os
import platform
import shlex

from hbbo_core.evaluate.program import Program

TIMEOUT = 60  # seconds

# No fast-math and no fused multiply-add: NaN must survive, and both evaluators must round alike.
FLAGS = (
    *("-O2", "-fopenmp-simd", "-shared", "-fPIC", "-pipe", "-w"),
    *("-fno-fast-math", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"),
)
X86_FLAGS = ("-march=native", "-mprefer-vector-width=512")
LIBMVEC = "libmvec.so.1"


class ToolchainError(Exception):
    """There is no C compiler that works."""


class _RefusalError(ToolchainError):
    """The compiler has run, and failed."""


class Compiler:
    """The command in `CC`, or else the first usual one on the path. Finding it starts no process."""

    def __init__(self) -> None:
        stated = os.environ.get("CC", "").strip()
        try:
            commands = [shlex.split(stated)] if stated else [["cc"], ["gcc"], ["clang"]]
        except ValueError as error:
            raise ToolchainError(f"CC cannot be read ({error})") from None
        for program, *arguments in commands:
            if path := _which(program):
                self.command = [path, *arguments]
                return
        raise ToolchainError(f"CC={stated!r} was not found" if stated else "no C compiler was found")

    def identity(self) -> str:
        """Describe all that, beside the Program, decides the machine code."""
        status = os.stat(self.command[0])
        return repr((self.command, status.st_size, status.st_mtime_ns, _platform()))

    def build(self, program: Program, scratch: str) -> bytes:
        """Return a shared library that defines `kernel`.

        A compiler may link against an older C library than ours, which has no libmvec, or be too old for
        this CPU. So each refusal makes the next request plainer.
        """
        tuning, vector_functions = X86_FLAGS if _is_x86() else (), available_vector_functions()
        *requests, plainest = dict.fromkeys([(tuning, vector_functions), (tuning, ()), ((), ())])
        for request in requests:
            with contextlib.suppress(_RefusalError):
                return self._compile(program, scratch, *request)
        return self._compile(program, scratch, *plainest)

    def _compile(
        self, program: Program, scratch: str, tuning: tuple[str, ...], vector_functions: tuple[str, ...]
    ) -> bytes:
        from hbbo_dsl.compile.generate import generate_c

        source, library = os.path.join(scratch, "kernel.c"), os.path.join(scratch, "kernel.so")
        with open(source, "w", encoding="utf-8") as file:
            file.write(generate_c(program, vector_functions))
        libraries = [f"-l:{LIBMVEC}", "-lm"] if vector_functions else ["-lm"]
        self._run([*FLAGS, *tuning, source, "-o", library, *libraries], scratch)
        if not os.path.exists(library):
            raise ToolchainError(f"{self.command[0]} made no library")
        with open(library, "rb") as file:
            return file.read()

    def _run(self, arguments: list[str], scratch: str) -> None:
        import subprocess

        name = os.path.basename(self.command[0])
        try:
            status, errors = _run_group([*self.command, *arguments], {**os.environ, "TMPDIR": scratch})
        except subprocess.TimeoutExpired:
            raise ToolchainError(f"{name} took more than {TIMEOUT} s") from None
        except OSError as error:
            raise ToolchainError(f"{name} cannot be run ({error.strerror})") from None
        if status:
            complaints = errors.decode(errors="replace").strip().splitlines()
            raise _RefusalError(f"{name} failed ({complaints[0] if complaints else f'exit status {status}'})")


def _run_group(command: list[str], environment: dict[str, str]) -> tuple[int, bytes]:
    """Return the exit status and standard error. A compiler works in its children, so all end together."""
    import signal
    from subprocess import DEVNULL, PIPE, Popen

    from hbbo_core.support.termination import postponed_interrupt

    def end_group(failure: type[BaseException] | None, *_: object) -> None:
        if failure:  # Ctrl-C too
            with contextlib.suppress(OSError):
                os.killpg(driver.pid, signal.SIGKILL)

    with contextlib.ExitStack() as stack:
        with postponed_interrupt():  # or the compiler might start, and we not know its number
            driver = Popen(
                command, stdin=DEVNULL, stdout=DEVNULL, stderr=PIPE, env=environment, process_group=0
            )
            stack.enter_context(driver)
            stack.push(end_group)
        errors = driver.communicate(timeout=TIMEOUT)[1]
    return driver.returncode, errors


def available_vector_functions() -> tuple[str, ...]:
    """Return the names of the functions that this system's libmvec has; old ones have few."""
    from hbbo_dsl.compile.generate import VECTOR_FUNCTIONS

    if not _is_x86():
        return ()
    try:
        library = ctypes.CDLL(LIBMVEC)
    except OSError:
        return ()
    return tuple(name for name, symbol in VECTOR_FUNCTIONS.items() if hasattr(library, f"_ZGVbN2{symbol}"))


def _is_x86() -> bool:
    return platform.machine() == "x86_64"


def _which(program: str) -> str | None:
    # shutil.which would bring three compression libraries into every start-up.
    folders = [""] if os.sep in program else os.get_exec_path()
    paths = (os.path.abspath(os.path.join(folder, program)) for folder in folders)
    return next((path for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)), None)


@functools.cache
def _platform() -> tuple[str, ...]:
    """Describe the CPU and the C library, since unlike machines may share a home folder."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as file:
            first_cpu = list(iter(lambda: file.readline().strip(), ""))
        cpu = [line for line in first_cpu if line.startswith(("model", "flags", "Features", "CPU part"))]
    except OSError:
        cpu = []
    return (platform.machine(), *platform.libc_ver(), *(cpu or [platform.node()]))
