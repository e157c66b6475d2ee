"""From a query's text to what a solver takes."""

from polylang.compiler.query import compile_query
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
