"""A network with the scorers that its treebanks had labels for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from factored_astar._archive import Arrays
from factored_astar.encoder.encoder import Encoder
from factored_astar.encoder.layers import Shapes
from factored_astar.encoder.network import Network
from factored_astar.parser.models.neural.functions import FunctionScorer
from factored_astar.parser.models.neural.phrases import PhraseScorers
from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.ud.labels import ROOT_RELATION
from factored_astar.ud.scorers import DependencyScorers


class Scorers(NamedTuple):
    phrases: PhraseScorers | None
    functions: FunctionScorer | None
    ud: DependencyScorers | None

    def shapes(self, inputs: int) -> Shapes:
        return {name: shape for part in self if part for name, shape in part.shapes(inputs).items()}


@dataclass
class NeuralModel:
    network: Network
    scorers: Scorers

    def describe(self) -> dict[str, Any]:
        pretrained, (_, functions, ud) = self.network.encoder.pretrained, self.scorers
        facts: dict[str, Any] = {"encoder": pretrained.kind if pretrained else "built-in"}
        if functions:
            facts["functions"] = sorted({f for s in functions.suffixes for f in s.split("-") if f})
        if ud:
            facts["upos"] = sorted(ud.labels.classes["upos"])
            facts["deprels"] = sorted([ROOT_RELATION, *ud.labels.classes["deprels"]])
        return facts

    def export(self) -> tuple[dict[str, Any], Arrays]:
        """All but the grammar."""
        header, arrays = self.network.export()
        phrases, functions, ud = self.scorers
        if phrases:
            header["phrases"], more = phrases.export()
            arrays |= more
        if functions:
            header["functions"] = functions.to_json()
        if ud:
            header["ud"] = ud.to_json()
        return header, arrays

    @classmethod
    def restore(
        cls, grammar: PhraseGrammar | None, header: dict[str, Any], arrays: Arrays
    ) -> "NeuralModel":
        scorers = Scorers(
            PhraseScorers.restore(grammar, header["phrases"], arrays) if grammar else None,
            FunctionScorer(**header["functions"]) if "functions" in header else None,
            DependencyScorers.from_json(header["ud"]) if "ud" in header else None,
        )
        if not (scorers.phrases or scorers.ud):
            raise ValueError("the model has neither phrases nor dependencies")
        encoder = Encoder.restore(header, arrays)
        shapes, rounded = scorers.shapes(encoder.width), bool(header.get("rounded", True))
        return cls(Network.restore(encoder, shapes, arrays, rounded), scorers)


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
