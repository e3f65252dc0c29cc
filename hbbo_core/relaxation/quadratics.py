"""Finds the definite parts of a quadratic form, which are sums of squares along their eigenvectors."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hbbo_core.relaxation.algebra import Algebra
from hbbo_core.relaxation.forms import ONE, Form, Term, copied

MOST_DIAGONAL = 300  # variables, in a part that is replaced
NEGLIGIBLE = 1e-13  # of the greatest eigenvalue

Vector = NDArray[np.float64]


class Diagonal(Algebra):
    """Writes each definite part as its squares, for which tangents are exact, and leaves its products out."""

    def column_of(self, form: Form) -> int:
        return super().column_of(self.tidied(form))

    def tidied(self, form: Form) -> Form:
        if self.is_verbatim or len(form) < 3:
            return form
        for block, matrix in list(quadratic_blocks(self, form, MOST_DIAGONAL)):
            roots = np.sqrt(np.abs(matrix.diagonal()))  # what is negligible must not depend on units
            values, vectors = np.linalg.eigh(matrix / roots / roots[:, None])
            if not is_definite(values, NEGLIGIBLE):
                continue
            form, members, size = copied(form), set(block), float(roots.max())
            vectors *= roots[:, None] / size
            for pair, column in _products(self, form).items():
                if pair[0] in members:
                    del form[column]
            for value, vector in zip(values.tolist(), vectors.T.tolist(), strict=True):
                if abs(value) > NEGLIGIBLE * np.abs(values).max():
                    along = Form({j: each for j, each in zip(block, vector, strict=True) if each})
                    square = self.term("SQUARE", super().column_of(along))
                    form[square] = form.get(square, 0.0) + size * size * value
        return form


def quadratic_blocks(algebra: Algebra, form: Form, most: int) -> Iterator[tuple[list[int], Vector]]:
    """Yield the columns and the symmetric matrix of each connected part that has all its squares."""
    entries = {pair: form[column] for pair, column in _products(algebra, form).items()}
    for block in _blocks([pair for pair in entries if pair[0] != pair[1]]):
        if len(block) <= most and all(entries.get((j, j)) for j in block):
            upper = np.array([[entries.get((i, j), 0.0) for j in block] for i in block])
            yield block, upper / 2 + upper.T / 2


def is_definite(eigenvalues: Vector, least: float) -> bool:
    """One of the other sign does not count while it is below the share `least` of the greatest."""
    return bool(eigenvalues[0] * eigenvalues[-1] >= -least * np.abs(eigenvalues).max() ** 2)


def _products(algebra: Algebra, form: Form) -> dict[tuple[int, int], int]:
    """Return the column of each pair of factors."""
    terms = ((column, algebra.definitions[column]) for column in form if column != ONE)
    return {
        (term.operands[0], term.operands[-1]): column
        for column, term in terms
        if isinstance(term, Term) and term.name in ("SQUARE", "MULTIPLY")
    }


def _blocks(pairs: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Return the connected parts of a graph."""
    block_of: dict[int, list[int]] = {}
    for pair in pairs:
        small, large = sorted((block_of.setdefault(j, [j]) for j in pair), key=len)
        if small is not large:
            large += small
            block_of.update(dict.fromkeys(small, large))
    return [sorted(block) for j, block in block_of.items() if j == block[0]]
