"""What one cell can be: a number, a missing value, a truth value, a date, or an amount that is no plain number."""

from __future__ import annotations

import re
import unicodedata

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
_WITH_A_UNIT = re.compile(r"[-+]?\d[\d.,]*(?: [^\W\d]{1,6}|[a-z]{2,3}| ?°[CF]?)(?<!st|nd|rd|th|am|pm)(?:/\w+)?")


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<gap>[{_OTHER_MARK[mark]} '’])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    body = rf"(?P<whole>{whole})?(?:\{mark}(?P<part>[0-9]*))?(?P<power>[eE][-+]?[0-9]+)?"
    return re.compile(rf"(?P<sign>[-+]?)(?=\{mark}?[0-9]){body}(?: ?(?P<percent>%)|/(?P<divisor>[1-9][0-9]*))?")


NUMBERS = {mark: _pattern(mark) for mark in _OTHER_MARK}


def value_of(cell: str, mark: str) -> fmpq | None:
    if (found := NUMBERS[mark].fullmatch(cell)) is None:
        return None
    digits = re.sub(r"\D", "", found["whole"] or "0")
    value = parse_number(f"{found['sign'].strip('+')}{digits}.{found['part'] or ''}{found['power'] or ''}")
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
    """A number that can't be read, and must not go unnoticed: $5, 12 kg, or an accountant's (300)."""
    bare = "".join(c for c in cell if unicodedata.category(c) != "Sc").strip("() ")
    has_a_unit = _WITH_A_UNIT.fullmatch(cell) is not None and DATE.fullmatch(cell) is None
    return has_a_unit or (bare != cell and is_number(bare))
