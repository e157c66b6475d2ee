"""Goals that linear arithmetic decides, over the reals or the integers, perhaps after cases on the signs of factors.

A tactic is called only on a goal that the checker has found true, and for which that tactic is complete.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from polylang.formats.rocq.notation import Unsupported
from polylang.formats.rocq.points import Point
from polylang.formats.rocq.script import difference
from polylang.proofs.context import Context
from polylang.proofs.evidence.ratios import Ratio
from polylang.proofs.goals import Goal
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.exhaustion.sweep import Exhaustion
from polylang.proofs.signs import ACCEPTED
from polylang.proofs.terms import COMPARISONS, FALSE, ONE, ZERO, Term, denial, integers, within

_MOST_FACTORS, _MOST_INTEGERS = 4, 12


def is_linear(point: Point, formula: Term) -> bool:
    """Whether it joins comparisons of polynomials whose degree is at most 1."""
    if formula.kind in ("and", "or"):
        return all(is_linear(point, part) for part in formula.parts)
    is_polynomial = formula.kind in COMPARISONS and formula.is_polynomial
    return is_polynomial and point.fraction(difference(formula)).above.above.total_degree() <= 1


def _facts_about(point: Point, names: Sequence[str]) -> list[Term]:
    return [fact for fact, _ in point.facts.values() if fact.names <= {*names}]


def _follows(names: Sequence[str], facts: Sequence[Term], claim: Term) -> bool:
    with suppress(Invalid):
        return not Exhaustion(tuple(names)).goals(Goal(Context(names, facts), claim))
    return False


def _linear_factors(point: Point, formulas: Sequence[Term]) -> Iterator[Term]:
    """Those of the gaps of their comparisons that are not linear themselves."""
    for part in (part for formula in formulas for part in within(formula) if part.kind in COMPARISONS):
        with suppress(Unsupported):
            if not is_linear(point, part) and not (value := point.fraction(difference(part)).value).is_zero:
                yield from (x for x, _ in point.factors(value)[1] if is_linear(point, Term("==", [x, ZERO])))


def by_linear_cells(point: Point, names: Sequence[str], claim: Term) -> str:
    """A proof by `lra` or by evident signs, in each cell that the linear factors of the facts and the claim cut out."""

    def in_a_cell(factors: Sequence[Term], there: Point) -> str:
        facts = [fact for fact in _facts_about(there, names) if is_linear(there, fact)]
        if _follows(names, facts, claim if is_linear(there, claim) else FALSE):
            return there.linearly(claim, *map(there.require, facts))
        if not 0 < len(factors) <= _MOST_FACTORS:
            there.sign(ONE)  # it studies the facts, which may contradict each other
            return there.require(claim)
        sides = (Term(kind, [factors[0], ZERO]) for kind in ("<", "==", ">"))
        return there.by_cases(claim, [(side, partial(in_a_cell, factors[1:])) for side in sides])

    factors = dict.fromkeys(_linear_factors(point, [claim, *_facts_about(point, names)]))
    return in_a_cell([x for x in factors if len(point.sign(x).signs) > 1], point)


def _is_whole(point: Point, fact: Term) -> tuple[Term, str]:
    """That the variable which a fact confines to integers is one, with a proof."""
    whole = Term("integer", fact.parts[:1])
    if fact.kind != "in":
        return whole, point.require(whole)
    values = {choice.number or 0 for choice in fact.parts[1:]}
    if max(values) - min(values) >= len(values):
        raise Unsupported("a set of integers with holes")
    return whole, point.have(whole, f"each_is_whole {point.require(fact)}")


def _in_integers(point: Point, comparison: Term) -> tuple[str, str]:
    """The same comparison, with integer coefficients and 0 on one side; and its proof."""
    row, signs = point.term_of(Ratio(point.fraction(difference(comparison)).above.above)), ACCEPTED[comparison.kind]
    text = point.says(row, signs)
    return text, point.linearly(text, point.require(comparison))


def over_the_integers(point: Point, names: Sequence[str], claim: Term) -> str:
    """A proof by `lia`, where the linear facts about these integers imply a linear comparison."""
    confining = {name: fact for fact in _facts_about(point, names) for name in integers([fact])}
    if confining.keys() != {*names} or len(names) > _MOST_INTEGERS:
        raise Unsupported(f"rounding to integers, with a real variable or more than {_MOST_INTEGERS} variables")
    if (
        not (denied := denial(claim))
        or claim.kind not in COMPARISONS
        or not is_linear(point, claim)
        or claim.names - {*names}
    ):
        raise Unsupported("rounding to integers, for a claim that is not linear")
    facts = (fact for fact in _facts_about(point, names) if fact not in confining.values())
    stated = [fact for fact in facts if fact.kind not in ("and", "integer", "range")]  # their parts are facts too
    if not all(fact.kind in COMPARISONS and is_linear(point, fact) for fact in stated):
        raise Unsupported("rounding to integers, with a fact that is not a linear comparison")

    def refuted(there: Point) -> str:
        wholes = [_is_whole(there, confining[name]) for name in names]
        rows = [_in_integers(there, fact) for fact in (*stated, denied)]
        statement = there.notation.implication(names, (x for x, _ in wholes), "".join(f"{x} -> " for x, _ in rows))
        variables = " ".join(map(there.notation.name, names))
        general = there.have(f"{statement}False", f"clear; intros {variables} {'[? ->] ' * len(names)}; in_integers")
        return f"(False_ind _ ({general} {variables} {' '.join(proof for _, proof in (*wholes, *rows))}))"

    return point.by_cases(claim, [(claim, partial(Point.require, formula=claim)), (denied, refuted)])
