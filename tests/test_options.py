import math
import re
from pathlib import Path

import pytest

from hbbo_core.options import OPTIONS, check_option


@pytest.mark.parametrize(
    ("name", "value", "clean"),
    [
        ("hbbo.population", 50.0, 50),
        ("hbbo.generations", "1e3", 1000),
        ("hbbo.max_mutation", 1, 1.0),
        ("sade.population", 51, 51),
        ("sade.strategy", "rand_to_best", "rand_to_best"),
    ],
)
def test_a_value_gets_the_options_type(name, value, clean):
    assert repr(check_option(name, value)) == repr(clean)


@pytest.mark.parametrize(
    ("name", "value", "complaint"),
    [
        ("hbbo.population", 51, "an even number from 4"),
        ("hbbo.population", 1e9, "the limit of 1,000,000"),
        ("hbbo.generations", 2.5, "a whole number"),
        ("hbbo.generations", 10**400, "a whole number"),
        ("hbbo.max_mutation", math.nan, "a number from 0"),
        ("equality_tolerance", math.inf, "a number from 0 up"),
        ("equality_tolerance", [1], "a number from 0 up"),
        ("sade.strategy", 2, "one of rand, best, rand_to_best"),
        ("hbbo.populaton", 50, "did you mean 'hbbo.population'?"),
        ("elites", 2, "did you mean 'bbo.elites'?"),
    ],
)
def test_a_fault_is_explained(name, value, complaint):
    with pytest.raises(ValueError, match=re.escape(complaint)):
        check_option(name, value)


def test_every_default_is_legal():
    for name, option in OPTIONS.items():
        assert option.default is None or check_option(name, option.default) == option.default


def test_the_manual_lists_every_option_of_the_methods_with_its_default():
    page = (Path(__file__).parents[1] / "docs" / "options.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+\.\w+)` \| (\S+)", page, re.MULTILINE))
    defaults = {name: option.default for name, option in OPTIONS.items() if "." in name}
    assert listed == {
        name: str(value).removesuffix(".0").replace("None", "HBBO's") for name, value in defaults.items()
    }
