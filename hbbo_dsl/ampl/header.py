"""The ten lines of text that begin a `.nl` file. Imports no SymPy."""

import codecs
import re
from collections.abc import Set
from typing import NamedTuple

from hbbo_dsl.ampl.records import HEADER_LINES, WRITE_AGAIN, BinaryRecords, Records, TextRecords
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError
from hbbo_dsl.syntax.limits import MAX_OPERATIONS

MAX_RECORDS = 2 * MAX_OPERATIONS  # an operator and one new operand each

_BINARY_RECORD_BYTES = 5
_LINE = re.compile(rb"([^\r\n#]*)(?:#[^\r\n]*)?(?:\r*\n|\r)")
_COUNT = re.compile(rb"\d{1,18}")
_FEWEST_COUNTS = (3, 2, 2, 3, 2, 5, 2, 2, 5)  # on lines 2 to 10; writers leave out trailing zeros past these
_MOST_COUNTS = 6
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}


class Usage(NamedTuple):
    """The variables that parts of a file name."""

    in_formulas: Set[int]
    in_nonlinear_constraints: Set[int]  # in their linear parts, which list all that the formulas use too
    in_objective: Set[int]  # likewise


class Header(NamedTuple):
    """Variables are grouped by where they are nonlinear, and each group ends with its integers."""

    options: tuple[int, ...]  # the modelling system's own, which the `.sol` file hands back
    bound_tolerance: float | None  # likewise
    wants_suffixes: bool  # in the `.sol` file
    variables: int
    constraints: int
    objectives: int
    logical_constraints: int
    nonlinear_constraints: int
    complementarities: int
    functions: int
    nonlinear_in_constraints: int
    nonlinear_in_objectives: int
    nonlinear_in_both: int
    linear_binaries: int
    linear_integers: int
    integers_in_both: int
    integers_in_constraints: int
    integers_in_objectives: int
    jacobian_entries: int
    gradient_entries: int
    defined_variables: int

    @property
    def binaries(self) -> range:
        return _ending_at(self.variables - self.linear_integers, self.linear_binaries)

    def integer_ranges(self, usage: Usage) -> list[range]:
        constraint_end, objective_end = self._group_ends(usage)
        return [
            _ending_at(self.nonlinear_in_both, self.integers_in_both),
            _ending_at(constraint_end, self.integers_in_constraints),
            _ending_at(objective_end, self.integers_in_objectives),
            _ending_at(self.variables, self.linear_binaries + self.linear_integers),
        ]

    def _group_ends(self, usage: Usage) -> tuple[int, int]:
        """Return where the variables end that are nonlinear in constraints alone, and in the objective alone.

        The two counts are these ends. Some releases of JuMP write sizes: each leaves out the other's group,
        and the smaller group comes first. Such a file is known by formulas that do not use the variables that
        the ends predict, and linear parts that list exactly those that the sizes do.
        """
        ends = self.nonlinear_in_constraints, self.nonlinear_in_objectives
        both = self.nonlinear_in_both
        total = sum(ends) - both
        if total > self.variables or usage.in_formulas == {*range(max(ends))}:
            return ends
        jump_ends = (ends[0], total) if ends[1] > ends[0] else (total, ends[1])
        predicted = [
            {*range(both), *_ending_at(end, size - both)} for end, size in zip(jump_ends, ends, strict=True)
        ]
        return jump_ends if predicted == [usage.in_nonlinear_constraints, usage.in_objective] else ends


def read_header(content: bytes | str, file: str) -> tuple[Header, Records]:
    """Return the header, and the records that follow it."""
    content = _as_bytes(content)
    lines = _header_lines(content, file)
    options = _options(lines[0][1], file)
    sizes, nonlinear, _, nonlinear_variables, machine, discrete, entries, _, defined = (
        _counts(line[1], fewest, file, number)
        for number, (line, fewest) in enumerate(zip(lines[1:], _FEWEST_COUNTS, strict=True), 2)
    )
    header = Header(
        *options,
        bool(machine[3] & 1),
        *(*sizes[:3], sizes[5], nonlinear[0], nonlinear[2] + nonlinear[3], machine[1]),
        *(*nonlinear_variables[:3], *discrete[:5], *entries[:2], sum(defined)),
    )
    _check_sizes(header, content, file)
    if content.startswith(b"g"):
        return header, TextRecords(content[lines[-1].end() :], file)
    if machine[2] not in _BYTE_ORDERS:
        raise _error("the numbers in this binary file are not IEEE doubles", file, 6, "write it as text")
    return header, BinaryRecords(content, lines[-1].end(), _BYTE_ORDERS[machine[2]], file)


def _as_bytes(content: bytes | str) -> bytes:
    """Undo what an editor or a shell may have done to a text file."""
    if isinstance(content, bytes) and content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace")
    if isinstance(content, str):
        content = content.encode(errors="replace")
    return content.removeprefix(codecs.BOM_UTF8).lstrip()


def _header_lines(content: bytes, file: str) -> list[re.Match[bytes]]:
    if not content:
        raise _error("the file is empty", file, 1)
    if not content.startswith((b"g", b"b")):
        raise _error("this is not a .nl file", file, 1, "a .nl file starts with 'g' (text) or 'b' (binary)")
    lines: list[re.Match[bytes]] = []
    while len(lines) < HEADER_LINES:
        line = _LINE.match(content, lines[-1].end() if lines else 0)
        if line is None:
            raise _error("the file ends in the middle of its header", file, len(lines) + 1)
        lines.append(line)
    return lines


def _options(line: bytes, file: str) -> tuple[tuple[int, ...], float | None]:
    """A count, that many options, and then a tolerance if the second option is 3."""
    try:
        count, *words = line[1:200].split() or [b"0"]
        options = tuple(map(int, words[: int(count)]))
        return options, float(words[len(options)]) if options[1:2] == (3,) else None
    except (ValueError, IndexError):
        raise _error("the first line is not that of a .nl file", file, 1) from None


def _counts(line: bytes, fewest: int, file: str, number: int) -> list[int]:
    words = line.split(None, _MOST_COUNTS)
    if not fewest <= len(words) <= _MOST_COUNTS or not all(map(_COUNT.fullmatch, words)):
        raise _error(f"expected {fewest} or more counts on this line of the header", file, number)
    return [*map(int, words), *[0] * (_MOST_COUNTS - len(words))]


def _check_sizes(header: Header, content: bytes, file: str) -> None:
    """Hold the header's counts against the length of the file, before anything is allocated for them."""
    is_text = content.startswith(b"g")
    records = max(map(content.count, b"\r\n")) if is_text else len(content) // _BINARY_RECORD_BYTES
    if records > MAX_RECORDS:
        raise _error(f"the model is over the limit of about {MAX_OPERATIONS:,} operations", file, 1, "")
    if header.variables + header.constraints > (records if is_text else len(content)):
        counts = f"{header.variables} variables and {header.constraints} constraints"
        raise _error(f"the header declares {counts}, but the file is too short for them", file, 2)
    groups = header.nonlinear_in_constraints, header.nonlinear_in_objectives
    if max(groups) > header.variables or header.nonlinear_in_both > min(groups):
        raise _error("the header's counts of nonlinear variables contradict its other counts", file, 5)


def _ending_at(end: int, size: int) -> range:
    return range(end - size, end)


def _error(message: str, file: str, line: int, help: str = WRITE_AGAIN) -> ModelError:
    return ModelError(Diagnostic(message, file, line, 1, help))
