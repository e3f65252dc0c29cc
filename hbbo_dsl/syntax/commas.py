"""Lists and calls that would parse, but not as their author meant: `13,600`, `0,5` and MATLAB's `[1 -2]`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tokens import BRACKETS, OPERAND_ENDS
from hbbo_dsl.syntax.tree import TextError, Tree

_SPLIT_NUMBER = re.compile(r"(?<![\w.])[0-9][0-9.]*+(?:,[0-9][0-9.]*+)+")
_LEADING_ZERO = re.compile("0[0-9]")


@dataclass
class _Commas:
    """What the commas of one pair of brackets have looked like so far."""

    is_list: bool
    spaced: bool = False
    tight: Tree | None = None


def check_commas(tokens: Sequence[Tree], source: Source) -> None:
    """Check a statement that has parsed."""
    levels = [_Commas(is_list=False)]
    for place, token in enumerate(tokens):
        if token.kind in BRACKETS:
            is_subscript = place > 0 and tokens[place - 1].kind in OPERAND_ENDS
            levels.append(_Commas(is_list=token.kind != "(" and not is_subscript))
        elif token.kind == ",":
            _check_comma(levels[-1], tokens[place - 1], token, tokens[place + 1], source)
        elif token.kind in (")", "]", "}"):
            levels.pop()
        elif levels[-1].is_list and token.kind in ("+", "-"):
            _check_sign(tokens, place, source)


def _check_comma(commas: _Commas, before: Tree, comma: Tree, after: Tree, source: Source) -> None:
    if before.kind == after.kind == "NUMBER" and before.end == comma.start and comma.end == after.start:
        if _LEADING_ZERO.match(after.text):
            raise comma_in_number(comma, source)
        if "." not in before.text or "." not in after.text:
            commas.tight = commas.tight or comma
    elif comma.end < after.start and after.kind not in BRACKETS.values():
        commas.spaced |= "\n" not in source.text[comma.end : after.start]
    if commas.spaced and commas.tight:
        raise comma_in_number(commas.tight, source)


def _check_sign(tokens: Sequence[Tree], place: int, source: Source) -> None:
    before, sign, after = tokens[place - 1 : place + 2]
    if before.kind == after.kind == "NUMBER" and before.end < sign.start and sign.end == after.start:
        opening = place - 3 if tokens[place - 2].kind in ("+", "-") else place - 2
        if tokens[opening].kind in ("[", "{", ",") and tokens[place + 2].kind in ("]", "}", ",", "+", "-"):
            help = f"write '{before.text}, {sign.text}{after.text}' for two items"
            help += f", or '{before.text} {sign.text} {after.text}' for one"
            raise TextError(sign, "a comma seems to be missing between two numbers", help)


def comma_in_number(comma: Tree, source: Source) -> TextError:
    start, end = comma.start, comma.end
    while start and source.text[start - 1] in "0123456789.":
        start -= 1
    if match := re.compile(r"[0-9.]+(?:,[0-9]{3}\b)*").match(source.text, end):
        end = match.end()
    where = Tree("span", start, end)
    written = source.quote(where)
    return TextError(where, f"'{written}' looks like one number with a comma in it", _readings(written))


def count_help(where: Tree, source: Source) -> str:
    """Explain a wrong number of items by a comma between digits, if they have one."""
    numbers = [item for item in where.parts if source.text[item.end - 1 : item.end].isdigit()]
    for item in numbers:
        if re.compile(",[0-9]").match(source.text, item.end):
            return "if a comma here is part of a number, " + _readings(_tight_run(item, source))
    return ""


def _tight_run(item: Tree, source: Source) -> str:
    match = _SPLIT_NUMBER.search(source.text, item.start, item.end + 40)
    runs = [f"{a},{b}" for a, b in pairwise(match[0].split(","))] if match else ["0,5"]
    return next((run for run in runs if re.search(r",[0-9]{3}$", run)), runs[-1])


def _readings(written: str) -> str:
    decimal = written.replace(".", "").replace(",", ".")
    if not re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?", written):
        one = f"{decimal}, with a decimal point"
    elif decimal.count(".") > 1 or "." in written:
        one = written.replace(",", "")
    else:
        one = f"{written.replace(',', '')} (or {decimal}, if the comma is a decimal point)"
    return f"write {one}; between two numbers, put a space after the comma"
