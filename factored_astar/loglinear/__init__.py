"""Log-linear models that choose among a sentence's parses, and their estimators."""

from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports

if TYPE_CHECKING:
    from factored_astar.loglinear.conditional import fit_conditional
    from factored_astar.loglinear.corpus import Example
    from factored_astar.loglinear.model import Model

__all__ = ["Example", "Model", "fit_conditional"]

__getattr__ = lazy_exports(
    __name__, {"Example": "corpus", "Model": "model", "fit_conditional": "conditional"}
)
