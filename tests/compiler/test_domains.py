"""Kinds of variable, bounds in declarations, infinite ends and half-open intervals."""

from fractions import Fraction

import pytest

import polylang


@pytest.mark.parametrize(
    ("script", "status", "value"),
    [
        ("var n: integer; minimize (n - 2/3)^2", "optimal", Fraction(1, 9)),
        ("var m, n: integer; minimize (m - 1/3)^2 + (n - 1/4)^2", "optimal", Fraction(25, 144)),
        ("var m: integer, x >= 1/2; minimize (m + 1)^2 + x", "optimal", Fraction(1, 2)),
        ("var x in [1/2, 1], n: integer; minimize x + (n + 5)^2", "optimal", Fraction(1, 2)),
        ("var n: integer >= 3/2; minimize n", "optimal", 2),
        ("var n: Integer in [-7/2, 9]; minimize n", "optimal", -3),
        ("var b[1..3]: binary; maximize dot([2, -1, 3], b)", "optimal", 5),
        ("var k in 3..inf; minimize k", "optimal", 3),
        ("var k in -oo..3; minimize k", "unbounded", None),
        ("var x >= 2; minimize x", "optimal", 2),
        ("var x ≤ 2; maximize x", "optimal", 2),
        ("var p[1..3] > 0; minimize sum(p)", "unattained", 0),
        ("var p[1..3] >= [1, 2, 4]; minimize sum(p)", "optimal", 7),
        ("var t in [0, inf), u in (0, 1]; minimize t - u", "optimal", -1),
        ("var u in (0, 1]; minimize u", "unattained", 0),
        ("maximize x subject to x in [0, 1)", "unattained", 1),
        ("maximize x subject to x in (-∞, 1]", "optimal", 1),
        ("minimize x subject to 1 <= x < inf", "optimal", 1),
        ("minimize x subject to sqrt(x) in (-inf, inf)", "optimal", 0),
        ("minimize x subject to 3x in -inf..inf, x >= 1/2", "optimal", Fraction(2, 3)),
        ("minimize x subject to x >= 1/2, x in 1..inf or x in [3/4, 4/5]", "optimal", Fraction(3, 4)),
    ],
)
def test_domains(script, status, value):
    r = polylang.run(script)
    assert (r.status, r.value, r.guarantee) == (status, value, "exact")


def test_no_word_is_reserved():
    script = "inf = 5; oo = 1; integer = 2; binary = 3; var k in oo..inf; maximize integer*k + binary st k < inf"
    assert polylang.run(script).value == 11
    assert polylang.run("var inf, integer in [0, 2]; maximize inf + integer").value == 4


def test_a_printed_domain_reads_back(cli):
    printed = cli("-c", "x in 2..inf").stdout
    assert polylang.run(f"minimize (x - 10/3)^2 subject to {printed}").value == Fraction(1, 9)


@pytest.mark.parametrize(
    ("script", "column", "said"),
    [
        ("var n: whole", 8, "integer, binary"),
        ("var n[2]: symmetric(2)", 5, "no indices"),
        ("x in [inf, 0]", 7, "lower end comes first"),
        ("x + inf", 5, "can end a domain"),
        ("var p[1..3] >= [1, 2]", 13, "can't compare"),
        ("var k in 1/2..inf", 10, "integer"),
    ],
)
def test_mistakes(script, column, said):
    with pytest.raises(polylang.InputError) as caught:
        polylang.run(script)
    assert caught.value.span.column == column and said in str(caught.value)


def test_an_integer_with_no_bounds_in_a_file(cli, tmp_path):
    (path := tmp_path / "m.lp").write_text(
        "Minimize\n obj: x + y\nSubject to\n c: 2 x + 3 y >= 7.5\nGeneral\n x y\nEnd\n"
    )
    for target in (tmp_path / "m.pl", tmp_path / "again.lp"):
        assert cli("convert", str(path), str(target)).returncode == 0
        assert "the minimum is 3\n" in cli(str(target)).stdout
