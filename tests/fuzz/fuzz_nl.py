"""Fuzzes the `.nl` reader: any bytes must load and evaluate, or raise ModelError.

python tests/fuzz/fuzz_nl.py -max_total_time=600 [CORPUS_FOLDER]
"""

import runpy
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["hbbo_dsl"]):
    import hbbo_dsl.ampl.reader
    from hbbo_core.evaluate.program import Formulas
    from hbbo_core.evaluate.space import Space
    from hbbo_dsl.compile.flatten import flatten
    from hbbo_dsl.compile.generate import generate_c
    from hbbo_dsl.syntax.diagnostics import ModelError


def read(content):
    try:
        flat = flatten(hbbo_dsl.ampl.reader.read_nl(content, "fuzz.nl"))
    except ModelError as error:
        str(error)
        return
    space = Space(flat.variables, flat.constraints)
    point = [space.nearest(j, 0.5) for j in range(len(flat.variables))]
    Formulas(flat.program, flat.inputs).evaluator()([point])
    generate_c(flat.program)


def write_seeds(folder):
    files = runpy.run_path(Path(__file__).parents[1] / "nl_files.py")
    choices = "O0 0; o35; o22; v0; n1; o57; v1; n2; o64; 2; n1; n0; n3; v0; b; 3; 3"
    for number, text in enumerate([files["EVERY_SEGMENT"], files["nl"](choices, comment="")]):
        Path(folder, f"text{number}").write_text(text)
        Path(folder, f"binary{number}").write_bytes(files["binary"](text))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as seeds:
        write_seeds(seeds)
        atheris.Setup([sys.argv[0], "-timeout=5", "-rss_limit_mb=1024", *sys.argv[1:], seeds], read)
        atheris.Fuzz()
