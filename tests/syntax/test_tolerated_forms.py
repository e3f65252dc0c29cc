"""Files as people really save and paste them mean the same as the clean file."""

import codecs
import re
import unicodedata

import pytest
from reading import flat, meaning

CLEAN = """\
problem "Café"
param größe = 0.5   # 5 €
var x in [-inf, 5] start 1
var n integer in [1, 9] step 2
let r = pi*x^2 - größe*n
minimize cost: sum(r for i in 1..2 if not i == 2 and i > 0 or i < 0)
               + (1000 if x > 0 else 0.001)
subject to
  low: x*n >= -1
  high: x <= 5
  tie: x == n
option hbbo.population = 10
best 3
"""
KEYWORDS = re.compile(
    r"\b(problem|param|var|in|inf|start|integer|step|let|pi|minimize|for|if|not|and|or|else|subject|to|option|best)\b"
)


def test_the_clean_file_is_read():
    assert (flat(CLEAN).title, len(flat(CLEAN).constraints)) == ("Café", 3)


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("^2", "²").replace("*", "·").replace("-", "\u2013").replace('"', "”").encode("cp1252"),
        CLEAN.encode() + b"\x1a",
        "\ufeff" + CLEAN,
        CLEAN.rstrip(),
        unicodedata.normalize("NFD", CLEAN),
        KEYWORDS.sub(lambda word: word[0].upper(), CLEAN),
        KEYWORDS.sub(lambda word: word[0].title(), CLEAN),
    ],
    ids=lambda data: type(data).__name__,
)
def test_another_way_to_save_it(data):
    assert meaning(flat(data)) == meaning(flat(CLEAN))


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        *(("\n", other) for other in ("\r\n", "\r", "\u2028", ";\n", " ; # note\n", "  \n\n", "\u200b\n")),
        *(
            (" ", other)
            for other in ("\t", "\xa0", "\u202f", "\u2009", "\u3000", " \u200b", "\u200b \u200b", "\ufeff ")
        ),
        *(("subject to", other) for other in ("s.t.", "S.T.", "s.t", "s. t.", "s.t.:", "subject  to:")),
        *(("*", other) for other in "\u00d7\u00b7\u22c5\u2217"),
        *(("-", other) for other in "\u2212\u2013"),
        *(('"Café"', other) for other in ("“Café”", "„Café“", "'Café'", "\u2018Café\u2019")),
        *(("0.001", other) for other in ("1E-3", "1e\u22123", ".001", "1.e-3")),
        ("1000", "1E3"),
        ("1000", "1\u200b000"),
        ("0.5", ".5"),
        ("<= 5", "<= 5."),
        ("minimize", "minimise"),
        ("minimize", "MINIMISE"),
        ("x == n", "x = n"),
        ("<=", "≤"),
        (">=", "≥"),
        (" in ", " ∈ "),
        ("pi", "π"),
        ("pi*x", "\N{MATHEMATICAL ITALIC SMALL PI}*\N{MATHEMATICAL ITALIC SMALL X}"),
        ("sum(", "sum\N{FUNCTION APPLICATION}("),
        ("x^2", "〖x〗^2"),
        ("inf", "∞"),
        ("^2", "²"),
        ("^", "**"),
        ("best", "best ="),
    ],
)
def test_another_spelling(usual, other):
    assert usual in CLEAN
    assert meaning(flat(CLEAN.replace(usual, other).encode())) == meaning(flat(CLEAN))


def test_a_zero_width_space_sets_a_keyword_apart_and_splits_no_other_word():
    clean = "var big integer in [0, inf] step 2\nminimize sum(sin(big) for i in 1..2)\nsubject to big <= 9"
    assert meaning(flat(clean.replace(" ", "\u200b"))) == meaning(flat(clean))
    for word in ("b ig", "s in(", "in teger", "in f"):
        split = clean.replace(word.replace(" ", ""), word.replace(" ", "\u200b"))
        assert meaning(flat(split)) == meaning(flat(clean))


def test_maximise():
    assert flat("var x\nMaximise x").sense == "maximize"


@pytest.mark.parametrize(
    ("items", "count"),
    [("[1,2,3]", 3), ("[1,0,0.5]", 3), ("[1,2,\n  3,4]", 4), ("[[1,2], [3,4]]", 4), ("[1 - 2, 3, -4]", 3)],
)
def test_commas_that_are_all_alike_separate_items(items, count):
    assert flat(f"param a = {items}\nvar x").params["a"].size == count
