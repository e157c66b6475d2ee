"""What one cell can be: a number, a missing value, a truth value, or an amount that is no plain number."""

from __future__ import annotations

import re

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number
from polylang.formats.scanning import TYPOGRAPHY

TRUTHS = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero"), 1),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso"), 0),
}
MISSING = re.compile(r"|na|n/a|n\.a\.|nan|null|none|missing|<na>|[-+]?inf|[-—–?.]+|#[a-z/0]+[!?]|#n/?[av]|#nv", re.I)
YEAR = re.compile(r"(?:19|20)\d\d|2100")
MONTH = re.compile(r"\b(?:jan|feb|m[aä]r|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\b", re.I)
CURRENCY = re.compile(r" ?(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\b\.?) ?")
_AMOUNT = re.compile(r"(?:Rs|Fr|ca|approx)?[^\w#]*+[\d¼-¾⅐-⅞]|-?(?:(?:sqrt|exp|log|ln)\(\d|(?:pi|π)(?:[*/]\d+)?$)")
# These start with a digit too: a date or a time, an ordinal, a range, a code, an address, a quarter, an inverse unit.
_NAME = re.compile(
    r"\d+[-/.]\d+[-/.]\d.*|\d+:\d\d.*|\d{4}[- ]?[qmw]\d+|\d+(?:st|nd|rd|th)\b.*|\d+(?:_| ?- ?| to )(?!\d+[ij]$)\w.*"
    r"|\d\d?[a-f]|\S+ +[^\W\d]+ +[^\W\d]+.*|[1-4][qh]\d\d(?:\d\d)?|1/[a-z]+",
    re.I,
)


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<gap>[{other} '’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    power = r"(?:(?:[eE]|[dD](?(part)|(?=[-+])))(?P<power>[-+]?[0-9]+))"  # Fortran writes 1.0D+00, but 2D6 is a name
    body = rf"(?P<whole>{whole})?(?:\{mark}(?P<part>[0-9]*))?{power}?"
    return re.compile(rf"(?P<sign>[-+]?)(?=\{mark}?[0-9]){body}(?: ?(?P<percent>%)|/(?P<divisor>[1-9][0-9]*))?")


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {mark: re.compile(rf"(-?[0-9]{{1,30}})(?:\{mark}|$)([0-9]{{0,30}})") for mark in _NUMBERS}  # most cells
_WORD = re.compile(r"[a-jl-z]|[A-Z][a-z]|[^\W\d]+[-_ ]?\d*$")


def _numeral(cell: str) -> str:
    """The cell without its currency. An accountant's ($5) or (5.00) is negative, but (5) may be a footnote."""
    bare = cell.translate(TYPOGRAPHY)
    if (found := CURRENCY.search(bare)) and not (bare[: found.start()].strip("-+(") and bare[found.end() :].strip(")")):
        bare = bare[: found.start()] + bare[found.end() :]
    is_negative = bare[:1] == "(" and bare[-1] == ")" and (found or not bare[1:-1].isdigit())
    return f"-{bare[1:-1]}" if is_negative else bare


def marks_of(cell: str) -> str:
    """The decimal marks with which the cell is a number."""
    if _WORD.match(cell) and not CURRENCY.match(cell):
        return ""
    numeral = _numeral(cell)
    return "".join(mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(numeral))


def value_of(cell: str, mark: str) -> fmpq | None:
    if plain := _PLAIN[mark].fullmatch(cell):
        return fmpq(int(plain[1] + plain[2]), 10 ** len(plain[2]))
    if (_WORD.match(cell) and not CURRENCY.match(cell)) or not (found := _NUMBERS[mark].fullmatch(_numeral(cell))):
        return None
    digits = re.sub(r"\D", "", found["whole"] or "0")
    value = parse_number(f"{found['sign'].strip('+')}{digits}.{found['part'] or ''}e{found['power'] or 0}")
    return value / (100 if found["percent"] else parse_number(found["divisor"] or "1"))


def is_amount(cell: str) -> bool:
    """Whether it is a number that can't be read, and must not go unnoticed: 12 kg, <0.1, 2*10^3 or (300)."""
    return bool(_AMOUNT.match(CURRENCY.sub("", cell))) and not (_NAME.fullmatch(cell) or MONTH.search(cell))


def advice(cell: str, mark: str) -> str | None:
    """What to do about a cell that is no number."""
    if cell.lower() in TRUTHS:
        return 'write logical="numbers" for 1 and 0, or logical="labels" to take the column for labels'
    if marks_of(cell):
        return f"this table is read with `{mark}` before the decimals: give every number the same mark"
    if MISSING.fullmatch(cell):
        return "this value is missing: fill it in, or write missing=0 if that is what it means"
    if " " in cell and all(map(marks_of, cell.split())):
        return 'if spaces part the columns, write separator=" "'
    if cell.startswith("="):
        return "a formula has no value until a spreadsheet has saved it"
    return "write the number alone, and any unit in the heading" if is_amount(cell) else None
