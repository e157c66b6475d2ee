"""A polynomial with unknown coefficients as a sum of squares times premises, and the certificate when it is one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polylang.errors import Refusal
from polylang.execution import progress
from polylang.numeric.cones.monomials import Table
from polylang.numeric.cones.program import Block, Vector
from polylang.proofs.identity import Certificate, Invalid, verify

Template = Mapping[int, Vector]
"""A polynomial whose coefficient of each monomial is a linear form in the unknowns."""


class Gram(NamedTuple):
    """A multiplier times a sum of squares of polynomials in these monomials."""

    basis: Sequence[int]
    multiplier: Table
    premises: tuple[int, ...] = ()
    """Those whose product the multiplier is."""


class Multiple(NamedTuple):
    """A monomial times an equation, with any coefficient."""

    equation: int
    monomial: int
    product: Table


@dataclass(frozen=True)
class Identity:
    """The target is the sum of the Gram terms, the multiples, and the margins with weights that are not negative."""

    target: Template
    grams: Sequence[Gram]
    multiples: Sequence[Multiple] = ()
    margins: Sequence[Table] = ()
    groups: Sequence[Sequence[int]] = ()
    """In each of these, some margin has a positive weight."""


class Rows:
    """Numbers for equations, each known by a key."""

    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def __call__(self, *key: object) -> int:
        return self._numbers.setdefault(key, len(self._numbers))


def gram_block(gram: Gram, rows: Rows, tag: object) -> Block:
    """Its equations are those of the monomials, under this tag."""
    products: dict[tuple[int, bool], Vector] = {}
    columns = {}
    for j, second in enumerate(gram.basis):
        for i, first in enumerate(gram.basis[: j + 1]):
            if (key := (first + second, i == j)) not in products:
                products[key] = {rows(tag, key[0] + m): c if i == j else 2 * c for m, c in gram.multiplier.items()}
            columns[i, j] = products[key]
    return Block(len(gram.basis), columns)


def verified(certificate: Certificate) -> Certificate:
    """Past the same check that anyone else can run."""
    progress.stage("checking the certificate")
    try:
        verify(certificate)
    except Invalid as error:
        raise Refusal(f"a certificate failed its check: {error}") from None
    return certificate
