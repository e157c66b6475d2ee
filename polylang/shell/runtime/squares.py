"""The function `sos`. It needs the solvers, which the compiler's own functions can't reach."""

from __future__ import annotations

from polylang.compiler.values import Value, as_scalar
from polylang.errors import InputError
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.expression import VARIABLE, AtomRing, Expression, multiplied_out

_WORK_FOR_A_NEGATIVE_VALUE = 5 * MEGA


def sos(polynomial: Value) -> Value:
    """sos(p): p as a sum of squares with rational coefficients, or why it is none."""
    from polylang.algebra.polynomials.conditions import GT, Constraint
    from polylang.algebra.systems.nlsat import find_point
    from polylang.certificates.text import right_side
    from polylang.methods.cones.sos.decomposition import decomposition, obstruction
    from polylang.methods.cones.sos.problem import SosProblem

    e = multiplied_out(as_scalar(polynomial))
    if other := [name for name in e.used if e.atoms[name].kind != VARIABLE]:
        raise InputError(f"expected a polynomial with rational coefficients, but this has `{other[0]}`")
    if (q := e.rational) is not None:
        return e if q >= 0 else "not a sum of squares: it is negative"
    ring = AtomRing([e])
    problem = SosProblem(ring.ring, ring.names, ring.polynomial(e), [], [], [], [])
    if e.degree % 2 == 0 and (certificate := decomposition(problem)):
        return Expression(e.terms, e.atoms, right_side(certificate))
    if reason := obstruction(problem):
        return f"not a sum of squares: {reason}"
    negative = [Constraint(-problem.objective, GT)]
    if attempt(lambda: find_point(ring.ring, negative), Budget().limited(_WORK_FOR_A_NEGATIVE_VALUE)):
        return "not a sum of squares: it takes negative values"
    return "no sum of squares with rational coefficients was found; there may be one"
