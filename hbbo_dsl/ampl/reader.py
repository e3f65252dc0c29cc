"""`.nl` to Model. A header is followed by segments, each of which begins with a letter."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from hbbo_core.problem import Sense
from hbbo_dsl.ampl.expressions import Expressions
from hbbo_dsl.ampl.header import Header, read_header
from hbbo_dsl.ampl.names import Names, read_names
from hbbo_dsl.ampl.operators import UnsupportedError
from hbbo_dsl.ampl.records import WRITE_AGAIN, Records
from hbbo_dsl.compile.source import Source
from hbbo_dsl.model import Model, ModelConstraint, ModelVariable
from hbbo_dsl.model.builder import Term, symbol
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError
from hbbo_dsl.syntax.limits import MAX_VARIABLES

T = TypeVar("T")
Interval = tuple[float, float]

TOLERANCES = (1e-6, 1e-6)
WHOLE_SLACK = 1e-9  # a computed bound such as 2.9999999999999996 still admits the integer 3

# Each kind of interval: its fields, and its ends.
_INTERVALS: dict[str, tuple[str, Callable[..., Interval]]] = {
    "0": ("dd", lambda lower, upper: (lower, upper)),
    "1": ("d", lambda upper: (-math.inf, upper)),
    "2": ("d", lambda lower: (lower, math.inf)),
    "3": ("", lambda: (-math.inf, math.inf)),
    "4": ("d", lambda value: (value, value)),
}
_SOS_SUFFIXES = ("sos", "sosno")
_REAL_SUFFIX = 4  # a flag in a suffix's kind
_REPAIR = "restate it with ordinary constraints and binary variables, or use another solver"


def read_nl(source: Source) -> Model:
    header, records = read_header(source.content, source.name)
    _check_header(header, source.name)
    reader = _Reader(header, records, read_names(source, header))
    try:
        reader.read_segments()
    except UnsupportedError as error:
        raise records.error(f"{error} is not supported", _REPAIR) from None
    return reader.model()


def _check_header(header: Header, file: str) -> None:
    faults = [
        (header.variables == 0, "the model has no variables", 2, ""),
        (
            header.variables > MAX_VARIABLES,
            f"the model is over the limit of {MAX_VARIABLES:,} variables",
            2,
            "",
        ),
        (header.objectives > 1, "more than one objective is not supported", 2, "keep only one active"),
        (header.logical_constraints, "a logical constraint is not supported", 2, _REPAIR),
        (header.complementarities, "a complementarity condition is not supported", 3, _REPAIR),
    ]
    for is_present, message, line, help in faults:
        if is_present:
            raise ModelError(Diagnostic(message, file, line, 1, help))


class _Reader:
    """Gathers the segments, which come in any order, and checks them against the header."""

    def __init__(self, header: Header, records: Records, names: Names) -> None:
        self.header = header
        self.records = records
        self.names = names
        self.expressions = Expressions(records, map(symbol, names.variables))
        self.sense: Sense = "minimize"
        self.starts: dict[int, float] = {}
        # By the segment's tag and number.
        self.formulas: dict[str, Term] = {}
        self.linear_parts: dict[str, dict[int, Term]] = {}
        self.intervals: dict[str, list[Interval]] = {}

    def read_segments(self) -> None:
        while not self.records.at_end():
            self.read_segment(self.records.tag())
        self.check_complete()

    def read_segment(self, tag: str) -> None:
        header, records = self.header, self.records
        match tag:
            case "C":
                index = records.within(records.integer(), header.constraints, "constraint")
                self.keep(self.formulas, f"C{index}", self.expressions.read)
            case "O":
                self.read_objective(*records.fields("ii"))
            case "V":
                self.read_defined_variable(*records.fields("iii")[:2])
            case "J":
                self.read_linear_part(tag, header.constraints, "constraint")
            case "G":
                self.read_linear_part(tag, header.objectives, "objective")
            case "b":
                self.keep(self.intervals, tag, lambda: self.read_intervals(self.names.variables))
            case "r":
                self.keep(self.intervals, tag, lambda: self.read_intervals(self.names.constraints))
            case "x":
                self.starts.update(self.read_pairs(records.integer(), header.variables, "variable"))
            case "d":  # starting duals are of no use here
                dict(self.read_pairs(records.integer(), header.constraints, "constraint"))
            case "k" | "K":  # nor are the Jacobian's column sizes
                for _ in records.counted(records.integer()):
                    records.fields("i")
            case "S":
                self.read_suffix(*records.fields("iis"))
            case "F":
                raise UnsupportedError(f"the imported function '{records.fields('iiis')[-1]}'")
            case "L":
                raise UnsupportedError("a logical constraint")
            case _:
                raise records.error(f"expected the start of a segment, not {tag!r}")

    def keep(self, segments: dict[str, T], name: str, read: Callable[[], T]) -> None:
        if name in segments:
            raise self.records.error(f"the segment {name} appears twice")
        segments[name] = read()

    def read_objective(self, index: int, sense: int) -> None:
        self.records.within(index, self.header.objectives, "objective")
        if sense not in (0, 1):
            raise self.records.error(f"an objective's sense is 0 or 1, not {sense}")
        self.sense = "maximize" if sense else "minimize"
        self.keep(self.formulas, "O0", self.expressions.read)

    def read_defined_variable(self, index: int, term_count: int) -> None:
        known = self.expressions.variables
        if index in known:
            raise self.records.error(f"v{index} is defined twice")
        count = self.header.variables + self.header.defined_variables
        self.records.within(index, count, "variable or defined variable")
        terms = self.read_terms(term_count, count)
        known[index] = self.expressions.total([self.expressions.read(), *terms.values()])

    def read_linear_part(self, tag: str, count: int, what: str) -> None:
        index, term_count = self.records.fields("ii")
        name = f"{tag}{self.records.within(index, count, what)}"
        self.keep(self.linear_parts, name, lambda: self.read_terms(term_count, self.header.variables))

    def read_terms(self, term_count: int, variable_count: int) -> dict[int, Term]:
        terms = {}
        for index, coefficient in self.read_pairs(term_count, variable_count, "variable"):
            if index in terms:
                raise self.records.error(f"variable {index} appears twice in one list of linear terms")
            terms[index] = self.expressions.linear_term(index, coefficient)
        return terms

    def read_pairs(self, pair_count: int, count: int, what: str) -> Iterator[tuple[int, float]]:
        for _ in self.records.counted(pair_count):
            index, value = self.records.fields("id")
            yield self.records.within(index, count, what), value

    def read_intervals(self, names: list[str]) -> list[Interval]:
        self.records.fields("")
        return [self.read_interval(name) for name in names]

    def read_interval(self, name: str) -> Interval:
        kind = self.records.tag()
        if kind == "5":
            raise UnsupportedError("a complementarity condition")
        if kind not in _INTERVALS:
            raise self.records.error(f"expected the bounds of '{name}', not {kind!r}")
        fields, ends = _INTERVALS[kind]
        lower, upper = ends(*self.records.fields(fields))
        if lower > upper or lower == math.inf or upper == -math.inf:
            raise self.records.error(f"the bounds [{lower}, {upper}] of '{name}' are empty", "mend the model")
        return lower, upper

    def read_suffix(self, kind: int, count: int, name: str) -> None:
        """All other suffixes are hints to one solver or another, and leave the model as it is."""
        for _ in self.records.counted(count):
            _, value = self.records.fields("id" if kind & _REAL_SUFFIX else "ii")
            if value and name in _SOS_SUFFIXES:
                raise UnsupportedError(f"a special ordered set (the SOS suffix '{name}')")

    def check_complete(self) -> None:
        header = self.header
        present = {*self.formulas, *self.intervals}
        needed = [*(f"C{i}" for i in range(header.constraints)), *["O0"] * header.objectives]
        for name in (*needed, "b", *(["r"] if header.constraints else [])):
            if name not in present:
                raise self.records.error(f"the file ends without the segment {name}")
        for tag, declared in (("J", header.jacobian_entries), ("G", header.gradient_entries)):
            found = sum(len(terms) for name, terms in self.linear_parts.items() if name.startswith(tag))
            if found != declared:
                raise self.records.error(
                    f"the {tag} segments have {found} terms, but the header has {declared}"
                )

    def model(self) -> Model:
        expression = self.expressions.builder.expression
        integers = self.integers()
        constraints = [
            ModelConstraint(name, *map(expression, (self.body(f"C{i}", f"J{i}"), *self.intervals["r"][i])))
            for i, name in enumerate(self.names.constraints)
        ]
        return Model(
            variables=tuple(self.variable(j, j in integers) for j in range(self.header.variables)),
            objective=expression(self.body("O0", "G0")) if self.header.objectives else None,
            sense=self.sense,
            constraints=tuple(constraints),
            objective_name=self.names.objective,
            default_tolerances=TOLERANCES,
            warnings=self.names.warnings,
        )

    def body(self, formula: str, linear_part: str) -> Term:
        return self.expressions.total(
            [self.formulas[formula], *self.linear_parts.get(linear_part, {}).values()]
        )

    def integers(self) -> set[int]:
        header, parts = self.header, self.linear_parts
        nonlinear = range(min(header.nonlinear_constraints, header.constraints))
        ranges = header.integer_ranges(
            {j for i in nonlinear for j in parts.get(f"J{i}", ())}, {*parts.get("G0", ())}
        )
        if all(group.start >= 0 for group in ranges):
            integers = set().union(*ranges)
            if len(integers) == sum(map(len, ranges)):
                return integers
        message = "the header's counts of integer variables contradict its other counts"
        raise ModelError(Diagnostic(message, self.records.file, 7, 1, WRITE_AGAIN))

    def variable(self, index: int, is_integer: bool) -> ModelVariable:
        lower, upper = self.intervals["b"][index]
        if index in self.header.binaries:
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        if is_integer:
            lower, upper = _whole(lower - WHOLE_SLACK, math.ceil), _whole(upper + WHOLE_SLACK, math.floor)
        if lower > upper:
            message = f"no whole number lies within the bounds of '{self.names.variables[index]}'"
            raise ModelError(Diagnostic(message, self.records.file, help="mend the model"))
        start = min(max(self.starts.get(index, math.nan), lower), upper)
        expression = self.expressions.builder.expression
        return ModelVariable(
            self.expressions.variables[index],
            expression(lower),
            expression(upper),
            expression(start) if math.isfinite(start) else None,
            step=float(is_integer),
        )


def _whole(bound: float, rounding: Callable[[float], int]) -> float:
    return float(rounding(bound)) if math.isfinite(bound) else bound
