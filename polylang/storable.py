"""The two ways in which a value is pickled.

What a user pickles must load in every later release, so it becomes the plain data of `polylang.stored`. What goes from
one of our processes to another is read by the same code, and goes as it is, through `dumps`.
"""

from __future__ import annotations

import copyreg
import io
import pickle
from collections.abc import Callable
from enum import Enum
from importlib import import_module
from operator import methodcaller
from typing import Any

_PROTOCOL = 5


def stored_form(value: Any, protocol: object) -> Any:
    """What `__reduce_ex__` gives for a value that a user can hold."""
    return import_module("polylang.stored").load, import_module("polylang.stored.table").written(value)


class Storable:
    """A class whose values a user can hold. It needs an entry in `polylang.stored.kinds`."""

    __slots__ = ()
    __reduce_ex__ = stored_form

    def __setstate__(self, state: Any) -> None:
        """Only a pickle from before the stored form has a state to set."""
        import_module("polylang.stored.migration").complete(self, state)


def set_state(value: object, state: Any) -> None:
    """Set the attributes that `object.__getstate__` has listed, as `pickle` does for a class with no hook."""
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    if attributes:
        vars(value).update(attributes)
    for name, item in slots.items():
        setattr(value, name, item)


def _as_it_is(value: object) -> tuple[Any, ...]:
    if isinstance(value, Enum):
        return type(value), (value.value,)
    reduction = (*object.__reduce_ex__(value, _PROTOCOL), None, None, None)
    return *reduction[:5], set_state


class _Reducers(dict[type, Callable[[Any], Any]]):
    """A pickler's dispatch table that passes over `stored_form`."""

    def __missing__(self, cls: type) -> Callable[[Any], Any]:
        if issubclass(cls, type):
            raise KeyError(cls)
        usual = copyreg.dispatch_table.get(cls) or methodcaller("__reduce_ex__", _PROTOCOL)
        is_named_tuple = issubclass(cls, tuple) and hasattr(cls, "_fields")  # it can't be a `Storable`
        self[cls] = _as_it_is if issubclass(cls, Storable) or is_named_tuple else usual
        return self[cls]


def dumps(value: object) -> bytes:
    """A pickle for another process of this same release, which reads it with `pickle.loads`."""
    pickler = pickle.Pickler(data := io.BytesIO(), _PROTOCOL)
    pickler.dispatch_table = _Reducers()
    pickler.dump(value)
    return data.getvalue()
