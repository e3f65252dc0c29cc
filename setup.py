"""Builds every Cython module of hbbo_core; the rest of the configuration is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("hbbo_core")

# No fast-math and no fused multiply-add: NaN must survive, and every CPU must round alike.
COMPILE_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd"]

# .ci/sanitize sets this, to make every invalid access and all undefined behaviour fatal.
SANITIZE = os.environ.get("HBBO_SANITIZE") == "1"
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
CHECK_FLAGS = [*SANITIZERS, "-O1", "-g", "-fno-omit-frame-pointer", "-fno-wrapv"] if SANITIZE else []

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
}


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=["."],
        depends=[str(header) for header in CORE.rglob("*.h")],
        extra_compile_args=COMPILE_FLAGS + CHECK_FLAGS,
        extra_link_args=CHECK_FLAGS,
    )


if __name__ == "__main__":  # where cythonize spawns its workers, each imports this file
    setup(
        ext_modules=cythonize(
            [extension(source) for source in sorted(CORE.rglob("*.pyx"))],
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            nthreads=os.cpu_count(),
        ),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
