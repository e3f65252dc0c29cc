"""The values that a variable may take, in words."""

import math

from hbbo_core.problem import Variable
from hbbo_dsl.report.text import figure


def variable_kind(variable: Variable) -> str:
    if variable.values:
        return "catalogue"
    if variable.step == 1 and (math.isinf(variable.lower) or variable.lower % 1 == 0):
        return "binary" if (variable.lower, variable.upper) == (0, 1) else "integer"
    return "stepped" if variable.step else "real"


def domain(variable: Variable) -> str:
    """Much as a `.hbp` file spells it."""
    if variable.values:
        values = [figure(value, 7) for value in variable.values]
        return "{" + ", ".join(values if len(values) <= 5 else [*values[:3], "...", values[-1]]) + "}"
    interval = f"[{figure(variable.lower, 7)}, {figure(variable.upper, 7)}]"
    forms = {"binary": "binary", "integer": f"{interval} integer", "real": interval}
    return forms.get(variable_kind(variable), f"{interval} step {figure(variable.step, 7)}")
