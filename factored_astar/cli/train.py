"""`factored-astar train`"""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from factored_astar import _progress
from factored_astar._files import check_writable, is_special
from factored_astar.cli._common import BUNDLED, quiet_option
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
    help="neural is the most accurate; counts is the paper's, and trains in seconds; joint "
    "does not factor, and is slow; loglinear is another name for neural.  "
    "[default: neural, or counts with --pcfg or --dep]",
)
@click.option(
    "--pcfg",
    type=click.Choice(PCFGS),
    help="The grammar's annotation.  [default: ling; basic for neural]",
)
@click.option(
    "--dep", type=click.Choice(DEPENDENCY_MODELS), help="The dependency model.  [default: val]"
)
@click.option(
    "--dependency-weight",
    type=float,
    metavar="W",
    help="The dependency projection's weight, from 0 to 10; 1 is the paper's plain product.  "
    "[default: tuned]",
)
@click.option(
    "--epochs",
    type=click.IntRange(1),
    metavar="N",
    help="Passes over the treebank, for neural.  [default: by its size]",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="The random seed.")
@click.option("--keep-functions", is_flag=True, help="Learn function tags too, as in NP-SBJ.")
@click.option(
    "--encoder",
    metavar="FOLDER|HUB_NAME",
    help="Fine-tune this Hugging Face encoder. Needs the `pretrained` extra.",
)
@click.option(
    "--adapter",
    is_flag=True,
    help="Leave the encoder frozen, and train adapters on it. Needs only the `accurate` extra.",
)
@click.option("--from", "from_", metavar="MODEL", help="Go on from MODEL, `bundled` or `accurate`.")
@click.option(
    "--teacher",
    metavar="MODEL",
    multiple=True,
    help="Learn from MODEL, `bundled` or `accurate`; may be repeated.",
)
@click.option(
    "--unlabelled",
    metavar="TEXT",
    multiple=True,
    help="A file or folder of running text for the teachers to label; may be repeated.",
)
@click.option("--resume", is_flag=True, help="Go on from the folder MODEL.checkpoint.")
@quiet_option
def command(
    treebank: tuple[str, ...],
    output: str,
    dev: tuple[str, ...],
    teacher: tuple[str, ...],
    **choices: Any,
) -> None:
    """Train a parser on a treebank.

    TREEBANK is any number of files or folders of bracketed trees, CoNLL-U or both, gzipped or
    not. Until it is done, training keeps a checkpoint in the folder MODEL.checkpoint.

    \b
    Examples:
      factored-astar train train/ --dev dev/ -o my.model
      factored-astar train train.mrg -o quick.model --estimator counts
      factored-astar train french/ --head-rules french.heads -o french.model
      factored-astar train wo-train.conllu --dev wo-dev.conllu -o wolof.model
      factored-astar train wo.conllu --encoder FacebookAI/xlm-roberta-base --adapter -o wo.model
      factored-astar train legal.mrg --from bundled -o legal.model
      factored-astar train train/ --teacher accurate --unlabelled text/ -o student.model
    """
    from factored_astar import Parser
    from factored_astar.parser.model_file import shipped_model
    from factored_astar.parser.training.sgd.checkpoint import removed_when_done

    check_writable(output)
    others = *choices["unlabelled"], choices["head_rules"], choices["from_"]
    for path in filter(None, [*treebank, *dev, *teacher, *others]):
        if Path(output).resolve().is_relative_to(Path(path).resolve()):
            raise click.UsageError(
                f"{output} is among the input ({path}); write the model elsewhere"
            )
    teachers = [shipped_model(name) if name == BUNDLED else name for name in teacher]
    # A device or a pipe has no folder beside it.
    keeping = (
        nullcontext() if is_special(output) else removed_when_done(Path(f"{output}.checkpoint"))
    )
    with keeping as folder:
        parser = Parser.train(
            treebank, dev=dev or None, teacher=teachers, checkpoint=folder, **choices
        )
        parser.save(output)
    facts = parser.describe()
    kind = "neural" if "encoder" in facts else facts["estimator"]
    summary = f"wrote {output}: {kind} model of {facts['trees']:,} trees"
    if start := facts.get("continued_from"):
        summary += f", continued from {start}"
    if held_out := facts.get("held_out"):
        summary += f"; F1 {held_out['f1']:.1f} on {held_out['sentences']} held-out sentences"
    if held_out := facts.get("held_out_ud"):
        summary += f"; LAS {held_out['las']:.1f} on {held_out['sentences']} held-out sentences"
    if not _progress.quiet:
        click.echo(summary, err=True)
