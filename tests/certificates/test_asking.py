"""Asking for a certificate costs no answer."""

import pytest

import polylang
from polylang.certificates.checking import checked
from polylang.errors import Source


@pytest.mark.parametrize(
    "script",
    [
        "var x in [1, 2]; y = x; " + "y = y + sin(y)/100; " * 40 + "minimize y",
        pytest.param("var x[1..20] in [0, 1]; maximize prod(1 + x[i] for i in 1..20)", marks=pytest.mark.slow),
    ],
    ids=["an iterated map", "a long product"],
)
def test_a_formula_that_is_too_long_written_out_keeps_its_answer(script):
    result = polylang.Session(certificates=True).run(script)
    assert result.status == "optimal" and checked(Source("", result.certificate))


def test_the_log_of_an_integer_model_goes_from_its_worker_to_the_certificate():
    """The third plant is the cheapest by the unit, but the first two cost 30 + 15 + 14."""
    declared = "var q[1..3] >= 0, on[1..3]: binary"
    query = "minimize dot([10, 20, 30], on) + dot([3, 2, 1], q) st sum(q) == 12, q <= [6, 7, 8] .* on"
    result = polylang.Session(certificates=True).run(f"{declared}; {query}")
    assert result.value == 59 and not any(verdict.gaps for verdict in checked(Source("", result.certificate)))


def test_a_fault_in_writing_the_statement_keeps_the_answer(monkeypatch):
    monkeypatch.setattr("polylang.questions.certification.theorems.Theorems.of", lambda *_: 1 / 0)
    result = polylang.Session(certificates=True).run("minimize x^2 - 2x")
    assert result.value == -1 and all(verdict.gaps for verdict in checked(Source("", result.certificate)))
