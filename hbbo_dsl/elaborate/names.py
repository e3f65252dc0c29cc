"""Finding what a name stands for, and what to say when there is nothing."""

import re
import unicodedata

from hbbo_dsl.elaborate.context import AlreadyReportedError, Cell, Context, Function, Scope
from hbbo_dsl.elaborate.tables import is_list
from hbbo_dsl.model.nodes import FUNCTIONS
from hbbo_dsl.syntax.diagnostics import did_you_mean
from hbbo_dsl.syntax.tree import TextError, Tree

# A number of the file's own hides these. It does not hide the others: `sign(x)` works after `param sign = 1`.
YIELDING = frozenset(("squares", "solve", "interp", "spline", "ode", "table")) | {
    "logmean",
    "normcdf",
    "norminv",
    "erfc",
    "expm1",
    "log1p",
}
BUILT_IN = frozenset((*FUNCTIONS, "sum", "prod", "len", *YIELDING))


def look_up(name: Tree, scope: Scope, context: Context) -> Cell | Function:
    if name.text in scope:
        return scope[name.text]
    if name.text not in context.names:
        raise unknown(name, scope, context)
    meaning = context.names[name.text]
    if meaning is None:
        raise AlreadyReportedError
    return meaning


def unknown(name: Tree, scope: Scope, context: Context) -> TextError:
    word = context.source.quote(name)
    if declaration := context.declarations.get(name.text):
        if declaration.start < name.start < declaration.end:
            help = f"nothing can be defined by itself; a recurrence is indexed: {word}[i] from {word}[i-1]"
            return TextError(name, f"'{word}' depends on itself, and would expand past any limit", help)
        line = context.source.line_of(declaration)
        return TextError(name, f"'{word}' is used before it is declared", f"move line {line} above this one")
    if word in BUILT_IN:
        return TextError(name, f"'{word}' is a function", f"call it: {word}(...)")
    known = {*scope, *context.names}
    help = _other_reading(word, known, context) or did_you_mean(word, known | set(context.declarations))
    return TextError(name, f"unknown name '{word}'", help or "declare it above, with var, param or let")


def _other_reading(word: str, known: set[str], context: Context) -> str:
    if word == "e":
        return "write exp(x) for e^x, or declare: param e = exp(1)"
    plain = unicodedata.normalize("NFKC", word)
    if twin := min((name for name in known if unicodedata.normalize("NFKC", name) == plain), default=""):
        return f"'{twin}' looks alike, but is spelt with other characters: copy it from its declaration"
    match = re.fullmatch(r"(.+?)_?([0-9₀-₉]+)", word)
    if match and isinstance(stem := context.names.get(match[1]), Cell) and is_list(stem.value):
        return f"did you mean '{match[1]}[{match[2].translate(str.maketrans('₀₁₂₃₄₅₆₇₈₉', '0123456789'))}]'?"
    for cut in range(1, len(word)):
        if {word[:cut], word[cut:]} <= known | {"pi", "π"}:
            return f"to multiply, write {word[:cut]}*{word[cut:]}"
    return ""
