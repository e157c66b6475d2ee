"""The identity of version 1, which version 2 had as a step. No release writes it now."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from polylang.certificates.files import without_repeats
from polylang.certificates.identities import Certificate, Subject, Summand, verify
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading.coding import MISSING, require
from polylang.proofs.terms import PLAIN_NAME, rational

_POWER = re.compile(r"([^^]+)(?:\^([1-9][0-9]{0,3}))?")
# A stranger's file must not be able to ask for an endless computation.
_MOST_VARIABLES, _MOST_TERMS = 20_000, 10**8


def _index(value: Any, size: int) -> int:
    require(type(value) is int and 0 <= value < size, "an index is out of range")
    return int(value)


class _Reader:
    def __init__(self, names: Sequence[str]) -> None:
        require(isinstance(names, list) and all(map(PLAIN_NAME.fullmatch, names)), "a variable's name is not a name")
        require(len(set(names)) == len(names) <= _MOST_VARIABLES, "the variables repeat, or are too many")
        self.position = {name: i for i, name in enumerate(names)}
        self.ring = fmpq_mpoly_ctx.get(("x", len(names)), "degrevlex")

    def _exponents(self, monomial: str) -> tuple[int, ...]:
        exponents = [0] * len(self.position)
        for factor in monomial.split("*") if monomial != "1" else ():
            match = _POWER.fullmatch(factor)
            if match is None or match[1] not in self.position:
                raise Invalid("the file is malformed: a monomial is not a product of the variables")
            exponents[self.position[match[1]]] += int(match[2] or 1)
        return tuple(exponents)

    def polynomial(self, data: Any) -> fmpq_mpoly:
        pairs = [(self._exponents(monomial), rational(coefficient)) for monomial, coefficient in data.items()]
        return self.ring.from_dict(without_repeats(pairs))

    def vector(self, data: Any, size: int) -> dict[int, fmpq_mpoly]:
        return without_repeats([(_index(i, size), self.polynomial(p)) for i, p in data])

    def certificate(self, data: Any) -> Certificate:
        problem, identity = data["problem"], data["identity"]
        inequalities, equations = ([self.polynomial(p) for p in problem[key]] for key in ("inequalities", "equations"))
        matrices = [[[self.polynomial(p) for p in row] for row in matrix] for matrix in problem["matrices"]]
        require(all(len(row) == len(matrix) for matrix in matrices for row in matrix), "a matrix is not square")
        summands = []
        for s in identity["summands"]:
            matrix = None if s["matrix"] is None else _index(s["matrix"], len(matrices))
            size = 1 if matrix is None else len(matrices[matrix])
            squares = [(rational(w), self.vector(v, size)) for w, v in s["squares"]]
            summands.append(Summand(tuple(_index(k, len(inequalities)) for k in s["inequalities"]), matrix, squares))
        cofactors = [self.polynomial(p) for p in identity["cofactors"]]
        require(len(cofactors) == len(equations), "each equation needs one cofactor")
        offset, power = rational(identity["multiplier"]["offset"]), _index(identity["multiplier"]["power"], 65)
        objective = self.polynomial(problem["objective"])
        subject = Subject(self.ring, problem["variables"], objective, inequalities, equations, matrices)
        return Certificate(subject, rational(data["bound"]), summands, cofactors, offset, power)


def _check_size(c: Certificate) -> None:
    n = c.subject.ring.nvars()
    size = math.comb(n + c.power, c.power) * max(1, len(c.subject.objective))
    size += sum(len(a) * len(b) for a, b in zip(c.cofactors, c.subject.equations, strict=True))
    for s in c.summands:
        require(len(s.inequalities) <= 64, "a product has more than the limit of 64 factors")
        factors = [c.subject.inequalities[k] for k in s.inequalities]
        terms = min(math.prod(map(len, factors)), math.comb(n + sum(max(0, int(p.total_degree())) for p in factors), n))
        size += max(terms, 1) * sum(sum(map(len, vector.values())) ** 2 for _, vector in s.squares)
    require(size <= _MOST_TERMS, f"the identity has more than the limit of {_MOST_TERMS:,} terms")


def identity_from(data: Any) -> Certificate:
    """Raises `Invalid` unless it holds exactly, since that format allows no remainder."""
    try:
        certificate = _Reader(data["problem"]["variables"]).certificate(data)
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise Invalid(MISSING) from None
    _check_size(certificate)
    verify(certificate)
    return certificate
