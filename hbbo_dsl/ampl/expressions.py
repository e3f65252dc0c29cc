"""Reads the formulas of a `.nl` file: operators in prefix order, and lists of linear terms."""

import math
from collections.abc import Iterable

from hbbo_dsl.ampl.operators import OPERATORS, UNSUPPORTED_OPERATORS, Rule, UnsupportedError
from hbbo_dsl.ampl.records import Records
from hbbo_dsl.model.builder import Builder, Term
from hbbo_dsl.model.nodes import Add, Multiply, Negate

_NUMBER_KINDS = {"n": "d", "s": "h", "l": "i"}


class Expressions:
    """`variables` holds the variables by number, and the defined variables as they become known."""

    def __init__(self, records: Records, variables: Iterable[Term]) -> None:
        self.builder = Builder()
        self.variables = dict(enumerate(variables))
        self.in_formulas: set[int] = set()
        self._records = records

    def read(self) -> Term:
        """Read one formula. A loop does it, since a long sum may be written as a deep one."""
        waiting: list[tuple[Rule, int, list[Term]]] = []
        while True:
            tag = self._records.tag()
            if tag == "o":
                waiting.append((*self._operator(), []))
                continue
            term = self._leaf(tag)
            while waiting:
                rule, arity, operands = waiting[-1]
                operands.append(term)
                if len(operands) < arity:
                    break
                waiting.pop()
                term = self._defined(rule(self.builder, *operands))
            else:
                return term

    def linear_term(self, index: int, coefficient: float) -> Term:
        if math.isinf(coefficient):
            raise self._records.error("a coefficient is infinite", "check the model's data")
        variable = self._variable(index)
        if coefficient == 0:  # it only says that the variable is in the nonlinear part
            return 0.0
        if abs(coefficient) == 1:
            return variable if coefficient > 0 else self.builder.apply(Negate, variable)
        return self.builder.apply(Multiply, coefficient, variable)

    def total(self, terms: Iterable[Term]) -> Term:
        first, *others = [term for term in terms if not isinstance(term, float) or term != 0] or [0.0]
        return self._defined(self.builder.apply(Add, first, *others) if others else first)

    def _operator(self) -> tuple[Rule, int]:
        opcode = self._records.integer()
        if opcode in UNSUPPORTED_OPERATORS:
            raise UnsupportedError(f"the operator {UNSUPPORTED_OPERATORS[opcode]}")
        if opcode not in OPERATORS:
            raise self._records.error(f"unknown operator o{opcode}")
        arity, rule, per_count = OPERATORS[opcode]
        if arity is not None:
            return rule, arity
        count = self._records.integer()
        if count < 1:
            raise self._records.error(f"the operator o{opcode} cannot have {count} operands")
        return rule, count * per_count

    def _leaf(self, tag: str) -> Term:
        if tag == "v":
            self.in_formulas.add(index := self._records.integer())
            return self._variable(index)
        if tag in _NUMBER_KINDS:
            return float(*self._records.fields(_NUMBER_KINDS[tag]))
        if tag in "fh":
            raise UnsupportedError("an imported function" if tag == "f" else "a string in a formula")
        raise self._records.error(f"expected an operator, a variable or a number, not {tag!r}")

    def _variable(self, index: int) -> Term:
        if index not in self.variables:
            raise self._records.error(f"v{index} is neither a variable nor defined before this use")
        return self.variables[index]

    def _defined(self, term: Term) -> Term:
        if isinstance(term, float) and math.isnan(term):
            raise self._records.error(
                "a constant part of this formula is undefined", "check the model's data"
            )
        return term
