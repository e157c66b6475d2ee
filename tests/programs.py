"""From a query's text to what a solver takes."""

from polylang.compiler.declarations import declare
from polylang.compiler.query import compile_query
from polylang.engine.table import method_words
from polylang.errors import Source
from polylang.execution.races import Budget
from polylang.methods.exact import solver as exact
from polylang.reductions.lowering.program import Lowering
from polylang.syntax.parser import parse


def query_of(text):
    """Declarations of variables may come before it."""
    *declarations, last = parse(Source("", text))
    scope, domains = {}, {}
    for declared in (each for statement in declarations for each in statement.variables):
        scope[declared.name.text], own = declare(declared, scope)
        domains.update(own)
    return compile_query(last.value, scope, domains, method_words())


def program_of(text):
    return Lowering(query_of(text)).lowered().program


def exact_outcome(text):
    """By presolve and exact algebra, whatever the engine would choose."""
    return exact.solve(program_of(text), Budget())
