"""Any edit of a valid file either loads and evaluates, or raises ModelError at a place in the file."""

import re

from hypothesis import given
from hypothesis import strategies as st
from reading import PROBLEMS, flat, outputs

from hbbo_dsl.syntax.diagnostics import ModelError
from hbbo_dsl.syntax.tokens import ATTRIBUTE_WORDS, RESERVED_WORDS

FILES = [
    re.sub("#.*", "", (PROBLEMS / f"{name}.hbp").read_text(encoding="utf-8"))
    for name in ("floor_joists", "power_dispatch", "depot_siting", "pressure_vessel", "g12")
]
PIECES = [
    *sorted(RESERVED_WORDS | ATTRIBUTE_WORDS),
    *'+-*/^%,:;=>()[]{}"#²0xi',
    *("..", "==", "<=", "-1", "0.5", "1e12", "0/0", "[]", "[1,2]", "sum", "len"),
    *("\n", "\n  ", "\t", ""),
]


@st.composite
def edited_files(draw):
    words = re.findall(r"\w+|\W", draw(st.sampled_from(FILES)))
    places = st.sampled_from([place for place, word in enumerate(words) if word != " "])
    for _ in range(draw(st.integers(1, 3))):
        place = draw(places)
        piece = draw(st.sampled_from(PIECES) | st.sampled_from(words) | st.text(max_size=2))
        words[place] = draw(st.sampled_from([piece, f"{piece} {words[place]}"]))
    return "".join(words)


def check(source):
    try:
        model = flat(source)
    except ModelError as error:
        assert error.line >= 1  # noqa: PT017
        assert f"test.hbp:{error.line}:{error.column}: error: " in str(error)  # noqa: PT017
    else:
        assert all(each.lower <= each.upper for each in model.variables + model.constraints)
        assert len(outputs(model, [1] * len(model.variables))) == 1 + len(model.constraints)


@given(edited_files())
def test_edited_words(text):
    check(text)


@given(
    st.sampled_from(FILES), st.sampled_from(["utf-8", "utf-16"]), st.integers(0, 900), st.binary(max_size=4)
)
def test_edited_bytes(text, encoding, place, patch):
    data = text.encode(encoding)
    check(data[:place] + patch + data[place + 1 :])
