"""Values on the screen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from polylang.algebra.numbers.decimals import Enclosure, decimal_text
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.numbers.real import RealAlgebraic, closed_form, field_degree
from polylang.compiler import symbolic
from polylang.compiler.builtins import CONSTANTS
from polylang.compiler.indexing import has_labels, keyed_entries
from polylang.compiler.tables import Table
from polylang.compiler.values import (
    Column,
    Complex,
    Function,
    LabelSet,
    List,
    Native,
    NotedList,
    Rank,
    Tuple,
    Value,
    entries_of,
    is_matrix,
    matrix,
)
from polylang.errors import InputError, Refusal
from polylang.expressions.conditions import Condition
from polylang.expressions.enclosed import is_inexact, number_of, without_labels
from polylang.expressions.evaluation import algebraic_constant, constant_decimal, is_algebraic, is_constant
from polylang.expressions.expression import VARIABLE, Expression
from polylang.expressions.formulas import (
    All,
    Assumed,
    Definite,
    Either,
    FiniteSet,
    Formula,
    Fractional,
    Integral,
    Member,
    Quantified,
    RankBound,
    Semidefinite,
    Sign,
    SumOfSquares,
    negated,
    truth,
)
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.labels import indexed_name, parts_of, quoted
from polylang.model.answer import Answer, Number
from polylang.model.closed import ClosedForm, Named, Shift
from polylang.model.names import ABSENT
from polylang.render.arrays import LONGEST_ARRAY, shown_entries, zeros_text

# A sum of more radicals than this is shown as it is: its minimal polynomial would take too long to find.
_MOST_ATOMS_TO_COMBINE, _HIGHEST_DEGREE_TO_COMBINE = 4, 1024
_LONGEST_LATEX = 2000
_SHORT_FRACTION = 6  # characters
_MOST_ROWS, _MOST_COLUMNS = 20, 12


def _bounds_text(x: Enclosure) -> str:
    return f"[{decimal_text(x.low, 2, -1)}, {decimal_text(x.high, 2, 1)}]"


_LONG = 40  # characters


def is_shown_as_bounds(x: Number, digits: int) -> bool:
    return isinstance(x, Enclosure) and not x.has_digits(digits)


def stated(x: Number, digits: int) -> str:
    """For after `is`: the number, or `in` and its bounds."""
    return "in " * is_shown_as_bounds(x, digits) + number_text(x, digits)


def number_text(x: Number, digits: int) -> str:
    """The closed form if there is one, and the decimal unless it is an integer. With no proved digit, the bounds."""
    if isinstance(x, float):
        return f"{x:.{min(digits, 8)}g}"
    if isinstance(x, ClosedForm):
        return f"{x.text} = {continued(x.decimal(digits))}"
    if isinstance(x, Enclosure):
        is_short = x.low == x.high and x.low.q < 10**6
        if is_short:
            return number_text(RealAlgebraic(x.low), digits)
        return continued(x.decimal(digits)) if x.has_digits(digits) else _bounds_text(x)
    form = closed_form(x)
    if form and form.lstrip("-").isdigit():
        return form
    decimal = x.decimal(digits)
    if form and x.degree == 1 and "e" not in decimal and x == parse_number(decimal):
        return f"{form} = {decimal.rstrip('0')}"
    return f"{form} = {continued(decimal)}" if form else continued(decimal)


def moving_text(x: Number, shift: Shift, digits: int) -> str:
    """A periodic coordinate, as in pi/6 + 2pi*k."""
    start = number_text(x, digits).partition(" = ")[0]
    return shift.text if start == "0" else f"{start} + {shift.text}".replace("+ -", "- ")


def coordinate_text(parts: Sequence[Number], shifts: Sequence[Shift | None], digits: int) -> str:
    """Of a real variable, or of a complex one."""
    texts = [moving_text(x, m, digits) if m else number_text(x, digits) for x, m in zip(parts, shifts, strict=True)]
    if len(texts) == 1:
        return texts[0]
    form, decimal = (", ".join(text.split(" = ")[side] for text in texts) for side in (0, -1))
    return f"complex({form})" + f" = complex({decimal})" * (decimal != form)


def continued(decimal: str) -> str:
    """A rounded decimal, marked as such."""
    return decimal.replace("e", "...e") if "e" in decimal else f"{decimal}..."


def _in_normal_form(e: Expression, text: str) -> str:
    """Of a constant, if that is shorter. Arithmetic on closed forms leaves their roots and quotients apart."""
    from polylang.expressions.forms.conversion import form_of
    from polylang.expressions.forms.text import form_text

    try:
        return min(text, form_text(form_of(e)), key=len)
    except Refusal:
        return text


def _typed_text(e: Expression) -> str:
    """In the shape in which it was typed."""
    from polylang.model.terms import typed_term
    from polylang.proofs.spelling import spelled
    from polylang.proofs.terms import Term, named, number

    def leaf(part: Expression) -> Term:
        if (q := part.rational) is not None:
            return number(q)
        is_whole = part.as_atom and part.atoms[part.as_atom].kind in (VARIABLE, *FUNCTIONS)
        whole = named(part.text() if is_whole else f"({part.text()})")
        whole.text = whole.name  # it is a formula's text, and no odd name that needs backquotes
        return whole

    return spelled(typed_term(e, leaf))


def _scalar_text(e: Expression) -> str:
    if isinstance(e, Named):
        return e.source.text
    if is_inexact(e):
        return str(number_of(e))
    if not e.display and e.operation and e.operation.is_short and not is_constant(e):
        return min(str(e), _typed_text(e), key=len)
    if not e.display and len(text := str(e)) > _LONG and is_constant(e) and not is_algebraic(e):
        return _in_normal_form(e, text)
    degree = math.prod(field_degree(atom.value) for atom in e.atoms.values() if atom.value is not None)
    if (
        e.display
        or len(e.used) > _MOST_ATOMS_TO_COMBINE
        or degree > _HIGHEST_DEGREE_TO_COMBINE
        or (x := algebraic_constant(e)) is None
    ):
        return str(e)
    form = closed_form(x)
    return form if form and len(form) <= len(str(e)) + 2 else str(e)


def _formula_text(formula: Formula) -> str:
    if isinstance(formula, Condition):
        return str(formula)
    if isinstance(formula, Quantified):
        word = "forall" if formula.is_universal else "exists"
        return f"({word} {', '.join(formula.names)}: {_formula_text(formula.body)})"
    if isinstance(formula, Fractional) or (
        isinstance(formula, Sign) and formula.is_denial and formula.expression.is_partial
    ):
        return f"not {_formula_text(negated(formula))}"
    if isinstance(formula, All | Either):
        parts = [f"({_formula_text(p)})" if isinstance(p, All | Either) else _formula_text(p) for p in formula.parts]
        return (" and " if isinstance(formula, All) else " or ").join(parts) or str(isinstance(formula, All)).lower()
    if isinstance(formula, Semidefinite):
        return f"{inline_text(matrix(formula.rows))} >> 0"
    if isinstance(formula, Definite):
        return f"definite({inline_text(matrix(formula.rows))})"
    if isinstance(formula, SumOfSquares):
        arguments = f"{formula.polynomial(formula.names)}, [{', '.join(formula.names)}]"
        return f"{'not ' * (not formula.holds)}is_sos({arguments})"
    if isinstance(formula, RankBound):
        return f"{inline_text(Rank(formula.rows))} {'<=' if formula.at_most else '>'} {formula.bound}"
    if isinstance(formula, Member):
        return f"{formula.expression} in {inline_text(formula.choices)}"
    if isinstance(formula, Integral):
        return f"{formula.expression} in -inf..inf"
    if isinstance(formula, Assumed):
        return f"{formula.expression} is {formula.quality}"
    return f"{formula.expression} {formula.relation.value} 0"


def _item_text(item: Value) -> str:
    """Inside a list a text has quotation marks, unless it is a word of the language."""
    return quoted(item) if isinstance(item, str) and item not in (*CONSTANTS, ABSENT) else inline_text(item)


def inline_text(value: Value) -> str:
    match value:
        case Expression():
            return _scalar_text(value)
        case Complex():
            return f"complex({_scalar_text(value.real)}, {_scalar_text(value.imag)})"
        case List() | FiniteSet():
            brackets = "{}" if isinstance(value, FiniteSet | LabelSet) else "()" if isinstance(value, Tuple) else "[]"
            return brackets[0] + ", ".join(map(_item_text, value.items)) + brackets[1]
        case range():
            return f"{value.start}..{value.stop - 1}"
        case Function():
            return value.definition.span.text
        case Native():
            return value.run.__doc__ or ""
        case Rank():
            return f"rank({inline_text(matrix(value.rows))})"
        case Answer():
            return f"<{value.status} result>"
        case str():
            return value
        case _:
            verdict = truth(value)
            return _formula_text(value) if verdict is None else str(verdict).lower()


def _rounded_text(value: Value, digits: int) -> str:
    """With a decimal for each number that has no short formula."""
    if isinstance(value, List):
        return f"[{', '.join(_rounded_text(item, digits) for item in value.items)}]"
    if isinstance(value, Expression) and is_inexact(value):
        return number_text(number_of(value), digits)
    if len(text := inline_text(value)) > _LONG - 10 and isinstance(value, Expression) and not isinstance(value, Named):
        return continued(constant_decimal(value, digits))
    return text


def _is_a_long_fraction(value: Value) -> bool:
    is_plain = isinstance(value, Expression) and not value.display and not value.atoms
    return is_plain and (q := value.rational) is not None and q.q != 1 and len(str(abs(q))) > _SHORT_FRACTION  # type: ignore[union-attr]


def _decimals_text(value: Value, digits: int) -> str:
    """With each fraction as a decimal."""
    if isinstance(value, List):
        return f"[{', '.join(_decimals_text(item, digits) for item in value.items)}]"
    if isinstance(value, Expression) and (q := value.rational) is not None and not value.display:
        return number_text(RealAlgebraic(q), digits).split(" = ")[-1]
    return _rounded_text(value, digits)


def _with_decimals(text: str, value: Value, digits: int, joint: str = " = ") -> str:
    """The text of a value, and beside it the decimals if it has a long fraction."""
    if "/" in text and any(map(_is_a_long_fraction, entries_of(value))):
        return f"{text}{joint}{_decimals_text(value, digits)}"
    return text


def _entry_lines(name: str, value: Value, digits: int) -> Iterator[str]:
    """Each entry under its indices. A long array shows those that are not zero."""
    entries = list(keyed_entries(value))
    is_zero = lambda entry: isinstance(x := entry[1], Expression) and not x.terms  # noqa: E731
    shown = shown_entries(entries, is_zero, has_labels(value), LONGEST_ARRAY)
    for key, x in shown:
        text = _item_text(x) if isinstance(x, str | Tuple) else _rounded_text(x, digits)
        is_a_fraction = isinstance(x, Expression) and not x.atoms and "/" in text and has_labels(value)
        text = f"{text} = {_decimals_text(x, digits)}" if is_a_fraction else _with_decimals(text, x, digits)
        yield f"{indexed_name(name, key)} = {text}"
    if zeros := len(entries) - len(shown):
        yield zeros_text(zeros, name, not shown)


def _table_text(table: Table, digits: int) -> str:
    """The first rows and columns, with decimals."""
    height, width = len(table.items), len(table.columns)
    grid = [[*table.rows.titles, *map(str, table.headings.labels[:_MOST_COLUMNS])]]
    for k, label in enumerate(table.rows.labels[:_MOST_ROWS]):
        cells = (_decimals_text(x, min(digits, 10)) for x in table.cells(k)[:_MOST_COLUMNS])
        grid.append([*map(str, parts_of(label)), *cells])
    grid = [[cell if cell.isprintable() else quoted(cell) for cell in row] for row in grid]
    sizes = [max(map(len, column)) for column in zip(*grid, strict=True)]
    pads = [str.ljust] * table.rows.width + [str.rjust] * width
    lines = [
        "  ".join(pad(cell, size) for cell, size, pad in zip(row, sizes, pads, strict=False)).rstrip() for row in grid
    ]
    is_cut = height > _MOST_ROWS or width > _MOST_COLUMNS
    return "\n".join([*filter(None, lines), *[f"({height:,} rows and {width:,} columns in all)"] * is_cut])


def _noted_text(value: NotedList, digits: int) -> str:
    lines = [line for name, part in value.shown for line in _entry_lines(name, part, digits)]
    joint = "\n" if any(has_labels(part) for _, part in value.shown) else ", "
    text = joint.join(lines) or _with_decimals(_rounded_text(value, digits), value, digits)
    return text + f"\nnote: {value.note}" * bool(value.note)


def value_text(value: Value, digits: int) -> str:
    return without_labels(_value_text(value, digits))


def _value_text(value: Value, digits: int) -> str:
    if isinstance(value, NotedList):
        return _noted_text(value, digits)
    if isinstance(value, Table):
        return _table_text(value, digits)
    if has_labels(value) and (
        lines := list(_entry_lines(value.name if isinstance(value, Column) else "", value, digits))
    ):
        return "\n".join(lines)
    if isinstance(value, List) and is_matrix(value):
        text = "[" + ",\n ".join(map(inline_text, value.items)) + "]"
        return _with_decimals(text, value, digits, "\n= ").replace("], [", "],\n   [")
    text = inline_text(value)
    if isinstance(value, Expression) and is_inexact(value):
        return text
    if isinstance(value, Expression) and not value.display and is_constant(value) and value.rational is None:
        try:
            return text if text.lstrip("-").isdigit() else f"{text} = {continued(constant_decimal(value, digits))}"
        except InputError:  # such as sin(pi), which balls can't tell from zero
            return text
    return _with_decimals(text, value, digits)


def value_latex(value: Expression | Complex | List | Condition, text: str) -> str | None:
    """For a notebook, given the screen's text. None where that text says it better."""
    if len(text) > _LONGEST_LATEX or has_labels(value) or (isinstance(value, Expression) and value.display):
        return None
    try:
        latex = symbolic.latex(value)
    except InputError:  # a list of constraints, say
        return None
    decimal = text.partition(" = ")[2].replace("...", r"\ldots")
    return f"$\\displaystyle {latex}{f' = {decimal}' * bool(decimal)}$"
