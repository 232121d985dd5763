"""Serialises a compiled kernel, and loads it again without starting the rest of numba.

numba's own loading first imports all that its compiler needs and compiles its run-time library,
which takes longer than everything else in a short run.
"""

import pickle
from functools import cache
from typing import Any

from llvmlite import binding
from numba.core import compiler, serialize
from numba.core.runtime import _nrt_python


def to_bytes(compiled: Any) -> bytes:
    module = compiled.library._final_module
    external = [
        value.name
        for value in (*module.functions, *module.global_variables)
        if value.is_declaration and not value.name.startswith("llvm.")
    ]
    library, *parts, environments = compiled._replace(type_annotation=None)._reduce()
    name, kind, (machine_code, _) = library
    # The intermediate code is kept for other kernels to link, but they link steps. All that is
    # still asked of it is whether the entry from Python exists.
    entry = f'define void @"{compiled.fndesc.llvm_cpython_wrapper_name}"() {{ ret void }}'
    library = name, kind, (machine_code, binding.parse_assembly(entry).as_bitcode())
    # To restore a function's environment is to import its module, even if it holds nothing.
    needed = [environment for environment in environments if environment.consts]
    return serialize.dumps((external, library, *parts, needed))


def from_bytes(content: bytes, context: Any) -> Any:
    """Load a kernel. `content` is this package's own code, and is trusted as its bytecode is."""
    external, *parts = pickle.loads(content)
    _register_allocator()
    if not all(map(binding.address_of_symbol, external)):
        context.refresh()  # numba registers the rest as it imports its compiler
    return compiler.CompileResult._rebuild(context, *parts)


@cache
def _register_allocator() -> None:
    for name, address in _nrt_python.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
