"""Makes a MILP fit for a solver whose tolerances are absolute. No point is lost on the way.

Units are powers of two. Numbers of ordinary size keep theirs, since a solver gains from seeing that they are
whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

PASSES = 20  # of least squares on the logarithms (Curtis and Reid 1972)
NOISE = 1e-11  # of the largest part of a row: a smaller part or end says nothing of its scale
TINY = 1e-200  # a bound below this is a 0 that has been rounded outward
BIG = 100  # times what is needed: a smaller M is left to the solver

# Powers of two.
ORDINARY = -4, 10  # for the unit of a column
EXTREME = 600  # beyond this, it could overflow
COST = 10  # the size that a known cost is given
LEAST, LARGEST = 10, 20  # the most for the least entry of a row, and for its largest
SPREAD = 24  # from the one to the other: a solver would lose an entry beyond that
FARTHEST = 40  # for a bound or an end


class Program(NamedTuple):
    """Its entries are in the order of their rows."""

    rows: Indices
    columns: Indices
    entries: Vector
    ends: Vector  # the rows' lower ones, and their upper ones
    box: Vector  # likewise for the columns
    is_whole: Mask


@np.errstate(all="ignore")
def scaled(program: Program, goal: int, cost: float) -> tuple[Program, Vector]:
    """Return it in other units, and those of the columns. `cost` is a value of the goal, or NaN."""
    program = program._replace(box=np.where(np.abs(program.box) < TINY, 0, program.box))
    program = _with_tight_big_ms(_without(program, program.entries == 0))
    sizes = np.abs(program.box).max(axis=0)
    parts = np.abs(program.entries) * sizes[program.columns]
    noise = NOISE * _most(program, np.where(np.isfinite(parts), parts, 0))
    program = _without(program, parts <= noise[program.rows])
    powers = _column_powers(program, noise, sizes)
    powers -= np.clip(powers, *ORDINARY)
    if 0 < abs(cost) < np.inf:
        powers[goal] = min(np.rint(np.log2(abs(cost))) - COST, powers[goal])
    units = np.exp2(np.where(program.is_whole, 0, np.clip(powers, -EXTREME, EXTREME)))
    program = program._replace(entries=program.entries * units[program.columns], box=program.box / units)
    return _with_scaled_rows(program), units


def _with_tight_big_ms(program: Program) -> Program:
    """No whole column need make more room in an inequality than it can be broken by (Savelsbergh 1994)."""
    rows, columns, entries, ends, box, is_whole = program
    signs = np.isfinite(ends[1]).astype(float) - np.isfinite(ends[0])
    worst = np.where(signs[rows] * entries > 0, box[1, columns], box[0, columns])
    parts, count = signs[rows] * entries * worst, len(signs)
    excess = np.bincount(rows, parts, count) - np.where(signs > 0, ends[1], -ends[0])
    is_clear = (signs != 0) & (excess > NOISE * np.bincount(rows, np.abs(parts), count))
    is_big = is_whole[columns] & is_clear[rows] & (np.abs(entries) > BIG * excess[rows])
    tight = np.where(is_big, np.sign(entries) * excess[rows], entries)
    old, new = (np.bincount(rows[is_big], (each * worst)[is_big], count) for each in (entries, tight))
    return program._replace(entries=tight, ends=(ends - old) + new)


def _column_powers(program: Program, noise: Vector, sizes: Vector) -> Vector:
    """A row's end counts as an entry in one more whole column."""
    count, row_count = len(sizes), len(noise)
    ends = np.where(np.isfinite(program.ends), np.abs(program.ends), 0).max(axis=0)
    (anchored,) = np.nonzero(ends > np.maximum(noise, TINY))
    rows, columns = (
        np.append(program.rows, anchored),
        np.append(program.columns, np.full_like(anchored, count)),
    )
    logs = np.log2(np.abs(np.append(program.entries, ends[anchored])))
    lengths, heights = np.bincount(rows, minlength=row_count), np.bincount(columns, minlength=count + 1)
    is_free, most = np.append(~program.is_whole, False), np.log2(np.append(np.where(sizes, sizes, 1), 1))
    powers = np.zeros(count + 1)
    for _ in range(PASSES):
        levels = np.bincount(rows, logs + powers[columns], row_count) / lengths
        powers = np.bincount(columns, levels[rows] - logs, count + 1) / np.maximum(heights, 1)
        powers = np.where(is_free, np.minimum(powers, most), 0)
    return np.rint(powers[:count])


def _with_scaled_rows(program: Program) -> Program:
    logs = np.log2(np.abs(program.entries))
    most = _most(program, logs)
    program = _without(program, ~(logs >= most[program.rows] - SPREAD))
    least = -_most(program, -np.log2(np.abs(program.entries)))
    powers = np.minimum(np.clip(0, -most, np.maximum(LEAST - least, -most)), LARGEST - most)
    factors = np.exp2(np.floor(np.where(np.isfinite(most), powers, 0)))
    ends, box = (_opened(each) for each in (program.ends * factors, program.box))
    return program._replace(entries=program.entries * factors[program.rows], ends=ends, box=box)


def _opened(ends: Vector) -> Vector:
    return np.where(np.abs(ends) < 2.0**FARTHEST, ends, [[-np.inf], [np.inf]])


def _most(program: Program, values: Vector) -> Vector:
    """For each row, given a value for each entry."""
    most = np.full(program.ends.shape[1], -np.inf)
    np.maximum.at(most, program.rows, values)
    return most


def _without(program: Program, is_gone: Mask) -> Program:
    """The rows' ends make room for whatever these entries could add."""
    rows, columns, entries, ends, box, is_whole = program
    parts = np.sort(np.where(entries == 0, 0, entries * box[:, columns])[:, is_gone], axis=0)
    room = np.array([np.bincount(rows[is_gone], part, ends.shape[1]) for part in parts[::-1]])
    return Program(rows[~is_gone], columns[~is_gone], entries[~is_gone], ends - room, box, is_whole)
