"""A trained model, and its file. docs/training.md describes the format."""

import io
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, BinaryIO

from factored_astar._archive import Arrays, open_archive, write_archive
from factored_astar._checks import number, require_finite
from factored_astar._files import StrPath
from factored_astar.parser.calibration import Calibration
from factored_astar.parser.engine import Engine
from factored_astar.parser.models.base import Projections
from factored_astar.parser.models.counts.projections import CountingProjections
from factored_astar.parser.models.joint.projections import JointProjections
from factored_astar.parser.models.neural.model import NeuralModel, from_version_1
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.heads import HeadRules

FORMAT_VERSION = 2

_KIND = "parser"
_COUNTED: dict[str, type[Projections]] = {"counts": CountingProjections, "joint": JointProjections}


@dataclass(frozen=True)
class ParserModel:
    projections: Projections | None  # unless it has only Universal Dependencies
    neural: NeuralModel | None  # unless it was counted
    head_rules: HeadRules
    tokeniser: Tokeniser
    facts: dict[str, Any]  # about its training
    calibration: Calibration = field(default_factory=Calibration)

    @property
    def estimator(self) -> str:
        return (self.projections or NeuralProjections).estimator

    @property
    def has_ud(self) -> bool:
        return bool(self.neural and self.neural.scorers.ud)

    @property
    def format_version(self) -> int:
        """The oldest format that holds it, so that as many releases as can will open it."""
        return FORMAT_VERSION if self.neural else 1

    @cached_property
    def engine(self) -> Engine:
        assert self.projections is not None
        return Engine(self.projections)

    def save(self, target: StrPath | BinaryIO) -> None:
        projections, learnt = self.projections, self.neural or self.projections
        assert learnt is not None
        grammar, grammar_arrays = projections.grammar.export() if projections else (None, Arrays())
        parameters, arrays = learnt.export()
        header = {
            "estimator": self.estimator,
            "dependency_weight": projections.dependency_weight if projections else 1.0,
            "facts": self.facts,
            "head_rules": self.head_rules.text,
            "tokeniser": self.tokeniser.to_json(),
            "grammar": grammar,
            "parameters": parameters,
        }
        if self.neural:
            header["calibration"] = self.calibration.knots
        write_archive(target, _KIND, self.format_version, header, grammar_arrays | arrays)

    @classmethod
    def load(cls, source: StrPath | io.BytesIO) -> "ParserModel":
        with open_archive(source, _KIND, FORMAT_VERSION) as (header, arrays):
            require_finite(arrays)
            projections, neural = _restore(header, arrays)
            if projections:
                weight = number("the dependency weight", header["dependency_weight"], 0, 1000)
                projections.dependency_weight = weight
            tokeniser = Tokeniser.from_json(header["tokeniser"])
            calibration = Calibration.from_json(header.get("calibration", {}))
            head_rules = HeadRules(header["head_rules"])
            return cls(
                projections, neural, head_rules, tokeniser, dict(header["facts"]), calibration
            )

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to other processes as the bytes of a model file."""
        content = io.BytesIO()
        self.save(content)
        return ParserModel.load, (io.BytesIO(content.getvalue()),)


def _restore(
    header: dict[str, Any], arrays: Arrays
) -> tuple[Projections | None, NeuralModel | None]:
    parameters, labels = header["parameters"], header["grammar"]
    if header["estimator"] != NeuralProjections.estimator:
        counted = _COUNTED[header["estimator"]]
        return counted.restore(PhraseGrammar.restore(labels, arrays), parameters, arrays), None
    if header["version"] == 1:
        parameters = from_version_1(parameters)
    grammar = None if labels is None else PhraseGrammar.restore(labels, arrays)
    neural = NeuralModel.restore(grammar, parameters, arrays)
    return NeuralProjections.of(neural) if grammar else None, neural
