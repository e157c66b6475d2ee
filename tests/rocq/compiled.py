"""What `make rocq` runs: coqc accepts the files that polylang writes, on no axiom of ours, and rejects false ones."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from written import term

from polylang.certificates.writing import with_reasons
from polylang.formats import rocq
from polylang.formats.rocq.theorems import from_theorems
from polylang.proofs.goals import Derivation, Statement

QUERIES = {
    "identity": "prove (a^2 + b^2)*(c^2 + d^2) == (a*c - b*d)^2 + (a*d + b*c)^2",
    "nesbitt": "prove a/(b + c) + b/(c + a) + c/(a + b) >= 3/2 subject to [a, b, c] > 0",
    "holder": "prove a/sqrt(a^2 + 8b*c) + b/sqrt(b^2 + 8a*c) + c/sqrt(c^2 + 8a*b) >= 1 subject to [a, b, c] > 0",
    "schur": "prove (a - 1 + 1/b)*(b - 1 + 1/c)*(c - 1 + 1/a) <= 1 subject to [a, b, c] > 0, a*b*c == 1",
    "odd_root": "prove (x^3 + 1)^(1/3) > x",
    "squares": "maximize x*y subject to x^2 + y^2 <= 2",
    "zeros": "solve x^3 == 2x",
    "linear": "maximize x + y subject to 2x + y <= 2, x + 3y <= 1",
    "infeasible": "minimize x subject to x + y >= 3, x <= 1, y <= 1",
    "counterexample": "prove exp(x) >= 1 + x + x^2/2",
    "entropy": "minimize x*log(x)",
    "gutter": "maximize sin(t)*(1 + cos(t)) subject to t in [0, pi/2]",
    "box": "prove exp(x) + sin(5x) > 1/5 subject to x in [0, 2]",
    "fixed_point": "solve x == cos(x)",
    "algebraic": "minimize x^4 - 3x^2 + x",
    "ray": "minimize x*y - x subject to x + y >= 1",
    "parametric": "param p\nminimize x^2 - 2p*x subject to 0 <= x <= 1",
    "interval": "solve x^2 - 3x + 2 < 0",
    "integers": "var x, y, z: integer >= 0\nminimize 7x + 9y + 4z subject to 3x + 5y + 2z >= 101, 2x + y + 7z >= 57",
    "knapsack": "var a, b, c, d: binary\nmaximize 10a + 13b + 7c + 8d subject to 3a + 5b + 2c + 4d <= 9",
    "semidefinite": "minimize t subject to [[t, 1, 0], [1, t, 1], [0, 1, t]] >> 0",
    "names": "var x[1..2], fun, PI, x_1\nprove x[1]^2 + x[2]^2 + α^2 + fun^2 + PI^2 + x_1^2 >= 2x[1]*α + 2fun*PI",
}
TABLES = ["calculus", "krawczyk", "points", "reasons", "squares", "steps", "tangents"]
STANDARD_AXIOMS = re.compile(
    r"(ClassicalDedekindReals|FunctionalExtensionality|Classical_Prop|ClassicalEpsilon|PrimInt63|Uint63|Sint63"
    r"|PrimFloat|FloatAxioms|FloatOps)\."
)


def coqc(path, text):
    path.write_text(text, encoding="utf-8")
    return subprocess.run(["coqc", "-q", "-noglob", path.name], cwd=path.parent, capture_output=True, text=True)


def written(folder, query):
    command = [sys.executable, "-m", "polylang", "--certificate", "proof.v", "-c", query]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return (folder / "proof.v").read_text(encoding="utf-8")


def check(folder, text):
    """In a module that is not imported, an axiom of the file's own would be printed with that module's name."""
    theorems = re.findall(r"^Theorem (\w+)", text, re.MULTILINE)
    assert theorems and coqc(folder / "proof.v", text).stderr == ""
    listing = (
        f"Require proof.\nDefinition all := ({', '.join(f'proof.{x}' for x in theorems)}).\nPrint Assumptions all.\n"
    )
    done = coqc(folder / "axioms.v", listing)
    axioms = re.findall(r"^([^\s:]+)(?: :|$)", done.stdout.partition("Axioms:\n")[2], re.MULTILINE)
    assert done.returncode == 0 and axioms and all(map(STANDARD_AXIOMS.match, axioms)), done.stdout + done.stderr


def test_the_whole_library(tmp_path):
    done = coqc(tmp_path / "library.v", Path(rocq.__file__).with_name("library.v").read_text(encoding="utf-8"))
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("name", QUERIES)
def test_a_query(name, tmp_path):
    check(tmp_path, written(tmp_path, QUERIES[name]))


def derivation(claim, hypotheses, *steps):
    claim, *hypotheses = formulas = [term(x) if isinstance(x, str) else x for x in (claim, *hypotheses)]
    names = tuple(sorted({name for formula in formulas for name in formula.names}))
    return with_reasons(Derivation(Statement(names, tuple(hypotheses), claim), steps))


@pytest.mark.parametrize("table", TABLES)
def test_the_proofs_that_test_the_checker(table, tmp_path):
    """Each that is not refused is accepted. No rule of inequalities or of calculus is refused."""
    proofs = runpy.run_path(str(Path(__file__).parents[1] / "certificates" / f"test_{table}.py"))["PROOFS"]
    text, refusals = from_theorems([derivation(*row) for row in proofs.values()])
    assert not refusals or table not in ("steps", "calculus")
    check(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "true", "false"),
    [("nesbitt", ">= 3 / 2", ">= 8 / 5"), ("linear", "<= 1.", "<= 9 / 10."), ("box", "> 1 / 5", "> 3 / 2")],
)
def test_a_false_statement_is_rejected(name, true, false, tmp_path):
    """Whether it is changed in the theorem alone, or in its lemmas too."""
    proofs, word, theorems = written(tmp_path, QUERIES[name]).partition("\nTheorem ")
    assert true in theorems
    for lemmas in (proofs, proofs.replace(true, false)):
        done = coqc(tmp_path / "proof.v", lemmas + word + theorems.replace(true, false))
        assert done.returncode == 1 and "Error" in done.stderr and "Syntax" not in done.stderr


def test_an_axiom_is_noticed(tmp_path):
    text = (
        "From Coq Require Import Reals.\nAxiom ours : (0 > 1)%R.\nTheorem wrong : (0 > 1)%R. Proof. exact ours. Qed.\n"
    )
    with pytest.raises(AssertionError, match="ours"):
        check(tmp_path, text)
