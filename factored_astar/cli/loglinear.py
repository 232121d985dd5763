"""`factored-astar loglinear`: learn which of a sentence's parses to choose."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from factored_astar import _progress
from factored_astar._files import check_writable
from factored_astar.cli._common import Command, json_option, output_option, would_overwrite
from factored_astar.cli._sentences import (
    FAILED,
    INPUT_HELP,
    MAX_K,
    Inputs,
    attributes_option,
    failure_in_json,
    input_options,
    json_with_counts,
)
from factored_astar.errors import InputError, warn

if TYPE_CHECKING:
    from factored_astar.forest import Forest, Sentence
    from factored_astar.loglinear import Example, Model, Scores

_ESTIMATORS = ["conditional", "max-correct"]
_BUILT_IN = "rules,attributes,attachment,branching"
_STRANGE = "knows none of the input's features, so its choices are arbitrary"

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
_model_option = click.option(
    "-m", "--model", "model_path", required=True, metavar="MODEL", help="From loglinear train."
)


def _data_options(function: Command) -> Command:
    return input_options(_features_option(_plugin_option(function)))


def _training_options(function: Command) -> Command:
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
    seed = click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=0,
        show_default=True,
        help="Of max-correct, and of the dealing into folds.",
    )
    return sigma(sweeps(seed(function)))


@click.group(epilog=INPUT_HELP)
def command() -> None:
    """Train log-linear models that choose among a grammar's parses.

    \b
    Examples:
      factored-astar loglinear train --grammar my.fcfg chosen.trees -o my.json
      factored-astar loglinear select --grammar my.fcfg --model my.json sentences.txt
      factored-astar loglinear eval --grammar my.fcfg --model my.json held-out.trees
      factored-astar loglinear crossval profile/
    """


@command.command(epilog=INPUT_HELP)
@_data_options
@click.option("-o", "--output", required=True, metavar="MODEL", help="The model file to write.")
@click.option(
    "--estimator",
    type=click.Choice(_ESTIMATORS),
    default=_ESTIMATORS[0],
    show_default=True,
    help="Maximise the likelihood of the gold parses, or how many come first.",
)
@_training_options
def train(
    output: str,
    estimator: str,
    sigma: float | None,
    sweeps: int,
    seed: int,
    features: str,
    plugins: Sequence[str],
    **given: Any,
) -> None:
    """Estimate a model from the sentences that have a gold parse.

    \b
    Examples:
      factored-astar loglinear train -g my.fcfg chosen.trees -o my.json
      factored-astar loglinear train profile/ -o my.json --sigma 1
    """
    from factored_astar.loglinear import evaluate

    inputs = Inputs(**given)
    check_writable(output)
    _refuse_to_overwrite(output, [*inputs.files, *_files_of(plugins)])
    with inputs.faults:
        examples = _examples(inputs, _templates(features, plugins), purpose="learn")
        model = _fit(estimator, sigma, sweeps, seed)(examples, progress=True)
        model.save(output)
        if not _progress.quiet:
            scores = evaluate(model, examples)
            click.echo(
                f"wrote {output}: {len(model.weights):,} features from {len(examples):,} "
                f"sentences; {scores.percent_correct:.1f}% of the {scores.ambiguous:,} ambiguous "
                "ones are right",
                err=True,
            )


@command.command(epilog=INPUT_HELP)
@input_options
@_plugin_option
@_model_option
@click.option(
    "-k",
    type=click.IntRange(1, MAX_K),
    default=1,
    help="In JSON, give this many of the best parses.",
)
@attributes_option
@json_option
@output_option
def select(
    model_path: str,
    plugins: Sequence[str],
    k: int,
    attributes: bool,
    as_json: bool,
    output: str | None,
    **given: Any,
) -> None:
    """Print the best parse of each sentence. One that has none gets a blank line.

    \b
    Example:
      factored-astar loglinear select -g my.fcfg -m my.json sentences.txt -k 3 --format json
    """
    inputs = Inputs(**given)
    if k > 1 and not as_json:
        raise click.UsageError("-k needs --format json")
    model, templates = _model_and_templates(model_path, plugins, inputs)

    def lines() -> Iterator[str]:
        acquainted = set()
        for line, knows in inputs.each(
            partial(_selection, model, k, attributes, as_json),
            templates,
            failed=lambda error: (failure_in_json(error) if as_json else FAILED, None),
        ):
            acquainted.add(knows)
            yield line
        if acquainted - {None} == {False}:
            warn(_STRANGE, model_path)

    inputs.print(lines(), output, model_path, *_files_of(plugins))


@command.command("eval", epilog=INPUT_HELP)
@input_options
@_plugin_option
@_model_option
@json_option
@output_option
def evaluate_model(
    model_path: str,
    plugins: Sequence[str],
    as_json: bool,
    output: str | None,
    **given: Any,
) -> None:
    """Score a saved model against gold parses.

    The measures and the baseline are those of crossval.

    \b
    Example:
      factored-astar loglinear eval -g my.fcfg -m my.json held-out.trees
    """
    from factored_astar.loglinear import evaluate

    inputs = Inputs(**given)
    model, templates = _model_and_templates(model_path, plugins, inputs)
    examples = _examples(inputs, templates, purpose="measure")
    if not any(_knows(model, example.forest) for example in examples):
        warn(_STRANGE, model_path)
    rows = {"baseline": evaluate(None, examples), "model": evaluate(model, examples)}
    inputs.print(_score_lines(rows, as_json), output, model_path, *_files_of(plugins))


@command.command(epilog=INPUT_HELP)
@_data_options
@click.option(
    "--estimator",
    "estimators",
    type=click.Choice(_ESTIMATORS),
    multiple=True,
    help="May be repeated.  [default: both]",
)
@click.option(
    "--folds",
    type=click.IntRange(min=2),
    default=10,
    show_default=True,
    help="How many parts to deal the sentences into.",
)
@_training_options
@json_option
@output_option
def crossval(
    estimators: Sequence[str],
    folds: int,
    sigma: float | None,
    sweeps: int,
    seed: int,
    features: str,
    plugins: Sequence[str],
    as_json: bool,
    output: str | None,
    **given: Any,
) -> None:
    """Compare the estimators on held-out folds. The baseline chooses at random.

    C is the percentage of ambiguous sentences whose best parse is correct; ties share the credit.
    -log PL sums the negative log probabilities of the correct parses, so lower is better.

    \b
    Example:
      factored-astar loglinear crossval profile/ --folds 5 --jobs 4
    """
    from factored_astar.loglinear import cross_validate, evaluate

    inputs = Inputs(**given)

    def lines() -> Iterator[str]:  # not run until the output is known to be writable
        examples = _examples(inputs, _templates(features, plugins), purpose="learn")
        rows = {"baseline": evaluate(None, examples)}
        for name in estimators or _ESTIMATORS:
            fit = _fit(name, sigma, sweeps, seed)
            rows[name] = cross_validate(
                examples, fit, folds=folds, seed=seed, progress=True, jobs=inputs.jobs
            )
        yield from _score_lines(rows, as_json)

    inputs.print(lines(), output, *_files_of(plugins))


@command.command(epilog=INPUT_HELP)
@_data_options
@json_option
@output_option
def diagnose(
    features: str,
    plugins: Sequence[str],
    as_json: bool,
    output: str | None,
    **given: Any,
) -> None:
    """List the features that the data cannot pin down.

    They are the pseudo-constant, pseudo-maximal and pseudo-minimal ones.

    \b
    Example:
      factored-astar loglinear diagnose -g my.fcfg chosen.trees
    """
    from factored_astar import loglinear

    inputs = Inputs(**given)
    kinds = asdict(loglinear.diagnose(_examples(inputs, _templates(features, plugins))))
    if as_json:
        lines = [json_with_counts(kinds)]
    else:
        lines = [f"{len(kinds.pop('features'))} features"]
        for kind, names in kinds.items():
            lines.append("\n  ".join([f"{len(names)} {kind.replace('_', '-')}", *names]))
    inputs.print(lines, output, *_files_of(plugins))


def _examples(inputs: Inputs, templates: list[Any], purpose: str | None = None) -> list["Example"]:
    """Return the sentences with a gold parse. For a `purpose`, some must have a wrong one too."""
    read = list(inputs.each(_example, templates, whole=True))
    examples = list(filter(None, read))
    if not examples:
        raise InputError("no sentence has a gold parse in its forest", inputs.name)
    if left_out := len(read) - len(examples):
        warn(f"left out {left_out:,} of {len(read):,} sentences for want of a gold parse")
    for kind in (template.__name__ for template in templates if callable(template)):
        names = (name for one in examples for name in one.forest.feature_names or ())
        if not any(name.startswith(f"{kind}:") for name in names):
            warn(f"{kind} gave no feature; it needs trees, which JSON Lines does not have")
    if purpose and not any(one.forest.count() > one.gold.count() for one in examples):
        cause = "no sentence is ambiguous between a gold parse and another"
        raise InputError(f"nothing to {purpose}: {cause}", inputs.name)
    return examples


def _example(sentence: "Sentence") -> "Example | None":
    from factored_astar.loglinear.corpus import Example, bare

    if not sentence.gold:
        return None
    return bare(Example(sentence.forest, sentence.gold, name=sentence.name))


def _model_and_templates(
    path: str, plugins: Sequence[str], inputs: Inputs
) -> tuple["Model", list[Any]]:
    from factored_astar.loglinear import Model

    model, templates = Model.load(path), _templates(_BUILT_IN, plugins)
    kinds = set(model.describe()["feature_kinds"])
    # A model of local trees has only kinds that are built in or were given to `train`.
    if inputs.grammar or not kinds.isdisjoint(_BUILT_IN.split(",")):
        for kind in sorted(kinds - {getattr(t, "__name__", t) for t in templates}):
            warn(f"has features of the kind {kind}, which no --feature-function gives", path)
    return model, templates


def _knows(model: "Model", forest: "Forest") -> bool:
    return any(name in model._columns for name in forest.feature_names or ())


def _templates(features: str, plugins: Sequence[str]) -> list[Any]:
    from factored_astar.forest.features.plugins import Plugin

    names = features.lower().replace(",", " ").split()
    for name in set(names) - set(_BUILT_IN.split(",")):
        raise click.BadParameter(f"{name} is not one of {_BUILT_IN}", param_hint="--features")
    return [*names, *map(Plugin, dict.fromkeys(plugins))]


def _files_of(plugins: Sequence[str]) -> list[str]:
    return [plugin.rpartition(":")[0] for plugin in plugins]


def _fit(estimator: str, sigma: float | None, sweeps: int, seed: int) -> Callable[..., "Model"]:
    from factored_astar import loglinear

    if estimator == "conditional":
        return partial(loglinear.fit_conditional, sigma=sigma)
    return partial(loglinear.fit_max_correct, sigma=sigma, sweeps=sweeps, seed=seed)


def _refuse_to_overwrite(output: str, sources: Sequence[str]) -> None:
    if would_overwrite(output, sources):
        raise InputError("is also an input; write the model to another file", output)


def _selection(
    model: "Model", k: int, attributes: bool, as_json: bool, sentence: "Sentence"
) -> tuple[str, bool | None]:
    """Return the sentence's output line, and whether the model knows any of its features."""
    forest = sentence.forest
    if not forest and sentence.text:
        warn(f"sentence {sentence.name} has no parse")
    if as_json:
        line = _selection_in_json(sentence, model, k, attributes)
    else:
        line = sentence.show(model.select(forest), attributes=attributes) if forest else ""
    return line, _knows(model, forest) if forest else None


def _selection_in_json(sentence: "Sentence", model: "Model", k: int, attributes: bool) -> str:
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
    return json_with_counts(record, parses=forest.count())


def _score_lines(rows: dict[str, "Scores"], as_json: bool) -> Iterator[str]:
    if as_json:
        yield json.dumps(
            {n: asdict(s) | {"percent_correct": s.percent_correct} for n, s in rows.items()}
        )
        return
    yield f"{rows['baseline'].ambiguous} ambiguous sentences"
    yield f"{'estimator':<12}{'C':>8}{'-log PL':>10}"
    for name, scores in rows.items():
        yield f"{name:<12}{scores.percent_correct:>7.1f}%{scores.neg_log_pl:>10.1f}"
