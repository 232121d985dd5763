"""`factored-astar train`"""

from pathlib import Path
from typing import Any

import click

from factored_astar._files import check_writable
from factored_astar.parser.options import DEPENDENCY_MODELS, ESTIMATORS, PCFGS


@click.command()
@click.argument("treebank", nargs=-1, required=True)
@click.option("-o", "--output", metavar="MODEL", required=True, help="The model file to write.")
@click.option(
    "--dev",
    metavar="TREEBANK",
    multiple=True,
    help="Trees to fit weights and stop training on.  [default: hold some out]",
)
@click.option("--head-rules", metavar="FILE", help="Head rules.  [default: English]")
@click.option(
    "--estimator",
    type=click.Choice(ESTIMATORS),
    help="loglinear is the most accurate; counts is the paper's, and trains in seconds; joint "
    "does not factor, and is slow.  [default: loglinear, or counts with --pcfg or --dep]",
)
@click.option(
    "--pcfg",
    type=click.Choice(PCFGS),
    help="The grammar's annotation.  [default: ling; basic for loglinear]",
)
@click.option(
    "--dep", type=click.Choice(DEPENDENCY_MODELS), help="The dependency model.  [default: val]"
)
@click.option(
    "--epochs",
    type=click.IntRange(1),
    metavar="N",
    help="Passes over the treebank, for loglinear.  [default: by its size]",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The random seed.")
def command(treebank: tuple[str, ...], output: str, dev: tuple[str, ...], **choices: Any) -> None:
    """Train a parser on a treebank.

    TREEBANK is any number of files or folders of Penn-style bracketed trees, gzipped or not.

    \b
    Examples:
      factored-astar train train/ --dev dev/ -o my.model
      factored-astar train train.mrg -o quick.model --estimator counts
      factored-astar train french/ --head-rules french.heads -o french.model
    """
    from factored_astar import Parser

    check_writable(output)
    for path in filter(None, [*treebank, *dev, choices["head_rules"]]):
        if Path(output).resolve().is_relative_to(Path(path).resolve()):
            raise click.UsageError(
                f"{output} is among the input ({path}); write the model elsewhere"
            )
    parser = Parser.train(treebank, dev=dev or None, **choices)
    parser.save(output)
    facts = parser.describe()
    summary = f"wrote {output}: {facts['estimator']} model of {facts['trees']:,} trees"
    if held_out := facts.get("held_out"):
        summary += f"; F1 {held_out['f1']:.1f} on {held_out['sentences']} held-out sentences"
    click.echo(summary, err=True)
