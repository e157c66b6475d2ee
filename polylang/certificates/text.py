"""An identity as text that the language reads back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mpoly

from polylang.algebra.polynomials.multivariate import polynomial_text
from polylang.certificates.identities import Certificate, Summand


def _text(c: Certificate, p: fmpq_mpoly) -> str:
    return polynomial_text(p, dict(zip(c.subject.ring.names(), c.subject.names, strict=True)))


def _factor(c: Certificate, p: fmpq_mpoly) -> str:
    text = _text(c, p)
    return text if text in c.subject.names else f"({text})"


def _matrix(c: Certificate, rows: Sequence[Sequence[fmpq_mpoly]]) -> str:
    return "[" + ", ".join("[" + ", ".join(_text(c, p) for p in row) + "]" for row in rows) + "]"


def _scaled(weight: fmpq, factors: list[str]) -> str:
    return "*".join([str(weight)] * (weight != 1 or not factors) + factors)


def _terms(c: Certificate, summand: Summand) -> Iterator[str]:
    powers = Counter(summand.inequalities).items()
    factors = [_factor(c, c.subject.inequalities[k]) + f"^{power}" * (power > 1) for k, power in powers]
    for weight, vector in summand.squares:
        if summand.matrix is not None:
            rows = c.subject.matrices[summand.matrix]
            v = "[" + ", ".join(_text(c, vector[i]) if i in vector else "0" for i in range(len(rows))) + "]"
            yield _scaled(weight, [*factors, f"{v}'*{_matrix(c, rows)}*{v}"])
        elif vector[0].is_constant():
            yield _scaled(weight * vector[0].leading_coefficient() ** 2, factors)
        else:
            yield _scaled(
                weight, [*factors, f"{_factor(c, vector[0] if vector[0].leading_coefficient() > 0 else -vector[0])}^2"]
            )


def right_side(c: Certificate) -> str:
    terms = [term for summand in c.summands for term in _terms(c, summand)]
    pairs = zip(c.cofactors, c.subject.equations, strict=True)
    return " + ".join(terms + [f"{_factor(c, p)}*{_factor(c, h)}" for p, h in pairs if not p.is_zero()]) or "0"


def identity_text(c: Certificate) -> str:
    """An equation that the language reads back."""
    left = _text(c, c.subject.objective - c.bound)
    if c.power:
        base = _factor(c, sum((x * x for x in c.subject.ring.gens()), c.subject.ring.constant(c.offset)))
        left = f"{base}{f'^{c.power}' * (c.power > 1)}*({left})"
    return f"{left} == {right_side(c)}"
