"""The names in pickles from before the stored form. The list is closed: no later move or renaming adds to it.

Each of these modules answers for the names that it no longer has, and one that is gone is made empty on demand.
"""

from __future__ import annotations

from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from polylang.import_hooks import after_import

_FORMULAS = "All Assumed Either FiniteSet Member RankBound Semidefinite Sign"
_NAMES = {
    # Until the modules were first sorted into folders
    "algebra.bounds": "Interval",
    "algebra.conditions": "Constraint Relation",
    "algebra.decimals": "Enclosure",
    "algebra.deferred": "AlgebraicEnclosure Archive Deferred",
    "algebra.interval_newton": "BallPolynomial",
    "algebra.linear": "Chart",
    "algebra.numbers": "RealAlgebraic",
    "algebra.polynomials": "_unpickled ring_of",
    "algebra.roots": "Root",
    "backends.homotopy.conjugates": "Conjugates",
    "backends.homotopy.infimum": "CriticalPoint Face",
    "backends.homotopy.lagrange": "Lagrange",
    "backends.homotopy.solutions": "Solutions",
    "compiler.expression": "Atom Expression Rounded",
    "model.result": "Approximation Picture Ray Result",
    "planner.homotopy_results": "_ball",
    # Since then
    "algebra.linear.charts": "Chart",
    "algebra.numbers.decimals": "Enclosure",
    "algebra.numbers.deferred": "AlgebraicEnclosure Archive Deferred",
    "algebra.numbers.python_number": "Bound",
    "algebra.numbers.real": "RealAlgebraic",
    "algebra.numbers.roots": "Root",
    "algebra.polynomials.conditions": "Constraint Relation",
    "algebra.polynomials.multivariate": "_unpickled ring_of",
    "certificates.terms": "Term",
    "compiler.values": f"Complex Function List Native NotedList Rank {_FORMULAS}",
    "errors": """AssertionFailed InputError OutOfDomain Source Span TooLarge Undecided UndefinedValue Unfinished
        UnknownName""",
    "formats.floats.numbers": "RoundedQuery Rounding",
    "methods.homotopy.conjugates": "Conjugates",
    "methods.homotopy.findings": "_ball",
    "methods.homotopy.infimum": "CriticalPoint Face",
    "methods.homotopy.lagrange": "Lagrange",
    "methods.homotopy.solutions": "Solutions",
    "model.answer": "Approximation Ray",
    "model.cases": "Case Stretch",
    "model.closed": "ClosedForm Family Named Shift",
    "model.conditions": "Condition",
    "model.determinants": "Expanded Unexpanded",
    "model.expressions.enclosed": "Known",
    "model.expressions.expression": "Atom Expression Fold Rounded",
    "model.formulas": f"Between Definite Fractional Integral Quantified SumOfSquares {_FORMULAS}",
    "model.lines": "Line",
    "model.multipliers": "Multipliers",
    "model.picture": "Picture",
    "model.points": "Point",
    "model.query": "Query",
    "model.rules": "Piecewise RootOf",
    "model.shapes": "MatrixShape PolynomialShape UnknownPolynomial",
    "model.status": "Guarantee Status",
    "result": "Result",
    "runtime.natives": "_Read _RootOf _show sos",
    "syntax.tree": """Attribute Call Chain Clause Declared Definition Group Name Number Operation Quantified Repeated
        Terms Text""",
}


def _look_up(module: str, name: str) -> Any:
    if name not in _NAMES.get(module, "").split():
        raise AttributeError(f"module 'polylang.{module}' has no attribute {name!r}")
    return import_module("polylang.stored.migration").stand_in(module, name)


def _extend(module: ModuleType) -> None:
    vars(module).setdefault("__getattr__", partial(_look_up, module.__name__.removeprefix("polylang.")))


def install() -> None:
    """Nothing is imported until a pickle asks for one of the names."""
    paths = [module.split(".") for module in _NAMES]
    for module in {".".join(path[: k + 1]) for path in paths for k in range(len(path))}:
        after_import(f"polylang.{module}", _extend, may_be_gone=True)
