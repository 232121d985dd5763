"""Log-linear models that choose among a sentence's parses, and their estimators."""

from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports

if TYPE_CHECKING:
    from factored_astar.loglinear.annealing import fit_max_correct
    from factored_astar.loglinear.conditional import fit_conditional
    from factored_astar.loglinear.corpus import Example
    from factored_astar.loglinear.diagnosis import Diagnosis, diagnose
    from factored_astar.loglinear.measures import Scores, cross_validate, evaluate
    from factored_astar.loglinear.model import Model

__all__ = [
    "Diagnosis",
    "Example",
    "Model",
    "Scores",
    "cross_validate",
    "diagnose",
    "evaluate",
    "fit_conditional",
    "fit_max_correct",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "Diagnosis": "diagnosis",
        "Example": "corpus",
        "Model": "model",
        "Scores": "measures",
        "cross_validate": "measures",
        "diagnose": "diagnosis",
        "evaluate": "measures",
        "fit_conditional": "conditional",
        "fit_max_correct": "annealing",
    },
)
