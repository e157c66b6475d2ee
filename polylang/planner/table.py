"""The methods. Of two that expect the same cost, the earlier goes first."""

from __future__ import annotations

from polylang.engine.interface import Method
from polylang.methods.branching.interval.method import Intervals
from polylang.methods.branching.local.method import LocalSearch
from polylang.methods.branching.method import Branching
from polylang.methods.calculus.brackets.method import Brackets
from polylang.methods.calculus.method import Calculus
from polylang.methods.cones.conic.method import Conic
from polylang.methods.cones.sos.method import SumsOfSquares
from polylang.methods.cylindrical.method import Cylindrical
from polylang.methods.exact.lmi.method import MatrixInequalities
from polylang.methods.exact.method import ExactAlgebra
from polylang.methods.exact.minima.method import ExactMinima
from polylang.methods.exchange.method import Exchange
from polylang.methods.fitting.method import Fitting
from polylang.methods.homotopy.method import Homotopy
from polylang.methods.inequalities.method import Inequalities
from polylang.model.query import Options

METHODS: list[Method] = [
    ExactAlgebra(),
    MatrixInequalities(),
    ExactMinima(),
    Homotopy(),
    SumsOfSquares(),
    Fitting(),
    Calculus(),
    Intervals(),
    Branching(),
    Brackets(),
    Cylindrical(),
    Exchange(),
    Conic(),
    Inequalities(),
    LocalSearch(),
]


def method_words() -> dict[str, Options]:
    """What may follow `using`, each with its options."""
    words: dict[str, Options] = {}
    for method in METHODS:
        words |= {word: {**words.get(word, {}), **options} for word, options in method.words.items()}
    return words
