"""The theorems in the data of a file of version 3, and the check of its `bound`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq

from polylang.proofs.evidence.reasons import Reason
from polylang.proofs.fields import Formula
from polylang.proofs.goals import Derivation, Statement, Step
from polylang.proofs.intervals.enclosures import just_below
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading.coding import MISSING, reader, require
from polylang.proofs.reading.table import RULES
from polylang.proofs.terms import INEQUALITIES, QUANTIFIERS, Term, rational

VERSION = 3
GRID = 10**15  # of a bound that is not exact


def bound_of(claim: Term) -> fmpq:
    """At most the claim's right side, negated for `<=`, if that is a constant. Otherwise 0."""
    if claim.kind not in INEQUALITIES or claim.parts[1].names:
        return fmpq(0)
    low = just_below(claim.parts[1] if claim.kind[0] == ">" else -claim.parts[1], fmpq(1, GRID))
    return low if isinstance(low, fmpq) else fmpq(0)


def _spliced(listed: Any, constraints: Sequence[Term]) -> Iterator[Any]:
    """The parts of a list and of the formulas in it, with the constraints that each reference stands for."""
    for part in listed:
        if isinstance(part, dict):
            start, end = reader(tuple[int, int])(part["constraints"])
            require(len(part) == 1 and 0 <= start < end <= len(constraints), "there are no such constraints")
            yield from constraints[start:end]
        elif isinstance(part, list) and part[0] in ("and", "or", *QUANTIFIERS):
            yield list(_spliced(part, constraints))
        else:
            yield part


def _statement(data: Any, constraints: Sequence[Term]) -> Statement:
    if constraints:
        data = {**data, **{key: list(_spliced(data[key], constraints)) for key in ("hypotheses", "claim")}}
    stated: Statement = reader(Statement)(data)
    names = {*stated.names}
    require(len(names) == len(stated.names), "the variables repeat")
    is_closed = all(formula.names <= names for formula in (*stated.hypotheses, stated.claim))
    require(is_closed, "the statement has a name that is not one of its variables")
    return stated


def step_from(data: Any) -> Step:
    rule = {each.rule: each for each in RULES}[data["rule"]]
    step: Step = reader(rule)({key: value for key, value in data.items() if key not in ("rule", "reasons")})
    return step


def theorem_from(data: Any, constraints: Sequence[Term] = ()) -> Derivation:
    """Raises `Invalid` if it is malformed."""
    try:
        steps = list(data["steps"])
        reasons = (reader(tuple[Reason, ...])(step.get("reasons", [])) for step in steps)
        return Derivation(_statement(data["statement"], constraints), tuple(map(step_from, steps)), tuple(reasons))
    except (LookupError, TypeError, ValueError, AttributeError):
        raise Invalid(MISSING) from None


def theorems_in(data: dict[str, Any]) -> list[Derivation]:
    """Those of a file, which are still to be replayed."""
    require(isinstance(listed := data.get("theorems"), list) and listed, "it has no theorem")
    try:
        constraints = reader(tuple[Formula, ...])(data.get("constraints", []))
    except (LookupError, TypeError, ValueError):
        raise Invalid(MISSING) from None
    theorems = [theorem_from(each, constraints) for each in listed or ()]
    require(rational(data.get("bound")) <= bound_of(theorems[0].statement.claim), "its bound is more than it proves")
    return theorems
