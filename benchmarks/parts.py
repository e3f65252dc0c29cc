"""Which part of `auto` finds the answer?

Each model is solved with no options, and the log is read. The finder is the part that first has a feasible
point within 1e-6 * max(1, |objective|) of the answer. "Strand" is the line of search that was at work, and
"last step" is what made that very point. The models are the shipped ones, and the `.nl` files of each FOLDER.
"""

import argparse
import io
import re
from collections import Counter
from contextlib import redirect_stderr
from pathlib import Path

import hbbo_core
import hbbo_dsl

ROW = re.compile(r" *[\d.]+ +\d+ +(\S+) +0  ([^(].*)")  # of a feasible point that a part has found
LEAST_SHARE = 0.005  # rarer finders are left out, but for those that are HBBO


def finder(problem, seed):
    """Return the parts that were at work, the outermost first."""
    with redirect_stderr(io.StringIO()) as log:
        result = hbbo_core.solve(problem, seed=seed, verbose=1)
    for row in filter(None, map(ROW.fullmatch, log.getvalue().splitlines())):
        if result.success and abs(float(row[1]) - result.fun) <= 1e-6 * max(1, abs(result.fun)):
            return row[2].split(" > ")
    return None


def table(heading, finders, place, always):
    counts = {name: Counter(path[place] for path in paths) for name, paths in finders.items()}
    print(f"| {heading} | {' | '.join(counts)} |\n|---|{'--:|' * len(counts)}")
    parts = [part for part, _ in sum(counts.values(), Counter()).most_common()]
    for part in dict.fromkeys([*parts, always]):
        shares = [count[part] / count.total() for count in counts.values()]
        if max(shares) >= LEAST_SHARE or part == always:
            print(f"| {part} | {' | '.join(f'{share:.0%}' for share in shares)} |")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*", metavar="FOLDER")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="default: 0")
    options = parser.parse_args()
    sets = {"shipped": (Path(__file__).parent.parent / "problems").glob("*.hbp")}
    sets |= {folder.name: folder.glob("*.nl") for folder in options.folders}
    finders = {
        name: [
            path for file in files for seed in options.seeds if (path := finder(hbbo_dsl.load(file), seed))
        ]
        for name, files in sets.items()
    }
    table("Strand", finders, 0, "long rounds")
    table("Last step", finders, -1, "HBBO")
    print("Answers:", ", ".join(f"{len(paths)} for {name}" for name, paths in finders.items()))


if __name__ == "__main__":
    main()
