"""Hypothesis on the parser, the readers and the checker. POLYLANG_FUZZ sets the number of examples, and a new seed."""

import contextlib
import json
import os
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from written import is_true_at

from polylang.certificates import checking, files
from polylang.certificates.version1 import identity_from
from polylang.compiler.evaluator import evaluate
from polylang.errors import InputError, PolylangError, Source
from polylang.execution.races import Budget
from polylang.formats import problem_files, scripts
from polylang.formats.tables.layout import Choices
from polylang.formats.tables.reading import matrix_in
from polylang.formats.tables.sheets import of_text
from polylang.proofs.invalid import Invalid
from polylang.shell.runtime.interpreter import Environment, Interpreter, query_of
from polylang.syntax import reading
from polylang.syntax.parser import parse

HERE = Path(__file__).parent
LONG = int(os.environ.get("POLYLANG_FUZZ", 0))
fuzz = settings(
    max_examples=LONG or 100,
    derandomize=not LONG,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
PIECES = [
    *[
        "x",
        "y",
        "2",
        "0",
        "1.5",
        "1e3",
        "1e99999999",
        "+",
        "-",
        "*",
        "/",
        "^",
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        ",",
        ";",
        "=",
        "==",
        "<=",
        ">>",
        "..",
        "'",
        '"',
        ":",
        "\\",
        "#",
        "−",
        "²",
        "null",
        "inf",
        "_",
    ],
    "\n",
]
PIECES += [
    "minimize",
    "find",
    "st",
    "var",
    "in",
    "for",
    "if",
    "sum(",
    "sqrt(",
    "det(",
    "diff(",
    "plot",
    "explain",
    "clear",
    "import",
    "to",
    "End",
    "Bounds",
    "free",
]
pieces = st.sampled_from(PIECES) | st.characters(codec="utf-8")


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + "".join(draw(st.lists(pieces, max_size=2))) + text[start + draw(st.integers(0, 6)) :]
    return text


@contextlib.contextmanager
def refusals():
    """The only way to fail is a diagnostic that can be printed and has a place."""
    try:
        yield
    except PolylangError as error:
        assert error.span and str(error).startswith(f"{error.span.source.name}:")


SCRIPTS = [path.read_text(encoding="utf-8") for path in sorted((HERE.parent / "stdlib").glob("*.pl"))]


@fuzz
@given(st.lists(pieces, max_size=12).map(" ".join) | st.sampled_from(SCRIPTS).flatmap(damaged))
def test_scripts(text):
    interpreter = Interpreter(Environment(), "")
    with refusals():
        for statement in parse(reading.from_text("s", text)):
            if not query_of(statement):
                interpreter.execute(statement, Budget())


@fuzz
@given(st.binary(max_size=40))
def test_bytes(data):
    with contextlib.suppress(InputError):
        assert "\r" not in reading.from_bytes("s", data).text


FACTORS = st.sampled_from(["x", "y2", "x^2", "y2 ** 3", "v[2]", "v[1]^0", "a", "pi", "e", "a^2", "v"])
NUMERALS = st.sampled_from(["", "", "3*", "0*", "2.5 * ", "1/3*", "1e-2*", "2e1*"])
TERMS = st.sampled_from(["7", "1e+2", "2x", "0.5y2^2*x"]) | st.builds(
    lambda c, factors: c + "*".join(factors), NUMERALS, st.lists(FACTORS, min_size=1, max_size=3)
)


@fuzz
@given(st.sampled_from(["", "-", "2^-", "x*-", "1/"]), st.lists(st.tuples(TERMS, st.sampled_from("+-")), min_size=10))
@pytest.mark.slow
def test_long_sums_mean_what_their_tokens_do(start, terms):
    interpreter = Interpreter(Environment(), "")
    for statement in parse(Source("", "a = 1 + sqrt(x); v = [x, 4]")):
        interpreter.execute(statement, Budget())

    def value(gap):
        text = start + "".join(f"{term}{gap}{sign}{gap}" for term, sign in terms) + "1"
        try:
            return str(evaluate(parse(Source("", text))[0].value, interpreter.scope))
        except InputError:
            return None

    assert value("") == value(" ") == value("\t")  # a tab keeps the terms apart


@pytest.mark.parametrize("path", sorted((HERE / "formats" / "samples").iterdir()), ids=lambda path: path.name)
@fuzz
@given(st.data())
def test_readers(path, data):
    source = reading.from_text(path.name, data.draw(damaged(path.read_text())))
    query = None
    with refusals():
        if path.suffix == ".csv":
            assert len(set(map(len, matrix_in(of_text(source, None, " "), Choices())))) == 1
        elif path.suffix == ".pl":
            parse(source)
        else:
            query = problem_files.read(source)
    if query:
        assert query_of(parse(Source("", scripts.write(query)))[-1]).kind == query.kind


def _places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])


CERTIFICATES = sorted((HERE / "certificates" / "version1").iterdir(), key=lambda path: path.stat().st_size)[:3]
VALUES = st.recursive(
    st.sampled_from(["1", "-1", "0", "1/0", "x", "x^9999", "", None, True, 1.5]) | st.integers(-2, 70),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["1", "x", "x*y", "?"]), inner),
    max_leaves=3,
)


@fuzz
@given(st.sampled_from(CERTIFICATES), st.data())
def test_the_checker(path, data):
    """A forger can seal a file again. Whatever passes must still be true at the points tried."""
    content = json.loads(path.read_text())
    owner, key = data.draw(st.sampled_from(list(_places(content))))
    owner[key] = data.draw(VALUES)
    try:
        checking.checked(Source("c", files.sealed(content)))
    except (Invalid, InputError):
        return
    certificate = identity_from(content)
    subject = certificate.subject
    point = [data.draw(st.integers(-2, 2)) for _ in subject.names]
    if not subject.matrices and all(p(*point) >= 0 for p in subject.inequalities):
        assert any(p(*point) for p in subject.equations) or subject.objective(*point) >= certificate.bound


DERIVATIONS = sorted((HERE / "certificates" / "version2").iterdir())
WORDS = "a b x 0 1 -1 2 1/2 + - * / ^ root abs >= > <= == != or cyclic_sum Schur identity lemma"
COORDINATES = st.lists(st.sampled_from([Fraction(k, 2) for k in range(-3, 5)]), min_size=3, max_size=3)


@fuzz
@given(st.sampled_from(DERIVATIONS), st.data())
def test_the_checker_of_steps(path, data):
    """The same for version 2. A change to the statement is the likeliest to make it false."""
    content = json.loads(path.read_text())
    for part in data.draw(st.lists(st.sampled_from(["statement", "steps"]), min_size=1, max_size=2)):
        if places := list(_places(content[part])):
            owner, key = data.draw(st.sampled_from(places))
            others = st.sampled_from([json.dumps(each[i]) for each, i in _places(content)]).map(json.loads)
            owner[key] = data.draw(st.sampled_from(WORDS.split()) | others | VALUES.filter(lambda x: x != "x^9999"))
    try:
        checking.checked(Source("c", files.sealed(content)))
    except (Invalid, InputError):
        return
    if len(content["statement"]["names"]) <= 3:
        assert all(is_true_at(content["statement"], data.draw(COORDINATES)) for _ in range(20))
