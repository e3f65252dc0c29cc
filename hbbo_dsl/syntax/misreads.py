"""Text that parses, but not as its author meant: `13,600`, `0,5`, and MATLAB's `[1 -2]` and `% comment`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tokens import BRACKETS, OPERAND_ENDS
from hbbo_dsl.syntax.tree import TextError, Tree, spanning

_CLOSERS = frozenset(BRACKETS.values())
_LEADING_ZERO = re.compile("0[0-9]")
_LIKELY_NUMBER = re.compile(r"0,[0-9]+|[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]*)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_DIGITS_AFTER_COMMA = re.compile(r"[0-9.]+(?:,[0-9]{3}\b)*")


@dataclass
class _Commas:
    """What the commas of one pair of brackets have looked like so far."""

    is_list: bool
    spaced: bool = False
    tight: Tree | None = None  # the first that has digits hard on both sides


def check_for_misreads(tokens: Sequence[Tree], source: Source) -> None:
    """Check the tokens of a statement that has parsed, which end with the parser's end mark."""
    levels = [_Commas(is_list=False)]
    for place, token in enumerate(tokens):
        if token.kind in BRACKETS:
            is_subscript = place > 0 and tokens[place - 1].kind in OPERAND_ENDS
            levels.append(_Commas(is_list=token.kind != "(" and not is_subscript))
        elif token.kind in _CLOSERS:
            levels.pop()
        elif token.kind == ",":
            _check_comma(levels[-1], tokens, place, source)
        elif token.kind in ("+", "-") and levels[-1].is_list:
            _check_sign(tokens, place)
        elif token.kind in ("%", "//"):
            _check_for_comment(tokens, place, source)


def _check_comma(commas: _Commas, tokens: Sequence[Tree], place: int, source: Source) -> None:
    before, comma, after = tokens[place - 1 : place + 2]
    if before.kind == after.kind == "NUMBER" and before.end == comma.start and comma.end == after.start:
        if _LEADING_ZERO.match(after.text):
            raise comma_in_number(comma, source)
        if "." not in before.text or "." not in after.text:
            commas.tight = commas.tight or comma
    elif comma.end < after.start and after.kind not in _CLOSERS:
        ends_line = "\n" in source.text[comma.end : after.start]
        commas.spaced |= not ends_line or (
            commas.tight is not None and _ends_lone_number(tokens, place, source)
        )
    if commas.spaced and commas.tight:
        raise comma_in_number(commas.tight, source)


def _ends_lone_number(tokens: Sequence[Tree], place: int, source: Source) -> bool:
    """A line may break anywhere in `[1,2,3,4]`, but one that holds just `13,600,` is from a column."""
    opening, first = tokens[place - 4], tokens[place - 3]
    is_alone = opening.kind != "," or opening.end < first.start
    return is_alone and bool(_LIKELY_NUMBER.fullmatch(source.text, first.start, tokens[place].start))


def _check_sign(tokens: Sequence[Tree], place: int) -> None:
    before, sign, after = tokens[place - 1 : place + 2]
    if before.kind == after.kind == "NUMBER" and before.end < sign.start and sign.end == after.start:
        opening = place - 3 if tokens[place - 2].kind in ("+", "-") else place - 2
        if tokens[opening].kind in ("[", "{", ",") and tokens[place + 2].kind in ("]", "}", ",", "+", "-"):
            help = f"write '{before.text}, {sign.text}{after.text}' for two items"
            help += f", or '{before.text} {sign.text} {after.text}' for one"
            raise TextError(sign, "a comma seems to be missing between two numbers", help)


def _check_for_comment(tokens: Sequence[Tree], place: int, source: Source) -> None:
    before, sign, word, after = tokens[place - 1 : place + 3]
    starts_line = "\n" in source.text[before.end : sign.start]
    ends_line = not after.text or "\n" in source.text[word.end : after.start]
    if starts_line or (ends_line and word.kind == "NAME" and before.end < sign.start):
        help = "a comment starts with #; if a division is meant, put it in brackets on one line"
        source.warn(spanning(sign, word), f"'{sign.kind}' is read as an operator, not as a comment", help)


def comma_in_number(comma: Tree, source: Source) -> TextError:
    where = _number_around(comma.start, source)
    written = source.quote(where)
    return TextError(where, f"'{written}' looks like one number with a comma in it", _readings(written))


def count_help(where: Tree, source: Source) -> str:
    """Explain a wrong number of items by a comma between digits, if they have one."""
    commas = [
        item.end for item in where.parts if re.match("[0-9],[0-9]", source.text[item.end - 1 : item.end + 2])
    ]
    numbers = [source.quote(_number_around(comma, source)) for comma in commas[:20]]
    if not numbers:
        return ""
    written = next(filter(_THOUSANDS.fullmatch, numbers), numbers[0])
    return f"if '{written}' is one number, {_readings(written)}"


def _number_around(comma: int, source: Source) -> Tree:
    start = comma
    while start and source.text[start - 1] in "0123456789.":
        start -= 1
    match = _DIGITS_AFTER_COMMA.match(source.text, comma + 1)
    return Tree("span", start, match.end() if match else comma + 1)


def _readings(written: str) -> str:
    whole, decimal = written.replace(",", ""), written.replace(".", "").replace(",", ".")
    if not _THOUSANDS.fullmatch(written):
        one = f"{decimal}, with a decimal point"
    elif written.count(",") > 1 or "." in written:
        one = whole
    else:
        one = f"{whole} (or {decimal}, if the comma is a decimal point)"
    return f"write {one}; between two numbers, put a space after the comma"
