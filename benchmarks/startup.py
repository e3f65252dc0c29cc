"""Times `hbbo-solve PROBLEM --json` as a whole process, beside `python -c "import numpy"`.

A first run has an empty cache, so it reads the model and compiles it. The three commands take turns.
"""

import argparse
import os
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", nargs="?", default="welded_beam")
    parser.add_argument("--repeats", type=int, default=11)
    flags = parser.parse_args()
    command = os.path.join(sysconfig.get_path("scripts"), "hbbo-solve")
    solve = [command, flags.problem, "--json"]
    commands = {"import numpy": [sys.executable, "-c", "import numpy"], "first run": solve, "cached": solve}
    samples = {name: [] for name in commands}
    for _ in range(flags.repeats):
        with tempfile.TemporaryDirectory() as cache:
            for name, command in commands.items():
                samples[name].append(measure(command, cache))
    print_table(samples)


def measure(command, cache):
    """Return the wall seconds, the CPU seconds and the peak megabytes; the compiler's count too."""
    environment = {**os.environ, "HBBO_CACHE_DIR": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return (
        seconds,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
    )


def print_table(samples):
    medians = {name: list(map(statistics.median, zip(*rows, strict=True))) for name, rows in samples.items()}
    numpy_seconds = medians["import numpy"][0]
    print("| Process | Wall, ms | Ratio to NumPy | CPU, ms | Peak memory, MB |")
    print("|---|--:|--:|--:|--:|")
    for name, (seconds, cpu, memory) in medians.items():
        cells = f"{1e3 * seconds:.0f} | {seconds / numpy_seconds:.2f} | {1e3 * cpu:.0f} | {memory:.0f}"
        print(f"| {name} | {cells} |")


if __name__ == "__main__":
    main()
