"""How much longer does a sweep of the welded beam's load take than one cached solve, as whole processes?"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def seconds(arguments, environment):
    command = [Path(sys.executable).with_name("hbbo-solve"), "welded_beam", *arguments]
    start = time.perf_counter()
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loads", type=int, default=200, help="values in the sweep (default: 200)")
    parser.add_argument("--repeats", type=int, default=15, help="timings for each median (default: 15)")
    flags = parser.parse_args()
    sweep = ["--sweep", f"P=4000:8000:{flags.loads}"]

    print(f"| Output | One solve | {flags.loads} loads | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"HBBO_CACHE_DIR": cache}
        seconds([], environment)  # fills the cache
        for name, output in [("table", []), ("JSON", ["--json"])]:
            # In turn, so that a change in the machine's load falls on both alike.
            pairs = [
                (seconds(output, environment), seconds(output + sweep, environment))
                for _ in range(flags.repeats)
            ]
            one, many = map(statistics.median, zip(*pairs, strict=True))
            print(f"| {name} | {one * 1000:.0f} ms | {many * 1000:.0f} ms | {many / one:.2f} |")


if __name__ == "__main__":
    main()
