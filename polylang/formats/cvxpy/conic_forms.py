"""The atoms that are defined by constraints, and not by a formula. CVXPY's own reductions give those constraints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cvxpy
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

from polylang.errors import InputError
from polylang.formats.cvxpy.tables import kind_of

_LOGICAL = {"not", "and", "or", "xor"}
KINDS = {*_LOGICAL, "indicator", "partialproblem", "perspective", "suppfunc"}
_BY_DUALITY = "as in CVXPY, a support function is the value of its dual program"


class ConicForm(NamedTuple):
    value: Any
    constraints: Sequence[Any]
    scale: Any = None
    """Of a perspective. Then the value and the constraints' arguments are affine."""
    notes: Sequence[str] = ()


def parts_of(problem: Any) -> Iterator[Any]:
    """Its constraints and expressions, also those inside perspectives and support functions, each once."""
    pending, seen = [problem.objective, *problem.constraints], set()
    while pending:
        if id(part := pending.pop()) not in seen:
            seen.add(id(part))
            yield part
            kind = kind_of(type(part))
            pending += [part.objective, *part.constraints] if kind == "problem" else part.args
            pending += [part.f] if kind == "perspective" else part._parent.constraints if kind == "suppfunc" else []


def _perspective(atom: Any) -> ConicForm:
    """The closure of s*f(x/s) has the conic form of f, with each constant multiplied by s."""
    if not (atom.f.is_convex() or atom.f.is_concave()) or any(
        given is not own for given, own in zip(atom.args[1:], atom.f.variables(), strict=True)
    ):
        raise InputError("a perspective needs a convex or concave function of variables")
    sign = 1 if atom.f.is_convex() else -1
    conic, _ = Dcp2Cone().apply(cvxpy.Problem(cvxpy.Minimize(sign * atom.f)))
    return ConicForm(sign * conic.objective.expr, conic.constraints, atom.args[0])


def _support_function(atom: Any) -> ConicForm:
    from cvxpy.utilities.solver_context import SolverInfo

    names = ("Zero", "NonNeg", "SOC", "PSD", "ExpCone", "PowCone3D", "PowConeND")
    solver = SolverInfo("polylang", frozenset(getattr(cvxpy.constraints, name) for name in names))
    try:
        value, constraints = CANON_METHODS[type(atom)](atom, atom.args, solver)
    except (ValueError, NotImplementedError, cvxpy.DCPError) as error:
        raise InputError(f"CVXPY has no conic form of this support function: {error}") from None
    return ConicForm(value, constraints, notes=[_BY_DUALITY])


def conic_form(atom: Any, is_convex: bool) -> ConicForm:
    """`is_convex` says whether the problem is DCP. Only there may a function give way to its epigraph."""
    kind = kind_of(type(atom))
    if kind == "indicator":
        return ConicForm(cvxpy.Constant(0), atom.args)
    if kind in _LOGICAL:
        return ConicForm(*CANON_METHODS[type(atom)](atom, atom.args))
    if not is_convex:
        raise InputError(f"CVXPY's {type(atom).__name__} has a meaning only in a problem that is DCP")
    if kind == "partialproblem":
        return ConicForm(atom.args[0].objective.expr, atom.args[0].constraints)
    return _perspective(atom) if kind == "perspective" else _support_function(atom)
