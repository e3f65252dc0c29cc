"""Syntax trees to Formulas. Names are resolved once, however often a loop runs the result."""

import math
from collections.abc import Callable, Sequence

from hbbo_dsl.elaborate import calls, matrices
from hbbo_dsl.elaborate.array_tables import ArrayTable
from hbbo_dsl.elaborate.conditions import Conditions
from hbbo_dsl.elaborate.context import Cell, Context, Formula, Scope, Unfinished
from hbbo_dsl.elaborate.definedness import Definedness
from hbbo_dsl.elaborate.loops import Loops
from hbbo_dsl.elaborate.names import look_up
from hbbo_dsl.elaborate.rolling import rolled_list
from hbbo_dsl.elaborate.subscripts import Subscripts
from hbbo_dsl.elaborate.tables import (
    DataTable,
    Value,
    describe_shape,
    from_list,
    is_label,
    is_list,
    is_number,
    shape_of_value,
    show,
)
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.nodes import FUNCTIONS, Add, Divide, Less, Multiply, Negate, Power
from hbbo_dsl.syntax.limits import MAX_NESTING
from hbbo_dsl.syntax.lines import too_deep
from hbbo_dsl.syntax.misreads import count_help
from hbbo_dsl.syntax.tokens import number_value
from hbbo_dsl.syntax.tree import TextError, Tree, spanning

_DOUBLE_LIMIT = "the limit of double precision, about 1.8e308"


class Expressions:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.conditions = Conditions(context, self.resolve, self.scalar)
        self.definedness = Definedness(context.terms, context.variables)
        self._subscripts = Subscripts(context)
        self._rules: dict[str, Callable[[Tree, Scope], Formula]] = {
            "NUMBER": self._number,
            "SUPERSCRIPT": self._number,
            "NAME": self._name,
            "STRING": lambda tree, _: Formula(lambda: tree.text[1:-1], 0, tree),
            "quantity": self._quantity,
            "column": self._column,
            "pi": lambda tree, _: Formula(lambda: math.pi, 0, tree),
            "inf": lambda tree, _: Formula(lambda: math.inf, 0, tree),
            "group": lambda tree, scope: self.resolve(tree.parts[0], scope),
            "signed": self._signed,
            "sum": self._sum,
            "product": self._product,
            "power": self._power,
            "list": self._list,
            "set": self._list,
            "generator": self._generator,
            "range": self._range,
            "subscript": self._subscript,
            "call": lambda tree, scope: calls.resolve_call(tree, scope, self),
            "comparison": self.conditions.comparison,
            "negation": self.conditions.negation,
            "conjunction": self.conditions.connective,
            "disjunction": self.conditions.connective,
            "conditional": self.conditions.choice,
        }

    def resolve(self, tree: Tree, scope: Scope) -> Formula:
        return self._rules[tree.kind](tree, scope)

    def scalar(self, tree: Tree, scope: Scope, hint: str = "") -> Formula:
        """Resolve an expression that must give one number. The hint is for one who gives a list."""
        formula = self.resolve(tree, scope)
        if tree.kind in ("NUMBER", "sum", "power", "signed", "comparison") or (
            tree.kind == "product" and not tree.part("@")
        ):
            return formula
        inner, number = formula.run, self.context.number

        def run() -> Value:
            value = inner()
            return value if type(value) is float else number(value, tree, hint)

        return Formula(run, formula.cost, tree, formula.rehearsals)

    def loops(self, clauses: Sequence[Tree], scope: Scope) -> Loops:
        return Loops(clauses, scope, self.resolve, self.context)

    def _number(self, tree: Tree, _scope: Scope) -> Formula:
        value = number_value(tree)
        if math.isinf(value):
            raise TextError(tree, f"this number is beyond {_DOUBLE_LIMIT}", "write inf for infinity")
        return Formula(lambda: value, 0, tree)

    def _quantity(self, tree: Tree, scope: Scope) -> Formula:
        amount, token = tree.parts
        operand, context = self.resolve(amount, scope), self.context
        quantities = context.quantities
        unit = quantities.unit(token)

        def measured(value: Value) -> Value:
            if isinstance(value, ArrayTable):
                context.pay(value.places.size, tree)
                return context.arrays.table(value.axes, measured(value.whole()))
            if is_list(value):
                context.pay(len(value), tree)
                return {index: measured(item) for index, item in value.items()}
            if has := quantities.own_unit(context.number(value, amount)).text:
                message = f"'{context.source.quote(amount)}' already has a unit, {has}"
                raise TextError(token, message, "remove this one: units convert by themselves")
            return quantities.measured(value, unit)

        return Formula.of(lambda: measured(operand.run()), 1, tree, operand)

    def _column(self, tree: Tree, scope: Scope) -> Formula:
        name, heading = tree.parts
        owner = self.resolve(name, scope)

        def run() -> Value:
            if not isinstance(table := owner.run(), DataTable):
                help = "only a param that is read with table(...) has columns; to multiply, write *"
                raise TextError(
                    Tree(".", name.end, heading.start),
                    f"'.' cannot come here: '{name.text}' is not a table",
                    help,
                )
            return table.column(heading.text, heading)

        return Formula(run, 0, tree)

    def _name(self, tree: Tree, scope: Scope) -> Formula:
        cell = look_up(tree, scope, self.context)
        if not isinstance(cell, Cell):
            raise TextError(tree, f"'{tree.text}' is a function", f"call it: {tree.text}(...)")
        if type(cell) is Unfinished:
            help = f"use its other entries one by one, as in {tree.text}[i-1]"
            raise TextError(tree, f"'{tree.text}' depends on itself, and would expand past any limit", help)
        return Formula(lambda: cell.value, 0, tree)

    def _signed(self, tree: Tree, scope: Scope) -> Formula:
        sign, inner = tree.parts
        if inner.kind == "quantity" and inner.parts[0].kind == "NUMBER":  # -5 degC is not -(278.15 K)
            amount = Tree("signed", tree.start, inner.parts[0].end, parts=[sign, inner.parts[0]])
            return self._quantity(
                Tree("quantity", tree.start, tree.end, parts=[amount, inner.parts[1]]), scope
            )
        operand = self.scalar(inner, scope)
        return operand if sign.kind == "+" else self._negated(operand, tree)

    def _negated(self, operand: Formula, tree: Tree, cost: int = 1) -> Formula:
        inner, apply = operand.run, self.context.apply
        return Formula.of(lambda: apply(Negate, (inner(),), tree), cost, tree, operand)

    def _sum(self, tree: Tree, scope: Scope) -> Formula:
        terms = [self.scalar(part, scope) for part in tree.parts[::2]]
        for place, sign in enumerate(tree.parts[1::2], 1):
            if sign.kind == "-":  # a + -b is exactly a - b
                terms[place] = self._negated(terms[place], tree, cost=0)
        return self.context.operation(Add, terms, tree)

    def _product(self, tree: Tree, scope: Scope) -> Formula:
        parts = _matrix_products_first(tree.parts)
        if len(parts) == 1:
            return self._matrix_product(tree, scope)
        factors = [self.scalar(part, scope, "; to multiply two lists, write a @ b") for part in parts[::2]]
        signs = [sign.kind for sign in parts[1::2]]
        if set(signs) == {"*"}:
            return self.context.operation(Multiply, factors, tree)
        steps = [(sign, factor.run) for sign, factor in zip(signs, factors[1:], strict=True)]
        first, combine = factors[0].run, self.context.combine

        def run() -> Term:
            pending = [first()]
            for sign, factor in steps:
                if sign == "*":
                    pending.append(factor())
                else:
                    pending = [self._divide(sign, combine(Multiply, pending, tree), factor(), tree)]
            return combine(Multiply, pending, tree)

        return Formula.of(run, len(signs), tree, *factors)

    def _matrix_product(self, tree: Tree, scope: Scope) -> Formula:
        first, *others = operands = [self.resolve(part, scope) for part in tree.parts[::2]]

        def run() -> Value:
            result, where, context = first.run(), first.tree, self.context
            for other in others:
                result = matrices.product((result, where), (other.run(), other.tree), context)
                where = spanning(tree, other.tree)
            return result

        return Formula.of(run, 0, tree, *operands)

    def _divide(self, sign: str, a: Term, b: Term, tree: Tree) -> Term:
        apply = self.context.apply
        if sign == "/":
            return apply(Divide, (a, b), tree)
        remainder = apply(FUNCTIONS["mod"], (a, b), tree)
        if sign == "%":
            return remainder
        multiple = apply(Add, (a, apply(Negate, (remainder,), tree)), tree)
        return apply(FUNCTIONS["round"], (apply(Divide, (multiple, b), tree),), tree)

    def _power(self, tree: Tree, scope: Scope) -> Formula:
        base, exponent = [self.scalar(part, scope) for part in tree.parts]
        apply, terms = self.context.apply, self.context.terms

        def run() -> Term:
            a, b = base.run(), exponent.run()
            power = apply(Power, (a, b), tree)
            if terms.value(power) is not None:
                self._refuse_overflow(power, a, b, tree)
            return power

        return Formula.of(run, 1, tree, base, exponent)

    def _refuse_overflow(self, power: Term, base: Term, exponent: Term, tree: Tree) -> None:
        terms = self.context.terms
        if not terms.holds(Less, terms.apply(FUNCTIONS["abs"], power), math.inf):
            a, b = terms.value(base) or 0.0, terms.value(exponent) or 0.0
            if a and math.isfinite(a) and math.isfinite(b):
                message = f"this constant, {show(a)} to the power {show(b)}, is beyond {_DOUBLE_LIMIT}"
                raise TextError(tree, message, "change the units, or work with logarithms")

    def _subscript(self, tree: Tree, scope: Scope) -> Formula:
        base, indices = tree.parts[0], list(tree.parts[1:])
        while base.kind == "subscript":  # m[i][j] is m[i, j]
            base, indices = base.parts[0], [*base.parts[1:], *indices]
            if len(indices) > MAX_NESTING:
                raise too_deep(tree)
        tree = Tree(tree.kind, tree.start, tree.end, parts=[base, *indices])
        places = [self.resolve(index, scope) for index in indices]
        own = scope.get(base.text)
        if type(own) is Unfinished:
            return self._subscripts.own_entry(tree, own, places)
        return self._subscripts.formula(tree, self.resolve(base, scope), places)

    def _list(self, tree: Tree, scope: Scope) -> Formula:
        if tree.parts and tree.parts[0].kind == "generator":
            return self._generator(tree.parts[0], scope)
        if tree.part("range"):
            if len(tree.parts) == 1:
                return self._range(tree.parts[0], scope)
            raise TextError(tree, "a range cannot be one item among others", "write its numbers out")
        items = [self.resolve(part, scope) for part in tree.parts]

        def run() -> Value:
            values = [item.run() for item in items]
            self._check_rows(values, tree)
            return from_list(values)

        return Formula.of(run, len(items), tree, *items)

    def _check_rows(self, rows: Sequence[Value], tree: Tree) -> None:
        first = shape_of_value(rows[0]) if rows else ()
        if len(first) >= MAX_NESTING:
            raise too_deep(tree)
        _check_kinds(rows, tree)
        for row, where in zip(rows, tree.parts, strict=True):
            if (shape := shape_of_value(row)) != first:
                help = count_help(where, self.context.source) or count_help(
                    tree.parts[0], self.context.source
                )
                message = f"this item is {describe_shape(shape)}, but the first is {describe_shape(first)}"
                raise TextError(where, message, help or "give every row the same length")

    def _generator(self, tree: Tree, scope: Scope) -> Formula:
        loops = self.loops(tree.parts[1:], scope)
        body = self.resolve(tree.parts[0], loops.scope)
        advance = loops.least_cost(body.cost)

        def run() -> Value:
            self.context.refund(advance)  # the loops now pay exactly
            if table := rolled_list(loops, body, tree, self.context):
                return table
            _check_kinds(items := loops.collect(body, tree), tree)
            return from_list(items)

        return Formula(run, advance, tree, loops.rehearsals(advance, tree, body))

    def _range(self, tree: Tree, scope: Scope) -> Formula:
        loops = self.loops([tree], scope)
        advance = loops.least_cost(0)

        def run() -> Value:
            self.context.refund(advance)
            return from_list([values[0] for values in loops.passes(tree)])

        return Formula(run, advance, tree, loops.rehearsals(advance, tree))


def _matrix_products_first(parts: Sequence[Tree]) -> list[Tree]:
    """From the left, `2*a @ b` would scale a list, which is an error. So it can mean only `2*(a @ b)`."""
    runs, signs = [[parts[0]]], []
    for sign, part in zip(parts[1::2], parts[2::2], strict=True):
        if sign.kind == "@":
            runs[-1] += sign, part
        else:
            runs.append([part])
            signs.append(sign)
    factors = [Tree("product", run[0].start, run[-1].end, parts=run) if run[1:] else run[0] for run in runs]
    return [factors[0], *(part for pair in zip(signs, factors[1:], strict=True) for part in pair)]


def _check_kinds(items: Sequence[Value], tree: Tree) -> None:
    if any(map(is_label, items)) and any(map(is_number, items)):
        raise TextError(
            tree, "this list mixes labels and numbers", 'put all in quotes, as in ["1", "2a"], or none'
        )
