import importlib

import pytest

from hbbo_core.support.old_names import _HOMES


@pytest.mark.parametrize("name", [name for name, home in _HOMES.items() if home])
def test_an_old_name_gives_the_module_itself_and_no_copy(name):
    assert importlib.import_module(name) is importlib.import_module(_HOMES[name])
    assert importlib.import_module(name).__name__ == _HOMES[name]


@pytest.mark.parametrize("name", ["hbbo_core.search.auto", "hbbo_core.nothing", "hbbo_dsl.nothing"])
def test_other_names_are_still_missing(name):
    with pytest.raises(ModuleNotFoundError, match=name):
        importlib.import_module(name)
