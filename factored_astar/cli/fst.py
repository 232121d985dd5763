"""`factored-astar fst`: the best outputs of composed or intersected transducers."""

import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from factored_astar.cli._common import (
    Command,
    Faults,
    jobs_option,
    output_option,
    quiet_option,
    results_to,
)

if TYPE_CHECKING:
    from factored_astar.transducer import Composition, Intersection, Transducer

_PER_MACHINE: dict[str, Any] = {"nargs": 2, "multiple": True, "metavar": "FST FILE"}
_SHARED = [
    click.argument("paths", metavar="FST...", nargs=-1, required=True),
    click.option(
        "--input", "source", metavar="FILE",
        help="One string a line: symbols between spaces, or a word for a machine of foma, HFST "
        "or lttoolbox.  [default: standard input]",
    ),
    click.option("--text", metavar="TEXT", help="Take the lines of TEXT as the input."),
    click.option(
        "--characters", is_flag=True,
        help="Take each line as plain text, spaces included. For an OpenFst machine each character "
        "is a symbol, and a space is <space>.",
    ),
    click.option(
        "--inverse", is_flag=True,
        help="Look the input up from the output side, as foma's `apply up` does.",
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
        "--dialect", default="auto",
        type=click.Choice(["auto", "openfst", "kaldi", "foma", "hfst", "lttoolbox"]),
        help="Whose special symbols the machines have. By default, each file's symbols tell.",
    ),
    click.option(
        "--epsilon", multiple=True, metavar="SYMBOL", help="Take SYMBOL as empty. Repeatable."
    ),
    click.option(
        "--labels", default="auto",
        type=click.Choice(["auto", "symbols", "numbers", "bytes", "utf8"]),
        help="What the machines' labels are. The last three are numbers, with 0 for epsilon; "
        "bytes and utf8 are pynini's ways to number text.",
    ),
    click.option("--symbols", metavar="FILE", help="A symbol table for all the machines."),
    click.option("--isymbols", help="A machine's input symbol table. Repeatable.", **_PER_MACHINE),
    click.option("--osymbols", help="A machine's output symbol table. Repeatable.", **_PER_MACHINE),
    output_option,
    jobs_option,
    quiet_option,
]  # fmt: skip


def _shared_options(function: Command) -> Command:
    for option in reversed(_SHARED):
        function = option(function)
    return function


@click.group()
def command() -> None:
    """Find the best output of several weighted transducers.

    A machine is an AT&T table as OpenFst, foma, HFST or lttoolbox prints it, an OpenFst binary,
    or an ARPA language model. Weights are tropical. The machines' product is not built.

    \b
    Examples:
      factored-astar fst compose edits.txt lexicon.txt lm.txt --input typed.txt
      factored-astar fst compose morphology.att --inverse --text walks -k 10
      factored-astar fst intersect plural.txt voicing.txt --input stems.txt \\
          --project voicing.txt classes.txt -k 3
    """


@command.command()
@_shared_options
def compose(**options: Any) -> None:
    """Chain the machines: each reads what the one before it writes.

    \b
    Example:
      factored-astar fst compose edits.txt lexicon.txt lm.arpa --input typed.txt --characters
    """
    from factored_astar.transducer import Composition

    machines = _read_machines(options)
    _answer_lines(Composition(machines[::-1] if options["inverse"] else machines), options)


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
    """Make the machines agree on one output. Each of them reads the input.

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
    _answer_lines(Intersection(machines, projections=projections), options, filter(None, files))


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
    if options["text"] is not None and options["source"] is not None:
        raise click.UsageError("give either --text or --input")
    if [*paths, options["text"] is None and (options["source"] or "-")].count("-") > 1:
        raise click.UsageError("standard input can be read only once; give --input FILE or --text")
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
            dialect=options["dialect"],
            epsilon=options["epsilon"],
            inverse=options["inverse"],
        )
        for path, acceptor, isymbols, osymbols in zip(
            paths, acceptors, inputs, outputs, strict=True
        )
    ]


def _answer_lines(
    machines: "Composition | Intersection", options: dict[str, Any], also_read: Iterable[str] = ()
) -> None:
    from factored_astar._batch.ordering import run_in_order
    from factored_astar._batch.records import Record, Source, supply_from
    from factored_astar._progress import progress_bar
    from factored_astar.errors import warn
    from factored_astar.text.decoding import lines_as_written
    from factored_astar.transducer.task import Searching

    settings = {name: options[name] for name in ("form", "k", "method", "max_nodes", "characters")}
    task = Searching(machines, **settings)
    task.warm_up()
    source, output = Source(options["source"] or "-", options["text"]), options["output"]
    lines = lines_as_written(source.path, source.text)
    records = (Record(line, f"{source.name}:{n}") for n, line in enumerate(lines, 1))
    supply = supply_from([source]) if options["jobs"] > 1 else "lazy"
    answers = run_in_order(task, records, supply, options["jobs"])
    bar = progress_bar("searching", None, "lines", show=bool(output) or not sys.stdout.isatty())
    inputs = [source.path, *options["paths"], *filter(None, [options["symbols"]]), *also_read]
    inputs += [table for _, table in (*options["isymbols"], *options["osymbols"])]
    with Faults() as faults, results_to(output, inputs) as write, closing(answers), bar:
        for answer in answers:
            faults.failed |= answer.fault
            if answer.remark:
                bar.clear()
                warn(answer.remark, answer.place)
            write(answer.content)
            bar.update()
