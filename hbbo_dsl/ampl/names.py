"""Names from the `.col` and `.row` files beside a `.nl` file, one a line."""

from typing import NamedTuple

from hbbo_dsl.ampl.header import Header
from hbbo_dsl.syntax.decode import plain_text
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError


class Names(NamedTuple):
    variables: list[str]
    constraints: list[str]
    objective: str | None
    warnings: tuple[Diagnostic, ...]


def read_names(col_file: bytes, row_file: bytes, header: Header, file: str) -> Names:
    """A file of names that does not fit is one left over from another model, and is passed over."""
    warnings = []

    def read(content: bytes, extension: str, count: int, optional: int) -> list[str]:
        names = _lines(content, count + optional)
        if len(names) in (count, count + optional) and len(set(names[:count]) - {""}) == count:
            return names
        if content.strip():
            message = f"the {extension} file does not hold {count} distinct names, so it is not used"
            warnings.append(Diagnostic(message, file, severity="warning"))
        return []

    columns = read(col_file, ".col", header.variables, header.defined_variables)
    rows = read(row_file, ".row", header.constraints, header.objectives)
    return Names(
        columns[: header.variables] or [f"x[{j + 1}]" for j in range(header.variables)],
        rows[: header.constraints] or [f"c[{i + 1}]" for i in range(header.constraints)],
        next(iter(rows[header.constraints :]), None),
        tuple(warnings),
    )


def _lines(content: bytes, most: int) -> list[str]:
    try:
        text = plain_text(content, "").strip()
    except ModelError:
        return []
    return [line.strip() for line in text.split("\n", most)] if text else []
