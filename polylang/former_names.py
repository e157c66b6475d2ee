"""Where the classes and functions that users' pickles name have moved.

A pickle of a result, a number or an expression names modules. Each of these old modules is made on demand, and looks
its names up in their present homes. A later move of anything that such a pickle holds needs a line here.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_HOMES = {
    "algebra.bounds": ["algebra.intervals.bounds"],
    "algebra.conditions": ["algebra.polynomials.conditions"],
    "algebra.decimals": ["algebra.numbers.decimals"],
    "algebra.deferred": ["algebra.numbers.deferred"],
    "algebra.interval_newton": ["numeric.newton"],
    "algebra.linear": ["algebra.linear.charts"],
    "algebra.numbers": ["algebra.numbers.real"],
    "algebra.polynomials": ["algebra.polynomials.multivariate"],
    "algebra.roots": ["algebra.numbers.roots"],
    "backends": [],
    "backends.homotopy": [],
    "backends.homotopy.conjugates": ["methods.homotopy.conjugates"],
    "backends.homotopy.infimum": ["methods.homotopy.infimum"],
    "backends.homotopy.lagrange": ["methods.homotopy.lagrange"],
    "backends.homotopy.solutions": ["methods.homotopy.solutions"],
    "compiler.expression": ["expressions.expression"],
    "compiler.values": ["expressions.formulas"],
    "model.result": ["model.answer", "result"],
    "planner.homotopy_results": ["methods.homotopy.findings"],
}


def forward(namespace: dict[str, Any], *names: str) -> None:
    """Have an old module find its names. One that still exists says which have left it."""
    module = namespace["__name__"]

    def lookup(name: str) -> Any:
        is_wanted = name in names if names else not name.startswith("__")
        for home in _HOMES[module.removeprefix("polylang.")] if is_wanted else ():
            if name in (present := vars(import_module(f"polylang.{home}"))):
                return present[name]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    namespace["__getattr__"] = lookup


class _OldModules:
    """It comes last among the finders, so it is asked only for modules that don't exist."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self, is_package=True) if package == "polylang" and rest in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        forward(vars(module))


def install() -> None:
    sys.meta_path.append(_OldModules())
