"""The effect of each kind of statement."""

from __future__ import annotations

import contextlib
import copy
import os
import re
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, cast

from polylang import limits
from polylang.algebra.numbers.rationals import to_fmpq
from polylang.compiler import nesting, quantifiers
from polylang.compiler.citations import Assigned, Script, assigned_by
from polylang.compiler.declarations import declare
from polylang.compiler.definitions import at_home, defined
from polylang.compiler.evaluator import Scope, decision, evaluate, located, shorthand, shown, unpacked
from polylang.compiler.host import EFFECTS, HOST, Effects, setting
from polylang.compiler.query import compile_query, make_query, names_in
from polylang.compiler.values import Function, Value, as_formula
from polylang.errors import AssertionFailed, InputError, Refusal, Source, Unfinished
from polylang.execution import processes, progress, work
from polylang.execution.races import Budget
from polylang.expressions.enclosed import without_labels
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import FALSE, TRUE, All, Formula, Quantified, SumOfSquares, leaves
from polylang.model.answer import is_infeasible
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.resources import data_folder
from polylang.result import Result, unknown
from polylang.shell.runtime import ledger
from polylang.shell.runtime.natives import natives
from polylang.shell.runtime.programs import NOTHING, Frame, Listener, Printed, Program
from polylang.shell.runtime.reused import OF_REUSED, hangs_on_digits
from polylang.syntax import reading, tree

if TYPE_CHECKING:
    from polylang.formats.floats.numbers import Rounding

# The library's names that give way to a script's own, so that a script which had one before its import keeps it.
_YIELDING = {
    *("decay_rate", "h_infinity", "h2_squared", "state_feedback", "feedback_gain", "h_infinity_feedback"),
    *("lyapunov_function", "local_lyapunov_function", "region_of_attraction", "barrier"),
}


def library_modules() -> list[str]:
    return sorted(file.removesuffix(".pl") for file in os.listdir(data_folder("stdlib")) if file.endswith(".pl"))


def library_text(module: str) -> str:
    return reading.from_file(os.path.join(data_folder("stdlib"), f"{module}.pl")).text.strip()


def _places_of(module: str, folder: str) -> list[str]:
    return [os.path.join(each, f"{module}.pl") for each in (folder, data_folder("stdlib"))]


def _imported_words(text: str, folder: str, seen: set[str]) -> Iterator[str]:
    from polylang.syntax.keywords import bound_words

    for quoted, module in re.findall(r'\b(?i:import)\s+(?:"([^"\n]+)"|(\w+))', text):
        for path in [os.path.join(folder, quoted)] if quoted else _places_of(module, folder):
            if os.path.isfile(path) and os.path.realpath(path) not in seen:
                seen.add(os.path.realpath(path))
                with contextlib.suppress(InputError):  # the import itself will say so
                    inner = reading.from_file(path).text
                    yield from (*bound_words(inner), *_imported_words(inner, os.path.dirname(path), seen))


def parsed(source: Source, names: Collection[str], folder: str) -> list[tree.Statement]:
    """How words such as `not` read depends on whether they are names, here or in what the script imports."""
    from polylang.syntax.keywords import OWNABLE
    from polylang.syntax.parser import parse  # a problem file needs no Lark

    has_them = any(word in source.text for word in OWNABLE)
    return parse(source, {*names, *_imported_words(source.text, folder, set())} if has_them else ())


class Explanation(str):
    """The text that `explain` gives."""


class Environment:
    inputs: frozenset[str] = frozenset()
    """The files that have been read, which no output may replace."""

    def __init__(
        self,
        names: dict[str, Value] | None = None,
        domains: dict[str, Formula] | None = None,
        last: Value | None = None,
        cleared: tuple[str, ...] = (),
        assumptions: Mapping[str, Formula] | None = None,
        declared: set[str] | None = None,
        parameters: frozenset[str] = frozenset(),
        roundings: dict[str, Rounding] | None = None,
    ) -> None:
        self.names = {} if names is None else names
        self.domains = {} if domains is None else domains
        self.last = last
        """What `_` means, unless it has been given a value."""
        self.cleared = cleared
        """In a statement's changes, the names to forget."""
        self.assumptions = {} if assumptions is None else assumptions
        """The domains that came with values from Python. No statement changes them, since those values rest on them."""
        self.declared = set() if declared is None else declared
        """The variables of every `var` and `param`."""
        self.parameters = parameters
        """Those whose last declaration was `param`."""
        self.roundings = {} if roundings is None else roundings
        """For the names whose values rest on floats from Python."""
        self.assigned: dict[str, Assigned] = {}
        """For the names that have been given to constraints."""

    def domain_of(self, name: str) -> Formula:
        declared = self.domains.get(name, TRUE)
        return All((declared, self.assumptions[name])) if name in self.assumptions else declared

    @property
    def all_domains(self) -> Mapping[str, Formula]:
        return {**self.domains, **{name: self.domain_of(name) for name in self.assumptions}}

    def copy(self) -> Environment:
        other = copy.copy(self)
        other.names, other.domains, other.declared = dict(self.names), dict(self.domains), set(self.declared)
        other.roundings, other.assigned = dict(self.roundings), dict(self.assigned)
        return other

    def names_set_by(self, changes: Environment) -> list[str]:
        """With `_`, if that stands for the last value."""
        return [*changes.names, *["_"] * (changes.last is not None and "_" not in self.names)]

    def update(self, other: Environment) -> None:
        self.last = self.last if other.last is None else other.last
        for name in other.cleared:
            self.names.pop(name, None)
            self.domains = {x: domain for x, domain in self.domains.items() if x.partition("[")[0] != name}
            gone = {x for x in self.declared if x.partition("[")[0] == name}
            self.declared, self.parameters = self.declared - gone, self.parameters - gone
        if other.declared:
            self.declared |= other.declared
            self.parameters = (self.parameters - other.declared) | other.parameters
        for name in (*self.names_set_by(other), *other.cleared):
            self.roundings.pop(name, None)
        self.roundings.update(other.roundings)
        self.names.update(other.names)
        self.assigned.update(other.assigned)
        self.domains.update(other.domains)
        self.inputs |= other.inputs


@dataclass(frozen=True)
class Effect:
    """What a statement did: its value, and the names and domains that it set."""

    value: Value | None
    changes: Environment = field(default_factory=Environment)


def query_of(statement: tree.Statement) -> tree.Query | None:
    value = statement.value if isinstance(statement, tree.Show | tree.Assignment) else None
    return value if isinstance(value, tree.Query) else None


def effect_of(statement: tree.Show | tree.Assignment, value: Value) -> Effect:
    names = {statement.name.text: value} if isinstance(statement, tree.Assignment) else {}
    is_printed = isinstance(statement, tree.Show) or query_of(statement) is not None
    return Effect(value, Environment(names, last=value if is_printed and not isinstance(value, str) else None))


def _answered(query: Query, budget: Budget, report: Callable[[Result], None]) -> Result:
    from polylang.questions.kinds import answer

    if hasattr(query, "rounding"):  # its class is not loaded at start-up
        from polylang.formats.floats.numbers import RoundedQuery
        from polylang.formats.floats.verdicts import answer_within_rounding

        assert isinstance(query, RoundedQuery)
        return answer_within_rounding(query, budget, report, answer)
    return answer(query, budget, report)


def _naming(query: Query) -> Callable[[Result], Result]:
    """What gives an answer the labels of a script's arrays and constraints."""
    if not isinstance(script := query.origin, Script) or not isinstance(query.constraints, All):
        return lambda result: result
    arrays, has_slacks = tuple(script.arrays(query.variables)), query.has_objective or query.kind == "find"
    written = tuple(script.as_written(query.constraints.parts)) if has_slacks else ()
    symmetric = tuple(script.symmetric(query.variables))

    def named(result: Result) -> Result:
        is_needed = result.points or any(case.multipliers for case in result.cases)
        return replace(result, arrays=arrays, symmetric=symmetric, written=written if is_needed else ())

    return named


def solve(query: Query, budget: Budget, report: Callable[[Result], None] = processes.interim) -> Result:
    """By default, this worker's parent is told of each better answer on the way."""
    stopwatch = progress.Stopwatch()
    progress.stage("planning")
    progress.bounds("")
    if query.gap is None and query.has_objective and budget.usual_gap:
        query = replace(query, gap=to_fmpq(budget.usual_gap))
    named = _naming(query)
    result = named(_answered(replace(query, origin=None), budget, lambda so_far: report(named(so_far))))
    if query.origin and is_infeasible(result):
        from polylang.questions.conflicts.search import with_conflict

        result = with_conflict(query, query.origin, result, budget, report, _answered)
    processes.debug(f"work: {work.spent():,.0f}\n")
    return replace(result, seconds=stopwatch.seconds)


@dataclass(frozen=True)
class Interpreter:
    environment: Environment
    folder: str
    """Where `import` looks first."""
    importing: tuple[str, ...] = ()
    saves_pictures: bool = False
    """Whether a plot with no file gets one."""

    listener: Listener = field(default_factory=Listener)
    outside: Scope | None = None
    """In a call, the names that are not its own."""
    log: Environment | None = None
    """In a block, all the changes so far."""

    @cached_property
    def _supplied(self) -> Callable[[frozenset[str]], dict[str, Any]]:
        return cache(lambda parameters: {**natives(self.folder, parameters), **OF_REUSED})

    @property
    def scope(self) -> ChainMap[str, Value]:
        environment = self.environment
        last = {} if environment.last is None else {"_": environment.last}
        outside = cast(dict[str, Value], self.outside or {})
        return ChainMap(environment.names, last, outside, self._supplied(environment.parameters))

    @property
    def own_domains(self) -> Mapping[str, Formula]:
        domains = self.environment.domains
        return domains.maps[0] if isinstance(domains, ChainMap) else {}

    @property
    def parameters(self) -> frozenset[str]:
        return self.environment.parameters

    def domain_of(self, name: str) -> Formula:
        return self.environment.domain_of(name)

    def execute(self, statement: tree.Statement, budget: Budget) -> Effect:
        """Run a statement of the script and apply its changes. One that fails changes nothing, and nor does a block."""
        work.begin()
        progress.stage("evaluating")
        progress.bounds("")
        program = Program(self, budget, self.listener)
        try:
            with quantifiers.declared(self.domain_of), setting(HOST, program):
                effect = located(statement.span, lambda: self._applied(statement, program))
        except InputError as error:
            from polylang.syntax.habits import add_hint

            error.message = without_labels(error.message)
            raise add_hint(error) from None
        except RecursionError:
            raise InputError("this statement nests past the limit", statement.span) from None
        except Refusal as refusal:
            raise Unfinished(str(refusal), statement.span) from None
        effect.changes.inputs = ledger.inputs()
        self.environment.inputs |= effect.changes.inputs
        return effect

    def _applied(self, statement: tree.Statement, program: Program) -> Effect:
        assert not isinstance(statement, tree.Jump)
        if isinstance(statement, tree.Block):
            changes = Environment()
            program.run_block(statement, replace(self, environment=self.environment.copy(), log=changes))
            self.environment.update(changes)
            return Effect(None, changes)
        effect = self._effect(statement, program)
        self._apply(effect.changes, statement)
        return effect

    def _apply(self, changes: Environment, statement: tree.Statement) -> None:
        names = self.environment.names_set_by(changes)
        if names and self.environment.roundings and self.outside is None and (rounding := self._rounding_of(statement)):
            changes.roundings = dict.fromkeys(names, rounding)
        self.environment.update(changes)
        if self.log is not None:
            self.log.update(changes)
            self.log.cleared += changes.cleared

    def step(self, statement: tree.Simple, program: Program) -> Value | None:
        """Run a statement of a block or a call."""
        if self.outside is not None and isinstance(statement, tree.Assignment):
            name = statement.name.text
            if name not in self.environment.names and name in self.outside and name in tree.names_read(statement):
                hint = "a function's names are its own: pass it as an argument, and return the new value"
                raise InputError(f"a function can't change `{name}`, which stands outside it", hint=hint)
        if self.outside is not None and isinstance(statement, tree.Clearing | tree.Import):
            raise InputError("`clear` and `import` stand outside any function")
        return self._applied(statement, program).value

    def bind(self, names: dict[str, Value], source: tree.Node) -> None:
        self._apply(Environment(names), tree.Show(source.span, source))

    def entered(self, caller: Interpreter, outside: Scope, arguments: Scope, handed: Mapping[str, Formula]) -> Frame:
        """The frame of a call. Its declarations hide the script's, and end with it."""
        script, own = self.environment, dict(handed)
        parameters = script.parameters.difference(own) | caller.environment.parameters.intersection(own)
        domains = cast(dict[str, Formula], ChainMap(own, script.domains))
        environment = Environment(dict(arguments), domains, None, (), script.assumptions, None, parameters)
        environment.roundings = dict(script.roundings)
        return replace(self, environment=environment, outside=outside, log=None)

    def _reads_any_name(self, node: tree.Statement | tree.Query) -> bool:
        """Whether it may call a `def`, whose floats can't be told from the names in the node."""
        scope = self.scope
        pending = [value for name in tree.names_in(node) if isinstance(value := scope.get(name), Function)]
        seen: set[int] = set()
        for function in pending:
            if id(function) not in seen:
                seen.add(id(function))
                pending += function.callees
        return any(function.has_statements for function in pending)

    def _all_roundings(self) -> Rounding:
        from polylang.formats.floats.numbers import joined

        return joined(self.environment.roundings.values())

    def _rounding_of(self, statement: tree.Statement) -> Rounding | None:
        from polylang.formats.floats.scripts import expressions_of, rounding_in

        if self._reads_any_name(statement):
            return self._all_roundings()
        node = statement.value if isinstance(statement, tree.Show | tree.Assignment) else None
        again = None if node is None or isinstance(node, tree.Query) else partial(expressions_of, node)
        with setting(EFFECTS, Effects.REFUSED):
            return rounding_in(statement, self.environment.roundings, self.scope, again)

    def _effect(self, statement: tree.Simple, program: Program) -> Effect:
        scope, budget = self.scope, program.budget
        match statement:
            case tree.Show() | tree.Assignment():
                node = statement.value
                if isinstance(node, tree.Query):
                    is_inner = self.outside is not None or self.log is not None
                    result = program.answer(node, scope) if is_inner else self._query(node, scope, program)
                    return effect_of(statement, result)
                if (value := (shown if isinstance(statement, tree.Show) else evaluate)(node, scope)) is NOTHING:
                    return Effect(None) if isinstance(statement, tree.Show) else effect_of(statement, "none")
                is_a_question = isinstance(statement, tree.Show) and isinstance(value, Formula)
                effect = effect_of(statement, self.decided(as_formula(value), budget) if is_a_question else value)
                if isinstance(statement, tree.Assignment):
                    effect.changes.assigned = assigned_by(statement, value, scope, self.environment.assigned)
                return effect
            case tree.Unpacking():
                return Effect(None, Environment(unpacked(statement.names, evaluate(statement.value, scope))))
            case tree.Help():
                return Effect(Printed(self.listener.help(statement.topic, self.environment.names)))
            case tree.Definition():
                own = {} if self.outside is None else self.environment.names
                function = defined(statement, scope, own, [evaluate(each, scope) for each in statement.defaults])
                return Effect(None, Environment({statement.name.text: function}))
            case tree.Declaration():
                changes = Environment()
                for declared in statement.variables:
                    changes.names[declared.name.text], domains = declare(declared, scope.new_child(changes.names))
                    changes.domains.update(domains)
                    changes.declared.update(names_in(changes.names[declared.name.text]))
                changes.parameters = frozenset(changes.declared if statement.are_parameters else ())
                return Effect(None, changes)
            case tree.Import():
                return Effect(None, self._import(statement.name, budget))
            case tree.Clearing():
                for name in statement.names:
                    if name.text not in self.environment.names:
                        raise InputError(f"`{name.text}` has no value to clear", name.span)
                return Effect(None, Environment(cleared=tuple(name.text for name in statement.names)))
            case tree.Assertion():
                condition = statement.condition
                if not decision(condition, scope, by_items=False):
                    raise AssertionFailed("this assertion is false", condition.span)
                return Effect(None)

    def decided(self, condition: Formula, budget: Budget) -> Formula:
        """True or false, if it has no free variable, and has quantifiers or hangs on the digits of a number."""
        has_quantifiers = any(isinstance(leaf, Quantified | SumOfSquares) for leaf in leaves(condition))
        if not has_quantifiers and not hangs_on_digits(condition):
            return condition
        if (query := make_query("prove", condition, [], self.environment.all_domains)).variables:
            return condition
        if (result := solve(query, budget, lambda _: None)).status == Status.UNKNOWN:
            raise Refusal(result.reason)
        return TRUE if result.status == Status.PROVED else FALSE

    def compiled(self, node: tree.Query) -> Query:
        """Without answering it."""
        with setting(HOST, Program(self, Budget(), Listener())):
            return self._compiled(shorthand(self.scope).query(node), self.scope)

    def _compiled(self, node: tree.Query, scope: Scope, is_inner: bool = False) -> Query:
        from polylang.engine.table import method_words

        environment, words = self.environment, method_words() if node.method else {}
        with quantifiers.declared(environment.domain_of):
            query = compile_query(node, scope, environment.all_domains, words, environment.parameters)
        if not environment.roundings:
            return query
        from polylang.formats.floats.numbers import marked
        from polylang.formats.floats.scripts import rounding_in

        if is_inner or self._reads_any_name(node):
            return marked(query, self._all_roundings())

        def again(scope: Mapping[str, Value]) -> Iterable[Expression]:
            """Without the declared domains, whose floats no name holds."""
            return compile_query(node, scope, dict.fromkeys(environment.domains, TRUE), words).expressions

        with setting(EFFECTS, Effects.REFUSED):
            rounding = rounding_in(node, environment.roundings, scope, again, query.variables)
        return marked(query, rounding) if rounding else query

    def answer(self, node: tree.Query, scope: Scope, program: Program) -> Value:
        """Of a query inside a block, a call or an expression. Its work is counted as if it stood alone."""
        work.begin()
        value = self._query(node, scope, program, is_inner=True)
        work.begin()
        progress.stage("evaluating")
        progress.bounds("")
        return value

    def _query(self, node: tree.Query, scope: Scope, program: Program, is_inner: bool = False) -> Value:
        budget, inner = program.budget, list[Sequence[str]]()
        program.reading.append((len(program.calls), inner))
        try:
            node = shorthand(scope).query(node)
            if node.mode == "plot":
                from polylang.shell.runtime.pictures import figure_of

                node = (figure := figure_of(node, scope, self.environment.all_domains)).node
            is_plain = not program.calls and isinstance(scope, ChainMap) and scope.maps[0] is self.environment.names
            query = replace(self._compiled(node, scope, not is_plain), origin=None)
        finally:
            program.reading.pop()
        if inner:
            nesting.check_inner_queries(node, query, inner)
        if program.calls:
            nesting.check_arguments(node, query, program.calls[-1], scope)
        for depth, around in program.reading[-1:]:  # through a call, two queries share only what its arguments have
            passed = nesting.variables_within(x for arguments in program.calls[depth:] for x in arguments.values())
            if depth == len(program.calls) or not set(query.variables).isdisjoint(passed):
                around.append(query.variables)
        if node.mode == "explain":
            from polylang.questions.explanation import explain

            return Explanation(explain(query, budget))
        if node.mode == "plot":
            from polylang.shell.runtime.pictures import plotted

            return plotted(figure, query, partial(solve, report=lambda _: None), budget, self.saves_pictures)
        query = replace(query, origin=Script(node, query.written, scope, self.environment.assigned))
        if not is_inner:
            return solve(query, budget)
        self.listener.so_far(unknown(query.kind, ""))
        result = solve(query, budget, self.listener.so_far)
        self.listener.so_far(None)
        return result

    def _import(self, name: tree.Name | tree.Text, budget: Budget) -> Environment:
        """A module starts with no names, prints nothing, and hands over all that it sets."""
        paths = _places_of(name.text, self.folder)
        if isinstance(name, tree.Text):
            paths = [os.path.join(self.folder, name.text)]
            if not name.text.endswith(".pl") or not os.path.isfile(paths[0]):
                raise InputError(f"there is no script {paths[0]}", name.span, "a script's name ends in .pl")
        found = [path for path in paths if os.path.isfile(path)]
        if not found:
            library = ", ".join(library_modules())
            message = f"there is no {name.text}.pl in the script's folder or the standard library"
            raise InputError(message, name.span, f"the standard library has {library}")
        # A script may import the library's module of its own name.
        if not (fresh := [path for path in found if os.path.realpath(path) not in self.importing]):
            raise InputError(f"importing {name.text} here makes a cycle", name.span)
        limits.check(len(self.importing), limits.NESTING, "the depth of imports")
        module = Interpreter(Environment(), os.path.dirname(fresh[0]), (*self.importing, os.path.realpath(fresh[0])))
        for statement in parsed(ledger.read(fresh[0]), (), module.folder):
            module.execute(statement, budget)
        is_library = os.path.dirname(fresh[0]) == data_folder("stdlib")
        kept = _YIELDING & self.environment.names.keys() if is_library else set()
        changes = Environment()
        changes.update(module.environment)
        if any(isinstance(x, Function) and x.has_statements for x in changes.names.values()):
            changes.names = {name: at_home(x, module.environment.names) for name, x in changes.names.items()}
        changes.names, changes.last = {name: x for name, x in changes.names.items() if name not in kept}, None
        return changes
