import json
import math
import pickle
import shutil
from fractions import Fraction as F
from pathlib import Path

import pytest

import polylang
from polylang.expressions.labels import indexed_name, key_in
from polylang.render.json_lines import result_json
from polylang.render.latex import result_latex

ODD = ['12" pipe', "=1+1", "a, b]", "two\nlines", "\\u{22}", "#tag", "Zürich", "50%_{"]
PRICES = "item,price\nA,1200.5\nB,30\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_table(script, content=PRICES):
        Path("t.csv").write_text(content, encoding="utf-8")
        return polylang.run(script)

    return with_table


def test_the_transport_example(cli, tmp_path):
    shutil.copytree(Path(__file__).parent.parent / "examples" / "transport", tmp_path, dirs_exist_ok=True)
    assert 'ship["Birch Falls", "Old Town"] = 40' in cli(tmp_path / "plan.pl").stdout
    assert (tmp_path / "plan.csv").read_text().startswith("mill,bakery,ship\nAlder Creek,Eastgate,210\n")


@pytest.mark.parametrize(
    "content",
    [
        'Price list,2026\n\nitem,price\nA,"$1,200.50"\nB,$30.00\nTotal,"$1,230.50"\nSource: own data\n',
        "Preise;\nitem;price\nA;1.200,50 €\nB;30,00 €\n;\nStand März;\n",
        ",item,price\n0,A,1200.5\n1,B,30\n",
    ],
)
def test_as_people_save_them(run, content):
    assert dict(run('table("t.csv").price', content)) == {"A": F(2401, 2), "B": 30}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PRICES + "A,3\n", 'line 2 has the name "A" too'),
        (PRICES + ",3\n", "has no name"),
        (PRICES + "C,\n", "t.csv:4 has an empty cell under `price`"),
        (PRICES + "Extra virgin olive oil,\n", "t.csv:4 has an empty cell"),
        (PRICES + "Total,7\n", "may be a total"),
        ("item,price\nA,$1\nB,€2\n", "several currencies"),
        ("A,1\nB,2\n", "needs headings"),
    ],
)
def test_the_message_names_the_cause(run, content, message):
    with pytest.raises(polylang.InputError, match=message):
        run('sum(table("t.csv").price)', content)


def test_labels_are_matched_by_name(run):
    other = 'T = table("t.csv"); S = table([["item", "n"], ["B", 1], ["A", 2]]); '
    assert run(other + "[dot(T.price, S.n), sum(T.price .* S.n), T.price'*S.n]") == [2431] * 3
    with pytest.raises(polylang.InputError, match='only one side has "C"'):
        run(other + "T.price + S.n", PRICES + "C,1\n")


def test_a_number_and_its_text_are_two_labels():
    r = polylang.run('var x[[1, "1"]] >= 0; minimize sum(x) subject to x[1] >= 2, x["1"] >= 3')
    assert dict(r.x) == {1: 2, "1": 3}


@pytest.mark.parametrize("file", ["out.csv", "out.xlsx"])
def test_any_label_survives(run, file):
    session = polylang.Session()
    session["least"] = least = dict(zip(ODD, range(1, 9), strict=True))
    r = session.run("var x[least.index]; r = minimize sum(x) subject to low: x >= least")
    assert {key_in(name, "x") for name in json.loads(result_json(r, 5))["points"][0]} == {(x,) for x in ODD}
    assert session.run(f"[{', '.join('r.' + indexed_name('x', (label,)) for label in ODD)}]") == [*least.values()]
    assert r"\%" in result_latex(r) and len(repr(r)) < 80
    again = pickle.loads(pickle.dumps(r))
    assert dict(again.x) == least and again.multipliers.low["=1+1"] == 1 and again.slacks.low["#tag"] == 0
    assert dict(session.run(f'write(r.x, "{file}"); table("{file}").x')) == least
    with pytest.raises(polylang.InputError, match="would replace"):
        session.run(f'write(r.x, "{file}")')


def test_tuples_and_bounds_by_index(run):
    script = """arcs = table("t.csv", key=["from", "to"]); var flow[a in arcs] in [0, arcs.most[a]]
maximize sum(flow["s", :]) subject to kept: sum(flow[:, n]) == sum(flow[n, :]) for n in {"m"}"""
    r = run(script, "from,to,most\ns,m,4\nm,t,3\ns,t,2\n")
    assert r.value == 5 and r.flow["s", "m"] == 3 and r.reduced_costs.flow["m", "t"] == 1


def test_pandas_keeps_its_labels():
    import pandas

    cost = pandas.DataFrame([[1, 5], [4, 2]], index=["p", "q"], columns=["u", "v"])
    script = """var x[cost, cost.columns] >= 0
minimize dot(cost, x) subject to sum(x[:, m]) >= need[m] for m in need.index"""
    r = polylang.run(script, cost=cost, need=pandas.Series({"v": 10, "u": 3}))
    assert r.value == 23 and r.to_pandas("x").to_dict() == {"u": {"p": 3, "q": 0}, "v": {"p": 0, "q": 10}}


SHUFFLED = """u = table([["k", "v"], ["a", 1], ["b", 2]]).v; w = table([["k", "v"], ["b", 20], ["a", 10]]).v
var y[u.index]
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('[(w/u)["a"], (w ./ u)["b"], (w .^ u)["b"]]', [10, 10, 400]),
        ('subs(y["a"], y, w)', 10),
        ('mean(concat([u], [w]))["a"]', F(11, 2)),
        ("block([[u, w]])", [[1, 10], [2, 20]]),
        ("block([[u'], [w']])", [[1, 2], [10, 20]]),
        ("A = u*w'; trace(A[:, A.index])", 50),
    ],
)
def test_the_order_of_labels_does_not_matter(text, value):
    assert polylang.run(SHUFFLED + text) == value


def test_a_diagonal_needs_one_order_of_labels():
    with pytest.raises(polylang.InputError, match="different orders"):
        polylang.run(SHUFFLED + "trace(u*w')")


def test_only_a_declared_symmetric_matrix_is_mirrored():
    query = "; r = minimize (x[1, 1] - 1)^2 + (x[1, 2] - 5)^2 + (x[2, 2] - 2)^2"
    assert polylang.run("var x[1..2, 1..2]" + query).x == [[1, 5], [None, 2]]
    assert math.isnan(polylang.run("var x[1..2, 1..2]" + query).to_numpy("x")[1, 0])
    assert polylang.run("var x: symmetric(2)" + query).to_numpy("x")[1, 0] == 5
    assert polylang.run("var x[1..2, 1..2]" + query + "; r.x[2, 1]") == "not in the query"
    with pytest.raises(polylang.InputError, match="not in the query"):
        polylang.run("var x[1..2, 1..2]" + query + "; r.x[2, 1] != 0")
    assert polylang.run("var x: symmetric(3)" + query + "; r.x[2, 1]") == 5
    assert polylang.run("var x: symmetric(3); r = minimize (x[2, 1] - 5)^2; r.x[2, 1]") == 5
    assert polylang.run("var x: hermitian(2); r = minimize abs(x[1, 2] - complex(1, 3))^2; im(r.x[2, 1])") == -3


def test_two_spellings_of_a_letter_are_one_label(run):
    script = 'T = table("t.csv"); [T.n["Z\\u{fc}rich"], sum(T.n[k] for k in T if T.land[k] == "O\\u{308}")]'
    assert run(script, "town,n,land\nZu\u0308rich,3,\u00d6\nBern,4,O\u0308\n") == [3, 7]


def test_a_last_row_named_like_a_note_is_kept(run):
    assert run('sum(table("t.csv", missing=0))', "from,P,Q\nSource 1,1,2\nSource 2,3,4\nSource 3,50,\n") == 60


def test_a_long_number_that_labels_a_row_survives_a_workbook(run):
    script = 'write(table("t.csv"), "o.xlsx"); table("o.xlsx").n[123456789012345678]'
    assert run(script, "id,n\n123456789012345678,3\n5,4\n") == 3


def test_a_second_sheet_does_not_wipe_the_first(run):
    assert run('for k in 1..2:\n    write(table("t.csv"), "o.xlsx", sheet="one")') is None
    with pytest.raises(polylang.InputError, match="would lose the sheet `one`"):
        run('write([1], "o.xlsx", sheet="two")')
    assert run('table("o.xlsx", sheet="one").price["B"]') == 30


def test_thousands_that_label_a_row_are_not_read_as_decimals(run):
    assert run('[k for k in table("t.csv")]', "lot;price\n500;2,5\n2.000;1,5\n") == [500, "2.000"]


def test_amounts_are_not_ordered_by_their_letters(run):
    with pytest.raises(polylang.InputError, match="kg"):
        run('argmax(table("t.csv").mass)', "item,n,mass\nA,1,12 kg\nB,2,5 kg\n")


def test_an_index_is_the_list_of_the_labels(run):
    rota = """T = table("t.csv"); items = T.index; var x[items] >= 0
(minimize sum(x) subject to x[items[k]] >= T.price[items[k]] for k in 1..2).value"""
    assert run(rota) == F(2461, 2)
    by_width = 'T = table("t.csv"); w = T.index; [w[1], sum(w), max(w), dot(w, T.n), sort(w)[1], T.n[w[2]]]'
    assert run(by_width, "width,n\n45,2\n20,3\n") == [45, 65, 45, 150, 20, 3]


def test_a_formula_in_its_typed_shape_has_no_backquotes(cli):
    assert cli("-c", "(x + 1)*sin(x + y)*(y + 1)").stdout == "(x + 1)*sin(x + y)*(y + 1)\n"
