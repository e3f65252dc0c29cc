"""Ordinary SymPy expressions to a Model. What SymPy has already simplified stays simplified."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import sympy as sp
from sympy import Basic, Expr

from hbbo_core.problem import Sense
from hbbo_dsl.elaborate.terms import Terms
from hbbo_dsl.model import nodes
from hbbo_dsl.model.builder import Term, symbol
from hbbo_dsl.model.model import Model, ModelConstraint, ModelParam, ModelVariable
from hbbo_dsl.model.nodes import FUNCTIONS, Less, LessEqual, Node
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError
from hbbo_dsl.syntax.limits import MAX_OPERATIONS

_COUNTERPARTS: dict[Any, type[Node]] = {
    **{node.ordinary: node for node in FUNCTIONS.values() if isinstance(node.ordinary, type)},
    sp.Add: nodes.Add,
    sp.Min: FUNCTIONS["min"],
    sp.Max: FUNCTIONS["max"],
    sp.Lt: Less,
    sp.Le: LessEqual,
    sp.Eq: nodes.Equal,
    sp.Ne: nodes.NotEqual,
}
_RECIPROCALS = {
    sp.sec: "cos",
    sp.csc: "sin",
    sp.cot: "tan",
    sp.sech: "cosh",
    sp.csch: "sinh",
    sp.coth: "tanh",
}


def model_from_sympy(
    objective: Expr | float | None,
    bounds: Mapping[Any, Sequence[Any]],
    constraints: Iterable[Any] | Mapping[str, Any] = (),
    *,
    sense: Sense = "minimize",
    integers: Collection[Any] = (),
    params: Mapping[Any, float] | None = None,
    title: str | None = None,
) -> Model:
    """`bounds` maps each variable to its `(lower, upper)`, where None is no bound.

    `constraints` are relations such as `x + y <= 1` and `Eq(x, y)`, listed or by name. The integers are the
    variables in `integers` and those made with `integer=True`. `params` gives other symbols their values.
    """
    if sense not in ("minimize", "maximize"):
        raise _error(f"the sense must be 'minimize' or 'maximize', not {sense!r}")
    if not isinstance(bounds, Mapping) or not bounds:
        raise _error("the bounds must map each variable to a pair", "write {x: (0, 1), y: (0, None)}")
    if unknown := [name for name in integers if name not in bounds]:
        raise _error(f"the integer '{unknown[0]}' is not one of the variables", "give it bounds")
    if isinstance(objective, sp.Rel):
        raise _error("the objective cannot be a relation", "put it among the constraints")
    if isinstance(objective, list | tuple | Mapping | sp.Tuple):
        raise _error(
            "from_sympy takes one objective", "for a front, name several in a model's text, and load that"
        )
    converter = _Converter()
    model_params = tuple(converter.param(name, value) for name, value in (params or {}).items())
    variables = tuple(converter.variable(name, ends, name in integers) for name, ends in bounds.items())
    if not isinstance(constraints, Mapping):
        listed = constraints if isinstance(constraints, Iterable) else [constraints]
        constraints = {f"c{number}": relation for number, relation in enumerate(listed, 1)}
    return Model(
        variables=variables,
        objective=None if objective is None else converter.terms.expression(converter.term(objective)),
        sense=sense,
        constraints=tuple(converter.constraint(str(name), each) for name, each in constraints.items()),
        title=title,
        params=model_params,
        requirements=tuple(converter.terms.requirements.values()),
    )


def _error(message: str, help: str = "") -> ModelError:
    return ModelError(Diagnostic(message, "<sympy>", help=help))


class _Converter:
    def __init__(self) -> None:
        self.terms = Terms()
        self._converted: dict[Basic, Term] = {sp.true: 1.0, sp.false: 0.0}
        self._names: set[str] = set()

    def param(self, theirs: Any, value: Any) -> ModelParam:
        name, number = self._new_name(theirs), self.terms.value(self.term(value))
        if number is None:
            raise _error(f"the value of the param '{name}' is not a number")
        (self._converted[theirs],) = entries = self.terms.new_param(name, [(name, number)])
        return ModelParam(name, (), tuple(entries), (number,))

    def variable(self, theirs: Any, ends: Any, is_integer: bool) -> ModelVariable:
        name, terms = self._new_name(theirs), self.terms
        if not isinstance(ends, Collection) or len(ends) != 2:
            raise _error(
                f"the bounds of '{name}' must be a pair", "write (lower, upper), with None for no bound"
            )
        lower, upper = (
            default if end is None else self.term(end)
            for end, default in zip(ends, (-math.inf, math.inf), strict=True)
        )
        if terms.value(lower) is None or terms.value(upper) is None:
            raise _error(f"the bounds of '{name}' depend on a variable", "make that a constraint")
        is_integer = is_integer or bool(theirs.is_integer)
        if is_integer:
            lower, upper = terms.whole_bounds(lower, upper)
        if not (terms.holds(LessEqual, lower, upper) and terms.has_room(lower, upper)):
            raise _error(f"the bounds of '{name}' are reversed or empty", "write (lower, upper)")
        self._converted[theirs] = ours = symbol(name)
        return ModelVariable(ours, terms.expression(lower), terms.expression(upper), step=float(is_integer))

    def _new_name(self, theirs: Any) -> str:
        if not isinstance(theirs, sp.Symbol | sp.Indexed):
            raise _error(f"{theirs!r} is not a SymPy symbol", "use the symbol itself, not its name")
        name = str(theirs.name).replace(", ", ",")
        if name in self._names:
            raise _error(f"the name '{name}' is declared twice", "rename one of the symbols")
        self._names.add(name)
        return name

    def constraint(self, name: str, relation: Any) -> ModelConstraint:
        if not isinstance(relation, sp.Rel):
            help = (
                "write Eq(a, b) for an equality; SymPy turns a relation that it can decide into True or False"
            )
            raise _error(f"the constraint '{name}' is not a relation, but {relation!r}", help)
        if relation.rel_op not in ("<=", ">=", "=="):
            raise _error(
                f"the constraint '{name}' cannot use '{relation.rel_op}'", "write <=, >= or Eq(a, b)"
            )
        lower, body, upper = self.terms.bounded(
            self.term(relation.lhs), relation.rel_op, self.term(relation.rhs)
        )
        if not self.terms.has_room(lower, upper):
            raise _error(f"no number can meet the infinite limit of the constraint '{name}'")
        return ModelConstraint(name, *map(self.terms.expression, (body, lower, upper)))

    def term(self, given: Any) -> Term:
        try:
            root = sp.sympify(given, strict=True)  # which parses no text
        except sp.SympifyError:
            raise _error(f"{given!r} is not a SymPy expression or a number") from None
        stack = [root]
        while stack:
            if stack[-1] in self._converted:
                stack.pop()
                continue
            parts, combine = self._recipe(stack[-1])
            if waiting := [part for part in parts if part not in self._converted]:
                stack += waiting
                continue
            term = self._converted[stack[-1]] = combine(*(self._converted[part] for part in parts))
            if math.isnan(self.terms.value(term) or 0.0):
                raise _error(f"the constant '{stack[-1]}' is undefined")
        return self._converted[root]

    def _recipe(self, given: Basic) -> tuple[Sequence[Basic], Callable[..., Term]]:
        """Return the parts of an expression, and the way to make its term from theirs."""
        apply, kind = self.terms.apply, type(given)
        if isinstance(given, sp.Symbol | sp.Indexed):
            raise _error(
                f"the symbol '{given}' is neither a variable nor a param", "give it bounds or a value"
            )
        if getattr(given, "is_number", False) and not given.args:
            return (), lambda: float(given) if given.is_extended_real else math.nan
        if kind is sp.Tuple:
            return given.args, lambda *entries: self.terms.table(entries)
        if kind is nodes.Lookup:
            return given.args, lambda *operands: self.terms.node(kind, operands)
        if isinstance(given, Node) or kind in _COUNTERPARTS:
            return given.args, lambda *operands: apply(_COUNTERPARTS.get(kind, kind), *operands)
        if kind in (sp.Mul, sp.Pow):
            return self._product(given)
        if kind in _RECIPROCALS:
            return given.args, lambda a: apply(nodes.Divide, 1.0, apply(FUNCTIONS[_RECIPROCALS[kind]], a))
        if kind in (sp.Sum, sp.Product):
            return self._written_out(given)
        return self._logic(given)

    def _product(self, given: Expr) -> tuple[Sequence[Basic], Callable[..., Term]]:
        """SymPy keeps x/y as x*y**-1, and x/10 as (1/10)*x, both of which round twice."""
        apply = self.terms.apply
        above, below = sp.fraction(given, exact=True)
        if below != 1:
            return (above, below), lambda a, b: apply(nodes.Divide, a, b)
        if given.is_Mul:
            return given.args, lambda *factors: apply(nodes.Multiply, *factors)
        if given.exp == sp.S.Half:
            return (given.base,), lambda a: apply(FUNCTIONS["sqrt"], a)
        return given.args, lambda a, b: apply(nodes.Power, a, b)

    def _written_out(self, given: Expr) -> tuple[Sequence[Basic], Callable[..., Term]]:
        *inner, (index, first, last) = given.limits
        if not (first.is_Integer and last.is_Integer and 0 <= last - first < MAX_OPERATIONS):
            raise _error(f"the limits of '{given}' must be whole numbers, in order and not too far apart")
        body = given.func(given.function, *inner) if inner else given.function
        function = nodes.Add if given.func is sp.Sum else nodes.Multiply
        parts = [body.xreplace({index: sp.Integer(value)}) for value in range(first, last + 1)]
        return parts, lambda *terms: self.terms.apply(function, *terms) if len(terms) > 1 else terms[0]

    def _logic(self, given: Basic) -> tuple[Sequence[Basic], Callable[..., Term]]:
        apply, kind = self.terms.apply, type(given)
        if kind in (sp.Gt, sp.Ge):
            return given.args, lambda a, b: apply(Less if kind is sp.Gt else LessEqual, b, a)
        if kind in (sp.And, sp.Or):
            function = nodes.And if kind is sp.And else nodes.Or
            return given.args, lambda *conditions: reduce(lambda a, b: apply(function, a, b), conditions)
        if kind is sp.Not:
            return given.args, lambda a: apply(nodes.Equal, a, 0.0)
        if kind is sp.ITE:
            return given.args, lambda *operands: apply(nodes.Select, *operands)
        if kind is sp.Heaviside:
            return (given.rewrite(sp.Piecewise),), lambda term: term
        if kind is sp.Piecewise:
            return [part for pair in given.args for part in pair.args], self._first_that_holds
        raise _error(f"'{kind.__name__}' is not supported", f"the functions are {', '.join(FUNCTIONS)}")

    def _first_that_holds(self, *values_and_conditions: Term) -> Term:
        result: Term = math.nan
        for condition, value in zip(values_and_conditions[::-2], values_and_conditions[-2::-2], strict=True):
            result = value if condition == 1.0 else self.terms.apply(nodes.Select, condition, value, result)
        return result
