"""Program -> C. Only numbers and the core's own formulas are written, so no user's text can reach the C."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator

import hbbo_core.evaluate
from hbbo_core.evaluate.operations import OPERATIONS, Operation
from hbbo_core.evaluate.program import Program

HEADERS = (
    os.path.join(os.path.dirname(hbbo_core.evaluate.__file__), "arithmetic.h"),
    os.path.join(os.path.dirname(__file__), "kernel.h"),
)

# Not log10: its vector form misses some powers of ten, and floor(log10(1000)) must be 3.
VECTOR_FUNCTIONS = {
    **{name: f"v_{name}" for name in ("exp", "log", "log2", "cbrt", "erf")},
    **{name: f"v_{name}" for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: f"v_{name}" for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    **{name: f"vv_{name}" for name in ("pow", "hypot", "atan2")},
}

_BY_CODE = {operation.code: operation for operation in OPERATIONS.values()}
_OPERAND = re.compile(r"\b[abc]\b")
_PLAIN_ARITHMETIC = re.compile(r"[ab +*/-]+")
_LIBRARY_CALL = re.compile(r"\b(\w+)\((a|a, b)\)")

_KERNEL = """
void kernel(const double *points, ptrdiff_t point_stride, int count,
            const double *inputs, double *values, ptrdiff_t value_stride) {{
    for (; count > 0; count -= LANES, points += LANES, values += LANES) {{
        {body}
    }}
}}
"""


def generate_c(program: Program, vector_functions: Collection[str] = ()) -> str:
    """Return a C file that defines `kernel`, calling libmvec for the named `vector_functions`."""
    writer = _Writer(program, vector_functions)
    body = "\n        ".join(writer.statements())
    return "\n".join([*map(_read, HEADERS), *writer.functions.values(), _KERNEL.format(body=body)])


class _Writer:
    """Writes a statement for each row, and gathers the functions that those statements call."""

    def __init__(self, program: Program, vector_functions: Collection[str]) -> None:
        self.rows: list[list[int]] = program.code.tolist()
        self.constants: list[float] = program.constants.tolist()
        self.outputs: list[int] = program.outputs.tolist()
        self.vector_functions = vector_functions
        self.functions: dict[str, str] = {}

    def statements(self) -> Iterator[str]:
        outputs_of = defaultdict(list)
        for output, row in enumerate(self.outputs):
            outputs_of[row].append(output)
        for row, (code, a, b, c) in enumerate(self.rows):
            yield f"lanes r{row} = {self.value(_BY_CODE[code], a, b, c)};"
            for output in outputs_of.get(row, ()):
                yield f"OUTPUT({output}) = r{row};"

    def value(self, operation: Operation, a: int, b: int, c: int) -> str:
        match operation.name:
            case "VARIABLE":
                return f"VARIABLE({a})"
            case "INPUT":
                return f"SPREAD(inputs[{a}])"
            case "CONSTANT":
                return f"SPREAD({_literal(self.constants[a])})"
            case "LOOKUP":
                self.define("LOOKUP", "hbbo_lookup(a, table, length)", "const double *table", "int length")
                return f"LOOKUP(r{a}, inputs + {b}, {c})"
            case "WHOLE_POWER":
                exponent = int(self.constants[self.rows[b][1]])
                name = f"POWER_{exponent}".replace("-", "MINUS_")
                self.define(name, re.sub(r"\bb\b", str(exponent), operation.formula))
                return f"{name}(r{a})"
        operands = {"a": f"r{a}", "b": f"r{b}", "c": f"r{c}"}
        if _PLAIN_ARITHMETIC.fullmatch(operation.formula):
            return _OPERAND.sub(lambda operand: operands[operand[0]], operation.formula)
        self.define(operation.name, operation.formula)
        return f"{operation.name}({', '.join(list(operands.values())[: operation.arity])})"

    def define(self, name: str, formula: str, *scalars: str) -> None:
        if name not in self.functions:
            self.functions[name] = _lanewise_function(name, formula, scalars, self.vector_functions)


def _lanewise_function(
    name: str, formula: str, scalars: tuple[str, ...], vector_functions: Collection[str]
) -> str:
    """Return a C function that applies a scalar formula of a, b and c to each lane."""
    operands = sorted(set(_OPERAND.findall(formula)))
    parameters = [f"lanes {operand}" for operand in operands]
    splits = [f"{operand}s = {{{operand}}}" for operand in operands]
    declaration = ""
    call = _LIBRARY_CALL.search(formula)
    if call and call[1] in vector_functions:
        function = f"LIBMVEC({VECTOR_FUNCTIONS[call[1]]})"
        declaration = f"lanes {function}({', '.join(parameters)});\n"
        splits.append(f"called = {{{function}({call[2]})}}")
        result = "within_one(called.at[i])" if call[1] in ("sin", "cos") else "called.at[i]"
        formula = formula.replace(call[0], result)
    lane_formula = _OPERAND.sub(r"\g<0>s.at[i]", formula)
    return (
        f"{declaration}OPERATION {name}({', '.join([*parameters, *scalars])}) {{\n"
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
