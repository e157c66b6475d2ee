import codecs
import random

import pytest

import polylang
from polylang.syntax import reading


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("-x^2", "-(x^2)"),
        ("2^3^2", "512"),
        ("2**-1", "1/2"),
        ("2x^2", "2*(x^2)"),
        ("x^2y", "(x^2)*y"),
        ("(x + 1)(x - 1)", "x^2 - 1"),
        ("3(x + 1)/2", "(3*x + 3)/2"),
        ("0.1 + .2 + 1. + 1e-9", "1300000001/10^9"),
        ("2e", "2*e"),
        ("2·α² − 3×β⁻¹", "2*α^2 - 3/β"),
        ("x²y + x₁ + 𝑧", "x^2*y + x1 + z"),
        ("2√x + √(x + 1) + 2π", "2*sqrt(x) + sqrt(x + 1) + 2*pi"),
        ("1\u00a0+\u200b2", "3"),
        ("x\n  + 1\n* 2 # comment", "x + 2"),
        ("x +\n\n# comment\n1", "x + 1"),
        ("x\n+ 1", "1"),
        ("[1,\n2\n]", "[1, 2]"),
        (";; 1; 2;", "2"),
        ("x ∈ [0, 1] and y ≠ 2", "x in [0, 1] and y != 2"),
    ],
)
def test_spellings(text, same):
    assert str(polylang.run(text)) == str(polylang.run(same))


@pytest.mark.parametrize("words", ["subject to", "s.t.", "st", "such that", "where", "\nSubject  To\n"])
def test_subject_to(words):
    assert polylang.run(f"MINIMISE x^2 {words} x ≥ 2\nusing exact").value == 4


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("minimize 1/2x", 1, 10, "(1/2)*x or 1/(2*x)"),
        ("f = 1\nminimize (x + 1", 2, 10, "never closed"),
        ("x + 1)", 1, 6, "closes nothing"),
        ("I = [0, 1)", 1, 10, "half-open"),
        ("x in [0, 1, 2)", 1, 6, "two ends"),
        ("var x == 1", 1, 7, "a declaration takes"),
        ("minimize x^2 + xy", 1, 16, "x*y"),
        ("minimize sqr(x)", 1, 10, "did you mean sqrt"),
        ("minimize x y", 1, 12, "x*y"),
        ("minimize x(x + 1)", 1, 10, "x*("),
        ("min x^2", 1, 1, "minimize"),
        ("minimize x st x => 1", 1, 18, ">="),
        ("minimize |x|", 1, 10, "abs(x)"),
        ("minimize x +", 1, 12, "must follow"),
        ("x + 1 = 3", 1, 1, "solve"),
        ("minimize x^2 + 1/0", 1, 18, "zero"),
        ("sqrt(-2)", 1, 1, "negative"),
        ("var x[1..3]\nx[4]", 2, 1, "1..3"),
        ("x[1]", 1, 1, "var x[1..n]"),
        ("A = [[1, 2], [3]]", 1, 14, "row 2"),
        ("find subject to [[1, x], [y, 1]] >> 0", 1, 17, "symmetric"),
        ("eye(2) + 1", 1, 1, "eye"),
        ("[1, 2] + [1, 2, 3]", 1, 1, "list of 3"),
        ("minimize [x, y]", 1, 10, "a list"),
        ("minimize x st y", 1, 15, "constraint"),
        ("g(a) = 1/a\ng(0)", 1, 10, "call at <string>:2:1"),
        ("g(a) = a\ng(1, 2)", 2, 1, "1 argument"),
        ("sqrt(1, 2)", 1, 1, "sqrt(x)"),
        ("import nothing_here", 1, 8, "nothing_here"),
        ("minimize x using exat", 1, 18, "exact"),
        ("minimize x using exact(speed=1)", 1, 24, "lowering"),
        ("assert x > 0", 1, 8, "prove"),
        ("r = minimize x\nr.x", 2, 3, "unbounded"),
        ("__import__('os').getpid()", 1, 12, "expected"),
        ("10^10^10", 1, 1, "limit"),
        ("(x + y + z)^100000", 1, 1, "limit"),
        ("expand((x + y + z)^1900)", 1, 1, "limit"),
        ("sum(i for i in 1..10^12)", 1, 16, "limit"),
        ("sum(1 for i in 1..10^5 for j in 1..10^5)", 1, 5, "limit"),
        ("1e999999999999", 1, 1, "limit"),
        ("(" * 300 + "1" + ")" * 300, 1, 201, "limit"),
        ("-" * 20000 + "1", 1, 1, "limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_diagnostics(text, line, column, words):
    with pytest.raises(polylang.InputError) as caught:
        polylang.run(text)
    assert str(caught.value).startswith(f"<string>:{line}:{column}: error: ")
    assert words in str(caught.value)
    assert "^" in str(caught.value).splitlines()[2]


@pytest.mark.parametrize(
    "data",
    [
        *(
            "x²\r\n·2".encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
        ),
        codecs.BOM_UTF16_BE + "x²\r·2".encode("utf-16-be"),
    ],
)
def test_encodings(data):
    assert reading.from_bytes("file", data).text == "x²\n·2"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", ["", "1", "x²", "2×3", "6÷2", "a;é\n1;2", "x – 1", "# coding: latin-1\nx³"])
def test_a_short_text_is_not_guessed_at(text, encoding):
    assert reading.from_bytes("file", text.encode(encoding)).text == text


@pytest.mark.parametrize("data", [bytes(range(256)), codecs.BOM_UTF8 + b"x\xb2", "1+1".encode("utf-16")[:-1]])
def test_binary_data_is_refused(data):
    with pytest.raises(polylang.InputError, match="not text"):
        reading.from_bytes("file", data)


def test_random_text_gives_a_value_or_a_diagnostic():
    atoms = [
        "x",
        "y",
        "0",
        "1",
        "2",
        "-1",
        "1/2",
        "pi",
        "[]",
        "[x, y]",
        "[[1, x], [x, 1]]",
        "{1, 2}",
        "1..3",
        '"a"',
        "(x > 0)",
    ]
    forms = ["({} + {})", "({} * {})", "({} / {})", "({})^({})", "({})[{}]", "({} >> {})", "({} == {})", "({} in {})"]
    forms += ["[{}, {}]", "({})'", "({}).x", "[{} for x in {}]", "({} or {})", "({})..({})"]
    from polylang.compiler.builtins import FUNCTIONS

    forms += [f"{name}({slots})" for name in FUNCTIONS if name != "latex" for slots in ("{}", "{}, {}", "{}, {}, {}")]
    rng = random.Random(0)

    def draw(depth):
        return rng.choice(forms).format(*(draw(depth - 1) for _ in range(3))) if depth else rng.choice(atoms)

    outcomes = set()
    for _ in range(120):
        try:
            polylang.run(draw(rng.choice([1, 1, 2])))
            outcomes.add("value")
        except polylang.InputError as error:
            assert error.span
            outcomes.add("diagnostic")
    assert outcomes == {"value", "diagnostic"}
