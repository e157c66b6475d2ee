"""A notebook in a real kernel, and the LaTeX that it shows."""

import base64
from dataclasses import replace

import nbformat
import pytest
from nbclient import NotebookClient
from pygments.lexers import get_lexer_by_name
from pygments.token import Keyword

import polylang
from polylang.render.latex import result_latex

CELLS = {
    "load": "%load_ext polylang\nimport numpy as np\nfrom math import sqrt, pi\nA = np.array([[2, 1], [1, 2]])",
    "solve": "%%polylang --timeout 10000\nr = minimize [x, y]'*A*[x, y] + sqrt(2) subject to x^2 + y^2 == 1\nk = 1/3",
    "python": "print(r.status, r.value.minpoly, 3 * k)\nA[0, 1] = A[1, 0] = 0\nk = 5",
    "again": "%polylang det(A) + k + max({1, 2})",
    "itself": "r",
    "plot": "%%polylang\nplot minimize x^4 - x",
    "error": "%%polylang\nb = 2\n1 + xy",
    "after": "print(b)",
    "strays": "import sympy\nt, i, u, none = 5, 7, 1, 3\np = sympy.Symbol('p', positive=True)",
    "stray": "%polylang q = minimize t^2 + x^2",
    "its notes": "print(len(q.notes))",
    "own names": "%%polylang\nvar t\ng(u) = u^2\nminimize sum(g(t - i) for i in 1..2)",
    "no meaning": "k = float('nan')",
    "stale": "%polylang minimize k^2",
    "new words": "import math\nsec = 60\nsinh = math.sinh",
    "not reserved": "%polylang minimize sinh(u7)^2 + sec",
    "assumed": "%polylang minimize p^2 + p + none",
    "plain symbol": "p = sympy.Symbol('p')\nf = p**2 + p",
    "not assumed": "%polylang minimize f + 0*p",
    "hurry": "from dataclasses import replace\nfrom polylang.shell.runtime.supervision import Options\n"
    "usual, Options.in_overtime = Options.in_overtime, lambda options, _: replace(options, ends=0)",
    "costly": "%%polylang --timeout 10000\nbig = [1, sum(m^(1/7) for m in [2, 3, 5, 7, 11, 13])]\nrow = [1, 2]",
    "no hurry": "Options.in_overtime = usual",
    "costly again": "%polylang N(big[2], 6)",
    "changed list": "row[0] = 10",
    "its sum": "%polylang sum(row)",
    "restored list": "row[0] = 1",
    "its old sum": "%polylang sum(row)",
    "block": "%%polylang\nfor w in 1..2:\n    print(w, (maximize z*(w - z)).value)",
    "floats": "T = np.random.default_rng(0).random((3, 3))\nT /= T.sum(axis=0)",
    "chain": "%polylang var mass[1..3] >= 0; maximize sum(mass) st T*mass == mass, sum(mass) <= 1",
}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in CELLS.values()])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        NotebookClient(notebook, timeout=None, allow_errors=True).execute(cwd=str(folder))
    assert list(folder.iterdir()) == []
    return {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}


def test_names_go_both_ways(outputs):
    assert outputs["python"][0].text == "optimal (-1, -2, 1) 1\n"  # the least eigenvalue is 1
    assert outputs["again"][0].data["text/plain"] == "11"


def test_a_number_that_takes_too_long_to_make_exact_reaches_python_as_written(outputs):
    assert "Python has `big` as it was written" in outputs["costly"][0].text
    expected = sum(m ** (1 / 7) for m in [2, 3, 5, 7, 11, 13])
    assert float(outputs["costly again"][0].data["text/plain"]) == pytest.approx(expected, abs=1e-5)


def test_a_list_that_python_changes_in_place_reaches_the_cells(outputs):
    assert [outputs[name][0].data["text/plain"] for name in ("its sum", "its old sum")] == ["12", "3"]


def test_results_show_as_latex(outputs):
    for name in ("solve", "itself"):
        [output] = outputs[name]
        assert r"1 + \sqrt{2} = 2.41421356237" in output.data["text/latex"]
        assert "t^{2} - 2t - 1" in output.data["text/latex"]
        assert output.data["text/plain"].startswith("optimal: the minimum is 1 + sqrt(2)")


def test_plots_are_inline(outputs):
    assert base64.b64decode(outputs["plot"][0].data["image/png"]).startswith(b"\x89PNG")


def test_an_error_is_a_diagnostic_and_keeps_earlier_names(outputs):
    assert outputs["error"][0].traceback[0] == "<cell>:2:5: error: unknown name `xy`"
    assert outputs["after"][0].text == "2\n"


def test_text_is_escaped():
    result = polylang.run("var my_x, w[1..1]; minimize my_x^2 + w[1]^2")
    latex = result_latex(replace(result, notes=(r"$ \href{a}<b> 100%",)))
    assert r"\text{my}\_\text{x} = 0" in latex and "w_{1} = 0" in latex
    assert r"\href" not in latex and "<" not in latex and r"\%" in latex and latex.count("$") - latex.count(r"\$") == 2


def test_the_lexer_is_registered():
    assert (Keyword, "subject to") in get_lexer_by_name("polylang").get_tokens("minimize x subject to x > 0")


def test_a_cell_tells_what_it_took_from_python(outputs):
    [stray] = outputs["stray"]
    assert "the minimum is 25" in stray.data["text/plain"]
    assert "took `t` = 5 from Python; for a variable, write: var t" in stray.data["text/plain"]
    assert outputs["its notes"][0].text == "1\n"
    assert "took `A`, `k` = 5 from Python" in outputs["again"][1].text
    assert "`k` is a variable here, not Python's `k`" in outputs["stale"][0].data["text/plain"]
    assert "the minimum is 60" in outputs["not reserved"][0].data["text/plain"]
    assert "note" not in outputs["own names"][0].data["text/plain"]


def test_a_symbol_from_python_keeps_its_assumptions(outputs):
    assert outputs["assumed"][0].data["text/plain"].startswith("unattained: the infimum is 3")
    assert "1 minimizer:\n  p = -1/2" in outputs["not assumed"][0].data["text/plain"]


def test_a_cell_keeps_the_rule_for_floats(outputs):
    assert outputs["chain"][0].data["text/plain"].startswith("optimal: the maximum is 1\n")


def test_a_loop_prints_each_pass(outputs):
    assert "".join(output.text for output in outputs["block"]) == "1 1/4\n2 1\n"
