"""`.nl` to Model."""

import math
from collections.abc import Callable

from hbbo_dsl.ampl.header import Header, Usage, read_header
from hbbo_dsl.ampl.names import read_names
from hbbo_dsl.ampl.operators import UnsupportedError
from hbbo_dsl.ampl.ordered_sets import ordered_sets
from hbbo_dsl.ampl.records import WRITE_AGAIN, EmptyBoundsError
from hbbo_dsl.ampl.segments import Segments
from hbbo_dsl.model.model import Model, ModelConstraint, ModelVariable
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError
from hbbo_dsl.syntax.limits import MAX_VARIABLES

TOLERANCES = (1e-6, 1e-6)
WHOLE_SLACK = 1e-9  # a computed bound such as 2.9999999999999996 still admits the integer 3

_REPAIR = "restate it with ordinary constraints and binary variables, or use another solver"


def read_nl(content: bytes | str, file: str, columns: bytes = b"", rows: bytes = b"") -> Model:
    """`columns` and `rows` are the contents of the `.col` and `.row` files, which hold the names."""
    header, records = read_header(content, file)
    _check_header(header, file)
    try:
        segments = Segments(header, records, read_names(columns, rows, header, file))
    except UnsupportedError as error:
        raise records.error(f"{error} is not supported", _REPAIR) from None
    return _model(segments)


def _check_header(header: Header, file: str) -> None:
    too_many = f"the model is over the limit of {MAX_VARIABLES:,} variables"
    faults = [
        (header.variables == 0, "the model has no variables", 2, ""),
        (header.variables > MAX_VARIABLES, too_many, 2, ""),
        (header.objectives > 1, "more than one objective is not supported", 2, "keep only one active"),
        (header.logical_constraints, "a logical constraint is not supported", 2, _REPAIR),
        (header.complementarities, "a complementarity condition is not supported", 3, _REPAIR),
    ]
    for is_present, message, line, help in faults:
        if is_present:
            raise ModelError(Diagnostic(message, file, line, 1, help))


def _model(segments: Segments) -> Model:
    header, names, expression = segments.header, segments.names, segments.expressions.builder.expression
    integers = _integers(segments)
    constraints = [
        ModelConstraint(name, expression(segments.body(f"C{i}", f"J{i}")), *map(expression, ends))
        for i, (name, ends) in enumerate(zip(names.constraints, segments.intervals.get("r", ()), strict=True))
    ]
    return Model(
        variables=tuple(_variable(segments, j, j in integers) for j in range(header.variables)),
        objective=expression(segments.body("O0", "G0")) if header.objectives else None,
        sense=segments.sense,
        constraints=(*constraints, *ordered_sets(segments)),
        objective_name=names.objective,
        default_tolerances=TOLERANCES,
        warnings=names.warnings,
    )


def _integers(segments: Segments) -> set[int]:
    header, parts = segments.header, segments.linear_parts
    nonlinear = range(min(header.nonlinear_constraints, header.constraints))
    usage = Usage(
        {j for j in segments.expressions.in_formulas if j < header.variables},
        {j for i in nonlinear for j in parts.get(f"J{i}", ())},
        {*parts.get("G0", ())},
    )
    ranges = header.integer_ranges(usage)
    if all(group.start >= 0 for group in ranges):
        integers = set().union(*ranges)
        if len(integers) == sum(map(len, ranges)):
            return integers
    message = "the header's counts of integer variables contradict its other counts"
    raise ModelError(Diagnostic(message, segments.records.file, 7, 1, WRITE_AGAIN))


def _variable(segments: Segments, index: int, is_integer: bool) -> ModelVariable:
    lower, upper = segments.intervals["b"][index]
    if index in segments.header.binaries:
        lower, upper = max(lower, 0.0), min(upper, 1.0)
    if is_integer:
        lower, upper = _whole(lower - WHOLE_SLACK, math.ceil), _whole(upper + WHOLE_SLACK, math.floor)
    if lower > upper:
        message = f"no whole number lies within the bounds of '{segments.names.variables[index]}'"
        raise EmptyBoundsError(Diagnostic(message, segments.records.file, help="mend the model"))
    start = min(max(segments.starts.get(index, math.nan), lower), upper)
    expression = segments.expressions.builder.expression
    return ModelVariable(
        segments.expressions.variables[index],
        expression(lower),
        expression(upper),
        expression(start) if math.isfinite(start) else None,
        step=float(is_integer),
    )


def _whole(bound: float, rounding: Callable[[float], int]) -> float:
    return float(rounding(bound)) if math.isfinite(bound) else bound
