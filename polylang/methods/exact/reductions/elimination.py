"""Variables that are polynomials in the others, at every feasible point or at every optimal one."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from polylang.algebra.intervals.bounds import bounding_box
from polylang.algebra.polynomials.conditions import EQ, having
from polylang.algebra.polynomials.multivariate import Polynomial, coefficients_in, degree, degrees, ring_of, terms
from polylang.methods.exact.reductions.step import Step, contradiction, replacement
from polylang.model.program import Program

if TYPE_CHECKING:
    from polylang.algebra.linear.charts import Chart

# A substitution keeps the number of critical points, but past this degree the polynomials get too dense.
_HIGHEST_DEGREE = 16


def _through(description: str, program: Program, chart: Chart, keep_bounds: bool = True) -> Step:
    smaller = replace(program.transformed(chart.ring, chart.pull), one_field=True)
    if keep_bounds and any(degree(p) > 1 for p in smaller.polynomials):  # they may be harder to see afterwards
        if (box := bounding_box(program.ring, program.conditions, program.bounds)) is None:
            return contradiction("the bounds on the variables contradict each other")
        smaller = replace(smaller, bounds=box)
    return replacement(description, smaller, chart.push)


def _solved_for(program: Program, name: str, image: Polynomial) -> Chart:
    from polylang.algebra.linear.charts import Chart

    ring = ring_of(other for other in program.variables if other != name)
    return Chart(program.ring, ring, {name: image.project_to_context(ring)})


def _degree_after(program: Program, name: str, image_degree: int) -> int:
    i = program.ring.variable_to_index(name)
    return max(sum(m) + m[i] * (image_degree - 1) for p in program.polynomials for m, _ in terms(p))


def substitute_linear(program: Program) -> Step | None:
    if not (linear := [p for p in having(program.conditions, EQ) if degree(p) == 1]):
        return None
    from polylang.algebra.linear.charts import affine_chart

    if (chart := affine_chart(program.ring, linear)) is None:
        return contradiction("the linear equations contradict each other")
    return _through(f"solve the linear equations for {program.label(chart.images)}", program, chart)


def substitute_polynomial(program: Program) -> Step | None:
    options = []
    for p in having(program.conditions, EQ):
        for name in (name for name, d in degrees(p).items() if d == 1):
            rest, slope = coefficients_in(p, name)
            if slope.is_constant():
                options.append((_degree_after(program, name, degree(rest)), name, -rest / slope))
    if not options:
        return None
    after, name, image = min(options, key=lambda option: option[:2])
    if after > max(min(2 * (before := max(map(degree, program.polynomials))), _HIGHEST_DEGREE), before):
        return None
    return _through(f"solve an equation for {program.label([name])}", program, _solved_for(program, name, image))


def reduce_objective(program: Program) -> Step | None:
    """A multiple of an equation adds nothing to the objective."""
    f = program.objective
    for p in having(program.conditions, EQ):
        if degree(p) <= degree(f) and degree(rest := f % p) < degree(f):
            return replacement("reduce the objective by an equation", replace(program, objective=rest))
    return None


def complete_square(program: Program) -> Step | None:
    """If the objective is a*y^2 + b(x)*y + c(x) with a constant a > 0 and y is free, the best y is -b(x)/(2a)."""
    f = program.objective
    constrained = {name for c in program.constraints for name in degrees(c.polynomial)}
    for name, d in degrees(f).items() if degree(f) > 2 else ():
        if d == 2 and name not in constrained:
            _, b, a = coefficients_in(f, name)
            if a.is_constant() and a.leading_coefficient() > 0 and 2 * degree(b) <= degree(f):
                chart = _solved_for(program, name, -b / (2 * a))
                return _through(f"complete the square in {program.label([name])}", program, chart, keep_bounds=False)
    return None
