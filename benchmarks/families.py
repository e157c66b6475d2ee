"""The random problems of the papers' tables. The papers give no range for the coefficients: we use -99 to 99."""

from __future__ import annotations

import random
from dataclasses import dataclass
from itertools import combinations_with_replacement

from flint import fmpz_mpoly, fmpz_mpoly_ctx

# Maaz and Strzeboński's two objectives, with the standard library's test_functions.
RADICALS = ["rosenbrock(x, y) + sqrt(x^2 + sqrt(y^2 + 1))", "goldstein_price(x, y) - sqrt(x - 1) - sqrt(y - 1)"]


def dense_polynomial(ring: fmpz_mpoly_ctx, degree: int, rng: random.Random, bound: int = 99) -> fmpz_mpoly:
    n = ring.nvars()  # index n stands for a factor 1
    choices = combinations_with_replacement(range(n + 1), degree)
    return ring.from_dict({tuple(map(choice.count, range(n))): rng.randint(-bound, bound) for choice in choices})


def made_coercive(p: fmpz_mpoly) -> fmpz_mpoly:
    """Add pure powers until the top form is positive, which |x^e| <= sum of e_i/d * x_i^d guarantees."""
    d = int(p.total_degree())
    harmful = [(m, abs(c)) for m, c in p.terms() if sum(m) == d and (d not in m or c < 0)]
    for i, x in enumerate(p.context().gens()):
        p += x**d * (1 + sum(c * m[i] for m, c in harmful) // d)
    return p


@dataclass(frozen=True)
class Constrained:
    objective: fmpz_mpoly
    equations: list[fmpz_mpoly]

    def script(self) -> str:
        return f"minimize {self.objective} subject to " + ", ".join(f"{p} == 0" for p in self.equations)

    def lagrange_system(self) -> str:
        """In msolve's input format, multipliers first, which is the order that msolve solves fastest."""
        names = self.objective.context().names()
        ring = fmpz_mpoly_ctx.get((*(f"l{j}" for j in range(len(self.equations))), *names), "degrevlex")
        lagrangian, *equations = (p.project_to_context(ring) for p in [self.objective, *self.equations])
        for multiplier, p in zip(ring.gens(), equations, strict=False):
            lagrangian = lagrangian - multiplier * p
        system = [*equations, *(lagrangian.derivative(name) for name in names)]
        return f"{','.join(ring.names())}\n0\n" + ",\n".join(str(p).replace(" ", "") for p in system) + "\n"


def ring_of_size(n: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(tuple(f"x{i}" for i in range(1, n + 1)), "degrevlex")


def constrained(row: tuple[int, int, int, int], attained: bool, seed: int) -> Constrained:
    """A row of Greuet and Safey El Din's table: variables, the objective's degree, the equations' degree and number.

    Most such draws are unbounded. An `attained` one has a coercive objective, so its minimum has to be found.
    """
    (n, objective_degree, degree, count), rng = row, random.Random(seed)
    objective = dense_polynomial(ring_of_size(n), objective_degree, rng)
    equations = [dense_polynomial(ring_of_size(n), degree, rng) for _ in range(count)]
    return Constrained(made_coercive(objective) if attained else objective, equations)


def coercive(n: int, degree: int, bound: int, seed: int) -> fmpz_mpoly:
    """Parrilo and Sturmfels's family: the sum of the x_i^degree, plus lower terms with coefficients to `bound`."""
    ring = ring_of_size(n)
    return sum((x**degree for x in ring.gens()), dense_polynomial(ring, degree - 1, random.Random(seed), bound))


def pencil(size: int, n: int, seed: int) -> str:
    """A dense symmetric matrix that is linear in n variables, as in Henrion, Naldi and Safey El Din's table."""
    rng, indices = random.Random(seed), range(size)
    upper = {pair: dense_polynomial(ring_of_size(n), 1, rng) for pair in combinations_with_replacement(indices, 2)}
    return str([[upper[min(i, j), max(i, j)] for j in indices] for i in indices])
