"""Fuzzes the checkpoint loader: python tests/fuzz/fuzz_checkpoint.py -max_total_time=600

A file must either be refused with CheckpointError and left as it is, or resume to a result that can be shown.
Each input is a list of edits to a real checkpoint. The checksum is then mended, or nothing would get past it.
"""

import itertools
import json
import os
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["hbbo_core.runs", "hbbo_core.blackbox.journal"]):
    import hbbo_core
    import hbbo_dsl
    from hbbo_core.runs import archive, checkpoint

MODEL = """
var x in [0.1, 5]
var y in [0.1, 5]
var n integer in [1, 9]
minimize x*(x + y) + sin(5*n)
subject to
  x^2*y*n >= 10
  x + y == 3
"""
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2**31,
    2**70,
    0.5,
    float("nan"),
    float("inf"),
    "",
    "target",
    [],
    [0],
    [[]],
    {},
]
ODD_NUMBERS = [
    0,
    1,
    -1,
    2,
    3,
    7,
    64,
    10**3,
    10**6,
    2**31 - 1,
    -(2**31),
    2**62,
    1e308,
    np.inf,
    -np.inf,
    np.nan,
]


def formulas(method, problem):
    return lambda **keywords: hbbo_core.solve(problem, method, **keywords)


def functions(**keywords):
    limit = {"type": "ineq", "fun": lambda x: x - 0.5}
    return hbbo_core.minimize(
        lambda x: x @ x, [(0, 1)] * 2, jac=lambda x: 2 * x, constraints=limit, **keywords
    )


def search(start, path, steps):
    count = itertools.count(1)
    options = {"hbbo.population": 8, "hbbo.generations": 4}
    keywords = {"runs": 2, "jobs": 1, "max_evaluations": 200, "options": options}
    return start(**keywords, checkpoint=path, callback=lambda _: next(count) == steps)


def places(node):
    """Yield (container, key) for everything in a JSON document."""
    for key in range(len(node)) if isinstance(node, list) else list(node) if isinstance(node, dict) else ():
        yield node, key
        yield from places(node[key])


def edited(original, fuzz):
    first_line, text, payload = original[:-32].split(b"\n", 2)
    document, payload = json.loads(text), bytearray(payload)
    arrays = [
        node[key] for node, key in places(document) if key != "settings" and "dtype" in _keys(node[key])
    ]
    for _ in range(fuzz.ConsumeIntInRange(0, 6)):
        set_number(payload, fuzz.PickValueInList(arrays), fuzz)
    for _ in range(fuzz.ConsumeIntInRange(0, 5) - 3):
        node, key = fuzz.PickValueInList(list(places(document)))
        if fuzz.ConsumeBool():
            node[key] = fuzz.PickValueInList(ODD_VALUES)
        else:
            del node[key]
    content = b"\n".join([first_line, json.dumps(document).encode(), payload])
    if fuzz.ConsumeIntInRange(0, 7) == 7:
        place = fuzz.ConsumeIntInRange(0, len(text))
        content = content[:place] + fuzz.ConsumeBytes(4) + content[place + fuzz.ConsumeIntInRange(0, 4) :]
    return content + archive.checksum(content)


def _keys(node):
    return node if isinstance(node, dict) else ()


def set_number(payload, array, fuzz):
    numbers = np.frombuffer(payload, array["dtype"], int(np.prod(array["shape"])), array["offset"])
    if len(numbers):
        index = fuzz.ConsumeIntInRange(0, min(len(numbers), 256) - 1)
        numbers[index] = np.array(fuzz.PickValueInList(ODD_NUMBERS)).astype(numbers.dtype)


def main():
    warnings.simplefilter("ignore")
    checkpoint.SECONDS_BETWEEN_SAVES = 1e9
    os.fsync = lambda _: None  # it would take most of the time
    problem = hbbo_dsl.loads(MODEL)
    starts = [functions, *(formulas(method, problem) for method in ("auto", "hbbo", "bbo", "sade"))]
    with tempfile.TemporaryDirectory() as folder:
        path, originals = Path(folder) / "checkpoint", []
        for start, steps in itertools.product(starts, (1, 2, 4)):
            search(start, path, steps)
            originals.append((start, path.read_bytes()))
            path.unlink()

        def resume(data):
            fuzz = atheris.FuzzedDataProvider(data)
            start, original = fuzz.PickValueInList(originals)
            path.write_bytes(content := edited(original, fuzz))
            try:
                result = search(start, path, steps=50)
            except hbbo_core.CheckpointError:
                assert path.read_bytes() == content
            else:
                json.dumps(result.to_dict(), allow_nan=False)
                result._repr_html_()

        atheris.Setup([sys.argv[0], "-timeout=20", "-len_control=0", "-max_len=64", *sys.argv[1:]], resume)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
