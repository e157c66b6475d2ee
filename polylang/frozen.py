"""Frozen dataclasses that are quick to define.

Importing `dataclasses`, and the six methods that it compiles for each class, came to a quarter of a short run. Here the
methods are closures. To `dataclasses` itself, such a class is one of its own: see `_AsDataclass`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from operator import attrgetter
from reprlib import recursive_repr
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform, overload

T = TypeVar("T")
Methods = dict[str, Callable[..., Any]]

_MISSING: Any = object()


class _Field:
    def __init__(self, default: Any = _MISSING, default_factory: Any = None, repr: bool = True, compare: bool = True):
        self.default, self.default_factory, self.repr, self.compare = default, default_factory, repr, compare
        self.type, self.kw_only = "", False


def field_names(cls: Any) -> list[str]:
    return list(cls._frozen_fields)


def _replace(instance: Any, /, **changes: Any) -> Any:
    names = instance._frozen_fields if hasattr(instance, "_frozen_fields") else instance.__dataclass_fields__
    return type(instance)(**{name: getattr(instance, name) for name in names} | changes)


if TYPE_CHECKING:  # a type checker knows these two by name
    from dataclasses import field, replace
else:
    field, replace = _Field, _replace


class _AsDataclass:
    """The attributes by which `dataclasses` knows its classes. They come from a real one, made when they are wanted."""

    def __init__(self, owner: Any, name: str) -> None:
        self._owner, self._name = owner, name

    def __get__(self, instance: object, cls: type) -> Any:
        import dataclasses

        def real(each: _Field) -> Any:
            default = {"default_factory": each.default_factory} if each.default_factory else {"default": each.default}
            given = {key: value for key, value in default.items() if value is not _MISSING}
            return dataclasses.field(**given, repr=each.repr, compare=each.compare, kw_only=each.kw_only)

        listed = [(name, each.type, real(each)) for name, each in self._owner._frozen_fields.items()]
        value = getattr(dataclasses.make_dataclass(self._owner.__name__, listed, frozen=True), self._name)
        setattr(self._owner, self._name, value)
        return value


def _read_fields(cls: type, kw_only: bool) -> dict[str, _Field]:
    fields = dict(getattr(cls, "_frozen_fields", {}))
    for name, annotation in cls.__annotations__.items():
        if str(annotation).removeprefix("typing.").startswith("ClassVar"):
            continue
        declared = getattr(cls, name, _MISSING)
        fields[name] = each = declared if isinstance(declared, _Field) else _Field(declared)
        each.type, each.kw_only = annotation, kw_only
        if each.default is not _MISSING:
            setattr(cls, name, each.default)  # for a pickle from before the field
        elif declared is each:
            delattr(cls, name)
    return fields


def _initializer(cls: type, fields: Mapping[str, _Field]) -> Methods:
    positional = [name for name, each in fields.items() if not each.kw_only]
    defaults = {name: each.default for name, each in fields.items()}
    factories = {name: each.default_factory for name, each in fields.items() if each.default_factory}
    required = {name for name, default in defaults.items() if default is _MISSING} - factories.keys()
    finish = getattr(cls, "__post_init__", None)

    def completed(values: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
        given = dict(zip(positional, values, strict=False), **named)
        if len(given) < len(values) + len(named) or not required <= given.keys() <= defaults.keys():
            raise TypeError(f"{cls.__name__}() takes {', '.join(defaults)}, and needs {', '.join(sorted(required))}")
        return defaults | {name: make() for name, make in factories.items()} | given

    def initialize(self: object, /, *values: Any, **named: Any) -> None:
        if not named and len(values) == len(positional) == len(defaults):
            self.__dict__.update(zip(positional, values, strict=False))
        else:
            self.__dict__.update(completed(values, named))
        if finish:
            finish(self)

    return {"__init__": initialize}


def _comparison(names: list[str]) -> Methods:
    def few(self: object) -> tuple[Any, ...]:
        return tuple([getattr(self, name) for name in names])

    key: Callable[[object], tuple[Any, ...]] = attrgetter(*names) if len(names) > 1 else few

    def equals(self: object, other: object) -> Any:
        return key(self) == key(other) if type(self) is type(other) else NotImplemented

    return {"__eq__": equals, "__hash__": lambda self: hash(key(self))}


def _representation(names: list[str]) -> Methods:
    def represent(self: object) -> str:
        return f"{type(self).__qualname__}({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    return {"__repr__": recursive_repr()(represent)}


def _protection(cls: type, fields: Mapping[str, _Field]) -> Methods:
    """A plain subclass may have attributes of its own."""

    def guarded(change: Callable[..., None]) -> Callable[..., None]:
        def refuse(self: object, name: str, *value: object) -> None:
            if type(self) is cls or name in fields:
                from dataclasses import FrozenInstanceError

                raise FrozenInstanceError(f"cannot change field {name!r}")
            change(self, name, *value)

        return refuse

    return {"__setattr__": guarded(object.__setattr__), "__delattr__": guarded(object.__delattr__)}


@overload
def frozen(cls: type[T], /) -> type[T]: ...
@overload
def frozen(*, eq: bool = True, repr: bool = True, kw_only: bool = False) -> Callable[[type[T]], type[T]]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type | None = None, /, *, eq: bool = True, repr: bool = True, kw_only: bool = False) -> Any:
    """Like `dataclass(frozen=True)`, with this module's `field` and `replace`. A method of the class's own is kept.

    >>> @frozen
    ... class Pair:
    ...     left: int
    ...     right: int = 0
    >>> replace(Pair(2), left=1), Pair(1) == Pair(right=0, left=1)
    (Pair(left=1, right=0), True)
    """

    def define(cls: Any) -> Any:
        fields = cls._frozen_fields = _read_fields(cls, kw_only)
        members: dict[str, Any] = _initializer(cls, fields) | _protection(cls, fields)
        members |= _comparison([name for name, each in fields.items() if each.compare]) if eq else {}
        members |= _representation([name for name, each in fields.items() if each.repr]) if repr else {}
        members |= {name: _AsDataclass(cls, name) for name in ("__dataclass_fields__", "__dataclass_params__")}
        members["__match_args__"] = tuple(name for name, each in fields.items() if not each.kw_only)
        for name, member in members.items():
            if vars(cls).get(name) is None:
                setattr(cls, name, member)
        return cls

    return define if cls is None else define(cls)


__all__ = ["field", "field_names", "frozen", "replace"]
