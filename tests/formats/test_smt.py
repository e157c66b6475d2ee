"""SMT-LIB scripts. z3 judges the random ones, and checks their models."""

import json
import os
import random
import re
from pathlib import Path

import pytest
import z3

import polylang
from polylang.errors import Source
from polylang.formats import problem_files, scripts
from polylang.shell.cli import main
from polylang.shell.runtime.smt import responses
from polylang.shell.runtime.supervision import Options

SAMPLE = Path(__file__).parent / "samples" / "circle.smt2"
NAMES = "(declare-const x Real) (declare-const y Real) (declare-const n Int) (declare-const p Bool) "


def said(text, seconds=None):
    return [" ".join(words.split()) for _, words in responses(Source("a.smt2", NAMES + text), Options(seconds))]


def test_a_model(capsys):
    assert main([str(SAMPLE)]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "sat",
        "(",
        "  (define-fun x () Real (root-obj (+ (^ x 2) (- 2)) 2))",
        "  (define-fun y () Real (root-obj (+ (^ x 2) (- 2)) 2))",
        "  (define-fun n () Int 1)",
        "  (define-fun inside () Bool true)",
        ")",
    ]
    assert main(["--json", str(SAMPLE)]) == 0
    assert set(json.loads(capsys.readouterr().out)["points"][0]) == {"x", "y", "n", "inside"}
    script = scripts.write(problem_files.read(problem_files.source_of(str(SAMPLE))))
    assert polylang.run(script).x == pytest.approx(2**0.5)


@pytest.mark.parametrize(
    ("assertion", "verdict"),
    [
        ("(= (* 2 n) 7)", "unsat"),
        ("(and (= (div (- 7) 2) (- 4)) (= (mod n (- 2)) 1) (= (div n (- 2)) 4) (= n (- 7)))", "sat"),
        ("(and (= x 0) (= (/ 1 x) 5))", "sat"),  # a division by zero has a value,
        ("(and (= x 0) (= y 0) (distinct (/ 1 x) (/ 1 y)))", "unsat"),  # which depends on the dividend alone
        ("(forall ((t Real)) (= (* t (/ 1 t)) 1))", "unsat"),
        ("(forall ((t Real)) (=> (> t 0) (>= (+ t (/ 1 t)) 2)))", "sat"),
        ("(forall ((t Real)) (=> (= t 0) (= (/ 1 t) 5)))", "unknown"),
        ("(forall ((t Real)) (exists ((u Real)) (= (* u u) t)))", "unsat"),
        ("(forall ((q Bool) (t Real)) (>= (ite q (* t t) x) 0))", "sat"),
        ("(not (forall ((k Int)) (>= (* k k) k)))", "unsat"),
        ("(and ((_ divisible 6) n) (not ((_ divisible 3) n)))", "unsat"),
        ("(distinct n (+ (* (- 3) (div n (- 3))) (mod n 3)))", "unsat"),
        ("(and ((_ at-most 1) p (> x 0)) ((_ at-least 2) p (> x 1) false))", "unsat"),
        ("((_ pbge 3000000000 1) p)", "unsat"),
        ("((_ pbeq 4 2 3) p (> x 0))", "unsat"),
        ("(and ((_ pbge 5 2 3) p (> x 0)) (not ((_ pble 4.5 2 3) p (> x 1))))", "sat"),
        ("(and (= (^ n 2) 9) (< n 0))", "sat"),
        ("(= (^ 2 (- 1)) 0)", "unknown"),  # z3's releases disagree
        ("(and (= x 0) (= (^ x 0) 1))", "unknown"),
        ("(< (exp x) x)", "unsat"),
        ("(= (arctan x) (/ real.pi 4))", "sat"),
        ("(and (= x (- 1)) (= y 1) (< 2.35 (atan2 y x) 2.36))", "sat"),
        ("(and (>= x 0) (< (sqrt x) 0))", "unsat"),
        ("(< (sqrt x) 0)", "sat"),  # as in cvc5, a model chooses the values outside the domain
        ("(= (sqrt (- 1)) 5)", "sat"),
        ("(and (= x (- 1)) (distinct (sqrt x) (sqrt (- 1))))", "unsat"),
        ("(and (= x 0) (distinct (cot x) (/ 1 x)))", "unsat"),
        ("(and (> x 0) (> (log x) x))", "unsat"),
        ("(> (log x) x)", "unknown"),
        ("(forall ((t Real)) (>= (sqrt t) 0))", "unknown"),
    ],
)
def test_verdicts(assertion, verdict):
    assert said(f"(assert {assertion}) (check-sat)") == [verdict]


@pytest.mark.parametrize(
    ("goal", "shown"),
    [
        ("(assert (<= (* x x) 2)) (maximize x)", "(x (root-obj (+ (^ x 2) (- 2)) 2))"),
        ("(assert (> n 2.5)) (minimize n)", "(n 3)"),
        ("(assert (< x 0.5)) (maximize x)", "(x (+ (/ 1.0 2.0) (* (- 1) epsilon)))"),
        ("(assert (>= x (- 1))) (assert (>= (sqrt x) 2)) (minimize x)", "(x (- 1))"),
        ("(minimize (* x y))", "((* x y) (* (- 1) oo))"),
    ],
)
def test_objectives(goal, shown):
    assert said(f"{goal} (check-sat) (get-objectives)") == ["sat", f"(objectives {shown} )"]


def test_the_commands():
    script = """(assert (! (= x 0.1) :named tenth)) (push 1) (declare-const z Real) (assert (< z x z)) (check-sat)
    (get-model) (pop 1) (declare-const z Int) (check-sat-assuming (p (not tenth))) (check-sat) (get-value (x (* 10 x)))
    (get-proof) (echo "done") (reset) (check-sat) (exit) (check-sat)"""
    values = "((x (/ 1.0 10.0)) ((* 10 x) 1.0))"
    assert said(script) == [
        "unsat",
        '(error "there is no model")',
        "unsat",
        "sat",
        values,
        "unsupported",
        '"done"',
        "sat",
    ]


def test_a_solver_that_z3_prints_with_its_model():
    assert said("(assert (= (* 2 n) 6)) (model-add n () Int 3) (model-del p) (check-sat)") == ["sat"]


def test_in_a_logic_of_reals_a_numeral_is_real():
    script = "(set-logic QF_NRA) (define-fun c () Real 3) (check-sat) (get-value ((^ c (- 1))))"
    answers = [words for _, words in responses(Source("a.smt2", script), Options())]
    assert answers == ["sat", "(((^ c (- 1)) (/ 1.0 3.0)))"]


def test_names_that_differ_by_a_suffix_stay_apart():
    assert said("(declare-const x!own Real) (assert (> x x!own))") == ["sat"]


def test_a_script_may_have_its_own_sine():
    own = "(define-fun sin ((a Real)) Real (* 2 a)) "
    assert said(own + "(assert (= (sin x) 4)) (check-sat) (get-value (x))") == ["sat", "((x 2.0))"]
    with pytest.raises(polylang.InputError, match="unknown constant q") as error:
        said(own + "(assert (= (sin (sin x)) q))")
    assert error.value.span.text == "q"
    with pytest.raises(polylang.InputError, match="`sin` is an uninterpreted function"):
        said("(declare-fun sin (Real) Real) (assert (> (sin x) 2))")


def test_a_global_name_outlives_its_assertion():
    script = "(set-option :global-declarations true) (push 1) (assert (! (> x 0) :named a)) (pop 1) (assert (not a))"
    assert said(script + "(check-sat) (assert (= x 1)) (check-sat)") == ["sat", "unsat"]


@pytest.mark.parametrize("term", ["(/ x)", "(div n)"])
def test_a_division_of_one_term_is_an_error(term):
    with pytest.raises(polylang.InputError, match="needs a dividend and a divisor"):
        said(f"(assert (= 1 {term})) (check-sat)")


@pytest.mark.parametrize(
    ("assertion", "term", "value"),
    [
        ("(and (= x 0) (= (/ 1 x) 5))", "(/ 1 x)", "5.0"),
        ("(and (= x 0) (= (/ 1 x) 5))", "(+ (/ (+ x 1) 0) (/ 1 2))", "(/ 11.0 2.0)"),
        ("(and (= x 0) (= (/ 1 x) 5) (= (/ (/ 1 x) x) 7))", "(/ 5.0 0.0)", "7.0"),
        ("(and (= (* y y) 2) (> y 0) (= (/ y 0) 3))", "(/ (/ 2 y) 0)", "3.0"),
        ("(and (= n 0) (= (div 7 n) (- 4)) (= (mod 7 n) 9))", "(* (div 7 n) (mod 7 n))", "(- 36)"),
        ("(and (= n 0) (= (/ 7 n) 2) (= (div 7 n) 3))", "(< 1 (/ 7 n) (div 7 n))", "true"),
        ("(and (= x 0) (! (> (/ 1 x) 5) :named large))", "large", "true"),
        ("(and (= n 4) (= (div 7 (mod n 2)) 3))", "(div 7 0)", "3"),
        ("(= x 8)", "(/ x 2 2)", "2.0"),
    ],
)
def test_values_agree_with_the_assertions(assertion, term, value):
    answers = said(f"(assert {assertion}) (check-sat) (get-value ({term}))")
    assert answers == ["sat", f"(({term} {value}))"]


def test_a_model_defines_its_divisions_by_zero():
    _, model = said("(assert (and (= x n 0) (= (/ 1 x) 5) (= (mod 3 n) 4))) (check-sat) (get-model)")
    assert "(define-fun /0 ((x!0 Real) (x!1 Real)) Real (ite (= x!0 1.0) 5.0 0.0))" in model
    assert "(define-fun mod0 ((x!0 Int) (x!1 Int)) Int (ite (= x!0 3) 4 0))" in model and "div0" not in model


def test_a_new_assertion_ends_the_model():
    assert "there is no model" in said("(assert (= x 1)) (check-sat) (assert (= y 7)) (get-value (y))")[1]


def test_a_script_with_two_checks_is_not_one_problem():
    with pytest.raises(polylang.InputError, match="2 checks"):
        problem_files.read(Source("a.smt2", NAMES + "(check-sat) (assert (> x 0)) (check-sat)"))


def test_a_script_opens_no_file(tmp_path):
    target = tmp_path / "written"
    assert said(f'(set-option :regular-output-channel "{target}") (echo "a")')[0] == '"a"' and not target.exists()
    with pytest.raises(polylang.InputError, match="`include` is not supported"):
        said(f'(include "{SAMPLE}")')
    opening = f'(set-option :regular-output-channel "{target}")'
    for hidden in (f"(declare-const z Real {opening})", f"(assert true #| a | ( |# ) {opening} (assert true #| ))"):
        with pytest.raises(polylang.InputError, match="not supported in a declaration"):
            said(hidden)
    with pytest.raises(polylang.InputError, match="not supported in a declaration"):
        said(f"(check-sat) (get-value ((+ x #| a | ( |# 1))) true)) {opening} (assert #| ))))")
    assert not target.exists()


def random_formula(rng, reals=("x", "y"), depth=2):
    def number(depth):
        kind = rng.choice(["+", "-", "*", "/", "ite", "abs", "mod", "to_int"] if depth else ["leaf"])
        if kind == "leaf":
            return rng.choice([*reals, *reals, "n", "0", "2", "0.5"])
        if kind == "mod":
            return f"({rng.choice(['mod', 'div'])} n {rng.choice(['2', '(- 3)', '0', 'n'])})"
        operands = [number(rng.randrange(depth)) for _ in range(1 if kind in ("abs", "to_int") else 2)]
        return f"({kind} {random_formula(rng, reals, 0) if kind == 'ite' else ''} {' '.join(operands)})"

    kind = rng.choice(["and", "or", "=>", "xor", "=", "not", "forall", "exists"] if depth else ["<", "<=", "=", "p"])
    if not depth:
        return kind if kind == "p" else f"({kind} {number(rng.randrange(3))} {number(0)})"
    if kind in ("forall", "exists"):
        return f"({kind} ((t Real)) {random_formula(rng, (*reals, 't', 't'), depth - 1)})"
    return f"({kind} {' '.join(random_formula(rng, reals, depth - 1) for _ in range(1 if kind == 'not' else 2))})"


def z3_says(text):
    solver = z3.Solver()
    solver.set(timeout=3000)
    solver.from_string(text)
    return str(solver.check())


@pytest.mark.parametrize("seed", range(int(os.environ.get("POLYLANG_FUZZ", 0)) // 20 or 12))
def test_against_z3(seed):
    rng = random.Random(seed)
    formulas = [random_formula(rng) for _ in range(3)]
    text = "(assert (<= (- 3) n 3)) " + " ".join(f"(assert {formula})" for formula in formulas)
    requests = f"(check-sat) (get-model) (get-value ((and {' '.join(formulas)})))"
    verdict, model, value = said(f"{text} {requests}", 3 if "POLYLANG_FUZZ" in os.environ else None)
    assert not value.endswith(" false))")
    assert {verdict, z3_says(NAMES + text)} != {"sat", "unsat"}
    if verdict == "sat" and "?" not in model:
        constants = re.split(r"\(define-fun (?:/|div|mod)0 ", model[1:-1])[0]
        assert z3_says(constants + text) != "unsat"
