"""The pipeline from identities to cones: its structure against brute force, and faces against known sums of squares."""

import random
from itertools import combinations, product

import pytest

import polylang
from polylang.numeric.cones.monomials import up_to
from polylang.numeric.cones.sparsity import Cliques, SignSymmetries


@pytest.mark.parametrize("seed", range(20))
def test_two_monomials_have_one_parity_if_no_symmetry_tells_them_apart(seed):
    def sign(monomial, flips):
        return sum(flips[i] for i in monomial) % 2

    rng, monomials = random.Random(seed), up_to(range(5), 3)
    support = rng.sample(monomials, seed % 6)
    group = [flips for flips in product((0, 1), repeat=5) if not any(sign(m, flips) for m in support)]
    parities = list(map(SignSymmetries(support).parity, monomials))
    characters = [tuple(sign(m, flips) for flips in group) for m in monomials]
    assert len(set(parities)) == len(set(characters)) == len(set(zip(parities, characters, strict=True)))


@pytest.mark.parametrize("seed", range(20))
def test_cliques_are_maximal_and_hold_every_link(seed):
    rng = random.Random(seed)
    links = [set(rng.sample(range(12), rng.randint(1, 3))) for _ in range(seed)]
    cliques = Cliques(range(12), links)
    for link in [*links, *({i} for i in range(12))]:
        assert cliques.containing(link) == [clique for clique in cliques.members if link <= set(clique)] != []
    assert not any(a <= b or b <= a for a, b in combinations(map(set, cliques.members), 2))


def test_a_long_cycle_is_cut_into_triangles():
    cliques = Cliques(range(10_000), [(i, (i + 1) % 10_000) for i in range(10_000)])
    assert list(map(len, cliques.members)) == [3] * 9_998


@pytest.mark.parametrize(("function", "least"), [("goldstein_price", 3), ("beale", 0)])
def test_an_exact_bound_on_a_face_with_long_entries(function, least):
    r = polylang.run(f"import test_functions; minimize {function}(x, y) using sos")
    assert (r.status, r.lower, r.upper) == ("optimal", least, least) and r.certificate


def test_a_rational_point_of_a_face_that_is_not_rational():
    """The eigenvectors of A are irrational, and one eigenvalue is positive. So 0 is the only rational P."""
    script = "var P: symmetric(2); A = [[1, 1], [1, 0]]; find P, t st P >> 0, A'*P + P*A << 0, t >= 1 + trace(P)"
    r = polylang.run(f"{script} using sos")
    assert r.status == "feasible" and r.points[0]["P[1, 1]"] == r.points[0]["P[2, 2]"] == 0
