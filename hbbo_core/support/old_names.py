"""Keeps old pickles loading. A pickle names the module of each class, and these modules have moved."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {
    "hbbo_core.errors": "hbbo_core.support.errors",
    "hbbo_core.search": None,  # a package, needed only on the way to the next name
    "hbbo_core.search.search": "hbbo_core.methods.search",
    "hbbo_core.standing": "hbbo_core.activity",
    "hbbo_dsl.compile.loading": "hbbo_dsl.loading.loader",
    "hbbo_dsl.compile.source": "hbbo_dsl.loading.source",
    "hbbo_dsl.compile.sympy_source": "hbbo_dsl.loading.sympy_source",
    "hbbo_dsl.model.from_sympy": "hbbo_dsl.elaborate.from_sympy",
    "hbbo_dsl.sweeps": "hbbo_dsl.studies.sweeps",
}


class OldNames:
    """A finder and loader. It goes last in `sys.meta_path`, where only failed imports reach it."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _HOMES:
            return None
        return ModuleSpec(name, self, is_package=_HOMES[name] is None)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if home := _HOMES[module.__name__]:
            sys.modules[module.__name__] = import_module(home)
