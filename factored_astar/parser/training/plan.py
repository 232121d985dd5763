"""What the user asked of training, checked before any work is done."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.parser.options import DEPENDENCY_MODELS, ESTIMATORS, PCFGS, check_choice
from factored_astar.parser.training.recipe import Recipe

_NEURAL_ONLY = ("keep_functions", "encoder", "adapter", "from_", "teacher", "unlabelled", "resume")
_MAX_DEPENDENCY_WEIGHT = 10  # beyond it, a rare word's score would be clipped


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
    adapter: bool = False
    from_: StrPath | None = None
    teacher: Sequence[StrPath] = ()
    unlabelled: Sequence[StrPath] = ()
    checkpoint: StrPath | None = None
    resume: bool = False
    dependency_weight: float | None = None  # by default, chosen on the dev trees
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
        if rest.get("from_") is not None and (pcfg or dep or rest.get("encoder") is not None):
            raise InputError("a model that is continued keeps its own pcfg, dep and encoder")
        estimator = estimator or ("counts" if pcfg or dep else "neural")
        if estimator == "loglinear":
            estimator = "neural"
        pcfg = pcfg or ("basic" if estimator == "neural" else "ling")
        return cls(estimator, pcfg, dep or ("basic" if estimator == "joint" else "val"), **rest)

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("pcfg", self.pcfg, PCFGS)
        check_choice("dep", self.dep, DEPENDENCY_MODELS)
        if self.estimator == "joint" and self.dep != "basic":
            raise InputError("the joint model has no valence; its rules decide when a phrase ends")
        if self.estimator == "joint" and self.dependency_weight not in (None, 1):
            raise InputError("the joint model is one distribution, so its dependency weight is 1")
        if not 0 <= (self.dependency_weight or 0) <= _MAX_DEPENDENCY_WEIGHT:
            raise InputError(f"the dependency weight must be from 0 to {_MAX_DEPENDENCY_WEIGHT}")
        if self.epochs is not None and self.estimator != "neural":
            raise InputError(f"the {self.estimator} estimator has no epochs")
        if self.epochs is not None and self.epochs < 1:
            raise InputError("epochs must be at least 1")
        for name in _NEURAL_ONLY:
            if getattr(self, name) and self.estimator != "neural":
                raise InputError(f"{name.strip('_').replace('_', '-')} needs the neural estimator")
        if self.adapter and self.encoder is None:
            raise InputError("adapter needs an encoder to adapt")
        if self.unlabelled and not self.teacher and self.from_ is None:
            raise InputError("unlabelled text needs a teacher to label it")
        if self.teacher and self.pcfg != "basic":
            raise InputError(
                "a student's grammar has the treebank's plain labels: pcfg must be basic"
            )
        if self.resume and self.checkpoint is None:
            raise InputError("resume needs the folder of the checkpoint")

    def dependency_weights(self, usual: Sequence[float]) -> Sequence[float]:
        """The weights to choose among."""
        return usual if self.dependency_weight is None else [float(self.dependency_weight)]
