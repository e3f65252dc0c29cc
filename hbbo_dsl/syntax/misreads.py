"""Text that parses, but not as it was meant: `13,600`, `0,5`, `0·5`, MATLAB's `[1 -2]` and `% comment`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tokens import BRACKETS, CLOSERS, OPERAND_ENDS, RAISED_DOTS
from hbbo_dsl.syntax.tree import TextError, Tree, spanning

_LEADING_ZERO = re.compile("0[0-9]")
_LIKELY_NUMBER = re.compile(r"0,[0-9]+|[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]*)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_DIGITS_AFTER_COMMA = re.compile(r"[0-9.]+(?:,[0-9]{3}\b)*")


@dataclass
class _Level:
    """What the commas and signs in one pair of brackets have looked like so far."""

    is_list: bool
    is_one_item: bool = True  # there has been no comma, and no `for`
    item_signs: list[int] = field(default_factory=list)  # the places of those spaced like that of `[a -b]`
    spaced: bool = False
    tight: Tree | None = None  # the first that has digits hard on both sides


def check_for_misreads(tokens: Sequence[Tree], source: Source) -> None:
    """Check the tokens of a statement that has parsed, which end with the parser's end mark."""
    levels = [_Level(is_list=False)]
    for place, token in enumerate(tokens):
        if token.kind in BRACKETS:
            is_subscript = place > 0 and tokens[place - 1].kind in OPERAND_ENDS
            if is_subscript and levels[-1].is_list:
                _check_rows(tokens[place - 1], token)
            levels.append(_Level(is_list=token.kind != "(" and not is_subscript))
        elif token.kind in CLOSERS:
            _check_item_signs(levels.pop(), tokens, source)
        elif token.kind == ",":
            levels[-1].is_one_item = False
            _check_comma(levels[-1], tokens, place, source)
        elif token.kind == "for":
            levels[-1] = _Level(is_list=False, spaced=levels[-1].spaced)
        elif token.kind in ("+", "-") and levels[-1].is_list:
            before, after = tokens[place - 1], tokens[place + 1]
            if before.kind in OPERAND_ENDS and before.end < token.start and token.end == after.start:
                levels[-1].item_signs.append(place)
        elif token.kind == "*" and token.text in RAISED_DOTS:
            _check_raised_dot(tokens, place, source)
        elif token.kind in ("%", "//"):
            _check_for_comment(tokens, place, source)


def _check_comma(commas: _Level, tokens: Sequence[Tree], place: int, source: Source) -> None:
    before, comma, after = tokens[place - 1 : place + 2]
    if before.kind == after.kind == "NUMBER" and before.end == comma.start and comma.end == after.start:
        if _LEADING_ZERO.match(after.text):
            raise comma_in_number(comma, source)
        if "." not in before.text or "." not in after.text:
            commas.tight = commas.tight or comma
    elif comma.end < after.start and after.kind not in CLOSERS:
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


def _check_rows(before: Tree, opener: Tree) -> None:
    if before.kind == "]" and before.end < opener.start:
        help = "put a comma between two rows; an index follows its list without a space"
        raise TextError(opener, "a comma seems to be missing before this '['", help)


def _check_item_signs(level: _Level, tokens: Sequence[Tree], source: Source) -> None:
    """To MATLAB, and to the eye, `[a -b]` is two items."""
    for place in level.item_signs:
        sign = tokens[place]
        message = f"a comma seems to be missing before this '{sign.kind}'"
        help = f"write [a, {sign.kind}b] for two items, or [a {sign.kind} b] for one"
        if level.is_one_item or _is_between_lone_numbers(tokens, place):
            raise TextError(sign, message, help)
        if tokens[0].kind != "var":  # bounds that lacked a comma would be the wrong count
            source.warn(sign, message, help)


def _is_between_lone_numbers(tokens: Sequence[Tree], place: int) -> bool:
    opening = tokens[place - 3 if tokens[place - 2].kind in ("+", "-") else place - 2]
    return (
        tokens[place - 1].kind == tokens[place + 1].kind == "NUMBER"
        and opening.kind in ("[", "{", ",")
        and tokens[place + 2].kind in ("]", "}", ",", "+", "-")
    )


def _check_raised_dot(tokens: Sequence[Tree], place: int, source: Source) -> None:
    """Older British papers write the decimal point as `0·5`."""
    before, dot, after, following = tokens[place - 1 : place + 3]
    if not (before.text.isdecimal() and after.text.isdecimal() and after.start - before.end == 1):
        return
    where, written = spanning(before, after), before.text + dot.text + after.text
    help = f"write {before.text}.{after.text} for one number, or {before.text}*{after.text} for a product"
    if before.text == "0" or _LEADING_ZERO.match(after.text):
        raise TextError(where, f"'{written}' looks like one number with a raised decimal point", help)
    if tokens[place - 2].kind != "^" and following.kind not in ("^", "SUPERSCRIPT"):
        source.warn(where, f"'{written}' is read as a product, not as one number", help)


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
