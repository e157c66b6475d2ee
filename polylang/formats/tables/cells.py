"""What one cell can be: a number, a missing value, a truth value, a date, or an amount that is no plain number."""

from __future__ import annotations

import re

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number

_OTHER_MARK = {".": ",", ",": "."}
_MISSING = re.compile(r"na|n/a|n\.a\.|nan|null|none|missing|<na>|[-+]?inf|[-—?.]+|#[a-z/0]+[!?]|#n/?[av]|#nv", re.I)
TRUTHS = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero"), 1),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso"), 0),
}
_MONTHS = "january february march april may june july august september sept october november december"
_MONTH = rf"(?:{'|'.join(f'{name}|{name[:3]}' for name in _MONTHS.split())}|mär|mai|okt|dez)\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_TIME = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?:z|[-+]\d\d:?\d\d)?"
_DAYS = (
    rf"{_DAY}[-/ ]?{_MONTH}(?:,? \d{{4}}|[-/]?\d{{2,4}})?",
    rf"{_MONTH} {_DAY},? \d{{4}}",
    r"\d{1,4}(?P<joint>[-/.])\d{1,2}(?P=joint)\d{1,4}",
    rf"\d{{4}}[- ](?:{_MONTH}|q[1-4])(?:-\d\d)?",
    r"(?:19|20)\d\d(?:-(?:0[1-9]|1[0-2])|-?[qmw]\d\d?)",
)
DATE = re.compile(rf"(?:{'|'.join(_DAYS)})(?:[ t]{_TIME})?|{_TIME}", re.I)
_BEFORE_A_YEAR = re.compile(rf"(?:{_DAY} )?{_MONTH}(?: {_DAY})?", re.I)
_CURRENCY = r"(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|Rs\.?|Fr\.?|ca\.|approx\.?|[A-Z]{1,2}\$)"
_AMOUNT = re.compile(rf"{_CURRENCY}?[^\w#]*+[\d¼-¾⅐-⅞].*|-?(?:(?:sqrt|exp|log|ln)\(\d.*|(?:pi|π)(?:[*/]\d+)?)")
# These start with a digit too: an ordinal, a range, a code with a hyphen, an address, a quarter, an inverse unit.
_NAME = re.compile(
    r"\d+(?:st|nd|rd|th)\b.*|\d+(?:_| ?- ?| to )(?!\d+[ij]$)\w.*|\S+ +[^\W\d]+ +[^\W\d]+.*"
    r"|[1-4][qh]\d\d(?:\d\d)?|1/[a-z]+",
    re.I,
)


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<gap>[{_OTHER_MARK[mark]} '’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    power = r"(?:(?:[eE]|[dD](?(part)|(?=[-+])))(?P<power>[-+]?[0-9]+))"  # Fortran writes 1.0D+00, but 2D6 is a name
    body = rf"(?P<whole>{whole})?(?:\{mark}(?P<part>[0-9]*))?{power}?"
    return re.compile(rf"(?P<sign>[-+]?)(?=\{mark}?[0-9]){body}(?: ?(?P<percent>%)|/(?P<divisor>[1-9][0-9]*))?")


NUMBERS = {mark: _pattern(mark) for mark in _OTHER_MARK}
_PLAIN = re.compile(r"(-?[0-9]{1,30})(?:\.|$)([0-9]{0,30})")  # most cells of a large table


def value_of(cell: str, mark: str) -> fmpq | None:
    if mark == "." and (plain := _PLAIN.fullmatch(cell)):
        return fmpq(int(plain[1] + plain[2]), 10 ** len(plain[2]))
    if (found := NUMBERS[mark].fullmatch(cell)) is None:
        return None
    digits = re.sub(r"\D", "", found["whole"] or "0")
    value = parse_number(f"{found['sign'].strip('+')}{digits}.{found['part'] or ''}e{found['power'] or 0}")
    return value / (100 if found["percent"] else parse_number(found["divisor"] or "1"))


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in NUMBERS.values())


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_truth(cell: str) -> bool:
    return cell.lower() in TRUTHS


def is_year(cell: str) -> bool:
    return re.fullmatch(r"(?:19|20)\d\d|2100", cell) is not None


def may_precede_a_year(cell: str) -> bool:
    """As Jan and Jan 13 do."""
    return _BEFORE_A_YEAR.fullmatch(cell) is not None


def is_label(cell: str) -> bool:
    """A word, a date, or a name such as #1."""
    return bool(re.match(r"[^\W\d]|#", cell) or DATE.fullmatch(cell)) and not is_number(cell)


def is_amount(cell: str) -> bool:
    """A number that can't be read, and must not go unnoticed: $5, 12 kg, <0.1, 2*10^3, or an accountant's (300)."""
    return bool(_AMOUNT.fullmatch(cell)) and not (is_number(cell) or DATE.fullmatch(cell) or _NAME.fullmatch(cell))
