"""`factored-astar lcfrs train`"""

from typing import Any

import click

from factored_astar import _progress
from factored_astar._files import check_writable
from factored_astar.cli._common import quiet_option, would_overwrite
from factored_astar.cli.lcfrs._common import given, grammar_option
from factored_astar.errors import InputError, warn
from factored_astar.lcfrs import limits


def _number_option(name: str, lowest: int, highest: int, help: str, **more: Any) -> Any:
    return click.option(name, type=click.IntRange(lowest, highest), metavar="N", help=help, **more)


@click.command()
@click.argument("treebank", nargs=-1, required=True)
@click.option("-o", "--output", metavar="MODEL", required=True, help="The model file to write.")
@click.option(
    "--estimator",
    type=click.Choice(limits.ESTIMATORS),
    help="Relative frequencies; conditional maximum entropy; or a network, which needs no tags "
    "to parse.  [default: loglinear, or neural with --encoder]",
)
@click.option(
    "--dev",
    metavar="TREEBANK",
    multiple=True,
    help="Trees to measure the model, and stop a network's training, on.  "
    "[default: neural holds some out]",
)
@click.option("--head-rules", metavar="FILE", help="Head rules.  [default: the treebank's heads]")
@click.option(
    "--encoder",
    metavar="FOLDER",
    help="Fine-tune the Hugging Face encoder in FOLDER. Needs the `pretrained` extra.",
)
@_number_option(
    "--fan-out",
    1,
    limits.MAX_FAN_OUT,
    "The most pieces that a phrase may have; 1 is context-free.",
    show_default=True,
    default=limits.DEFAULT_FAN_OUT,
)
@_number_option(
    "--horizontal",
    0,
    limits.MAX_MARKOV,
    "How many children a partial phrase remembers.  [default: 1; neural 0]",
)
@_number_option(
    "--vertical",
    1,
    limits.MAX_MARKOV,
    "1 for plain labels, 2 to add the parent's, and so on.  [default: 2; neural 1]",
)
@_number_option(
    "--epochs",
    1,
    limits.MAX_EPOCHS,
    f"Passes over the treebank.  [default: {limits.DEFAULT_EPOCHS}; neural by its size]",
)
@_number_option(
    "--max-length",
    1,
    limits.MAX_LENGTH,
    "Longer sentences are counted, but not trained on. Above 62 is for neural.  "
    f"[default: {limits.DEFAULT_TRAINING_LENGTH}; neural {limits.MAX_LENGTH}]",
)
@_number_option("--seed", 0, limits.MAX_SEED, "The random seed.  [default: 0]", default=0)
@grammar_option
@click.option(
    "--sigma",
    type=click.FloatRange(min=0, min_open=True),
    help="With --grammar: the prior's standard deviation.  "
    "[default: 7 times each feature's largest value]",
)
@quiet_option
def command(
    treebank: tuple[str, ...], output: str, grammar: str | None, sigma: float | None, **options: Any
) -> None:
    """Read a grammar off a TREEBANK and estimate its weights.

    With --grammar, train the weights of that LCFRS or TAG to choose the trees in TREEBANK.

    \b
    Examples:
      factored-astar lcfrs train tiger.xml --estimator neural --dev dev.xml -o german.model
      factored-astar lcfrs train negra.export -o quick.model --estimator counts
      factored-astar lcfrs train -g my.tag chosen.discbracket -o weights.json
    """
    if grammar is None and sigma is not None:
        raise click.UsageError("--sigma needs --grammar")
    if grammar is not None and (flags := given(*options)):
        raise click.UsageError(f"{flags[0]} is for a grammar read off TREEBANK, not for --grammar")
    if options["encoder"] and options["estimator"] not in (None, "neural"):
        raise click.UsageError("--encoder needs --estimator neural")
    if options["estimator"] == "counts" and given("epochs"):
        warn("--epochs has no effect with --estimator counts")
    check_writable(output)
    inputs = [*treebank, *options["dev"], options["head_rules"], options["encoder"], grammar]
    if would_overwrite(output, filter(None, inputs)):
        raise click.UsageError(f"-o would overwrite the input {output}")
    if grammar is None:
        summary = _train_parser(treebank, output, **options)
    else:
        summary = _train_weights(grammar, treebank, output, sigma)
    if not _progress.quiet:
        click.echo(f"wrote {output}: {summary}", err=True)


def _train_parser(
    treebank: tuple[str, ...],
    output: str,
    estimator: str | None,
    dev: tuple[str, ...],
    **options: Any,
) -> str:
    from factored_astar.lcfrs import TreebankParser, read_trees

    parser = TreebankParser.train(
        read_trees(treebank),
        estimator=estimator or ("neural" if options["encoder"] else "loglinear"),
        dev=read_trees(dev) if dev else None,
        progress=True,
        **options,
    )
    parser.save(output)
    facts = parser.describe()
    summary = f"{facts['estimator']} model of {facts['trees']:,} trees"
    if held_out := facts.get("held_out"):
        summary += f"; F1 {held_out['f1']:.1f} on {held_out['sentences']} held-out sentences"
    return summary


def _train_weights(path: str, treebank: tuple[str, ...], output: str, sigma: float | None) -> str:
    from factored_astar.lcfrs import Grammar, read_trees
    from factored_astar.lcfrs.formalism.training import example, with_rule_features
    from factored_astar.loglinear import evaluate, fit_conditional
    from factored_astar.text.decoding import source_name

    grammar, examples = with_rule_features(Grammar.load(path)), []
    if not grammar._linear:
        raise InputError("an RCG derives no tree, so trees cannot train it", path)
    with _progress.progress_bar("parsing", None, "sentences") as bar:
        for source in treebank:
            for number, tree in enumerate(read_trees(source), 1):
                try:
                    examples.append(example(grammar, tree, limits.DEFAULT_CHART_EDGES))
                except InputError as error:
                    warn(f"left out tree {number}: {error.cause}", source_name(source))
                bar.update()
    if all(each.forest.count() == each.gold.count() for each in examples):
        what = "has another derivation to be preferred to" if examples else "is derived by it"
        raise InputError(f"nothing to learn, as no tree {what}", path)
    model = fit_conditional(examples, sigma=sigma, progress=True)
    model.save(output)
    scores = evaluate(model, examples)
    return (
        f"{len(model.weights):,} features from {len(examples):,} sentences; "
        f"{scores.percent_correct:.1f}% of the {scores.ambiguous:,} ambiguous ones are right"
    )
