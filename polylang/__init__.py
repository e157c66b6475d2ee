"""Exact global optimization with polynomials and radicals.

>>> import polylang
>>> r = polylang.run("minimize x^4 - x")
>>> r.status == "optimal", r.value.minpoly
(True, (27, 0, 0, 256))

The names in `__all__` are the whole public surface. They load on first use, which keeps start-up short.
"""

from polylang import interrupts  # noqa: F401  # it acts as it is imported, and must come first

# isort: split
from importlib import import_module
from typing import TYPE_CHECKING, Any

from polylang import import_hooks
from polylang.errors import AssertionFailed, InputError, PolylangError, Unfinished
from polylang.resources import VERSION
from polylang.stored import old_names

if TYPE_CHECKING:
    from polylang.algebra.numbers.real import RealAlgebraic
    from polylang.result import Result
    from polylang.shell.api import Session, find, from_cvxpy, maximize, minima, minimize, prove, run, solve

old_names.install()

__version__ = VERSION
__all__ = [
    "AssertionFailed",
    "InputError",
    "PolylangError",
    "RealAlgebraic",
    "Result",
    "Session",
    "Unfinished",
    "find",
    "from_cvxpy",
    "maximize",
    "minima",
    "minimize",
    "prove",
    "run",
    "solve",
]

_HOMES = {"RealAlgebraic": "polylang.algebra.numbers.real", "Result": "polylang.result"}


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext polylang` calls."""
    import_module("polylang.shell.notebook").register(shell)


def _solve_for_cvxpy(problem: Any, **options: Any) -> Any:
    return import_module("polylang.shell.api").solve_for_cvxpy(problem, **options)


import_hooks.after_import("cvxpy", lambda cvxpy: cvxpy.Problem.register_solve("polylang", _solve_for_cvxpy))


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'polylang' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "polylang.shell.api")), name)
