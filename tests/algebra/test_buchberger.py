"""What stands in for msolve, against msolve; and which msolve is taken."""

import os
import random

import pytest

from polylang.algebra.polynomials.multivariate import ring_of
from polylang.algebra.systems import ideals, msolve
from polylang.algebra.systems.solutions import counted_solutions


@pytest.mark.parametrize("seed", range(25))
def test_against_msolve(seed, monkeypatch):
    rng, ring = random.Random(seed), ring_of("xyz")
    x, y, z = ring.gens()

    def polynomial():
        p = sum(rng.choice([-2, -1, 1, 3]) * m for m in rng.sample([x * x, y * y, z * z, x * y, y * z, x, z, x**0], 3))
        return p * p if rng.random() < 0.15 else p

    def answers():
        return counted_solutions(ring, system), ideals.dimension(ring, system), ideals.eliminated(ring, system, "yz")

    system = [polynomial() for _ in range(rng.choice([2, 3, 3, 3, 4]))]
    wanted = answers()
    monkeypatch.setenv("POLYLANG_MSOLVE", "no such program")
    found = answers()
    assert (found[0] is None, found[1]) == (wanted[0] is None, wanted[1])
    assert ideals.distinct(found[2]) == ideals.distinct(wanted[2])
    if wanted[0]:
        assert found[0][1] == wanted[0][1] and len(found[0][0]) == len(wanted[0][0])
        assert all(point in wanted[0][0] for point in found[0][0])


@pytest.mark.parametrize(("usage", "is_taken"), [("--random-seed SEED", True), ("-f FILE", False)])
def test_the_systems_own_is_preferred_unless_it_is_old(usage, is_taken, tmp_path, monkeypatch):
    (own := tmp_path / "msolve").write_text(f"#!/bin/sh\necho '{usage}'\n")
    own.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert (msolve.executable() == str(own)) == is_taken
