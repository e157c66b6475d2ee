"""The work that algebra counts, and what it returns, depend neither on random primes nor on what was done before."""

import random
import subprocess

import pytest
from flint import fmpq, fmpz_poly, nmod_poly

from polylang.algebra.numbers.modular import lifted_at_random, random_primes
from polylang.algebra.numbers.roots import roots_of_irreducible
from polylang.algebra.polynomials import subresultants, towers
from polylang.algebra.polynomials.conditions import EQ, GT, Constraint
from polylang.algebra.polynomials.irreducible import factors_of
from polylang.algebra.polynomials.multivariate import ring_of
from polylang.algebra.systems import msolve, nlsat
from polylang.algebra.systems.metering import Meter
from polylang.algebra.systems.solutions import real_solutions
from polylang.execution import work

ring = ring_of("xyz")
x, y, z = ring.gens()


def priced(function, limit=float("inf")):
    """Its answer, or None at the limit, and the work that a query would count for it."""
    work.begin()
    answer = None
    with work.up_to(limit):
        answer = function()
    return answer, work.spent()


def sparse(rng, size, degree, bits=4):
    powers = (tuple(rng.randint(0, degree) for _ in "xyz") for _ in range(size))
    return ring.from_dict({m: rng.randint(-(2**bits), 2**bits) for m in powers})


@pytest.mark.parametrize("bits", [1, 4, 64, 300])
def test_a_cell_does_not_depend_on_earlier_refinement(bits):
    for fresh, refined in zip(*(roots_of_irreducible(fmpz_poly([-2, 0, 1])) for _ in range(2)), strict=True):
        refined.refine(1000)
        first, again, other = (priced(lambda root=root: root.cell(bits)) for root in (fresh, fresh, refined))
        assert first == again == other
        near, far = sorted(map(abs, first[0]))
        assert near**2 < 2 < far**2 and far - near == fmpq(1, 2**bits)


@pytest.mark.parametrize("value", [fmpq(1), fmpq(-1), fmpq(3, 4), fmpq(-5, 8), fmpq(1, 3)])
def test_a_cell_holds_a_root_that_is_rational(value):
    tower = towers.Tower(ring, {0: roots_of_irreducible(fmpz_poly([-2, 0, 1]))[1]})
    for order in ([2, 8, 64], [64, 8, 2]):
        [lifted] = tower._lifted([-value * x, x])
        for bits in order:
            low, high = lifted.cell(bits)
            assert low <= value <= high and high - low <= abs(value) / 2**bits
        assert towers.compare(lifted, value) == 0


@pytest.mark.parametrize("seed", range(40))
def test_a_resultant_by_steps_is_flints(seed, monkeypatch):
    """Powers of x make gaps in the chain, and a common factor ends it early."""
    monkeypatch.setattr(subresultants, "_AT_ONCE", 0)
    rng = random.Random(seed)
    p, q = (sparse(rng, 3, 2).compose(x ** rng.randint(1, 3), y, z) + x ** rng.randint(1, 7) for _ in range(2))
    if seed % 8 == 0:
        p, q = p * (x - y), q * (x - y)
    assert subresultants.resultant(p, q, 0) in (expected := p.resultant(q, 0), -expected)


def test_a_hopeless_resultant_is_left_at_its_limit():
    rng = random.Random(0)
    p, q = (sparse(rng, 300, 20) for _ in range(2))
    answer, spent = priced(lambda: subresultants.resultant(p, q, 0), 100_000)
    assert answer is None and 0 < spent <= 100_000


def test_a_remembered_projection_costs_the_same():
    [p], [q] = factors_of(z**3 + x * z + y**2 + 17), factors_of(z**2 * y + z + x + 19)
    first = priced(lambda: (p.resultant(q), p.discriminant, q.leading))
    assert first[1] > 0 and priced(lambda: (q.resultant(p), p.discriminant, q.leading)) == first


def cubics(bits):
    rng = random.Random(1)
    return [each**3 + sparse(rng, 6, 1, bits) for each in (x, y, z)]


@pytest.mark.parametrize(
    "equations", [cubics(4), cubics(60), [x**3 - x**2, y**3 - y**2, z**2 - z]], ids=["short", "long", "multiple"]
)
def test_msolve_costs_the_same_with_any_primes(equations):
    runs = [priced(lambda: [[float(c) for c in p.values()] for p in real_solutions(ring, equations)]) for _ in range(3)]
    assert runs[0] == runs[1] == runs[2]
    whole = priced(lambda: msolve.parametrization(ring, equations))[1]
    stopped = [priced(lambda: msolve.parametrization(ring, equations), whole * 3 // 4) for _ in range(3)]
    assert stopped[0] == stopped[1] == stopped[2] and stopped[0][0] is None


def test_msolve_is_killed_when_the_work_runs_out(monkeypatch):
    started, honest = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **more: started.append(honest(*given, **more)) or started[-1]
    )
    rng = random.Random(0)
    hopeless = [sparse(rng, 60, 40) for _ in range(3)]
    assert priced(lambda: msolve.parametrization(ring, hopeless), 50_000)[0] is None
    assert started[-1].returncode == -9


def test_a_log_costs_the_same_in_any_pieces():
    log = (
        "INPUT DATA\n  6      15      15    7600 x 14300      35.31%      600 new     900 zero         0.00 | 0.00\n"
        "degree of ideal                 810\n#dense rows                     190\n{2}{16}<Step:2/0.00/0.00>{128}"
    )

    def read(size):
        meter = Meter(4)
        for start in range(0, len(log), size):
            meter.read(log[start : start + size])

    totals = {priced(lambda size=size: read(size))[1] for size in (1, 7, len(log))}
    assert len(totals) == 1 and totals.pop() > work.MEGA


def test_a_lifting_costs_the_same_whenever_msolve_lengthens_its_stride():
    def read(primes):
        meter = Meter(3)
        meter.read(f"degree of ideal      810\n#dense rows      190\n{primes}")
        meter.finish(140)

    logs = ("{2}{16}{32}", "{2}{16}<Step:2/0.00/0.00>{32}", "{2}<Step:16/0.00/0.00>{32}")
    assert len({priced(lambda log=log: read(log))[1] for log in logs}) == 1


@pytest.mark.parametrize("bits", [3, 22, 23, 53, 200])
def test_a_lifting_costs_the_same_with_small_and_large_primes(bits):
    wanted = fmpz_poly([2**bits - 1, 3 - 2**bits, 2**bits - 3])

    def image(prime):
        work.spend(5000)
        return nmod_poly(wanted, prime) * pow(int(wanted[2]), -1, prime)

    small, large = (
        priced(lambda low=low: lifted_at_random(image, random_primes(low, low + 10**6))) for low in (2**30, 2**31)
    )
    assert small == large and small[0] == wanted


def test_nlsat_does_not_remember():
    conditions = [Constraint(x**2 + y**2 + z**2 - 7, EQ), Constraint(x * y - z, GT)]
    first = priced(lambda: nlsat.find_point(ring, conditions))
    nlsat.find_point(ring, [Constraint(z * y - x**3, GT), *conditions[::-1]])
    assert priced(lambda: nlsat.find_point(ring, conditions)) == first
