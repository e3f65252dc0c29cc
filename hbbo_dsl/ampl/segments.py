"""The segments that follow a `.nl` file's header. Each begins with a letter, and they come in any order."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from hbbo_core.problem import Sense
from hbbo_dsl.ampl.expressions import Expressions
from hbbo_dsl.ampl.header import Header
from hbbo_dsl.ampl.names import Names
from hbbo_dsl.ampl.operators import UnsupportedError
from hbbo_dsl.ampl.records import EmptyBoundsError, Records, TextRecords
from hbbo_dsl.model.builder import Term, symbol

T = TypeVar("T")
Interval = tuple[float, float]

# Each kind of interval: its fields, and its ends.
_INTERVALS: dict[str, tuple[str, Callable[..., Interval]]] = {
    "0": ("dd", lambda lower, upper: (lower, upper)),
    "1": ("d", lambda upper: (-math.inf, upper)),
    "2": ("d", lambda lower: (lower, math.inf)),
    "3": ("", lambda: (-math.inf, math.inf)),
    "4": ("d", lambda value: (value, value)),
}
_SUFFIX_OWNER, _REAL_SUFFIX = 3, 4  # the bits of a suffix's kind; the owner of 0 is the variables


class Segments:
    """Reads them all, and checks them against the header."""

    def __init__(self, header: Header, records: Records, names: Names) -> None:
        self.header = header
        self.records = records
        self.names = names
        self.expressions = Expressions(records, map(symbol, names.variables))
        self.sense: Sense = "minimize"
        self.starts: dict[int, float] = {}
        self.suffixes: dict[str, dict[int, float]] = {name: {} for name in ("sosno", "ref", "sos", "sosref")}
        # By the segment's tag and number.
        self.formulas: dict[str, Term] = {}
        self.linear_parts: dict[str, dict[int, Term]] = {}
        self.intervals: dict[str, list[Interval]] = {}

        while not records.at_end():
            self._read_segment(records.tag())
        self._check_complete()

    def body(self, formula: str, linear_part: str) -> Term:
        """Join two segments, such as C3 and J3."""
        linear_terms = self.linear_parts.get(linear_part, {}).values()
        return self.expressions.total([self.formulas[formula], *linear_terms])

    def _read_segment(self, tag: str) -> None:
        header, records = self.header, self.records
        match tag:
            case "C":
                index = records.within(records.integer(), header.constraints, "constraint")
                self._keep(self.formulas, f"C{index}", self.expressions.read)
            case "O":
                self._read_objective(*records.fields("ii"))
            case "V":
                self._read_defined_variable(*records.fields("iii")[:2])
            case "J":
                self._read_linear_part(tag, header.constraints, "constraint")
            case "G":
                self._read_linear_part(tag, header.objectives, "objective")
            case "b":
                self._keep(self.intervals, tag, lambda: self._read_intervals(self.names.variables))
            case "r":
                self._keep(self.intervals, tag, lambda: self._read_intervals(self.names.constraints))
            case "x":
                self.starts.update(self._read_pairs(records.integer(), header.variables, "variable"))
            case "d":  # starting duals are of no use here
                dict(self._read_pairs(records.integer(), header.constraints, "constraint"))
            case "k" | "K":  # nor are the Jacobian's column sizes
                for _ in records.counted(records.integer()):
                    records.fields("i")
            case "S":
                self._read_suffix(*records.fields("iis"))
            case "F":
                raise UnsupportedError(f"the imported function '{records.fields('iiis')[-1]}'")
            case "L":
                raise UnsupportedError("a logical constraint")
            case _:
                raise records.error(f"expected the start of a segment, not {tag!r}")

    def _keep(self, segments: dict[str, T], name: str, read: Callable[[], T]) -> None:
        if name in segments:
            raise self.records.error(f"the segment {name} appears twice")
        segments[name] = read()

    def _read_objective(self, index: int, sense: int) -> None:
        self.records.within(index, self.header.objectives, "objective")
        if sense not in (0, 1):
            raise self.records.error(f"an objective's sense is 0 or 1, not {sense}")
        self.sense = "maximize" if sense else "minimize"
        self._keep(self.formulas, "O0", self.expressions.read)

    def _read_defined_variable(self, index: int, term_count: int) -> None:
        known = self.expressions.variables
        if index in known:
            raise self.records.error(f"v{index} is defined twice")
        count = self.header.variables + self.header.defined_variables
        self.records.within(index, count, "variable or defined variable")
        terms = self._read_terms(term_count, count)
        self.expressions.in_formulas.update(terms)
        known[index] = self.expressions.total([self.expressions.read(), *terms.values()])

    def _read_linear_part(self, tag: str, count: int, what: str) -> None:
        index, term_count = self.records.fields("ii")
        name = f"{tag}{self.records.within(index, count, what)}"
        self._keep(self.linear_parts, name, lambda: self._read_terms(term_count, self.header.variables))

    def _read_terms(self, term_count: int, variable_count: int) -> dict[int, Term]:
        terms = {}
        for index, coefficient in self._read_pairs(term_count, variable_count, "variable"):
            if index in terms:
                raise self.records.error(f"variable {index} appears twice in one list of linear terms")
            terms[index] = self.expressions.linear_term(index, coefficient)
        return terms

    def _read_pairs(self, pair_count: int, count: int, what: str) -> Iterator[tuple[int, float]]:
        for _ in self.records.counted(pair_count):
            index, value = self.records.fields("id")
            yield self.records.within(index, count, what), value

    def _read_intervals(self, names: list[str]) -> list[Interval]:
        self.records.fields("")
        return [self._read_interval(name) for name in names]

    def _read_interval(self, name: str) -> Interval:
        kind = self.records.tag()
        if kind == "5":
            raise UnsupportedError("a complementarity condition")
        if kind not in _INTERVALS:
            raise self.records.error(f"expected the bounds of '{name}', not {kind!r}")
        fields, ends = _INTERVALS[kind]
        lower, upper = ends(*self.records.fields(fields))
        if lower > upper or lower == math.inf or upper == -math.inf:
            error = self.records.error(
                f"the bounds [{lower}, {upper}] of '{name}' are empty", "mend the model"
            )
            raise EmptyBoundsError(*error.diagnostics)
        return lower, upper

    def _read_suffix(self, kind: int, count: int, name: str) -> None:
        """All but those of ordered sets are hints. Pyomo calls its weights whole, even if they are not."""
        is_real = kind & _REAL_SUFFIX or (name == "ref" and isinstance(self.records, TextRecords))
        for _ in self.records.counted(count):
            index, value = self.records.fields("id" if is_real else "ii")
            if value and name in self.suffixes and not kind & _SUFFIX_OWNER:
                self.suffixes[name][self.records.within(index, self.header.variables, "variable")] = value

    def _check_complete(self) -> None:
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
