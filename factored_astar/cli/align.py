"""`factored-astar align`."""

import json
import os
import sys
from dataclasses import asdict
from typing import Any

import click

from factored_astar._files import atomic_write, check_writable
from factored_astar.alignment import Alignment, align, options, score_alignment
from factored_astar.alignment.formats.writing import check_names
from factored_astar.alignment.sequences.records import Record, gather
from factored_astar.errors import InputError, LimitError, warn

_PROTEIN, _DNA = options.DEFAULTS["protein"], options.DEFAULTS["dna"]
_START_AND_EXIT = 0.2  # seconds of the time limit that pass outside `align`
_PENALTY = click.FloatRange(min=0)


def _size(_context: click.Context, _parameter: click.Parameter, size: str) -> str:
    try:
        options.parse_size(size)
    except InputError as error:
        raise click.BadParameter(error.cause) from None
    return size


def _choice(flag: str, choices: tuple[str, ...], text: str) -> Any:
    kind = click.Choice(choices, case_sensitive=False)
    return click.option(flag, type=kind, default=choices[0], show_default=True, help=text)


@click.command(short_help="Align protein, DNA or RNA sequences, with proof of the best score.")
@click.argument("file")
@click.option("-o", "--output", metavar="FILE", help="Write here, not to standard output.")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(options.FORMATS, case_sensitive=False),
    help="[default: fasta; on a terminal, pretty]",
)
@click.option("--score", is_flag=True, help="Say how far FILE, an alignment, is from the optimum.")
@_choice("--alphabet", options.ALPHABETS, "What the letters stand for.")
@click.option(
    "--matrix",
    metavar="NAME|FILE",
    help=f"Substitution scores.  [default: {_PROTEIN.matrix}; for nucleotides, {_DNA.matrix}]",
)
@click.option(
    "--gap-open",
    type=_PENALTY,
    metavar="N",
    help=f"Cost of starting a gap.  [default: {_PROTEIN.gap_open}; nucleotides, {_DNA.gap_open}]",
)
@click.option(
    "--gap-extend",
    type=_PENALTY,
    metavar="N",
    help="Cost of each position of a gap, the first too.  "
    f"[default: {_PROTEIN.gap_extend}; nucleotides, {_DNA.gap_extend}]",
)
@click.option(
    "--gap-gap",
    type=_PENALTY,
    default=0,
    metavar="N",
    show_default=True,
    help="Cost of two gaps in one column.",
)
@_choice("--end-gaps", options.END_GAPS, "What a gap at either end of a sequence pays.")
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    default=options.TIME_LIMIT,
    show_default=True,
    metavar="SECONDS",
    help="Then give the best alignment found. May be inf.",
)
@click.option(
    "--memory-limit",
    default=options.MEMORY_LIMIT,
    show_default=True,
    metavar="SIZE",
    callback=_size,
    help="For the whole process, such as 500M.",
)
@_choice("--projections", options.PROJECTIONS, "The strongest bound to use; sets only the speed.")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress and no summary.")
def command(
    file: str, output: str | None, format_name: str | None, score: bool, quiet: bool, **choices: Any
) -> None:
    """Find the alignment of FILE with the highest sum-of-pairs score, and prove it.

    FILE holds up to 12 sequences, as FASTA or an alignment; - is standard input. At the time or
    memory limit the best alignment found is given, with a bound on the best possible.

    \b
    Examples:
      factored-astar align family.fasta
      factored-astar align family.fasta --format clustal -o family.aln
      factored-astar align family.fasta --matrix PAM250 --gap-open 0 --gap-extend 8
      mafft family.fasta | factored-astar align - --score
    """
    if score and format_name not in (None, "json", "pretty"):
        raise click.UsageError("--score writes a report, whose --format is pretty or json")
    if output is not None:
        check_writable(output)
    terminal = output is None and sys.stdout.isatty()
    records = gather(file, options.MAX_SCORED_SEQUENCES if score else options.MAX_SEQUENCES)
    search = {name: choices.pop(name) for name in ("time_limit", "memory_limit", "projections")}
    search["time_limit"] -= min(_START_AND_EXIT, search["time_limit"] / 4)
    search["progress"] = not quiet
    if score:
        _write(_assess(records, choices, search, as_json=format_name == "json"), output)
        return
    format_name = format_name or ("pretty" if terminal else "fasta")
    check_names([record.id for record in records], format_name)
    best = align(records, **choices, **search)
    _write(best.format(format_name, colour=terminal and not os.environ.get("NO_COLOR")), output)
    if not best.exact:
        warn(f"not proved optimal: {_summary(best)}")
    elif not quiet:
        click.echo(_summary(best), err=True)


def _summary(best: Alignment) -> str:
    if best.exact:
        return f"score {best.score} ({best.scoring['matrix']}), proved optimal"
    return f"score {best.score} at the {best.stopped_by} limit; none is above {best.bound}"


def _assess(
    records: list[Record], scoring: dict[str, Any], search: dict[str, Any], *, as_json: bool
) -> str:
    given = score_alignment(records, **scoring)
    try:
        best = align(records, **scoring, **search)
    except LimitError as error:
        warn(f"the optimum was not sought: {error.cause}", error.source)
        return json.dumps({"input_score": given}) + "\n" if as_json else f"score      {given}\n"
    if as_json:
        return json.dumps({**asdict(best), "input_score": given}, ensure_ascii=False) + "\n"
    least, most = (f"{round(value - given, 3):.15g}" for value in (best.score, best.bound))
    if best.exact:
        optimum, shortfall = f"{best.score}, proved", least
    else:
        optimum = f"{best.score} to {best.bound}, at the {best.stopped_by} limit"
        shortfall = f"{least} to {most}"
    return f"score      {given}\noptimum    {optimum}\nshortfall  {shortfall}\n"


def _write(text: str, output: str | None) -> None:
    if output is None:
        click.echo(text, nl=False)
    else:
        with atomic_write(output) as stream:
            stream.write(text.encode())
