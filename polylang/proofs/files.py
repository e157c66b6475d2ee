"""Identities as JSON: version 1 of the format, and sets of them. `docs/certificates.md` specifies both."""

from __future__ import annotations

import hashlib
import json
import math
import os
import re
from collections.abc import Sequence
from typing import Any, TypeVar, cast

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from polylang.errors import InputError, Source, Span
from polylang.proofs.identity import Certificate, Invalid, Subject, Summand
from polylang.proofs.streams import TWICE, Spooled, canonical

Key = TypeVar("Key")

FORMAT, VERSION = "polylang-certificate", 1
SET_FORMAT, SET_VERSION = "polylang-certificate-set", 1

MISSING = "the file is malformed: a part is missing, or of the wrong kind"
_RATIONAL = re.compile(r"-?[0-9]+(/[1-9][0-9]*)?")
_INDEX = r'(?:-?\d+(?:/\d+)?|"[^"\x00-\x1f\x7f-\x9f\u2028\u2029]*")'
_REAL_NAME = rf"[^\W\d]\w*(?:\[{_INDEX}(?:, {_INDEX})*\])?"
NAME = re.compile(rf"{_REAL_NAME}|(?:re|im)\({_REAL_NAME}\)")
_POWER = re.compile(r"([^^]+)(?:\^([1-9][0-9]{0,3}))?")
# A stranger's file must not be able to ask for an endless computation.
_MOST_VARIABLES, _MOST_TERMS = 20_000, 10**8


def _digest(data: dict[str, Any]) -> str:
    """Of the canonical text. In that, a mark that no file can know holds the place of each log."""
    logs, mark = list[Spooled](), os.urandom(16).hex()

    def marked(log: object) -> list[str]:
        require(isinstance(log, Spooled), "a number is not a rational in a string")
        logs.append(cast(Spooled, log))
        return [mark]

    first, *pieces = canonical({key: data[key] for key in data if key != "sha256"}, default=marked).split(f'"{mark}"')
    digest = hashlib.sha256(first.encode())
    for log, piece in zip(logs, pieces, strict=True):
        for place, batch in enumerate(log.batches()):
            digest.update(b"," * bool(place) + batch)
        digest.update(piece.encode())
    return digest.hexdigest()


def sealed(data: dict[str, Any]) -> str:
    return json.dumps({**data, "sha256": _digest(data)})


def identity_data(c: Certificate) -> dict[str, Any]:
    written: dict[tuple[Any, ...], str] = {}

    def monomial(exponents: tuple[Any, ...]) -> str:
        if exponents not in written:
            powers = (x if e == 1 else f"{x}^{e}" for x, e in zip(c.subject.names, exponents, strict=True) if e)
            written[exponents] = "*".join(powers) or "1"
        return written[exponents]

    def polynomial(p: fmpq_mpoly) -> dict[str, str]:
        if p.is_constant():
            return {} if p.is_zero() else {"1": str(p.leading_coefficient())}
        return {monomial(exponents): str(coefficient) for exponents, coefficient in p.terms()}

    def summand(s: Summand) -> dict[str, Any]:
        squares = [[str(weight), [[i, polynomial(p)] for i, p in vector.items()]] for weight, vector in s.squares]
        return {"inequalities": list(s.inequalities), "matrix": s.matrix, "squares": squares}

    problem = {
        "variables": list(c.subject.names),
        "objective": polynomial(c.subject.objective),
        "inequalities": [polynomial(p) for p in c.subject.inequalities],
        "equations": [polynomial(p) for p in c.subject.equations],
        "matrices": [[[polynomial(p) for p in row] for row in matrix] for matrix in c.subject.matrices],
    }
    identity = {
        "multiplier": {"offset": str(c.offset), "power": c.power},
        "summands": [summand(s) for s in c.summands],
        "cofactors": [polynomial(p) for p in c.cofactors],
    }
    return {"problem": problem, "bound": str(c.bound), "identity": identity}


def require(condition: object, what: str) -> None:
    if not condition:
        raise Invalid(f"the file is malformed: {what}")


def _without_repeats(pairs: Sequence[tuple[Key, Any]]) -> dict[Key, Any]:
    """Of two values for one key, a reader might see the one and the checker the other."""
    table = dict(pairs)
    if len(table) < len(pairs):
        raise Invalid(TWICE)
    return table


def rational(text: Any) -> fmpq:
    require(isinstance(text, str) and _RATIONAL.fullmatch(text), "a number is not a rational in a string")
    return fmpq(text)


def _index(value: Any, size: int) -> int:
    require(type(value) is int and 0 <= value < size, "an index is out of range")
    return int(value)


class _Reader:
    def __init__(self, names: Sequence[str]) -> None:
        require(isinstance(names, list) and all(map(NAME.fullmatch, names)), "a variable's name is not a name")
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
        return self.ring.from_dict(_without_repeats(pairs))

    def vector(self, data: Any, size: int) -> dict[int, fmpq_mpoly]:
        return _without_repeats([(_index(i, size), self.polynomial(p)) for i, p in data])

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


def loaded(source: Source) -> Any:
    try:
        return json.loads(source.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg}", Span(source, error.pos, error.pos + 1)) from None
    except (ValueError, RecursionError):
        raise InputError(f"{source.name} nests too deeply, or holds a number that is too long") from None


def check_seal(data: Any, name: str, form: str, version: int) -> None:
    if not isinstance(data, dict) or data.get("format") != form:
        raise InputError(f"{name} is not a polylang certificate")
    if data.get("version") != version:
        raise InputError(f"{name} has a format version that this polylang doesn't know", hint="upgrade polylang")
    try:
        # Some changes, such as one to a constraint that the identity does not use, would leave a valid proof.
        if data.get("sha256") != _digest(data):
            raise Invalid("the file has been changed since it was written")
    except (ValueError, RecursionError):
        raise Invalid(MISSING) from None


def identity_from(data: Any) -> Certificate:
    try:
        certificate = _Reader(data["problem"]["variables"]).certificate(data)
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise Invalid(MISSING) from None
    _check_size(certificate)
    return certificate
