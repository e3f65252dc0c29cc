"""How nodes print: as `.hbp` text and as LaTeX, with operands in the order in which they were written."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy import Expr
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.precedence import precedence as precedence_of

_ADD, _MULTIPLY, _POWER = PRECEDENCE["Add"], PRECEDENCE["Mul"], PRECEDENCE["Pow"]
_COMPARE = PRECEDENCE["Relational"]

# Precedence, text and LaTeX.
_INFIX = {
    "or": (PRECEDENCE["Or"], " or ", r" \vee "),
    "and": (PRECEDENCE["And"], " and ", r" \wedge "),
    "less": (_COMPARE, " < ", " < "),
    "less_equal": (_COMPARE, " <= ", r" \leq "),
    "equal": (_COMPARE, " == ", " = "),
    "not_equal": (_COMPARE, " != ", r" \neq "),
    "add": (_ADD, " + ", " + "),
    "multiply": (_MULTIPLY, "*", r" \cdot "),
    "divide": (_MULTIPLY, "/", ""),
    "power": (_POWER, "^", ""),
}
_LATEX_FORMS = {
    "divide": r"\frac{%s}{%s}",
    "sqrt": r"\sqrt{%s}",
    "cbrt": r"\sqrt[3]{%s}",
    "abs": r"\left|%s\right|",
    "floor": r"\left\lfloor %s\right\rfloor",
    "ceil": r"\left\lceil %s\right\rceil",
    "log": r"\ln\left(%s\right)",
    "log10": r"\log_{10}\left(%s\right)",
    "log2": r"\log_{2}\left(%s\right)",
}


def precedence(node: Expr) -> int:
    if node.name in _INFIX:
        return int(_INFIX[node.name][0])
    return int({"select": PRECEDENCE["Lambda"], "negate": _ADD}.get(node.name, PRECEDENCE["Func"]))


def as_text(node: Expr, printer: Any) -> str:
    def show(arg: Expr, above: int = 0) -> str:
        text = repr(float(arg)) if arg.is_Float else printer._print(arg)
        return f"({text})" if precedence_of(arg) <= above else text

    if node.name == "select":
        condition, then, otherwise = (show(arg, node.precedence) for arg in node.args)
        return f"{then} if {condition} else {otherwise}"
    if node.name == "lookup":
        return f"[{', '.join(map(show, node.args[1]))}][{show(node.args[0])}]"
    if node.name == "negate":
        return "-" + show(node.args[0], _ADD)
    if node.name in _INFIX:
        return _infix(node, show, _INFIX[node.name][1])
    return f"{node.name}({', '.join(map(show, node.args))})"


def as_latex(node: Expr, printer: Any) -> str:
    def show(arg: Expr, above: int = 0) -> str:
        text = _latex_number(float(arg)) if arg.is_Float else printer._print(arg)
        is_named = id(arg) in getattr(printer, "names", ())
        level = _MULTIPLY if arg.is_Float and "times" in text and arg > 0 else precedence_of(arg)
        return rf"\left({text}\right)" if level <= above and not is_named else text

    if node.name == "select":
        condition, then, otherwise = (show(arg, node.precedence) for arg in node.args)
        return rf"{then}\ \mathrm{{if}}\ {condition}\ \mathrm{{else}}\ {otherwise}"
    if node.name == "lookup":
        return rf"\left[{', '.join(map(show, node.args[1]))}\right]_{{{show(node.args[0])}}}"
    if node.name == "negate":
        return "-" + show(node.args[0], _ADD)
    if node.name == "power":
        return f"{{{show(node.args[0], _POWER)}}}^{{{show(node.args[1])}}}"
    if node.name in _LATEX_FORMS:
        return _LATEX_FORMS[node.name] % tuple(map(show, node.args))
    if node.name in _INFIX:
        return _infix(node, show, _INFIX[node.name][2])
    return rf"\operatorname{{{node.name}}}\left({', '.join(map(show, node.args))}\right)"


def _infix(node: Expr, show: Any, operator: str) -> str:
    level = node.precedence
    first, *others = node.args
    parts = [show(first, level - 1 if level in (_ADD, _MULTIPLY) else level)]
    for arg in others:
        is_negative = arg.is_Number and arg.is_extended_negative
        is_negation = arg.is_Function and getattr(arg, "name", "") == "negate"
        if node.name == "add" and (is_negative or is_negation):
            parts.append(" - " + show(-arg if is_negative else arg.args[0], level))
        else:
            parts.append(operator + show(arg, level))
    return "".join(parts)


def _latex_number(value: float) -> str:
    digits, _, exponent = repr(value).partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


class ModelPrinter(LatexPrinter):  # type: ignore[misc]
    """LaTeX in which `x[1,2]` has a subscript, and a part that one of the `definitions` names is that name.

    `doprint(expression)` writes the top of the expression out even if it has a name.
    """

    def __init__(self, definitions: Mapping[str, Expr]) -> None:
        super().__init__()
        self.names = {id(value): name for name, value in reversed(list(definitions.items())) if value.args}

    def doprint(self, expr: Expr) -> str:
        return _latex_number(float(expr)) if expr.is_Float else str(super()._print(expr))

    def _print(self, expr: Expr, **settings: Any) -> str:
        if id(expr) in self.names:
            return self._print_Symbol(sp.Symbol(self.names[id(expr)]))
        return str(super()._print(expr, **settings))

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:  # noqa: N802
        return latex_name(expr.name)


def latex_name(name: str) -> str:
    """Typeset a name, which in a `.nl` model may be any text at all."""
    stem, _, indices = name.removesuffix("]").partition("[")
    stem, _, suffix = stem.partition("_") if not stem.startswith("_") else (stem, "", "")
    subscript = ",".join(_latex_word(word) for word in (suffix, indices) if word)
    return f"{_latex_word(stem)}_{{{subscript}}}" if subscript else _latex_word(stem)


def _latex_word(word: str) -> str:
    from sympy.printing.latex import greek_letters_set, tex_greek_dictionary

    if word in greek_letters_set:
        return f"{{{tex_greek_dictionary.get(word, chr(92) + word)}}}"
    safe = "".join(c if c.isalnum() or c in ",.-" else r"\_" if c == "_" else "?" for c in word)
    return safe if sum(map(str.isalpha, word)) <= 1 else rf"\mathrm{{{safe}}}"
