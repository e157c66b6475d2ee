"""The work of a run of msolve, read from its log as that is written.

The matrices of F4 are the same for all but a few primes, so each is paid for as soon as its size is printed. How many
primes a lifting takes depends on their sizes and on msolve's own clock. So its price goes by the length of its result,
and on the way only those primes are paid for that such a result is sure to need.
"""

from __future__ import annotations

import re

from polylang.execution import work

_START = 5 * work.KILO
_BITS_OF_A_PRIME = 30
_FEWEST_PRIMES = 4  # for which any lifting pays
# Of the primes that msolve has used, beyond some spare ones, this share is surely needed: it may take thrice as many.
_SPARE_PRIMES, _SURE_SHARE = 8, 0.25
_LONGEST_NEWS = 120  # characters
_NEWS = re.compile(
    r"(?P<restart>INPUT DATA)"
    r"|(?P<pairs>\d+) +\d+ +(?P<rows>\d+) x (?P<columns>\d+) +(?P<density>[\d.]+)%"
    r"|(?P<new>\d+) new"
    r"|#terms in basis +(?P<terms>\d+)\s"
    r"|degree of ideal +(?P<degree>\d+)\s+#dense rows +(?P<dense>\d+)\s"
    r"|(?:<Step:|\(->)(?P<stride>\d+)\D"
    r"|\{(?P<primes>\d+)\}"
)


class Meter:
    """For a run on this many variables."""

    def __init__(self, variables: int) -> None:
        work.spend(_START)
        self._variables, self._unread = variables, ""
        self._restart()

    def _restart(self) -> None:
        """msolve starts again with each order of the variables, and each linear form, that it tries."""
        self._entries = self._each_prime = self._coefficients = 0.0
        self._stride = 1
        self._lifting_from: float | None = None

    def read(self, text: str) -> None:
        """Pay for what the next piece of the log announces."""
        self._unread, end = self._unread + text, 0
        for news in _NEWS.finditer(self._unread):
            self._take(news)
            end = news.end()
        self._unread = self._unread[end:][-_LONGEST_NEWS:]

    def _take(self, news: re.Match[str]) -> None:
        if news["restart"]:
            self._restart()
        elif news["rows"]:
            self._entries = int(news["rows"]) * int(news["columns"]) * float(news["density"]) / 100
            work.spend(self._entries * (0.013 + int(news["pairs"]) / 7000) + int(news["columns"]) * self._variables / 8)
        elif news["new"]:
            work.spend(self._entries * int(news["new"]) / 2500)
            self._each_prime += self._entries * (0.009 + int(news["new"]) / 7000)
            self._entries = 0
        elif news["terms"]:
            self._coefficients = int(news["terms"])
        elif news["degree"]:
            self._coefficients = int(news["degree"]) * self._variables
            change_of_order = int(news["degree"]) ** 2 * int(news["dense"]) / 12_000 + 2.5 * self._coefficients
            work.spend(2 * change_of_order)
            self._each_prime += change_of_order
        elif news["stride"]:
            self._stride = int(news["stride"])
        else:  # a stride ago the primes were still too few
            self._lift_to(_FEWEST_PRIMES + _SURE_SHARE * max(0, int(news["primes"]) - self._stride - _SPARE_PRIMES))

    def _lift_to(self, primes: float) -> None:
        if self._lifting_from is None:
            self._lifting_from = work.spent()
        price = primes * (self._each_prime + self._coefficients * primes / 1600)
        work.advance_to(self._lifting_from + price // 1)

    def finish(self, bits: float) -> None:
        """Pay the rest, for a result over the rationals whose longest number has this many bits."""
        self._lift_to(_FEWEST_PRIMES + 2 * bits / _BITS_OF_A_PRIME)
