"""The flow of one statement of a script: its loops, branches and calls, and what it prints on the way."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

from polylang import limits
from polylang.compiler import definitions, nesting, quantifiers
from polylang.compiler.evaluator import Scope, decision, evaluate, evaluate_as, located, steps_of, unpacked
from polylang.compiler.host import EFFECTS, HOST, Effects
from polylang.compiler.values import Function, Value
from polylang.errors import InputError, Refusal, Unfinished
from polylang.execution.races import Budget
from polylang.execution.stacks import CALLS_ON_ONE_STACK, nested
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import Formula, conjuncts
from polylang.render.results import Style, result_text
from polylang.render.values import value_text
from polylang.result import Result
from polylang.syntax import tree


class Printed(str):
    """A line from `print`."""


class _Nothing(str):
    """What a function gives that returns no value. As a statement, it prints nothing."""


NOTHING = _Nothing("none")


def no_help(topic: str, names: Scope) -> str:
    return f"at the prompt, `{topic}?` gives help"


class Listener(NamedTuple):
    """Whoever runs a script. It is told of values while their statement is still running."""

    show: Callable[[Value], None] = lambda _: None
    answered: Callable[[Value], None] = lambda _: None
    """The result of each query that is not a statement of the script itself."""
    so_far: Callable[[Any], None] = lambda _: None
    """Each better answer to such a query; None once it has ended."""
    digits: int = 12
    help: Callable[[str, Scope], str] = no_help


class Frame(Protocol):
    """The names and domains of the script, or of one call."""

    @property
    def scope(self) -> ChainMap[str, Value]: ...

    @property
    def own_domains(self) -> Mapping[str, Formula]:
        """Those that a call has declared, or has been handed with its arguments."""

    @property
    def parameters(self) -> frozenset[str]: ...

    def domain_of(self, name: str) -> Formula: ...

    def step(self, statement: tree.Simple, program: Program) -> Value | None: ...

    def bind(self, names: dict[str, Value], source: tree.Node) -> None: ...

    def entered(self, caller: Any, outside: Scope, arguments: Scope, handed: Mapping[str, Formula]) -> Frame: ...

    def answer(self, node: tree.Query, scope: Scope, program: Program) -> Value: ...

    def decided(self, condition: Formula, budget: Budget) -> Formula: ...


class _Exit(NamedTuple):
    """How a suite was left before its end."""

    kind: str
    value: Value = NOTHING


def _key(value: Value) -> Hashable:
    """Equal for the same object, and for the same plain rational number."""
    is_plain = type(value) is Expression and not value.atoms and not value.display
    return (value.rational,) if isinstance(value, Expression) and is_plain else id(value)


class Program:
    """It is the `Host` of the statement's expressions."""

    def __init__(self, frame: Frame, budget: Budget, listener: Listener) -> None:
        self.script = self._frame = frame
        self.budget, self.listener = budget, listener
        self.calls: list[Mapping[str, Value]] = []
        """The arguments of each call that is under way."""
        self.reading: list[tuple[int, list[Sequence[str]]]] = []
        """For each query that is being read: how many calls led to it, and the variables of each query inside it."""
        self._steps = self._effects = 0
        self._known: dict[Hashable, tuple[Value, object]] = {}
        """What recursive calls have given, within one outermost call. Each keeps alive the objects of its key."""

    @property
    def names(self) -> Scope:
        return self.script.scope

    @property
    def parameters(self) -> frozenset[str]:
        return self.script.parameters

    def _count_step(self) -> None:
        self._steps += 1
        limits.check(self._steps, limits.STEPS, "the number of steps and calls in this statement")

    def is_heard(self) -> bool:
        """Whether an effect that is about to take place should be shown."""
        self._effects += 1
        if EFFECTS.get() is Effects.REFUSED:
            raise InputError("a query or `print` can't be run here")
        return EFFECTS.get() is Effects.SHOWN

    def show(self, value: Value) -> None:
        if self.is_heard():
            self.listener.show(value)

    def answer(self, node: tree.Query, scope: Scope) -> Value:
        is_heard = self.is_heard()
        value = self._frame.answer(node, scope, self)
        if is_heard:
            self.listener.answered(value)
        return value

    def decided(self, condition: Formula) -> Formula:
        return self._frame.decided(condition, self.budget)

    def finite_limit(self, e: Expression, name: str, point: Expression) -> Expression | None:
        from polylang.questions.analysis.limits import limit

        return None if isinstance(found := limit(e, name, point, (-1, 1)), float) else found

    def call(self, function: Function, arguments: Mapping[str, Value]) -> Value:
        """A recursive call that has had no effect is not made again, so T(n - 1) and T(n - 2) share their work."""
        self._count_step()
        is_kept = function.is_recursive and not self._frame.own_domains
        key = (id(function), *map(_key, arguments.values()), *arguments) if is_kept else None
        if key in self._known:
            return self._known[key][0]
        if len(self.calls) >= limits.CALL_DEPTH:
            hint = "a recursion must reach a condition that ends it, and so one that has no variables"
            raise InputError(f"the depth of calls is past the limit of {limits.CALL_DEPTH:,}", hint=hint)
        self.calls.append(arguments)
        effects, body = self._effects, partial(self._body, function, arguments)
        try:
            value = nested(body) if len(self.calls) > CALLS_ON_ONE_STACK else body()
        finally:
            self.calls.pop()
            if not self.calls:
                self._known.clear()
        if value is NOTHING and effects == self._effects:
            definitions.check_lost_changes(function)
        if is_kept and self.calls and effects == self._effects:
            self._known[key] = value, (function, arguments)
        return value

    def _handed(self, values: Sequence[Value]) -> dict[str, Formula]:
        """The caller's own domains for the variables in these values. A callee's others are not the caller's."""
        own, found = self._frame.own_domains, dict[str, Formula]()
        pending = list(nesting.variables_within(values)) if own else []
        for name in pending:
            if name in own and name not in found:
                found[name] = own[name]
                pending += nesting.variables_within([own[name]])
        return found

    def _body(self, function: Function, arguments: Mapping[str, Value]) -> Value:
        body, caller = function.definition.body, self._frame
        outside = definitions.outer_scope(function, self.names if function.has_statements else {})
        if not isinstance(body, tree.Suite) and not caller.own_domains:
            return evaluate(body, {**outside, **arguments})
        handed = self._handed([function, *arguments.values()])
        self._frame = frame = self.script.entered(caller, outside, arguments, handed)
        try:
            with quantifiers.declared(frame.domain_of):
                if not isinstance(body, tree.Suite):
                    return evaluate(body, frame.scope)
                value = (self._suite(body) or _Exit("return")).value
        finally:
            self._frame = caller
        own = frame.own_domains
        for name in nesting.variables_within([value]) if own else ():
            if name in own and own[name] is not handed.get(name) and any(conjuncts(own[name])):
                hint = "declare it outside the function, or return its bounds as constraints"
                raise InputError(f"the value has `{name}`, whose declared domain ends with this call", hint=hint)
        return value

    def run_block(self, block: tree.Block, frame: Frame) -> None:
        """In a frame that takes the place of the script's."""
        self.script = self._frame = frame
        with quantifiers.declared(frame.domain_of):
            self._run(block)

    def _suite(self, suite: tree.Suite) -> _Exit | None:
        for statement in suite.statements:
            try:
                if left := located(statement.span, partial(self._run, statement)):
                    return left
            except Refusal as refusal:
                raise Unfinished(str(refusal), statement.span) from None
        return None

    def _run(self, statement: tree.Statement) -> _Exit | None:
        frame = self._frame
        match statement:
            case tree.For():
                return self._loop(self._passes(statement.clauses), statement.body)
            case tree.While():
                return self._loop(iter(lambda: decision(statement.condition, frame.scope), False), statement.body)
            case tree.If():
                taken = (body for test, body in statement.branches if test is None or decision(test, frame.scope))
                return self._suite(body) if (body := next(taken, None)) else None
            case tree.Jump():
                value = NOTHING if statement.value is None else evaluate(statement.value, frame.scope)
                return None if statement.kind == "pass" else _Exit(statement.kind, value)
        shown = frame.step(statement, self)
        is_bare = isinstance(statement, tree.Show) and (frame is self.script or isinstance(statement.value, tree.Query))
        if is_bare and shown is not None:  # in a call, only a query's answer is printed unasked
            self.show(shown)
        return None

    def _passes(self, clauses: Sequence[tree.Clause]) -> Iterator[bool]:
        """Sets the names of a `for`, and yields for each pass whether its filters let it run."""
        if not clauses:
            yield True
        elif (target := clauses[0].name) is None:
            yield from self._passes(clauses[1:]) if decision(clauses[0].source, self._frame.scope) else [False]
        else:
            for item in evaluate_as(steps_of, clauses[0].source, self._frame.scope):
                self._frame.bind(unpacked(target, item), clauses[0].source)
                yield from self._passes(clauses[1:])

    def _loop(self, passes: Iterator[bool], body: tree.Suite) -> _Exit | None:
        for count, runs in enumerate(passes, 1):
            limits.check(count, limits.LOOP_STEPS, "the number of steps in this loop")
            self._count_step()
            if runs and (left := self._suite(body)) and left.kind != "continue":
                return left if left.kind == "return" else None
        return None


def print_values(*values: Value, sep: Value = " ") -> Value:
    """print(a, b, ...): one line with these values and texts, and a space or `sep` between them."""
    if isinstance(program := HOST.get(None), Program):
        texts = (_text(value, program.listener.digits) for value in values)
        program.show(Printed(str(sep).replace("\\t", "\t").join(texts)))
    return NOTHING


def _text(value: Value, digits: int) -> str:
    """An exact number stands without its decimal, as it does in a list."""
    if isinstance(value, Result):
        return result_text(value, Style(digits))
    text = value if isinstance(value, str) else value_text(value, digits)
    return text.partition(" = ")[0] if isinstance(value, Expression) and not value.variables else text
