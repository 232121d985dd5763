"""What the user asked of training, checked before any work is done."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.parser.models.neural.recipe import Recipe
from factored_astar.parser.options import DEPENDENCY_MODELS, ESTIMATORS, PCFGS, check_choice

_NEURAL_ONLY = ("keep_functions", "encoder", "teacher", "unlabelled", "resume")


@dataclass(frozen=True)
class Plan:
    estimator: str
    pcfg: str
    dep: str
    epochs: int | None = None
    seed: int = 0
    progress: bool = False
    keep_functions: bool = False
    encoder: StrPath | None = None
    teacher: Sequence[StrPath] = ()
    unlabelled: Sequence[StrPath] = ()
    checkpoint: StrPath | None = None
    resume: bool = False
    recipe: Recipe | None = None  # in place of the one that suits the data, for experiments

    @classmethod
    def resolve(
        cls,
        estimator: str | None = None,
        pcfg: str | None = None,
        dep: str | None = None,
        **rest: Any,
    ) -> "Plan":
        """Naming one of the paper's models, and no estimator, asks for the paper's estimator."""
        estimator = estimator or ("counts" if pcfg or dep else "loglinear")
        pcfg = pcfg or ("basic" if estimator == "loglinear" else "ling")
        return cls(estimator, pcfg, dep or ("basic" if estimator == "joint" else "val"), **rest)

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("pcfg", self.pcfg, PCFGS)
        check_choice("dep", self.dep, DEPENDENCY_MODELS)
        if self.estimator == "joint" and self.dep != "basic":
            raise InputError("the joint model has no valence; its rules decide when a phrase ends")
        if self.epochs is not None and self.estimator != "loglinear":
            raise InputError(f"the {self.estimator} estimator has no epochs")
        if self.epochs is not None and self.epochs < 1:
            raise InputError("epochs must be at least 1")
        for name in _NEURAL_ONLY:
            if getattr(self, name) and self.estimator != "loglinear":
                raise InputError(f"{name.replace('_', '-')} needs the loglinear estimator")
        if self.unlabelled and not self.teacher:
            raise InputError("unlabelled text needs a teacher to label it")
        if self.teacher and self.pcfg != "basic":
            raise InputError(
                "a student's grammar has the treebank's plain labels: pcfg must be basic"
            )
        if self.resume and self.checkpoint is None:
            raise InputError("resume needs the folder of the checkpoint")
