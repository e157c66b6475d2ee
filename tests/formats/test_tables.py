from fractions import Fraction as F

import pytest

import polylang
from polylang.compiler.evaluator import evaluate
from polylang.errors import Source
from polylang.formats.python_values import to_python
from polylang.formats.symbols import Symbols
from polylang.shell.runtime.natives import natives
from polylang.syntax.parser import parse

TABLE = [[F(3, 2), -2], [1200, F(1, 4)]]


@pytest.fixture
def read(tmp_path):
    def run(content, options="", encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(content.encode(encoding))
        [statement] = parse(Source("s.pl", f'read("t.csv"{options})'))
        return to_python(evaluate(statement.value, natives(str(tmp_path))), Symbols())

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        "1.5,-2\n1200,0.25",
        "Café prices, 2024 edition, final\r\n\r\na,b\r\n1.5, -2\r\n,\r\n1.2e3,25%\r\n",
        "a;b;\n1,5;-2;\n1.200,0;0,25;\n",
        'sep=,\nname,a,b\nfirst,"1.5",-2\nsecond,"1,200",1/4\n',
        "# comment\n  1.5    -2\n1200  .25\n",
        "a\tb\n1,5\t–2\n1\u00a0200\t0,25\n",
        ",a,b\n0,1.5,-2\n1,1200,0.25\n",
    ],
)
def test_as_people_save_them(read, content, encoding):
    assert read(content, encoding=encoding) == TABLE


@pytest.mark.parametrize(
    ("content", "message", "options", "meaning"),
    [
        ("1.234;5\n", r":1:1: .* ambiguous", ', decimal=","', [[1234, 5]]),
        ('"1,234",5\n', r":1:2: .* ambiguous", ', decimal="."', [[1234, 5]]),
        ("price\n1,5\n2,5\n", r":2:1: .* ambiguous", ', decimal=","', [[F(3, 2)], [F(5, 2)]]),
        ("id,2023\n1,5\n", r"(?s):1:4: .*header=1", ", header=1", [[1, 5]]),
        ("1,5 -2\n1200 0,25\n", r"(?s):1:3: .*separator", ', separator=" "', TABLE),
        ("13 Jan 2024 1 2\n14 Jan 2024 4 5\n", "year of a date", ", labels=3", [[1, 2], [4, 5]]),
    ],
)
def test_what_is_ambiguous_takes_an_option(read, content, message, options, meaning):
    with pytest.raises(polylang.InputError, match=message):
        read(content)
    assert read(content, options) == meaning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3\n", ":2:2: .*empty cell"),
        ("1,2\n3,n/a\n5,6", ":2:3: .*`n/a`"),
        ("1,x\n3,4", ":1:3: .*`x`"),
        ("a,b,c\n1,,2\n3,,4", ":2:2: .*empty cell"),
        ("a,b\n-,-\n3,4", "(?s):2:1: .*missing"),
        ("a,b\n", "no row of numbers"),
        ("1e99999999", "limit"),
    ],
)
def test_mistakes(read, content, message):
    with pytest.raises(polylang.InputError, match=message):
        read(content)


def test_the_file_is_beside_the_script(cli, tmp_path):
    (tmp_path / "t.csv").write_text("2,1\n1,2\n")
    (tmp_path / "s.pl").write_text('det(read("t.csv"))')
    assert cli(tmp_path / "s.pl").stdout == "3\n"


@pytest.mark.parametrize(
    "content",
    [
        "plant,2022,2023,2024\nnorth,1,2,3\nsouth,4,5,6\n",
        "Output by plant,,,\nplant,2024,2023,2022\nnorth,1,2,3\nsouth,4,5,6\n",
        "2022;2023;2024\n1;2;3\n4;5;6\n",
        ",10,20,30\nnorth,1,2,3\nsouth,4,5,6\n",
        ",0,1,2\n0,1,2,3\n1,4,5,6\n",
        "north,1,2,3\nsouth,4,5,6\n",
        "name,a,b,c\n,1,2,3\nsouth,4,5,6\n",
        "item,a,b,c\n#1,1,2,3\nspare,4,5,6\n",
        "Costs 2024\nitem,a,b,c\n# 2 items\n#1,1,2,3\n#2,4,5,6\n",
        "#1 1 2 3\n#2 4 5 6\n",
        "1,2,3\n#7,8,9\n4,5,6\n",
        "north,1,2,3\n#west,7,8,9\nsouth,4,5,6\n",
        "day,a,b,c\n13 Jan 2024,1,2,3\n14 Jan 2024,4,5,6\n",
        "a,day,b,c\n1,13 January 2024,2,3\n4,14-Jan-24,5,6\n",
        "2024-01-13 10:00,1,2,3\n2024-01-14 11:00,4,5,6\n",
        "Na,K,Cl\nmg,mg,mg\n1,2,3\n4,5,6\n",
        "NA,1,2,3\nEU,4,5,6\n",
        "1A,1,2,3\n2A,4,5,6\n",
        "| a | b | c |\n|---|---|---|\n| 1 | 2 | 3 |\n| 4 | 5 | 6 |\n",
    ],
)
def test_headings_labels_and_comments(read, content):
    assert read(content) == [[1, 2, 3], [4, 5, 6]]


def test_years_can_be_data(read):
    assert read("a,1950,2001\nb,1920,1999") == [[1950, 2001], [1920, 1999]]
    assert read("item,cost\nrent,2000\nfood,300") == [[2000], [300]]
    assert read("jan 1 2000\nfeb 2 3000") == [[1, 2000], [2, 3000]]


@pytest.mark.parametrize(
    ("content", "message", "options", "meaning"),
    [
        ("plant,2020,2025\nnorth,1,2\n", r":1:7: .*years", ", header=1", [[1, 2]]),
        ("p,2022,2023,2024\nn,2000,1950,1990\n", r":1:3: .*years", ", header=1", [[2000, 1950, 1990]]),
        ("rent,2000\nfood,300\n", r"(?s):1:6: .*header=0", ", header=0", [[2000], [300]]),
        ("a,b\nNA,NA\n1,2\n", r":2:1: .*`NA`", ", header=2", [[1, 2]]),
        ("a,b\n#N/A,3\n1,2\n", r":2:1: .*`#N/A`", ", header=2", [[1, 2]]),
        ("name,a\nx,\ny,1\n", r":2:2: .*empty cell", ", header=2", [[1]]),
        ("a,b\n1 g,2 g\n3,4\n", r":2:1: .*`1 g`", ", header=2", [[3, 4]]),
        ("a,ok\n5,TRUE\n6,FALSE\n", r"(?s):2:3: .*`TRUE`.*logical", ', logical="numbers"', [[5, 1], [6, 0]]),
        ("ok,a\nyes,5\nno,6\n", r"(?s):2:1: .*`yes`.*logical", ', logical="labels"', [[5], [6]]),
        ("a,b\nTrue,False\n", r"(?s):2:1: .*logical", ', logical="numbers"', [[1, 0]]),
        ("12 kg,1\n13 kg,2\n", r"(?s):1:1: .*labels=1", ", labels=1", [[1], [2]]),
        ("Jan 13, 2024,1\nJan 14, 2024,2\n", r"(?s):1:9: .*year of a date", ", labels=2", [[1], [2]]),
    ],
)
def test_nothing_that_may_be_data_is_dropped_in_silence(read, content, message, options, meaning):
    with pytest.raises(polylang.InputError, match=message):
        read(content)
    assert read(content, options) == meaning


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,Price,note\na,1.5,NA\nb,2,12 kg\n", ""),
        ("Prices\n\nid;price;n\n;euros;\n7;1,5;1\n8;2;\n", ""),
        ('"price" "n"\n"1" 1.5 7\n"2" 2 8\n', ""),
        ("2024\nn,price\n1,2\n7,1.5\n8,2\n", ", header=3"),
    ],
)
def test_a_column_by_its_heading(read, content, options):
    assert read(content, f', column="price"{options}') == [F(3, 2), 2]


def test_several_columns_by_their_headings(read):
    assert read("town,2020,2021\nx,1,2\ny,3,4\n", ', column=["2021", "2020"]') == [[2, 1], [4, 3]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "the headings are `a`, `b`"),
        ("price,price\n1,2\n", "two columns"),
        ("a,price\n1,2\n3,\n", "an empty cell"),
        ("a,price\n1,2\n1,000,3\n", "in doubt"),
        ("unit cost price weight\n1 2 3\n", "in doubt"),
    ],
)
def test_a_column_that_is_in_doubt(read, content, message):
    with pytest.raises(polylang.InputError, match=message):
        read(content, ', column="price"')


def test_the_first_fault_is_the_one_reported(read):
    with pytest.raises(polylang.InputError, match=r":3:3: .*found `x`"):
        read("a,b\n1,2\n3,x\ny,4\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n0.035;1,25\n0.07;2\n", r"(?s):2:7: .*read with `\.` before the decimals"),
        ("a;b\n0.5;1,25\n0,07;2,5\n", r"(?s):2:1: .*read with `,` before the decimals"),
        ("a,b\n1,NaN\n2,3\n", r"(?s):2:3: .*this value is missing"),
    ],
)
def test_the_hint_names_the_cause(read, content, message):
    with pytest.raises(polylang.InputError, match=message):
        read(content)


ITEMS = "item,cost,qty\nA,1,10\nB,2,20\nC,4,30\n"
ROWS = [[1, 10], [2, 20], [4, 30]]


@pytest.mark.parametrize(
    "content",
    [
        ITEMS + "Total,7,60\n",
        ITEMS + "\nGRAND TOTAL:,7,\n",
        "item;cost;qty\nA;1,0;10\nB;2,0;20\nC;4,0;30\nSumme;7,0;60\n",
        "item,cost,qty\nTotal,7,60\nA,1,10\nB,2,20\nC,4,30\n",
        "item,cost,qty\nA,1,10\nB,2,20\nSubtotal,3,30\nC,4,30\nSubtotal,4,30\nTotal,7,60\n",
        "item,cost,qty\nA,$1.00,10\nB,$2.00,20\nC,$4.00,30\nTotal,$7.00,60\nSource: own data\n",
        "cost,qty,item\n1,10,A\n2,20,B\n4,30,C\n7,60,Total\n",
        "cost,qty\n1.0D+00,10\n.2d1,20\n40D-1,30\n",
        '"cost" "qty"\n"1" 1 10\n"2" 2 20\n"3" 4 30\n',
    ],
)
def test_totals_and_other_tools_habits(read, content):
    assert read(content) == ROWS and read(content, ', column="cost"') == [1, 2, 4]


@pytest.mark.parametrize(
    "last", ["Total,8,60", ",7,60", "All,7,60", "Total cost,7,60", "Celkem,7,60", "Total cost,7.01,60", "Mean,2.33,20"]
)
def test_a_row_that_may_be_a_total(read, last):
    with pytest.raises(polylang.InputError, match=r'(?s):5:1: .*totals="omit".*totals="data"'):
        read(ITEMS + last)
    assert read(ITEMS + last, ', totals="omit"') == ROWS and len(read(ITEMS + last, ', totals="data"')) == 4


def test_a_column_of_totals(read):
    content = "item,a,b,Total\nA,1,10,11\nB,2,20,22\nC,4,30,34\nTotal,7,60,67\n"
    with pytest.raises(polylang.InputError, match=r"(?s):1:10: .*totals="):
        read(content)
    assert read(content, ', totals="omit"') == ROWS and read(content, ', column="Total"') == [11, 22, 34]


@pytest.mark.parametrize(
    "content",
    [
        "1,10\n2,20\n4,30\n7,60\n",
        "protein,1,10\nsugar,2,20\ntotal fat,4,5\nsalt,7,60\n",
        "mean,1,10\nsd,2,20\nleast,4,30\nmost,7,61\n",
        "18-24,1,10\n25-44,2,20\n45-64,4,30\n65+,7,61\n",
        "3M,1,10\nIBM,2,20\n7-Eleven,4,30\nBP,7,61\n",
        "1st,1,10\n2nd,2,20\n3rd,4,30\n4th,7,61\n",
    ],
)
def test_what_only_resembles_a_total_or_an_amount(read, content):
    assert [row[0] for row in read(content)] == [1, 2, 4, 7]


@pytest.mark.parametrize(
    "column", ["5 kg|300 g", "5m|7m", "5V|12V", "<5|<7", "2*10^3|3*10^4", "1+2i|3-4i", "½|¾", "0x1F|0x2"]
)
@pytest.mark.parametrize("shape", ["a,b\n{},1\n{},2\n", "a,b\n1,{}\n2,{}\n"])
def test_a_column_of_amounts_is_never_dropped(read, column, shape):
    with pytest.raises(polylang.InputError, match=r"(?s):2:.*the number alone"):
        read(shape.format(*column.split("|")))


@pytest.mark.parametrize(
    "content", ["a,b\n5 kg,1\n6,2", "a,b\n1,x\n3,4", "1,x\n3,4", "a,b\n,1\n3,4", "a,b\nNA,NA\n1,2", "a,b\n5 kg,1"]
)
def test_no_hint_drops_a_row_of_data(read, content):
    with pytest.raises(polylang.InputError) as error:
        read(content)
    assert "header=" not in str(error.value)


def test_a_first_row_or_column_that_may_be_data(read):
    with pytest.raises(polylang.InputError, match=r"(?s):1:1: .*header=1"):
        read("5 kg,10 kg\n1,2\n")
    with pytest.raises(polylang.InputError, match=r"(?s):2:1: .*labels=1.*labels=0"):
        read(",a,b\n0,1,2\n5,3,4\n")


@pytest.mark.parametrize("content", ["company,a\nShell,5\nTotal,5\nBP,7\n", "firm,a\nBP,0\nShell,0\nTotal,0\n"])
def test_a_total_that_may_be_a_name(read, content):
    with pytest.raises(polylang.InputError, match="ambiguous"):
        read(content)


def test_quarters_and_inverse_units_are_no_amounts(read):
    assert read("when,a,b\n,1/s,1/m\n1Q24,1,10\n2Q24,2,20\n3Q24,4,30\n") == ROWS
