"""A trained model, and its file. docs/training.md describes the format."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from factored_astar._archive import Arrays, open_archive, write_archive
from factored_astar._checks import number, require_finite
from factored_astar._files import StrPath, bundled
from factored_astar.parser.calibration import Calibration
from factored_astar.parser.engine import Engine
from factored_astar.parser.models.base import Projections
from factored_astar.parser.models.neural.model import NeuralModel, from_version_1
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.heads import HeadRules
from factored_astar.ud.markers import are_english

FORMAT_VERSION = 3

_KIND = "parser"
_SHIPPED = {"bundled": "models/english.model", "accurate": "models/english-accurate.model"}


@dataclass(frozen=True)
class ParserModel:
    projections: Projections | None  # None if it has only Universal Dependencies
    neural: NeuralModel | None  # None for the counting estimators
    head_rules: HeadRules
    tokeniser: Tokeniser
    facts: dict[str, Any]  # about its training
    calibration: Calibration = field(default_factory=Calibration)

    @property
    def estimator(self) -> str:
        return (self.projections or NeuralProjections).estimator

    @property
    def has_ud(self) -> bool:
        return bool(self.neural and self.neural.ud)

    @cached_property
    def is_english(self) -> bool:
        """Whether its Universal Dependencies are English, to judge by its adpositions."""
        assert self.neural and self.neural.ud
        return are_english(self.neural.ud.labels.lemmatiser.known_lemmas("ADP"))

    @property
    def format_version(self) -> int:
        """The oldest format that holds it, so that as many releases as can will open it."""
        if self.tokeniser.has_segmenter:
            return 3
        if (neural := self.neural) is None:
            return 1
        versions = [scorer.format_version for scorer in neural.scorers.values()]
        return max(neural.network.format_version, *versions)

    @cached_property
    def engine(self) -> Engine:
        assert self.projections is not None
        return Engine(self.projections)

    def save(self, target: StrPath | BinaryIO) -> None:
        projections, learned = self.projections, self.neural or self.projections
        assert learned is not None
        grammar, grammar_arrays = projections.grammar.export() if projections else (None, Arrays())
        parameters, arrays = learned.export()
        parameters.get("phrases", {}).pop("grammar", None)  # every estimator's is in one place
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
        """A model file, or a model of the package by its name, ready to parse."""
        model = cls.read(source)
        if model.neural and model.neural.network.encoder.pretrained:
            model.neural.network.encoder.pretrained.load_base()
        return model

    @classmethod
    def read(cls, source: StrPath | io.BytesIO) -> "ParserModel":
        """As `load`, but without reading or downloading the base of any adapters."""
        if isinstance(source, str) and source in _SHIPPED and not Path(source).is_file():
            source = shipped_model(source)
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


def shipped_model(name: str) -> Path:
    return bundled(_SHIPPED[name])


def _restore(
    header: dict[str, Any], arrays: Arrays
) -> tuple[Projections | None, NeuralModel | None]:
    parameters, labels = header["parameters"], header["grammar"]
    if header["estimator"] != NeuralProjections.estimator:
        from factored_astar.parser.models.counts.projections import CountingProjections
        from factored_astar.parser.models.joint.projections import JointProjections

        restore: dict[str, Callable[..., Any]] = {
            "counts": CountingProjections.restore,
            "joint": JointProjections.restore,
        }
        grammar = PhraseGrammar.restore(labels, arrays)
        return restore[header["estimator"]](grammar, parameters, arrays), None
    if header["version"] == 1:
        parameters = from_version_1(parameters)
    if labels is not None:
        parameters["phrases"]["grammar"] = labels
    neural = NeuralModel.restore(parameters, arrays)
    return NeuralProjections.of(neural) if neural.phrases else None, neural
