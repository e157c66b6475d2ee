"""The methods, by name. Each is loaded only when its turn to assess a problem comes."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from functools import cache

from polylang.engine.interface import Method, Need, Word
from polylang.model.query import Options

# Of two that expect the same cost, the earlier goes first.
TABLE: dict[Need, list[str | Method]] = {
    Need.ANSWER: [
        "exact.method:ExactAlgebra",
        "exact.lmi.method:MatrixInequalities",
        "exact.minima.method:ExactMinima",
        "homotopy.method:Homotopy",
        "cones.sos.method:SumsOfSquares",
        "fitting.method:Fitting",
        "calculus.method:Calculus",
        "branching.interval.method:Intervals",
        "branching.method:Branching",
        "calculus.brackets.method:Brackets",
        "cylindrical.method:Cylindrical",
        "exchange.method:Exchange",
        "cones.conic.method:Conic",
        "inequalities.method:Inequalities",
        "branching.local.method:LocalSearch",
    ],
    Need.EXACT: ["exact.method:Algebra"],
    Need.DIGITS: ["exact.method:Algebra", "calculus.method:Calculus"],
    Need.VERTEX: ["exact.method:Vertices"],
    Need.ESCAPE: ["exact.method:Escapes"],
    Need.PERIOD: ["calculus.method:Periods"],
    Need.SET: ["cylindrical.method:Sets", "calculus.method:Stretches"],
    Need.PROOF: ["inequalities.method:Steps", "cones.sos.method:Identities", "inequalities.method:Trees"],
}


@cache
def _loaded(place: str) -> Method:
    module, name = place.split(":")
    method: Method = getattr(importlib.import_module(f"polylang.methods.{module}"), name)()
    return method


def methods(need: Need) -> Iterator[Method]:
    return (_loaded(entry) if isinstance(entry, str) else entry for entry in TABLE[need])


def _words() -> list[tuple[str, Word]]:
    return [each for method in methods(Need.ANSWER) for each in method.words.items()]


def method_words() -> dict[str, Options]:
    """What may follow `using`, each with the options of all the methods that share it."""
    words: dict[str, Options] = {}
    for name, word in _words():
        words[name] = {**words.get(name, {}), **word.options}
    return words


def method_summaries() -> dict[str, str]:
    """For `help`."""
    return {name: word.summary for name, word in _words() if word.summary}
