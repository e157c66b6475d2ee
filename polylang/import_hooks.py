"""Acting once a module has been imported, without importing it: another library would take a second."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class _Empty:
    """The loader of a package that has nothing in it."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        return None


class _Watcher:
    """It comes first among the finders, and lets the others find the module."""

    def __init__(self) -> None:
        self.watched: dict[str, tuple[Callable[[Any], object], bool]] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.watched:
            return None
        action, may_be_gone = self.watched[name]
        later = [finder for finder in sys.meta_path[sys.meta_path.index(self) + 1 :] if hasattr(finder, "find_spec")]
        spec = next((found for finder in later if (found := finder.find_spec(name, path, target))), None)
        if may_be_gone and (spec is None or spec.loader is None):  # a folder that is left over has no loader
            spec = ModuleSpec(name, _Empty(), is_package=True)  # type: ignore[arg-type]
        if spec is None or spec.loader is None:
            return spec
        execute = spec.loader.exec_module

        def execute_and_act(module: ModuleType) -> None:
            execute(module)
            if module.__name__ == name:  # a loader may serve a whole archive
                action(module)

        spec.loader.exec_module = execute_and_act  # type: ignore[method-assign]
        return spec


_watcher = _Watcher()
sys.meta_path.insert(0, _watcher)


def after_import(name: str, action: Callable[[Any], object], may_be_gone: bool = False) -> None:
    """If the module `may_be_gone` and is, an empty one is imported in its place."""
    if sys.modules.get(name):
        action(sys.modules[name])
    else:
        _watcher.watched[name] = action, may_be_gone
