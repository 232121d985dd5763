"""A trained model, and its file. docs/training.md describes the format."""

import io
from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO

from factored_astar._archive import open_archive, write_archive
from factored_astar._files import StrPath
from factored_astar.parser.engine import Engine
from factored_astar.parser.models.base import Projections
from factored_astar.parser.models.counts.projections import CountingProjections
from factored_astar.parser.models.joint.projections import JointProjections
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.heads import HeadRules

FORMAT_VERSION = 1

_KIND = "parser"
_ESTIMATORS: dict[str, type[Projections]] = {
    "counts": CountingProjections,
    "joint": JointProjections,
    "loglinear": NeuralProjections,
}


@dataclass(frozen=True)
class ParserModel:
    projections: Projections
    head_rules: HeadRules
    tokeniser: Tokeniser
    facts: dict[str, Any]  # about its training

    @cached_property
    def engine(self) -> Engine:
        return Engine(self.projections)

    def save(self, target: StrPath | BinaryIO) -> None:
        grammar, grammar_arrays = self.projections.grammar.export()
        parameters, arrays = self.projections.export()
        header = {
            "estimator": self.projections.estimator,
            "dependency_weight": self.projections.dependency_weight,
            "facts": self.facts,
            "head_rules": self.head_rules.text,
            "tokeniser": self.tokeniser.to_json(),
            "grammar": grammar,
            "parameters": parameters,
        }
        write_archive(target, _KIND, FORMAT_VERSION, header, grammar_arrays | arrays)

    @classmethod
    def load(cls, source: StrPath | io.BytesIO) -> "ParserModel":
        with open_archive(source, _KIND, FORMAT_VERSION) as (header, arrays):
            grammar = PhraseGrammar.restore(header["grammar"], arrays)
            estimator = _ESTIMATORS[header["estimator"]]
            projections = estimator.restore(grammar, header["parameters"], arrays)
            projections.dependency_weight = float(header["dependency_weight"])
            tokeniser = Tokeniser.from_json(header["tokeniser"])
            return cls(projections, HeadRules(header["head_rules"]), tokeniser, header["facts"])

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to other processes as the bytes of a model file."""
        content = io.BytesIO()
        self.save(content)
        return ParserModel.load, (io.BytesIO(content.getvalue()),)
