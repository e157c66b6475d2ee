"""Local minimization in floating point: candidates for the minimizers, from random starts and from moments."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from polylang.algebra.polynomials.floats import Array, Polynomials
from polylang.methods.cones.sos.problem import SosProblem
from polylang.numeric.cones import monomials

_FEASIBLE = 1e-7
_FAR = 1e8


class Landscape:
    """A problem in floating point."""

    def __init__(self, problem: SosProblem) -> None:
        self.problem, self.n = problem, problem.ring.nvars()
        self.f = Polynomials([problem.objective], self.n)
        self.g, self.h = Polynomials(problem.inequalities, self.n), Polynomials(problem.equations, self.n)
        self.matrices = [
            (len(rows), Polynomials([p for row in rows for p in row], self.n)) for rows in problem.matrices
        ]

    def value(self, x: Array) -> float:
        return float(self.f.values(x)[0])

    def slacks(self, x: Array) -> Array:
        """The inequalities, then the matrices' eigenvalues."""
        spectra = [np.linalg.eigvalsh(entries.values(x).reshape(m, m)) for m, entries in self.matrices]
        return np.concatenate([self.g.values(x), *spectra])

    def slack_jacobian(self, x: Array) -> Array:
        parts = [self.g.jacobian(x)]
        for m, entries in self.matrices:
            vectors = np.linalg.eigh(entries.values(x).reshape(m, m))[1]
            parts.append(
                np.einsum("ia,ijx,ja->ax", vectors, entries.jacobian(x).reshape(m, m, -1), vectors, optimize=True)
            )
        return np.vstack(parts)

    def is_feasible(self, x: Array) -> bool:
        if not np.abs(x).max() < _FAR:
            return False
        return bool((self.slacks(x) > -_FEASIBLE).all() and (np.abs(self.h.values(x)) < _FEASIBLE).all())

    def descend(self, start: Array, margin: float = 0.0) -> Array | None:
        """A local minimizer at which the inequalities hold by `margin`; None if none is reached."""
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                x = self._by_slsqp(start, margin) if self.problem.is_constrained else self._by_newton(start)
                return x if self.is_feasible(x) and np.isfinite(self.value(x)) else None
            except (np.linalg.LinAlgError, ValueError):
                return None

    def _by_newton(self, x: Array) -> Array:
        for _ in range(200):
            curvatures, axes = np.linalg.eigh(self.f.hessian_of_sum(x))
            slope, level = self.f.jacobian(x)[0], self.value(x)
            step = -axes @ (axes.T @ slope / np.maximum(np.abs(curvatures), 1e-12))
            if np.abs(step).max() < 1e-7 * (1 + np.abs(x).max()):
                return np.asarray(x + step)
            length = min(1, (1 + np.abs(x).max()) / np.abs(step).max())
            while not self.value(x + length * step) <= level + length * (slope @ step) / 100:
                if (length := length / 2) < 1e-12:
                    return np.asarray(x)
            if np.abs(x := x + length * step).max() > _FAR:
                break
        return np.asarray(x)

    def _by_slsqp(self, start: Array, margin: float) -> Array:
        from scipy.optimize import minimize

        constraints = [{"type": "eq", "fun": self.h.values, "jac": self.h.jacobian}] if self.h.count else []
        if self.g.count or self.matrices:
            constraints.append({"type": "ineq", "fun": lambda x: self.slacks(x) - margin, "jac": self.slack_jacobian})
        options = {"maxiter": 200, "ftol": 1e-15}
        found = minimize(
            self.value,
            start,
            jac=lambda x: self.f.jacobian(x)[0],
            method="SLSQP",
            constraints=constraints,
            options=options,
        )
        return np.asarray(found.x)

    def lowest(self, points: Sequence[Array | None]) -> list[Array]:
        """The distinct points whose values tie with the least, roughly."""
        ordered = sorted((x for x in points if x is not None), key=self.value)
        kept: list[Array] = []
        for x in ordered:
            ties = self.value(x) <= self.value(ordered[0]) + 1e-8 * (1 + abs(self.value(ordered[0])))
            if ties and all(np.abs(x - other).max() > 1e-4 for other in kept):
                kept.append(x)
        return kept


def mean_of(moments: Mapping[monomials.Monomial, float], n: int) -> Array:
    return np.array([moments.get((i,), 0.0) / (moments.get(()) or 1) for i in range(n)])


def atoms_of(moments: Mapping[monomials.Monomial, float], n: int, order: int, rng: np.random.Generator) -> list[Array]:
    """Guesses at the points of a measure with these moments.

    If the moment matrix is flat, the points are the joint eigenvalues of multiplication by the variables on its
    range (Henrion and Lasserre, 2005). Where that matrix is not at hand, the guesses use the first two moments.
    """
    mean = mean_of(moments, n)
    squares = np.array([moments.get((i, i), 0.0) for i in range(n)]) / (moments.get(()) or 1)
    spread = np.sqrt(np.maximum(squares - mean**2, 0))
    guesses = [mean, *(mean + spread * rng.choice([-1, 1], n) for _ in range(6 if spread.max() > 1e-3 else 0))]
    basis = [m for m in monomials.up_to(range(n), order - 1) if monomials.times(m, m) in moments] if n <= 30 else []
    if len(basis) > 1:

        def shifted(by: monomials.Monomial) -> Array:
            return np.array([[moments.get(monomials.times(a + b, by), 0.0) for b in basis] for a in basis])

        values, vectors = np.linalg.eigh(shifted(()))
        kept = values > 1e-5 * values[-1]
        frame = vectors[:, kept] / np.sqrt(values[kept])
        operators = np.array([frame.T @ shifted((i,)) @ frame for i in range(n)])
        common = np.linalg.eigh(np.tensordot(rng.normal(size=n), operators, 1))[1]
        guesses += list(np.einsum("ak,iab,bk->ki", common, operators, common))
    return guesses
