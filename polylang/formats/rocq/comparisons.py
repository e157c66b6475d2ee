"""The translations of the steps that prove a comparison by an identity or a named inequality."""

from __future__ import annotations

from polylang.formats.rocq.goals import Task
from polylang.formats.rocq.notation import power
from polylang.formats.rocq.points import Point, gap_of
from polylang.formats.rocq.script import Sign, difference, nested, total
from polylang.proofs.rules.comparisons import Holder, Identity, Means, Power, WeightedMeans
from polylang.proofs.signs import ACCEPTED, NULL, POSITIVE, UPWARD, enough_with
from polylang.proofs.terms import ONE, ZERO, Term, number


def by_a_multiple(point: Point, claim: Term, multiplier: Term, right: Sign) -> str:
    """A proof of the claim, if its gap times a positive multiplier equals a term that has the sign."""
    if multiplier == ONE:
        return point.conclude(claim, right)
    whole = point.same(Term("*", [difference(claim), multiplier]), right)
    return point.conclude(claim, point.cofactor(whole, point.having(multiplier, POSITIVE)))


def identity(step: Identity, task: Task) -> str:
    point, claim = task.point, task.goal.claim
    parts = [gap_of(then.goal.claim, then.at(point)) for then in task.left]
    wanted = enough_with(parts[0].signs if parts else NULL, ACCEPTED[claim.kind])
    parts += [
        point.having(term, signs) for term, signs in ((step.rest, wanted), (step.vanishing, NULL)) if term != ZERO
    ]
    return by_a_multiple(point, claim, step.multiplier, total(parts))


def _relation(task: Task) -> str:
    return task.left[0].goal.claim.kind


def _by_powers(task: Task, greater: Term, less: Term, k: int, proof: str) -> str:
    """A proof of the claim, whose gap is greater - less, from one that compares their k-th powers."""
    point, ending = task.point, "gt" if _relation(task) == ">" else "ge"
    lemma = f"odd_power_{ending} {k // 2}" if k % 2 else f"power_{ending} {k - 1} {point.proved(greater, UPWARD)}"
    powers = point.have(Term(_relation(task), [power(greater, k), power(less, k)]), f"exact {proof}")
    return point.follows(task.goal.claim, Term(_relation(task), [greater, less]), f"({lemma} {powers})")


def _left(task: Task, greater: Term, less: Term) -> str:
    """A proof of the goal that is left, with its sides written so."""
    return task.left[0].gives(task.point, Term(_relation(task), [greater, less]))


def _chained(task: Task, first: str, second: str, is_left_first: bool) -> str:
    """Of these two inequalities, the one that is left may be strict."""
    strict = "Rgt_ge_trans" if is_left_first else "Rge_gt_trans"
    return f"({strict if _relation(task) == '>' else 'Rge_trans'} _ _ _ {first} {second})"


def powers(step: Power, task: Task) -> str:
    proof = _left(task, power(step.greater, step.exponent), power(step.less, step.exponent))
    return _by_powers(task, step.greater, step.less, step.exponent, proof)


def holder(step: Holder, task: Task) -> str:
    point, k, terms = task.point, step.exponent, []
    for u, v, w in zip(step.first.summands, step.second.summands, step.means.summands, strict=True):
        signs = " ".join(point.proved(x, UPWARD) for x in (u, v, w))
        terms.append(f"(holder_term {k - 1} {signs} {point.equal(Term('*', [power(u, k), v]), power(w, k + 1))})")
    inequality = f"(holder {nested('holder_plus', terms)})"
    if not step.is_lower:
        left = _left(task, power(step.other, k + 1), Term("*", [power(step.first, k), step.second]))
        return _by_powers(task, step.other, step.means, k + 1, _chained(task, left, inequality, True))
    left = _left(task, power(step.means, k + 1), Term("*", [power(step.other, k), step.second]))
    lemma = "cancel_gt" if _relation(task) == ">" else "cancel_ge"
    proof = f"({lemma} {point.proved(step.second, POSITIVE)} {_chained(task, inequality, left, False)})"
    return _by_powers(task, step.first, step.other, k, proof)


def means(step: Means, task: Task) -> str:
    point, parts = task.point, step.terms.summands
    n, k = len(parts), len(parts) * step.exponent
    mean = nested("mean_plus", (f"(mean_one {point.proved(x, UPWARD)})" for x in parts))
    count = point.equal(Term("+", [ONE] * n), number(n))
    inequality = f"(means_power {n - 1} {step.exponent} {mean} {count} {point.proved(step.terms, UPWARD)})"
    left = _left(task, Term("*", [power(number(n), k), power(Term("*", parts), step.exponent)]), power(step.other, k))
    return _by_powers(task, step.terms, step.other, k, _chained(task, inequality, left, False))


def weighted_means(step: WeightedMeans, task: Task) -> str:
    point, pairs, n = task.point, list(zip(step.bases, step.weights, strict=True)), step.exponent
    kind = "harmonic" if step.is_lower else "mean"
    each = (f"({kind}_real {point.proved(w, UPWARD)} {point.proved(x, POSITIVE)})" for x, w in pairs)
    weighted = Term("+", [Term("/" if step.is_lower else "*", [w, x]) for x, w in pairs])
    count = point.equal(Term("+", step.weights), number(n))
    proof = f"({kind}_bound {n - 1} {nested(f'{kind}_plus', each)} {count} {point.proved(weighted, UPWARD)})"
    geometric = Term("*", [Term("^", [x, Term("+", [w])]) for x, w in pairs])
    mean = Term("/", [number(n), weighted] if step.is_lower else [weighted, number(n)])
    point.assume(step.fact, point.follows(step.fact, Term(step.fact.kind, [geometric, power(mean, n)]), proof))
    return task.left[0].at(point)
