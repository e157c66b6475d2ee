"""The effect of each kind of statement."""

from __future__ import annotations

import os
import time
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from polylang.algebra.numbers import RealAlgebraic
from polylang.compiler import formulas
from polylang.compiler.declarations import declare
from polylang.compiler.evaluator import evaluate, formula, located
from polylang.compiler.query import Query, compile_query
from polylang.compiler.values import Formula, Function, Native, Value
from polylang.errors import AssertionFailed, InputError, Refusal, Unfinished
from polylang.model.result import Result
from polylang.model.status import Status
from polylang.processes import Budget
from polylang.resources import data_folder
from polylang.runtime.squares import sos
from polylang.syntax import reading, tree
from polylang.syntax.parser import parse

NATIVE: dict[str, Value] = {"sos": Native(sos)}


class Explanation(str):
    """The text that `explain` gives."""


@dataclass
class Environment:
    names: dict[str, Value] = field(default_factory=dict)
    domains: dict[str, Formula] = field(default_factory=dict)

    def update(self, other: Environment) -> None:
        self.names.update(other.names)
        self.domains.update(other.domains)


@dataclass(frozen=True)
class Effect:
    """What a statement did: its value, and the names and domains that it set."""

    value: Value | None
    changes: Environment = field(default_factory=Environment)


def query_of(statement: tree.Statement) -> tree.Query | None:
    value = statement.value if isinstance(statement, tree.Show | tree.Assignment) else None
    return value if isinstance(value, tree.Query) else None


def effect_of(statement: tree.Show | tree.Assignment, value: Value) -> Effect:
    return Effect(value, Environment({statement.name.text: value} if isinstance(statement, tree.Assignment) else {}))


def solve(query: Query, budget: Budget) -> Result:
    from polylang.planner.queries import answer

    start = time.monotonic()
    result = answer(query, budget)
    if isinstance(result.value, RealAlgebraic):
        _ = result.value.degree  # find the minimal polynomial here, where a timeout can stop it
    return replace(result, seconds=time.monotonic() - start)


@dataclass(frozen=True)
class Interpreter:
    environment: Environment
    folder: str
    """Where `import` looks first."""
    importing: tuple[str, ...] = ()

    @property
    def scope(self) -> Mapping[str, Value]:
        return ChainMap(self.environment.names, NATIVE)

    def execute(self, statement: tree.Statement, budget: Budget) -> Effect:
        """Run a statement and apply its changes. One that fails changes nothing."""
        try:
            effect = located(statement.span, lambda: self._effect(statement, budget))
        except RecursionError:
            raise InputError("this statement nests past the limit", statement.span) from None
        except Refusal as refusal:
            raise Unfinished(str(refusal), statement.span) from None
        self.environment.update(effect.changes)
        return effect

    def _effect(self, statement: tree.Statement, budget: Budget) -> Effect:
        scope = self.scope
        match statement:
            case tree.Show() | tree.Assignment():
                node = statement.value
                return effect_of(
                    statement, self._query(node, budget) if isinstance(node, tree.Query) else evaluate(node, scope)
                )
            case tree.Definition():
                captured = {name: scope[name] for name in tree.names_in(statement.body) if name in scope}
                return Effect(None, Environment({statement.name.text: Function(statement, captured)}))
            case tree.Declaration():
                changes = Environment()
                for declared in statement.variables:
                    changes.names[declared.name.text], domains = declare(declared, {**scope, **changes.names})
                    changes.domains.update(domains)
                return Effect(None, changes)
            case tree.Import():
                return Effect(None, self._import(statement.name, budget))
            case tree.Assertion():
                condition = statement.condition
                if (verdict := formulas.truth(formula(condition, scope))) is None:
                    raise InputError(
                        "this condition depends on variables", condition.span, "to prove it, write `prove`"
                    )
                if not verdict:
                    raise AssertionFailed("this assertion is false", condition.span)
                return Effect(None)

    def _query(self, node: tree.Query, budget: Budget) -> Value:
        query = compile_query(node, self.scope, self.environment.domains)
        if node.mode == "explain":
            from polylang.planner.explanation import explain

            return Explanation(explain(query, budget))
        if node.mode == "plot":
            return Result(query=query.kind, status=Status.UNKNOWN, reason="plots are not available; leave `plot` out")
        return solve(query, budget)

    def _import(self, name: tree.Name, budget: Budget) -> Environment:
        """A module starts with no names, prints nothing, and hands over all that it sets."""
        paths = [os.path.join(folder, f"{name.text}.pl") for folder in (self.folder, data_folder("stdlib"))]
        found = [path for path in paths if os.path.isfile(path)]
        if not found:
            library = ", ".join(sorted(file[:-3] for file in os.listdir(data_folder("stdlib")) if file.endswith(".pl")))
            message = f"there is no {name.text}.pl in the script's folder or the standard library"
            raise InputError(message, name.span, f"the standard library has {library}")
        # A script may import the library's module of its own name.
        if not (fresh := [path for path in found if os.path.realpath(path) not in self.importing]):
            raise InputError(f"importing {name.text} here makes a cycle", name.span)
        module = Interpreter(Environment(), os.path.dirname(fresh[0]), (*self.importing, os.path.realpath(fresh[0])))
        for statement in parse(reading.from_file(fresh[0])):
            module.execute(statement, budget)
        return module.environment
