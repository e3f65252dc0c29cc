"""The HTML report, as text and in a real browser."""

import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

import hbbo_dsl
from hbbo_dsl.loading.source import shipped_problems
from hbbo_dsl.report.typeset import formulas

HOSTILE = "</title><script>window.ran = 1</script><img src=x onerror='window.ran = 1'> &amp; $x$"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("needs Chromium")
    if "libasan" in os.environ.get("LD_PRELOAD", ""):
        pytest.skip("Chromium cannot start under AddressSanitizer")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.mark.parametrize("flags", ["--runs 2", "--sweep volume=400,700"])
def test_the_report_in_a_browser(browser, command, folder, flags):
    model = Path("can.hbp").read_text().replace("Tin can", HOSTILE)
    assert command(f"model.hbp {flags} --report can.html", model=model).status == 0
    address = (folder / "can.html").as_uri()
    # Without the page's own policy in the way, so that it is the escaping that is tested.
    page = browser.new_context(offline=True, bypass_csp=True).new_page()
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)

    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.evaluate("window.ran") is None
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert "300.5300279" in page.inner_text("body")
    assert page.inner_text(".command") == f"hbbo-solve model.hbp {flags} --report can.html"
    assert page.text_content(".source") == model
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    base, exponent = (part.bounding_box() for part in page.query_selector_all("msup > *"))
    assert exponent["y"] < base["y"]


def typeset(text):
    return [re.sub("<.*?>", "", row.mathml) or row.omission for row in formulas(hbbo_dsl.loads(text).model)]


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("minimize x[1] - (x[2] - 1e-7)", "x1-(x2-1\N{MULTIPLICATION SIGN}10-7)"),
        ("minimize sum(x[i] for i in 1..30)", "x1+x2+x3+⋯+x30"),
        ("minimize area[k]*4/3 + 1/3", "area[k]·43+0.3333333333"),
        ("subject to x[1] <= x[2] + 1", "x1≤x2+1"),
        ("subject to x[1] - x[2] >= 1", "x1-x2≥1"),
        ("subject to 1 <= x[1]*k <= 2", "1≤x1·k≤2"),
        ("subject to (1 if x[1] < 2 else k) == 1", "1\xa0if\xa0x1&lt;2\xa0else\xa0k=1"),
    ],
)
def test_formulas_read_as_written(statement, expected):
    [formula] = typeset(f"param area = [2, 3]\nvar x[1..30]\nvar k integer in [1, 2]\n{statement}\n")
    assert formula.replace("\N{MINUS SIGN}", "-") == expected


def test_a_family_of_constraints_is_shown_by_its_ends():
    assert typeset("var x[1..9]\nsubject to c[i in 1..9]: x[i] <= i\n") == ["x1≤1", "x2≤2", "6 more", "x9≤9"]


def test_a_formula_that_would_never_end_is_left_out():
    nested = "f(" * 40 + "x" + ")" * 40
    assert typeset(f"var x\nlet f(a) = a*sin(a)\nminimize {nested}\n") == ["too long to show"]


@pytest.mark.parametrize("name", shipped_problems())
def test_shipped_problems_become_well_formed_mathml(name):
    rows = list(formulas(hbbo_dsl.load(name).model))
    assert rows[0].mathml
    for row in rows:
        tree = ElementTree.fromstring(f"<p>{row.mathml.replace('<wbr>', '')}</p>")
        assert "\\" not in "".join(tree.itertext())  # a LaTeX command that was not understood


def test_a_long_table_of_constraints_starts_with_what_is_violated(command):
    model = "var x in [0, 1]\nminimize x\nsubject to\n loose[i in 2..30]: x <= i\n last: x >= 2\n"
    command("model.hbp --max-evaluations 50 --report a.html", model=model)
    page = Path("a.html").read_text(encoding="utf-8")
    assert page.index("<td>last</td>") < page.index("<td>loose[2]</td>")


def test_an_infeasible_report_does_not_look_like_a_success(command):
    assert command("can.hbp --set volume=900 --report can.html").status == 1
    page = Path("can.html").read_text(encoding="utf-8")
    assert '<p class="verdict bad">No feasible point found</p>' in page
    assert "<td>violated</td>" in page
