"""Program -> C. Only numbers and the core's own formulas are written, so no user's text can reach the C.

Values are vectors of 8, 4 or 2 points (AVX-512, AVX2, anything else). There is no scalar tail, so a point's
value does not depend on its place in a block. Constants are hexadecimal literals. `sin`, `exp`, `pow` and the
like come from glibc's libmvec on x86-64, for each that it has; `log10`, `mod` and lookups go point by point.
The interpreter agrees with this code to the last bit, but for libmvec's functions.

A long Program's table of statements is a string, which costs the compiler little memory. To see the C of a
loaded problem: `print(generate_c(problem._functions.program))`.
"""

import math
import os
import re
from array import array
from collections.abc import Collection, Iterable, Iterator

import numpy as np

import hbbo_core.evaluate
from hbbo_core.evaluate.program import Program
from hbbo_dsl.compile.codes import BY_CODE, LOOKUP, WHOLE_POWER
from hbbo_dsl.compile.statements import Cutter, Units, whole_power_name
from hbbo_dsl.model.collector import collector_paused

HEADERS = (
    os.path.join(os.path.dirname(hbbo_core.evaluate.__file__), "arithmetic.h"),
    os.path.join(os.path.dirname(hbbo_core.evaluate.__file__), "special_functions.h"),
    os.path.join(os.path.dirname(__file__), "kernel.h"),
)

# Not log10: its vector form misses some powers of ten, and floor(log10(1000)) must be 3.
VECTOR_FUNCTIONS = {
    **{name: f"v_{name}" for name in ("exp", "expm1", "log", "log1p", "log2", "cbrt", "erf", "erfc")},
    **{name: f"v_{name}" for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: f"v_{name}" for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    **{name: f"vv_{name}" for name in ("pow", "hypot", "atan2")},
}

# A compiler's time grows faster than its input, so no more operations than this are ever written out. A
# longer Program becomes a table of statements, and only their distinct shapes are written out.
MOST_WRITTEN_OUT = 500
TREE_SIZES = (24, 8, 3, 1)  # larger trees run faster, and smaller ones have fewer shapes

_OPERAND = re.compile(r"\b[abc]\b")
_PLAIN_ARITHMETIC = re.compile(r"[ab +*/-]+")
_LIBRARY_CALL = re.compile(r"\b(\w+)\((a|a, b)\)")

_KERNEL = """
void kernel(const double *points, ptrdiff_t point_stride, int count,
            const double *inputs, double *values, ptrdiff_t value_stride) {{
    {declarations}
    for (; count > 0; count -= LANES, points += LANES, values += LANES) {{
        {body}
    }}
}}
"""


@collector_paused()
def generate_c(program: Program, vector_functions: Collection[str] = ()) -> str:
    """Return a C file that defines `kernel`, calling libmvec for the named `vector_functions`."""
    is_short = max(len(program.code), len(program.outputs)) <= MOST_WRITTEN_OUT  # outputs may share a row
    declarations, body = (_written_out if is_short else _tabulated)(program)
    kernel = _KERNEL.format(declarations="\n    ".join(declarations), body="\n        ".join(body))
    return "\n".join([*map(_read, HEADERS), *_functions(program, vector_functions), kernel])


def _written_out(program: Program) -> tuple[list[str], list[str]]:
    cutter = Cutter(Units(program), TREE_SIZES[0])
    body = [shape.format(*numbers) for shape, numbers in cutter.statements()]
    constants = ", ".join(map(_literal, program.constants.tolist())) or "0"
    return [
        f"static const double constants[] = {{{constants}}};",
        f"lanes slots[{cutter.slot_count or 1}];",
    ], body


def _tabulated(program: Program) -> tuple[list[str], list[str]]:
    """Each entry of the table is the number of a shape, and then the numbers that fill it."""
    units = Units(program)
    for size in TREE_SIZES:
        cutter = Cutter(units, size)
        shapes: dict[str, int] = {}
        table: list[int] = []
        for shape, numbers in cutter.statements():
            table += (shapes.setdefault(shape, len(shapes)), *numbers)
        if sum(shape.count("(") for shape in shapes) <= MOST_WRITTEN_OUT:
            break
    declarations = [
        _packed("double", "constants", program.constants.tobytes()),
        _packed("int", "table", array("i", table).tobytes()),
        f"THREAD_SLOTS({cutter.slot_count or 1});",
    ]
    loop = f"for (const packed_int *entry = table; entry < table + {len(table)};) switch (*entry) {{"
    return declarations, [loop, *_cases(shapes), "}"]


def _packed(element: str, name: str, content: bytes) -> str:
    """Define an array by its bytes. A compiler holds a string in a small part of the memory of a list."""
    escaped = ("-" + content.hex("-")).replace("-", "\\x") if content else ""
    return (
        f'static const char {name}_bytes[] __attribute__((aligned(8))) = "{escaped}";\n'
        f"    const packed_{element} *{name} = (const packed_{element} *){name}_bytes;"
    )


def _cases(shapes: Iterable[str]) -> Iterator[str]:
    for number, shape in enumerate(shapes):
        fields = [f"entry[{k + 1}]" for k in range(shape.count("{}"))]
        yield f"case {number}: {shape.format(*fields)} entry += {len(fields) + 1}; break;"


def _functions(program: Program, vector_functions: Collection[str]) -> Iterator[str]:
    """Define each operation that the Program uses, on `lanes`."""
    codes = program.code[:, 0]
    for code in np.flatnonzero(np.bincount(codes)).tolist():
        _, name, arity, formula = BY_CODE[code]
        if code == LOOKUP:
            yield _function(name, "hbbo_lookup(a, table, length)", (), "const double *table", "int length")
        elif code == WHOLE_POWER:
            exponents = program.constants[program.code[program.code[codes == code, 2], 1]]
            for exponent in np.unique(exponents).tolist():
                yield _function(whole_power_name(exponent), re.sub(r"\bb\b", str(exponent), formula), ())
        elif arity:
            yield _function(name, formula, vector_functions)


def _function(name: str, formula: str, vector_functions: Collection[str], *scalars: str) -> str:
    """Turn a scalar formula of a, b and c into a function that applies it to each lane."""
    operands = sorted(set(_OPERAND.findall(formula)))
    parameters = ", ".join([*(f"lanes {operand}" for operand in operands), *scalars])
    if _PLAIN_ARITHMETIC.fullmatch(formula):
        return f"HBBO_INLINE lanes {name}({parameters}) {{ return {formula}; }}\n"
    splits = [f"{operand}s = {{{operand}}}" for operand in operands]
    declaration = ""
    call = _LIBRARY_CALL.search(formula)
    if call and call[1] in vector_functions:
        function = f"LIBMVEC({VECTOR_FUNCTIONS[call[1]]})"
        declaration = f"lanes {function}({parameters});\n"
        splits.append(f"called = {{{function}({call[2]})}}")
        result = "within_one(called.at[i])" if call[1] in ("sin", "cos") else "called.at[i]"
        formula = formula.replace(call[0], result)
    lane_formula = _OPERAND.sub(r"\g<0>s.at[i]", formula)
    return (
        f"{declaration}OPERATION {name}({parameters}) {{\n"
        f"    split_lanes {', '.join(splits)};\n"
        f"    RETURN_EACH_LANE({lane_formula});\n"
        "}\n"
    )


def _literal(value: float) -> str:
    if math.isnan(value):
        return "HBBO_NAN"
    return value.hex().replace("inf", "INFINITY")


def _read(path: str) -> str:
    with open(path, encoding="utf-8") as file:
        return file.read()
