"""From a query's text to what a solver takes."""

from unittest.mock import patch

from polylang.compiler.query import compile_query
from polylang.engine import table
from polylang.engine.interface import Need
from polylang.engine.table import method_words
from polylang.errors import Source
from polylang.execution.races import Budget
from polylang.methods.exact import solver as exact
from polylang.reductions.lowering.program import Lowering
from polylang.syntax.parser import parse


def query_of(text):
    return compile_query(parse(Source("", text))[0].value, {}, {}, method_words())


def program_of(text):
    return Lowering(query_of(text)).lowered().program


def exact_outcome(text):
    """By presolve and exact algebra, whatever the engine would choose."""
    return exact.solve(program_of(text), Budget())


def only(*methods):
    """A context in which the table has just these methods for a user's query."""
    return patch.dict(table.TABLE, {Need.ANSWER: list(methods)})
