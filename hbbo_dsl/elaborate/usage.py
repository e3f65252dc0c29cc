"""Which variables and params a finished model uses."""

from collections.abc import Iterable

from sympy import Symbol

from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.terms import walk
from hbbo_dsl.model.model import Model
from hbbo_dsl.syntax.tree import Tree

_MOST_NAMED = 3


def used_symbols(model: Model) -> set[int]:
    """Return the ids of the symbols in the objective, the constraints, the bounds and the derived params."""
    roots = [
        model.objective,
        *(each.formula for each in model.objectives),
        *(part for c in model.constraints for part in (c.body, c.lower, c.upper)),
        *(part for v in model.variables for part in (v.lower, v.upper, v.start)),
        *(entry for param in model.params if param.derived for entry in param.entries),
    ]
    return {id(node) for node in walk([root for root in roots if root is not None], set()) if not node.args}


def warn_if_unused(name: Tree, symbols: Iterable[Symbol], used: set[int], context: Context) -> None:
    unused = [symbol.name for symbol in symbols if id(symbol) not in used]
    if unused:
        listed = ", ".join(f"'{entry}'" for entry in unused[:_MOST_NAMED])
        listed += f" and {len(unused) - _MOST_NAMED} more" if len(unused) > _MOST_NAMED else ""
        subject = f"the variable {listed} is" if len(unused) == 1 else f"the variables {listed} are"
        help = "an unused variable can take any value; use it in the objective or a constraint, or remove it"
        context.source.warn(name, f"{subject} never used", help)
