"""numba's compiler pipeline, adjusted for this package's kernels only.

numba optimises every function and makes machine code and an entry from Python for it, although
most are only ever inlined. Here a function that a kernel calls is compiled as a *step*: to LLVM's
intermediate code and no further. The kernel then optimises all its steps at once.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler, cpu

from factored_astar._kernels.boxing import Boxer


class KernelPipeline(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.targetctx = self.state.targetctx.subtarget()
        self.state.targetctx.__class__ = _Context
        self.state.library = self._library()

    def _library(self) -> Any:
        library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        library.enable_object_caching()
        return library


class StepPipeline(KernelPipeline):
    def _library(self) -> Any:
        return _StepLibrary(self.state.targetctx.codegen(), "step")


class _Context(cpu.CPUContext):
    def get_python_api(self, builder: Any) -> Boxer:
        return Boxer(self, builder)

    def get_executable(self, library: Any, *description: Any) -> Any:
        if isinstance(library, _StepLibrary):
            return object()  # numba needs only a key to find the step by
        return super().get_executable(library, *description)


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Run only cheap passes. numba would optimise in full both before and after inlining."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        tuning = binding.create_pipeline_tuning_options()
        passes.run(module, binding.create_pass_builder(self._codegen._tm, tuning))


class _StepLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
