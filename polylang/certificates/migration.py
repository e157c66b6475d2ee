"""The files of earlier releases, as theorems of version 3. They had no reasons, so those are found now."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from polylang.certificates.evident import Studied
from polylang.certificates.writing import with_reasons
from polylang.proofs import files, storage
from polylang.proofs.conversion import as_derivation
from polylang.proofs.files import require
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.identity import Invalid, verify
from polylang.proofs.ratios import Atom
from polylang.proofs.signs import POSITIVE
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import ZERO, Term, conjuncts, integers, real_powers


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


def _step(data: Any) -> Any:
    if data["rule"] == "tree":
        nodes = [{"name": x["cut"], "at": x["at"]} if isinstance(x, dict) else x for x in data["nodes"]]
        return {**data, "nodes": nodes}
    return data


def _of_version_2(data: dict[str, Any]) -> Derivation:
    try:
        theorem = {"statement": data["statement"], "steps": list(map(_step, data["steps"]))}
    except (LookupError, TypeError, ValueError):
        raise Invalid(files.MISSING) from None
    [derivation] = storage.theorems_in({"bound": data.get("bound"), "theorems": [theorem]})
    _require_plain_exponents(derivation.statement)
    return derivation._replace(reasons=())


def _of_version_1(data: Any, name: str) -> Derivation:
    files.check_seal(data, name, files.FORMAT, 1)
    verify(identity := files.identity_from(data))  # version 1 allows no remainder
    return as_derivation(identity)


def theorems_in(data: Any, name: str) -> list[Derivation]:
    """Raises `InputError` if it is no certificate of a known version, and `Invalid` if it is a broken one."""
    if isinstance(data, dict) and data.get("format") == files.SET_FORMAT:
        files.check_seal(data, name, files.SET_FORMAT, 1)
        require(isinstance(members := data.get("certificates"), list) and members, "it has no list of certificates")
        theorems = [_of_version_1(member, f"item {i} of {name}") for i, member in enumerate(members or (), 1)]
    elif isinstance(data, dict) and data.get("version") == 2:
        files.check_seal(data, name, files.FORMAT, 2)
        theorems = [_of_version_2(data)]
    else:
        theorems = [_of_version_1(data, name)]
    return list(map(with_reasons, theorems))
