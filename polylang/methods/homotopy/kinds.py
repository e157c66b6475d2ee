"""The critical points of a generic polynomial inside a box. All are regular, so the Hessian tells their kinds."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb_mat, ctx

from polylang.algebra.linear.balls import critical_kind
from polylang.algebra.linear.charts import Chart
from polylang.algebra.polynomials.multivariate import gradient
from polylang.errors import Refusal
from polylang.methods.homotopy.infimum import CriticalPoint, Face, is_feasible, on_face
from polylang.model.program import Program
from polylang.numeric.newton import BallPolynomial

_BITS = 128


def _kind(point: CriticalPoint, second_derivatives: Sequence[BallPolynomial]) -> str:
    n = point.face.chart.ring.nvars()
    for bits in (0, _BITS):
        with ctx.workprec(_BITS):
            if kind := critical_kind(arb_mat(n, n, point.balls(second_derivatives, bits))):
                return kind
    raise Refusal("a critical point is too nearly degenerate")


def critical_kinds(program: Program, all_kinds: bool, seed: int) -> list[tuple[CriticalPoint, str]]:
    """The minima, and then the others if `all_kinds`; each group by its values. Refuses input that is not generic."""
    f, ring = program.objective, program.ring
    objective, seconds = BallPolynomial(f), [BallPolynomial(q) for p in gradient(f) for q in gradient(p)]
    inside = filter(is_feasible, on_face(f, seed, Face(Chart(ring, ring, {}), [], program.constraints)))
    found = [(point, kind) for point in inside if (kind := _kind(point, seconds)) == "minimum" or all_kinds]
    return sorted(found, key=lambda each: (each[1] != "minimum", each[0].balls([objective], _BITS)[0].mid()))
