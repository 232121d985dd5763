"""Converts a kernel's result to Python objects without running any Python code.

A signal that arrives during a kernel is handled by the next Python code to run. In numba's own
conversion that is the unpickling of each array's class, or a NamedTuple's `__new__`. It checks
neither for an exception, so a handler that raises there crashes the process. Here the classes are
constants of the kernel and only C is called, so the handler runs once the kernel has returned.
"""

from typing import Any

from numba import TypingError, types
from numba.core.pythonapi import PythonAPI

_SCALARS = (types.Integer, types.Float, types.Boolean, types.NoneType)
_CONTAINERS = (types.Array, types.BaseTuple, types.List)


class Boxer(PythonAPI):
    def from_native_value(self, kind: Any, value: Any, constants: Any = None) -> Any:
        if not isinstance(kind, _SCALARS + _CONTAINERS):
            raise TypingError(f"a kernel returns numbers, arrays, tuples and lists, not {kind}")
        if not isinstance(kind, types.BaseNamedTuple):
            boxer: Any = _ArrayBoxer(self, constants) if isinstance(kind, types.Array) else super()
            return boxer.from_native_value(kind, value, constants)
        fields = self.from_native_value(types.Tuple.from_types(kind.types), value, constants)
        base, named = _constant(constants, tuple), _constant(constants, kind.instance_class)
        boxed = self.call_method(base, "__new__", [named, fields])
        self.decref(fields)
        return boxed


class _ArrayBoxer(PythonAPI):
    """Where numba would pickle the array's class, this makes it a constant."""

    def __init__(self, outer: Boxer, constants: Any) -> None:
        super().__init__(outer.context, outer.builder)
        self._constants = constants

    def serialize_object(self, array_class: type) -> type:
        return array_class

    def unserialize(self, array_class: type) -> Any:
        reference = _constant(self._constants, array_class)
        self.incref(reference)
        return reference


def _constant(constants: Any, value: object) -> Any:
    return constants.read_const(constants.add_const(value))
