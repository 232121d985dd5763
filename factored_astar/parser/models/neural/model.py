"""A network with the scorers that its treebanks had labels for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

from factored_astar._archive import Arrays
from factored_astar.encoder.encoder import Encoder, States
from factored_astar.encoder.layers import Shapes
from factored_astar.encoder.network import Network
from factored_astar.encoder.targets import TrainingExample
from factored_astar.errors import InputError
from factored_astar.parser.models.neural.dependencies import DependencyScorer
from factored_astar.parser.models.neural.functions import FunctionScorer
from factored_astar.parser.models.neural.phrases import PhraseScorer
from factored_astar.parser.models.neural.scorer import SCORERS, Scorer

Scorers = dict[str, Scorer]

# Files of format version 2 do not list their scorers, and have at most these.
VERSION_2_SCORERS = ("phrases", "functions", "ud")


def shapes_of(scorers: Scorers, inputs: int) -> Shapes:
    return {name: shape for own in scorers.values() for name, shape in own.shapes(inputs).items()}


@dataclass
class NeuralModel:
    network: Network
    scorers: Scorers

    @property
    def phrases(self) -> PhraseScorer | None:
        return cast(PhraseScorer | None, self.scorers.get(PhraseScorer.name))

    @property
    def functions(self) -> FunctionScorer | None:
        return cast(FunctionScorer | None, self.scorers.get(FunctionScorer.name))

    @property
    def ud(self) -> DependencyScorer | None:
        return cast(DependencyScorer | None, self.scorers.get(DependencyScorer.name))

    def loss(self, states: States, examples: Sequence[TrainingExample]) -> float:
        """The sum of the scorers' losses. Its gradients go on the states' tape."""
        weights = self.network.weights
        return sum(scorer.loss(weights, states, examples) for scorer in self.scorers.values())

    def describe(self) -> dict[str, Any]:
        pretrained = self.network.encoder.pretrained
        facts: dict[str, Any] = {"encoder": pretrained.kind if pretrained else "built-in"}
        for scorer in self.scorers.values():
            facts |= scorer.describe()
        return facts

    def export(self) -> tuple[dict[str, Any], Arrays]:
        header, arrays = self.network.export()
        header["scorers"] = list(self.scorers)
        for name, scorer in self.scorers.items():
            header[name], more = scorer.export()
            arrays |= more
        return header, arrays

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> "NeuralModel":
        names = header.get("scorers") or [name for name in VERSION_2_SCORERS if name in header]
        if unknown := [name for name in names if name not in SCORERS]:
            raise InputError(f"it has a scorer, {unknown[0]!r}, that is not installed")
        scorers = {name: SCORERS[name].restore(header[name], arrays) for name in names}
        encoder = Encoder.restore(header, arrays)
        bits = 8 if header.get("quantised") else 16 if header.get("rounded", True) else 32
        if bits == 8 and encoder.pretrained:
            raise ValueError("a pretrained encoder cannot be quantised")
        model = cls(
            Network.restore(encoder, shapes_of(scorers, encoder.width), arrays, bits), scorers
        )
        if not (model.phrases or model.ud):
            raise ValueError("the model has neither phrases nor dependencies")
        return model


def from_version_1(header: dict[str, Any]) -> dict[str, Any]:
    """Version 1 kept the scorers' sizes with the encoder's. Its arrays are unchanged.

    It keeps its arithmetic too, and so gives the trees that it gave.
    """
    sizes = header["sizes"]
    return {
        "descriptions": header["descriptions"],
        "rounded": False,
        "sizes": {name: sizes[name] for name in ("embedding", "layers", "units")},
        "phrases": {name: sizes[name] for name in ("phrase_features", "dependency_features")},
    }
