"""`factored-astar find`"""

import json

import click

from factored_astar.cli._common import jobs_option, output_option, quiet_option, results_to


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE|FOLDER...")
@click.option("-e", "--pattern", "texts", multiple=True, required=True, metavar="PATTERN")
@click.option("--dependencies", type=click.Choice(["ud", "enhanced"]), help="Use Semgrex.")
@click.option("--count", "counting", is_flag=True, help="Count the matches in each document.")
@jobs_option
@output_option
@quiet_option
def command(
    files: tuple[str, ...],
    *,
    texts: tuple[str, ...],
    dependencies: str | None,
    counting: bool,
    jobs: int,
    output: str | None,
) -> None:
    """Search treebanks with Tregex or Semgrex patterns.

    \b
    Examples:
      factored-astar find -e 'NP < PP' treebank.mrg
    """
    from factored_astar.query import count, find

    records = count(texts, files, dependencies=dependencies, jobs=jobs)
    if not counting:
        records = (m.to_json() for m in find(texts, files, dependencies=dependencies, jobs=jobs))
    with results_to(output, files) as write:
        for record in records:
            write(json.dumps(record, ensure_ascii=False) + "\n")
