"""The clauses of a `var` statement, checked against each other and resolved into formulas."""

from hbbo_dsl.elaborate.context import Formula, Scope
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.tables import Value, is_list
from hbbo_dsl.model.builder import Term
from hbbo_dsl.syntax.misreads import count_help
from hbbo_dsl.syntax.tree import TextError, Tree

# What each clause of the statement decides. No two may decide the same thing.
_DECIDES = {
    "integer": ("type",),
    "binary": ("type", "lower bound", "upper bound", "step"),
    "interval": ("lower bound", "upper bound"),
    "catalogue": ("lower bound", "upper bound", "step"),
    "union": ("lower bound", "upper bound"),
    ">=": ("lower bound",),
    "<=": ("upper bound",),
    "step": ("step",),
    "start": ("start",),
}
_NEITHER = "this is neither a pair of bounds nor a set of values"
_FORMS = "write [lower, upper] for bounds, or {a, b, c} for a choice of values"


class Clauses:
    def __init__(self, statement: Tree, expressions: Expressions, scope: Scope) -> None:
        self.is_integer = bool(statement.part("integer") or statement.part("binary"))
        self.formulas: dict[str, Formula] = {}  # for ">=", "<=", "step", "start" and "catalogue"
        self.union: list[list[Formula]] = []  # each part is a set, or the two ends of a range
        self._expressions, self._context, self._scope = expressions, expressions.context, scope
        self._decided: set[str] = set()
        for clause in statement.parts[2 if statement.part("indices") else 1 :]:
            self._read_clause(clause)
        if self.union and (step := statement.part("step")):
            help = "list the values instead: {0} or {k/4 for k in 4..16}"
            raise TextError(step, "a variable with 'or' cannot have a step", help)

    def numbers(self, value: Value, formula: Formula) -> list[Term]:
        """Return those in the value of one of the formulas."""
        tree, context = formula.tree, self._context
        if formula is not self.formulas.get("catalogue") and [formula] not in self.union:
            return [context.number(value, tree)]
        if not is_list(value):
            raise TextError(tree, _NEITHER, _FORMS)
        if len(value) == 2 and _bare(tree).kind != "set":
            name = context.source.quote(_bare(tree))
            help = f"write [{name}[1], {name}[2]] for bounds, or {{v for v in {name}}} for just these two"
            raise TextError(tree, f"'{name}' has two entries, so it could be bounds or a set of values", help)
        return [context.number(item, tree) for item in value.values()]

    def _read_clause(self, clause: Tree) -> None:
        kind, tree = clause.kind, clause.parts[-1] if clause.parts else clause
        if kind in ("<", ">"):
            raise TextError(clause, f"a bound cannot be strict ('{kind}')", f"write {kind}= instead")
        if kind in ("==", "!="):
            raise TextError(
                clause, f"'{kind}' is not a bound", "equal bounds fix a variable: var x in [2, 2]"
            )
        if kind == "in":
            kind = "union" if len(clause.parts) > 1 else "catalogue" if _is_catalogue(tree) else "interval"
        elif len(clause.parts) > 1:
            help = "join sets and ranges after 'in': var x in {0} or [1, inf]"
            raise TextError(clause, f"'{kind}' takes one number, and no 'or'", help)
        for subject in _DECIDES[kind]:
            if subject in self._decided:
                raise TextError(clause, f"the {subject} of this variable is already decided", "remove one")
            self._decided.add(subject)
        scope = self._scope
        if kind == "interval":
            for side, end in zip((">=", "<="), self._ends(tree), strict=True):
                self.formulas[side] = self._expressions.scalar(end, scope)
        elif kind == "union":
            resolve, scalar = self._expressions.resolve, self._expressions.scalar
            self.union = [
                [resolve(part, scope)]
                if _is_catalogue(part)
                else [scalar(end, scope) for end in self._ends(part)]
                for part in clause.parts
            ]
        elif kind in ("catalogue", "start"):
            self.formulas[kind] = self._expressions.resolve(tree, scope)
        elif kind == "binary":
            self.formulas |= {">=": Formula(lambda: 0.0, 0, tree), "<=": Formula(lambda: 1.0, 0, tree)}
        elif kind != "integer":
            self.formulas[kind] = self._expressions.scalar(tree, scope)

    def _ends(self, tree: Tree) -> list[Tree]:
        source = self._context.source
        if tree.kind == "quantity":
            ends, unit = self._ends(tree.parts[0]), tree.parts[1]
            return [Tree("quantity", end.start, end.end, parts=[end, unit]) for end in ends]
        if (tree.kind == "list" and len(tree.parts) == 2) or (tree.kind == "range" and self.is_integer):
            return list(tree.parts)
        if tree.kind == "range":
            bounds = f"[{source.quote(tree.parts[0])}, {source.quote(tree.parts[1])}]"
            help = f"write 'integer in {bounds}', or for a real variable, 'in {bounds}'"
            raise TextError(tree, "a range leaves it open whether this variable is an integer", help)
        if tree.kind == "list":
            message = f"bounds are 2 numbers, not {len(tree.parts)}"
            raise TextError(tree, message, count_help(tree, source) or _FORMS)
        raise TextError(tree, _NEITHER, _FORMS)


def _bare(tree: Tree) -> Tree:
    return tree.parts[0] if tree.kind == "quantity" else tree


def _is_catalogue(tree: Tree) -> bool:
    tree = _bare(tree)
    return tree.kind in ("set", "NAME", "column", "subscript") or (
        tree.kind == "list" and bool(tree.part("STRING"))
    )
