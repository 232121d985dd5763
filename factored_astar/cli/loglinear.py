"""`factored-astar loglinear`: learn which of a sentence's parses to choose."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from factored_astar._files import check_writable
from factored_astar.cli.forest import (
    FAILED,
    MAX_K,
    Batch,
    attributes_option,
    digits,
    grammar_option,
    inputs_argument,
)
from factored_astar.errors import InputError, warn

if TYPE_CHECKING:
    from factored_astar.forest import Sentence
    from factored_astar.loglinear import Example, Model, Scores

_ESTIMATORS = ["conditional", "max-correct"]
_BUILT_IN = "rules,attributes,attachment,branching"

_features_option = click.option(
    "--features",
    default=_BUILT_IN,
    show_default=True,
    metavar="KINDS",
    help="The built-in kinds of feature to use; empty for none.",
)
_plugin_option = click.option(
    "--feature-function",
    "plugins",
    multiple=True,
    metavar="FILE.py:NAME",
    help="Add the features that this Python function gives each local tree. May be repeated.",
)
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _data_options(function: Callable[..., None]) -> Callable[..., None]:
    return inputs_argument(grammar_option(_features_option(_plugin_option(function))))


def _training_options(function: Callable[..., None]) -> Callable[..., None]:
    sigma = click.option(
        "--sigma",
        type=click.FloatRange(min=0, min_open=True),
        help="The prior's standard deviation.  [default: 7 times each feature's largest value]",
    )
    sweeps = click.option(
        "--sweeps",
        type=click.IntRange(1, 10**6),
        default=200,
        show_default=True,
        help="How often max-correct tries to change each weight.",
    )
    seed = click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
    return sigma(sweeps(seed(function)))


@click.group()
def command() -> None:
    """Train log-linear models that choose among a grammar's parses.

    INPUT is a DELPH-IN profile folder, an XLE Prolog file or JSON Lines; or, with --grammar,
    chosen parses in brackets or tokenised lines. Without INPUT, standard input is read.

    \b
    Examples:
      factored-astar loglinear train --grammar my.fcfg chosen.trees -o my.json
      factored-astar loglinear select --grammar my.fcfg --model my.json sentences.txt
      factored-astar loglinear crossval profile/
    """


@command.command()
@_data_options
@click.option("-o", "--output", required=True, metavar="MODEL", help="The model file to write.")
@click.option(
    "--estimator", type=click.Choice(_ESTIMATORS), default=_ESTIMATORS[0], show_default=True
)
@_training_options
def train(
    output: str, estimator: str, sigma: float | None, sweeps: int, seed: int, **data: Any
) -> None:
    """Estimate a model from the sentences that have a gold parse."""
    from factored_astar.loglinear import evaluate

    check_writable(output)
    _refuse_to_overwrite(output, [*data["inputs"], data["grammar"]])
    with Batch() as batch:
        examples = _examples(batch, **data)
        model = _fit(estimator, sigma, sweeps, seed)(examples, progress=True)
        model.save(output)
        scores = evaluate(model, examples)
        click.echo(
            f"wrote {output}: {len(model.weights):,} features from {len(examples):,} sentences; "
            f"{scores.percent_correct:.1f}% of the {scores.ambiguous:,} ambiguous ones are right",
            err=True,
        )


@command.command()
@inputs_argument
@grammar_option
@_plugin_option
@click.option("-m", "--model", "model_path", required=True, metavar="MODEL", help="From train.")
@click.option(
    "-k", type=click.IntRange(1, MAX_K), default=1, help="With --json, add the next best."
)
@attributes_option
@_json_option
def select(model_path: str, k: int, attributes: bool, as_json: bool, **data: Any) -> None:
    """Print the best parse of each sentence, or a blank line where there is none."""
    from factored_astar.loglinear import Model

    if k > 1 and not as_json:
        raise click.UsageError("-k needs --json")
    model, templates = Model.load(model_path), _templates(_BUILT_IN, data["plugins"])
    known, shared, seen = set(model.feature_names or ()), False, False
    kinds = {name.partition(":")[0] for name in known if ":" in name}
    # A model of local trees has only kinds that are built in or were given to `train`.
    if data["grammar"] or not kinds.isdisjoint(_BUILT_IN.split(",")):
        for kind in sorted(kinds - {getattr(t, "__name__", t) for t in templates}):
            warn(f"has features of the kind {kind}, which no --feature-function gives", model_path)
    with Batch(lambda error: json.dumps({"error": str(error)}) if as_json else FAILED) as batch:
        for sentence in batch.read(data["inputs"], data["grammar"], templates):
            forest = sentence.forest
            seen |= bool(forest)
            shared |= not known.isdisjoint(forest.feature_names or ())
            if not forest and sentence.text:
                warn(f"sentence {sentence.name} has no parse")
            if as_json:
                click.echo(_selection(sentence, model, k, attributes))
            else:
                parse = model.select(forest) if forest else None
                click.echo(sentence.show(parse, attributes=attributes) if parse else "")
        if seen and not shared:
            warn("knows none of the input's features, so its choices are arbitrary", model_path)


@command.command()
@_data_options
@click.option(
    "--estimator",
    "estimators",
    type=click.Choice(_ESTIMATORS),
    multiple=True,
    help="[default: both]",
)
@click.option("--folds", type=click.IntRange(min=2), default=10, show_default=True)
@_training_options
@_json_option
def crossval(
    estimators: Sequence[str],
    folds: int,
    sigma: float | None,
    sweeps: int,
    seed: int,
    as_json: bool,
    **data: Any,
) -> None:
    """Compare the estimators with the uniform baseline on held-out folds.

    C is the percentage of ambiguous sentences whose best parse is correct; ties share the credit.
    -log PL sums the negative log probabilities of the correct parses, so lower is better.
    """
    from factored_astar.loglinear import cross_validate, evaluate

    with Batch() as batch:
        examples = _examples(batch, **data)
        rows = {"baseline": evaluate(None, examples)}
        for name in estimators or _ESTIMATORS:
            fit = _fit(name, sigma, sweeps, seed)
            rows[name] = cross_validate(examples, fit, folds=folds, seed=seed, progress=True)
        _print_scores(rows, as_json)


@command.command()
@_data_options
@_json_option
def diagnose(as_json: bool, **data: Any) -> None:
    """List the pseudo-constant, pseudo-maximal and pseudo-minimal features."""
    from factored_astar import loglinear

    with Batch() as batch:
        kinds = asdict(loglinear.diagnose(_examples(batch, **data)))
        if as_json:
            click.echo(json.dumps(kinds, ensure_ascii=False))
            return
        click.echo(f"{len(kinds.pop('features'))} features")
        for kind, names in kinds.items():
            click.echo("\n  ".join([f"{len(names)} {kind.replace('_', '-')}", *names]))


def _examples(
    batch: Batch, inputs: Sequence[str], grammar: str | None, features: str, plugins: Sequence[str]
) -> list["Example"]:
    from factored_astar.loglinear import Example

    examples, total = [], 0
    for sentence in batch.read(inputs, grammar, _templates(features, plugins)):
        total += 1
        if sentence.gold:
            examples.append(Example(sentence.forest, sentence.gold, name=sentence.name))
    if not examples:
        raise InputError(
            "no sentence has a gold parse in its forest", ", ".join(inputs) or "<stdin>"
        )
    if len(examples) < total:
        warn(f"left out {total - len(examples):,} of {total:,} sentences for want of a gold parse")
    return examples


def _templates(features: str, plugins: Sequence[str]) -> list[Any]:
    from factored_astar.forest.features.plugins import load_template

    names = features.lower().replace(",", " ").split()
    for name in set(names) - set(_BUILT_IN.split(",")):
        raise click.BadParameter(f"{name} is not one of {_BUILT_IN}", param_hint="--features")
    return [*names, *map(load_template, dict.fromkeys(plugins))]


def _fit(estimator: str, sigma: float | None, sweeps: int, seed: int) -> Callable[..., "Model"]:
    from factored_astar import loglinear

    if estimator == "conditional":
        return partial(loglinear.fit_conditional, sigma=sigma)
    return partial(loglinear.fit_max_correct, sigma=sigma, sweeps=sweeps, seed=seed)


def _refuse_to_overwrite(output: str, sources: Sequence[str | None]) -> None:
    if any(source and Path(source).resolve() == Path(output).resolve() for source in sources):
        raise InputError("is also an input; write the model to another file", output)


def _selection(sentence: "Sentence", model: "Model", k: int, attributes: bool) -> str:
    forest = sentence.forest
    weights = model.weights_for(forest)
    log_z = forest.log_z(weights)
    ranked = [
        {
            "parse": sentence.show(parse, attributes=attributes),
            "score": parse.score,
            "probability": math.exp(min(0.0, parse.score - log_z)),
        }
        for parse in forest.k_best(k, weights)
    ]
    best = ranked[0] if ranked else dict.fromkeys(["parse", "score", "probability"])
    record = {"id": sentence.name, "sentence": sentence.text, **best, "alternatives": ranked[1:]}
    # `json` refuses very long integers, so the count is written here.
    return json.dumps(record, ensure_ascii=False)[:-1] + f', "parses": {digits(forest.count())}}}'


def _print_scores(rows: dict[str, "Scores"], as_json: bool) -> None:
    if as_json:
        click.echo(
            json.dumps(
                {n: asdict(s) | {"percent_correct": s.percent_correct} for n, s in rows.items()}
            )
        )
        return
    click.echo(f"{rows['baseline'].ambiguous} ambiguous sentences")
    click.echo(f"{'estimator':<12}{'C':>8}{'-log PL':>10}")
    for name, scores in rows.items():
        click.echo(f"{name:<12}{scores.percent_correct:>7.1f}%{scores.neg_log_pl:>10.1f}")
