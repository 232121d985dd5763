"""`factored-astar fst`: the best outputs of composed or intersected transducers."""

import json
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from factored_astar.transducer import Composition, Intersection, Transducer, Transduction

_PER_MACHINE: dict[str, Any] = {"nargs": 2, "multiple": True, "metavar": "FST FILE"}
_SHARED = [
    click.argument("paths", metavar="FST...", nargs=-1, required=True),
    click.option(
        "--input", "source", default="-", metavar="FILE",
        help="One string a line, symbols split at spaces.  [default: standard input]",
    ),
    click.option(
        "--characters", is_flag=True,
        help="Take each character of the input as a symbol, and a space as <space>.",
    ),
    click.option(
        "--format", "form", type=click.Choice(["text", "json"]), default="text",
        help="text (default): output, cost and status between tabs. json: an object a line.",
    ),
    click.option(
        "-k", type=click.IntRange(min=1), default=1, metavar="N",
        help="Give the N best different outputs.",
    ),
    click.option(
        "--search", "method", type=click.Choice(["astar", "uniform"]), default="astar",
        help="uniform searches without the bound, for comparison.",
    ),
    click.option(
        "--max-nodes", type=click.IntRange(min=1), default=5_000_000, metavar="N",
        show_default=True, help="Give up the proof at N nodes in memory.",
    ),
    click.option(
        "--acceptor", "acceptors", multiple=True, metavar="FST",
        help="This machine has one label on each arc. Repeatable.",
    ),
    click.option(
        "--labels", type=click.Choice(["auto", "symbols", "numbers"]), default="auto",
        help="What the machines' labels are; among numbers, 0 is epsilon.",
    ),
    click.option("--symbols", metavar="FILE", help="A symbol table for all the machines."),
    click.option("--isymbols", help="A machine's input symbol table. Repeatable.", **_PER_MACHINE),
    click.option("--osymbols", help="A machine's output symbol table. Repeatable.", **_PER_MACHINE),
]  # fmt: skip


def _shared_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_SHARED):
        function = option(function)
    return function


@click.group()
def command() -> None:
    """Find the best output of several weighted transducers.

    Machines are in OpenFst's text format, with tropical weights and <eps> or <epsilon> for the
    empty symbol. Their product is not built.

    \b
    Examples:
      factored-astar fst compose edits.txt lexicon.txt lm.txt --input typed.txt
      factored-astar fst intersect plural.txt voicing.txt --input stems.txt \\
          --project voicing.txt classes.txt -k 3
    """


@command.command()
@_shared_options
def compose(**options: Any) -> None:
    """Chain the machines: each reads what the one before it writes.

    \b
    Example:
      echo "teh cat" | factored-astar fst compose edits.txt lexicon.txt lm.txt --characters
    """
    from factored_astar.transducer import Composition

    _answer_lines(Composition(_read_machines(options)), options)


@command.command()
@_shared_options
@click.option(
    "--project",
    help="This machine sees only the output symbols in FILE: one a line, each followed by the "
    "machine's name for it if that differs. Repeatable.",
    **_PER_MACHINE,
)
@click.option(
    "--tier",
    "tiers",
    multiple=True,
    metavar="FST",
    help="This machine sees only the output symbols that it can write. Repeatable.",
)
def intersect(project: Iterable[tuple[str, str]], tiers: Iterable[str], **options: Any) -> None:
    """Make the machines agree: all read the input, and all write the output.

    \b
    Example:
      factored-astar fst intersect plural.txt voicing.txt --input stems.txt \\
          --project voicing.txt classes.txt -k 3
    """
    from factored_astar.transducer import Intersection, read_projection

    files = _for_each(options["paths"], project, "--project")
    on_tier = _for_each(options["paths"], ((path, True) for path in tiers), "--tier")
    if any(file and tier for file, tier in zip(files, on_tier, strict=True)):
        raise click.UsageError("give a machine either --project or --tier, not both")
    machines = _read_machines(options)
    projections = [
        read_projection(file) if file else machine.output_symbols if tier else None
        for machine, file, tier in zip(machines, files, on_tier, strict=True)
    ]
    _answer_lines(Intersection(machines, projections=projections), options)


def _for_each(paths: Iterable[str], settings: Iterable[tuple[str, Any]], flag: str) -> list[Any]:
    """Return each machine's value of an option that names machines, or None."""
    machines, values = [Path(path).absolute() for path in paths], {}
    for path, value in settings:
        if Path(path).absolute() not in machines:
            raise click.UsageError(f"{flag} names {path}, which is not one of the machines")
        values[Path(path).absolute()] = value
    return [values.get(machine) for machine in machines]


def _read_machines(options: dict[str, Any]) -> list["Transducer"]:
    from factored_astar.transducer import Transducer

    paths = options["paths"]
    if [*paths, options["source"]].count("-") > 1:
        raise click.UsageError("standard input can be read only once; give --input FILE")
    acceptors = _for_each(paths, ((path, True) for path in options["acceptors"]), "--acceptor")
    inputs = _for_each(paths, options["isymbols"], "--isymbols")
    outputs = _for_each(paths, options["osymbols"], "--osymbols")
    return [
        Transducer.read(
            path,
            acceptor=bool(acceptor),
            labels=options["labels"],
            isymbols=isymbols or options["symbols"],
            osymbols=osymbols or options["symbols"],
        )
        for path, acceptor, isymbols, osymbols in zip(
            paths, acceptors, inputs, outputs, strict=True
        )
    ]


def _answer_lines(machines: "Composition | Intersection", options: dict[str, Any]) -> None:
    from factored_astar._progress import progress_bar
    from factored_astar.errors import warn
    from factored_astar.text.decoding import read_lines, source_name

    source, k = options["source"], options["k"]
    with progress_bar("searching", None, "lines", show=source != "-") as progress:
        for number, line in enumerate(read_lines(source), 1):
            symbols = line if not options["characters"] else _characters(line)
            result = machines.search(
                symbols, k=k, method=options["method"], max_nodes=options["max_nodes"]
            )
            progress.clear()
            if result.problem:
                warn(result.problem, source_name(source), number)
            click.echo(_json(result, k) if options["form"] == "json" else _text(result, k))
            progress.update()


def _characters(line: str) -> list[str]:
    return ["<space>" if character == " " else character for character in line]


def _text(result: "Transduction", k: int) -> str:
    if result.output is None:
        lines = [f"\tInfinity\t{'impossible' if result.exact else 'unproved'}"]
    else:
        status = "optimal" if result.cost == result.bound else "unproved"
        ranked = [(result.output, result.cost), *result.alternatives]
        lines = [f"{' '.join(output)}\t{cost:.12g}\t{status}" for output, cost in ranked]
    return "\n".join(lines) + ("\n" if k > 1 else "")


def _json(result: "Transduction", k: int) -> str:
    record: dict[str, Any] = {
        "output": result.output,
        "cost": result.cost if math.isfinite(result.cost) else None,
        "exact": result.exact,
        "bound": result.bound if math.isfinite(result.bound) else None,
        "nodes": result.nodes,
    }
    if k > 1:
        record["alternatives"] = [alternative._asdict() for alternative in result.alternatives]
    if result.problem:
        record["problem"] = result.problem
    return json.dumps(record, ensure_ascii=False)
