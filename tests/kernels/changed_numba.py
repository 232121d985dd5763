"""Run as a program: `changed_numba.py MODULE ATTRIBUTE CODE` runs CODE without that internal.

A release that renames an internal renames its own uses too. So the attribute is hidden only from
factored_astar, and numba itself goes on working.
"""

import importlib
import sys
import types

import numba  # noqa: F401


def refuse(name):
    if sys._getframe(2).f_globals["__name__"].startswith("factored_astar."):
        raise AttributeError(f"there is no {name}")


def hide_in_module(module, name):
    class Changed(types.ModuleType):
        def __getattribute__(self, wanted):
            if wanted == name:
                refuse(name)
            return super().__getattribute__(wanted)

    module.__class__ = Changed


def hide_in_class(owner, name):
    original = next(vars(base)[name] for base in owner.__mro__ if name in vars(base))

    class Hidden:
        def __get__(self, instance, kind):
            refuse(name)
            return original.__get__(instance, kind)

    setattr(owner, name, Hidden())


if __name__ == "__main__":
    module = importlib.import_module(sys.argv[1])
    owner, _, name = sys.argv[2].rpartition(".")
    if owner:
        hide_in_class(getattr(module, owner), name)
    else:
        hide_in_module(module, name)
    exec(sys.argv[3])
