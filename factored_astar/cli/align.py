"""`factored-astar align`."""

import os
import sys
from itertools import chain
from pathlib import Path
from typing import Any

import click

from factored_astar._files import atomic_write
from factored_astar.alignment import options
from factored_astar.alignment.formats.reading import gather
from factored_astar.alignment.formats.writing import SUFFIXES
from factored_astar.cli._align_paths import family_files, targets_for, warn_of_suffix
from factored_astar.cli._families import Aligner, align_many
from factored_astar.errors import InputError

_PROTEIN, _DNA = options.DEFAULTS["protein"], options.DEFAULTS["dna"]
_START_AND_EXIT = 0.2  # seconds of the time limit that pass outside `align`
_JOINABLE = ("json", "stockholm", "pretty")  # formats whose results can share a stream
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
@click.argument("files", metavar="FILE|FOLDER...", nargs=-1, required=True)
@click.option(
    "--objective",
    type=click.Choice(options.OBJECTIVES, case_sensitive=False),
    help="Maximise the expected number of rightly aligned pairs (recommended), or a matrix's "
    "score.  [default: sum-of-pairs, unless FILE is too large for it]",
)
@click.option(
    "-o", "--output", metavar="FILE|FOLDER", help="Write here; for several inputs, in this folder."
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(options.FORMATS, case_sensitive=False),
    help="[default: fasta; on a terminal, pretty]",
)
@click.option("--add", metavar="FILE", help="Add these sequences to an alignment, which is kept.")
@click.option(
    "--keep-length",
    is_flag=True,
    help="With --add, make no new columns: drop inserted residues, and say how many.",
)
@click.option("--merge", metavar="FILE", help="Join this alignment to the other, and keep both.")
@click.option(
    "--trim",
    type=click.FloatRange(0, 1),
    metavar="CONFIDENCE",
    help="Drop the columns whose confidence is lower.",
)
@click.option(
    "--tree",
    metavar="FILE|FOLDER",
    help="Write the guide tree, which is no phylogeny, in Newick; for several inputs, in a folder.",
)
@click.option("--codons", is_flag=True, help="Align coding sequences as their proteins.")
@click.option(
    "--genetic-code", default=1, show_default=True, metavar="N", help="NCBI's table, for --codons."
)
@click.option(
    "--adjust-direction", is_flag=True, help="Turn sequences that are on the other strand."
)
@_choice("--effort", options.EFFORTS, "Under accuracy, how far to go; refine waits for no proof.")
@click.option(
    "--partners",
    type=click.IntRange(min=1),
    metavar="N",
    help="In a large family, compare each sequence with N others.  [default: as the limits allow]",
)
@click.option(
    "--core",
    type=click.IntRange(1, options.MAX_CORE),
    metavar="N",
    help="Align N sequences with each other, and place the rest on them.  "
    "[default: all of a small family, or else as its size suits]",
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
    help="For each family; then give the best alignment found. May be inf.",
)
@click.option(
    "--memory-limit",
    default=options.MEMORY_LIMIT,
    show_default=True,
    metavar="SIZE",
    callback=_size,
    help="For each process, such as 500M.",
)
@_choice(
    "--projections", options.PROJECTIONS, "Sum-of-pairs' strongest bound; sets only the speed."
)
@click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    default=1,
    metavar="N",
    help="Use N cores: for one family's comparisons, or for N families at once.",
)
@click.option("-q", "--quiet", is_flag=True, help="Show no progress and no summary.")
def command(
    files: tuple[str, ...],
    output: str | None,
    format_name: str | None,
    score: bool,
    tree: str | None,
    jobs: int,
    quiet: bool,
    **keywords: Any,
) -> None:
    """Find the best alignment of each FILE, and prove it.

    --objective accuracy is closest to the biology, takes up to 100,000 sequences, and gives each
    column's confidence. sum-of-pairs takes up to 12, and --matrix and the gap options are its own.

    FILE is FASTA, GenBank or an alignment; - is standard input. A FOLDER has a file for each
    family. Where there is no proof, the best alignment found is given, with a bound on the best
    possible. --add, --merge, --trim and --tree imply --objective accuracy.

    \b
    Examples:
      factored-astar align family.fasta --objective accuracy
      factored-astar align families --trim 0.7 -o trimmed --jobs 4
      factored-astar align family.aln --add new.fasta --format clustal
      factored-astar align reference.fasta --add reads.fastq --keep-length
      factored-astar align genes.fasta --codons --adjust-direction
      factored-astar align family.fasta --matrix PAM250 --gap-open 0 --gap-extend 8
      mafft family.fasta | factored-astar align - --score
    """
    output = None if output == "-" else output
    several = len(files) > 1 or Path(files[0]).is_dir()
    many = several or (output is not None and _names_folder(output))
    terminal = output is None and sys.stdout.isatty()
    guessed = format_name is None and not (score or many)
    format_name = format_name or ("pretty" if terminal or score else "fasta")
    if score and format_name not in ("json", "pretty"):
        raise click.UsageError("--score writes a report, whose --format is pretty or json")
    others = [keywords[name] for name in ("add", "merge") if keywords[name] is not None]
    if score and (others or keywords["adjust_direction"] or keywords["trim"] is not None or tree):
        raise click.UsageError(
            "--score takes the alignment as it is, without --add or --adjust-direction, and "
            "without --merge, --trim or --tree"
        )
    if several and output is None and format_name not in _JOINABLE:
        raise click.UsageError("several files need -o FOLDER, or --format json or stockholm")
    if many and "-" in files:
        raise click.UsageError("standard input has no name to go by; give it alone, and -o a file")
    if several and others:
        raise click.UsageError(f"--{'add' if keywords['add'] else 'merge'} goes with one alignment")
    if tree == "-":
        raise click.UsageError("--tree needs a file, since the alignment has standard output")

    keywords["time_limit"] -= min(_START_AND_EXIT, keywords["time_limit"] / 4)
    keywords |= {"jobs": 1 if several else jobs, "progress": not (quiet or several), "tree": tree}
    aligner = Aligner(
        keywords, format_name, terminal and not os.environ.get("NO_COLOR"), score, many
    )
    try:
        aligner.stated_objective()
    except InputError as error:
        raise click.UsageError(error.cause.replace("_", "-")) from None
    families = family_files(files)
    # Only an alignment may take the place of the sequences that it was made from.
    lossy = score or keywords["trim"] is not None
    protected = [keywords["matrix"], *others, *(families if many or lossy else ())]
    suffix = "txt" if score and format_name != "json" else SUFFIXES[format_name]
    outputs = targets_for(families, "-o", output, suffix if many else None, protected)
    in_folder = tree is not None and (several or _names_folder(tree))
    if in_folder and "-" in files:
        raise click.UsageError("standard input has no name to go by; give --tree a file")
    trees = targets_for(
        families, "--tree", tree, "nwk" if in_folder else None, protected + families
    )
    if tree is not None and output is not None and trees[0].resolve() == outputs[0].resolve():
        raise click.UsageError("-o and --tree name the same file")
    aligner.trees = dict(zip(families, trees, strict=False))
    if guessed and output is not None:
        warn_of_suffix(output)
    for name in ("add", "merge"):
        if keywords[name] is not None:
            keywords[name] = gather(keywords[name], options.MAX_FAMILY)
    if not many:
        _align_one(aligner, families[0], output, quiet)
    elif not align_many(aligner, families, outputs, jobs, quiet):
        raise click.exceptions.Exit(1)


def _names_folder(path: str) -> bool:
    return path.endswith(("/", os.sep)) or Path(path).is_dir()


def _align_one(aligner: Aligner, file: str, output: str | None, quiet: bool) -> None:
    report = aligner.report(file)
    pieces = chain([report.text], report.rest)
    if output is None:
        for piece in pieces:
            click.echo(piece, nl=False)
    else:
        with atomic_write(output) as stream:
            stream.writelines(piece.encode() for piece in pieces)
    if report.summary and not quiet:
        click.echo(report.summary, err=True)
