"""The files of earlier releases, as theorems of version 3. They had no reasons, so those are found now."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from polylang.certificates import files
from polylang.certificates.conversion import as_derivation, as_squares
from polylang.certificates.evident import Studied, goal_of
from polylang.certificates.version1 import identity_from
from polylang.certificates.writing import with_reasons
from polylang.proofs.evidence.ratios import Atom
from polylang.proofs.goals import Derivation, Goal, Statement, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading import storage
from polylang.proofs.reading.coding import MISSING, reader, require
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Substitution, Supposition
from polylang.proofs.signs import ACCEPTED, POSITIVE
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import FALSE, ZERO, Term, conjuncts, gap, integers, named, real_powers

_SET_FORMAT = "polylang-certificate-set"


def _are_independent(atoms: Iterable[Atom]) -> bool:
    """Whether they are variables, and roots of distinct primes.

    By Besicovitch's theorem, a reduced ratio in those is a rational constant only if it is written as one.
    """
    radicands = [atom.base.constant if atom.order and atom.base else None for atom in atoms if not atom.name]
    are_primes = all(c is not None and c.q == 1 and c > 1 and c.p.is_probable_prime() for c in radicands)
    return are_primes and len({*radicands}) == len(radicands)


def _require_plain_exponents(statement: Statement) -> None:
    """In version 2, no power may hide its negative bases behind an integer exponent, or a rational in disguise."""
    facts = list(conjuncts(Term("and", statement.hypotheses)))
    known, blank = Studied(statement.names, [x for x in facts if not any(real_powers(x))]), Studied(statement.names)
    for power in real_powers(Term("and", [*facts, statement.claim])):
        base, exponent = power.parts
        if (positive := Term(">", [base, ZERO])) in facts or known.has(base, POSITIVE):
            continue
        atoms = [blank.atoms.listed[place] for place in blank.value(exponent).used]
        if all(atom.name and atom.name in integers(facts) for atom in atoms) or not _are_independent(atoms):
            wanted = spelled(positive)[:200]
            raise Invalid(f"an exponent may be rational, and is not written as a number: that needs {wanted}")


def _of_squares(data: Any, goal: Goal) -> list[Step]:
    """An identity at the point where its variables have some values. They become new variables of the goal."""
    identity = identity_from(data["certificate"])
    values, multiplier = reader(tuple[Term, ...])(data["values"]), reader(Term)(data["multiplier"])
    prefix = "y" * (1 + max(map(len, goal.context.names), default=0))
    new = tuple(f"{prefix}{place}" for place in range(len(identity.subject.names)))
    claim, squares = as_squares(identity, list(map(named, new)))
    used = {k for block in squares.blocks for k in block.premises} | {k for k, _, _ in squares.multiples}
    premises = tuple(each if k in used else Term(">=", [ZERO, ZERO]) for k, each in enumerate(squares.premises))
    squares = replace(squares, premises=premises)
    if claim == FALSE:
        return [Substitution((), (), new, values, premises), Supposition(), squares]
    surplus = Term("+", [multiplier * goal.gap, -gap(claim)])
    enough = Term(">=" if 0 in ACCEPTED[goal.claim.kind] else ">", [surplus, ZERO])
    return [Substitution((), (), new, values, (*premises, enough)), Identity(surplus, multiplier, claim), squares]


def _step(data: Any) -> Step:
    if data["rule"] == "tree":
        nodes = [{"name": x["cut"], "at": x["at"]} if isinstance(x, dict) else x for x in data["nodes"]]
        data = {**data, "nodes": nodes}
    return storage.step_from(data)


def _steps(listed: list[Any], statement: Statement) -> Iterator[Step]:
    """The goals are followed as far as the last step of squares, whose conversion needs its goal."""
    pending = [goal_of(statement)]
    last = max((place for place, data in enumerate(listed) if data["rule"] == "squares"), default=-1)
    for place, data in enumerate(listed):
        if data["rule"] == "squares":
            yield from _of_squares(data, pending.pop())
            continue
        yield (step := _step(data))
        if place < last:
            pending += reversed(step.goals(pending.pop()))


def _of_version_2(data: dict[str, Any]) -> Derivation:
    without_steps: dict[str, Any] = {"statement": data.get("statement"), "steps": []}
    [(statement, _, _)] = storage.theorems_in({"bound": data.get("bound"), "theorems": [without_steps]})
    _require_plain_exponents(statement)
    try:
        return Derivation(statement, tuple(_steps(data["steps"], statement)))
    except (LookupError, TypeError, ValueError, AttributeError):
        raise Invalid(MISSING) from None


def _of_version_1(data: Any, name: str) -> Derivation:
    files.check_seal(data, name, files.FORMAT, 1)
    return as_derivation(identity_from(data))


def theorems_in(data: Any, name: str) -> list[Derivation]:
    """Raises `InputError` if it is no certificate of a known version, and `Invalid` if it is a broken one."""
    if isinstance(data, dict) and data.get("format") == _SET_FORMAT:
        files.check_seal(data, name, _SET_FORMAT, 1)
        require(isinstance(members := data.get("certificates"), list) and members, "it has no list of certificates")
        theorems = [_of_version_1(member, f"item {i} of {name}") for i, member in enumerate(members or (), 1)]
    elif isinstance(data, dict) and data.get("version") == 2:
        files.check_seal(data, name, files.FORMAT, 2)
        theorems = [_of_version_2(data)]
    else:
        theorems = [_of_version_1(data, name)]
    return list(map(with_reasons, theorems))
