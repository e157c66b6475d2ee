"""The translation of the step by continuity: the claim is the limit of the claims along a path into the dense part.

The path is x + t*v for small t > 0 and a positive v. If a fact fixes the scale, the path is scaled back onto it.
"""

from __future__ import annotations

from functools import reduce
from itertools import product

from polylang.formats.rocq.calculus import MOVING, function_of
from polylang.formats.rocq.fractions import divided
from polylang.formats.rocq.goals import Task
from polylang.formats.rocq.laws import times
from polylang.formats.rocq.notation import Unsupported, exponent_of, power, unfolded
from polylang.formats.rocq.points import Point, gap_of, instance
from polylang.formats.rocq.script import difference, known, nested
from polylang.proofs.rules.logic import Continuity
from polylang.proofs.signs import NONZERO, POSITIVE, UPWARD
from polylang.proofs.terms import ONE, ZERO, Term, guards, named, number

_SCALE = named("`k`")


def _limit(point: Point, term: Term, paths: dict[str, str]) -> str:
    """A proof that the term tends to its value at the point, from those of its variables."""
    term = unfolded(term)
    if term.names.isdisjoint(paths) or term.name:
        return paths.get(term.name, f"(t_constant {point.notation.argument(term)})")
    kind, parts = term.kind, [_limit(point, part, paths) for part in term.parts]
    if kind in ("+", "*"):
        return nested("t_plus" if kind == "+" else "t_times", parts)
    if kind == "/":
        return f"(t_over {parts[0]} {parts[1]} {point.proved(term.parts[1], NONZERO)})"
    if kind == "-" or (kind == "^" and term.parts[1].number is not None):
        return f"(t_opposite {parts[0]})" if kind == "-" else f"(t_power {exponent_of(term)} {parts[0]})"
    if kind == "root":
        lemma = "continuity_pt_sqrt _" if exponent_of(term) == 2 else f"root_continuous {exponent_of(term) - 1}"
        return f"(t_call {parts[0]} ({lemma} {point.proved(term.parts[0], UPWARD)}))"
    if kind == "abs":
        return f"(t_call {parts[0]} (Rcontinuity_abs _))"
    raise Unsupported(f"the rule `continuity` for `{kind}`")


def _horner(point: Point, polynomial: Term, names: tuple[str, ...]) -> tuple[dict[str, Term], Term, str]:
    """A line on which its leading coefficient is a constant, the polynomial there, and a proof that it is not 0."""
    degree = max(point.fraction(polynomial).value.above.total_degree(), 0)
    t = point.fraction(MOVING).above

    def coefficients(line: dict[str, Term]) -> list[Term]:
        rest, found = point.fraction(instance(polynomial, line)).value, []
        for _ in range(degree + 1):
            rest, c = divided(rest, t)
            found.append(point.term_of(c))
        return found

    directions = product(range(1, degree + 2), repeat=len(names))
    lines = ({x: named(x) + times(MOVING, number(v)) for x, v in zip(names, each, strict=True)} for each in directions)
    line = next(each for each in lines if coefficients(each)[-1] != ZERO)
    *lower, term = coefficients(line)
    proof = f"(horner_leading {point.proved(term, NONZERO)})"
    for c in reversed(lower):
        term, proof = Term("+", [c, times(MOVING, term)]), f"(horner {point.notation.argument(c)} {proof})"
    return line, term, f"(proj2 {proof})"


def _form(point: Point, fact: Term) -> tuple[Term, Term, int]:
    """The form and the constant that this fact equates, and that form's degree."""
    value = point.fraction(difference(fact)).value
    fixed = point.atoms.constant(-next(c for exponents, c in value.above.terms() if not any(exponents)))
    return point.term_of(value + fixed), point.term_of(fixed), int(value.above.total_degree())


def _paths(point: Point, images: dict[str, Term], paths: dict[str, str]) -> dict[str, str]:
    """For each variable, a proof that its image tends to it."""
    ends = {x: instance(y, {MOVING.name: ZERO, _SCALE.name: ONE}) for x, y in images.items()}
    return {x: f"(t_equal {_limit(point, y, paths)} {point.equal(ends[x], named(x))})" for x, y in images.items()}


def continuity(step: Continuity, task: Task) -> str:
    point, claim, (then,) = task.point, task.goal.claim, task.left
    images, horner, is_apart = _horner(point, step.polynomial, task.goal.context.names)
    paths, scale = _paths(point, images, {MOVING.name: "t_variable"}), "(fun _ => 1)"
    near = {(apart := Term("!=", [horner, ZERO])): is_apart}
    for fact in step.facts:
        form, fixed, degree = _form(point, fact)
        equation = point.follows(Term("==", [form, fixed]), fact, point.require(fact))
        limit = f"(t_equal {_limit(point, form, paths)} {equation})"
        rescaled, form = f"(rescaled {degree - 1} {limit} {point.proved(fixed, NONZERO)})", instance(form, images)
        scale = f"(scale {degree - 1} {function_of(point, form)} {point.notation.argument(fixed)})"
        level = Term("==", [times(power(_SCALE, degree), form), fixed])
        near[Term("and", [Term(">", [_SCALE, ZERO]), level])] = f"(proj2 {rescaled})"
        images = {x: times(y, _SCALE) for x, y in images.items()}
        paths = _paths(point, images, {MOVING.name: "t_variable", _SCALE.name: f"(proj1 {rescaled})"})
    for guard in (each for each in guards(claim) if each.kind != ">=" and each in then.facts):
        lemma, wanted = ("near_positive", POSITIVE) if guard.kind == ">" else ("near_nonzero", NONZERO)
        limit, sign = _limit(point, guard.parts[0], paths), point.proved(guard.parts[0], wanted)
        near[instance(guard, images)] = f"({lemma} {limit} {sign})"
    gap, nearby = instance(difference(claim), images), reduce(lambda *pair: Term("and", pair), near)

    def on_the_path(there: Point) -> str:
        if not step.facts:
            nonzero = instance(Term("!=", [step.polynomial, ZERO]), images)
            there.assume(nonzero, there.follows(nonzero, apart, there.require(apart)))
        return there.shown(gap_of(instance(claim, images), then.at(there, images)))

    variables = [MOVING.name, _SCALE.name]
    holds = point.given(variables, [Term(">", [MOVING, ZERO]), nearby], point.says(gap, UPWARD), on_the_path)
    functions = (
        f"(fun {' '.join(map(point.notation.name, variables))} : R => {point.notation(x)})" for x in (gap, nearby)
    )
    proofs = [_limit(point, difference(claim), paths), nested("near_both", near.values()), holds]
    return point.conclude(
        claim, known(difference(claim), UPWARD, f"(approach {' '.join([*functions, scale, *proofs])})")
    )
