"""Derivations as JSON, which is version 3 of the format, and the check of a file of any version."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from polylang.errors import Source
from polylang.proofs import files
from polylang.proofs.coding import reader, written
from polylang.proofs.enclosures import just_below
from polylang.proofs.files import rational, require
from polylang.proofs.goals import Derivation, Statement, Step, Trusted
from polylang.proofs.identity import Certificate, Invalid, verify
from polylang.proofs.rules import RULES
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import COMPARISONS, Term
from polylang.proofs.text import statement

VERSION = 3
_GRID = 10**15  # of a bound that is not exact


def _bound(claim: Term) -> fmpq:
    """As in version 1: at most the claim's right side, negated for `<=`, if that is a constant. Otherwise 0."""
    if claim.kind not in COMPARISONS[:4] or claim.parts[1].names:
        return fmpq(0)
    low = just_below(claim.parts[1] if claim.kind[0] == ">" else -claim.parts[1], fmpq(1, _GRID))
    return low if isinstance(low, fmpq) else fmpq(0)


def _theorem(derivation: Derivation) -> dict[str, Any]:
    steps = [{"rule": step.rule, **written(step)} for step in derivation.steps]
    return {"statement": written(derivation.statement), "steps": steps}


def to_json(*theorems: Derivation) -> str:
    bound = _bound(claim := theorems[0].statement.claim)
    if not claim.is_polynomial and bound.q > _GRID:
        bound = fmpq((bound * _GRID).floor(), _GRID)
    head = {"format": files.FORMAT, "version": VERSION, "bound": str(bound)}
    return files.sealed({**head, "theorems": list(map(_theorem, theorems))})


def _step(data: Any) -> Step:
    rule = {each.rule: each for each in RULES}[data.pop("rule")]
    for node in data.get("nodes", ()) if rule.rule == "tree" else ():
        if "cut" in node:
            node["name"] = node.pop("cut")
    step: Step = reader(rule)(data)
    return step


def _derivation(data: Any) -> Derivation:
    try:
        stated = reader(Statement)(data["statement"])
        steps = tuple(map(_step, data["steps"]))
    except (LookupError, TypeError, ValueError, AttributeError):
        raise Invalid(files.MISSING) from None
    used = {x for formula in (*stated.hypotheses, stated.claim) for x in formula.names}
    require(len({*stated.names}) == len(stated.names), "the variables repeat")
    require(used <= {*stated.names}, "the statement has a name that is not one of its variables")
    return Derivation(stated, steps)


def from_json(source: Source) -> list[Derivation] | list[Certificate]:
    """Raises `InputError` if it is no certificate, and `Invalid` if it is a broken or altered one."""
    data = files.loaded(source)
    if not isinstance(data, dict) or data.get("format") != files.FORMAT or data.get("version") not in (2, VERSION):
        return files.identities_in(data, source)
    files.check_seal(data, source.name, files.FORMAT, data["version"])
    listed = [data] if data["version"] == 2 else data.get("theorems")
    require(isinstance(listed, list) and listed, "it has no theorem")
    theorems = list(map(_derivation, listed or ()))
    require(rational(data.get("bound")) <= _bound(theorems[0].statement.claim), "its bound is more than it proves")
    return theorems


def _verdict(theorem: Derivation | Certificate) -> str:
    if isinstance(theorem, Certificate):
        verify(theorem)
        return statement(theorem)
    trusted = [(step.tool, goal) for step, goal, _ in theorem.replayed() if isinstance(step, Trusted)]
    return str(theorem.statement) + "".join(f"\ntrusting {tool} for: {spelled(goal.claim)}" for tool, goal in trusted)


def checked(source: Source) -> list[str]:
    """The statements that a file proves, each with the steps that it trusts. Raises `Invalid` if it fails."""
    try:
        return list(map(_verdict, from_json(source)))
    except RecursionError:
        raise Invalid("the file nests too deeply") from None
