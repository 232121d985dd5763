"""The options and the stream of parses for any command that reads documents."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from factored_astar._batch.records import Answer, Record, RecordTask, Source, sources_of
from factored_astar.cli._answers import contents_of
from factored_astar.cli._common import Command, Faults
from factored_astar.documents.document import FieldNames
from factored_astar.documents.files import STRUCTURED, is_folder
from factored_astar.parser.options import Options
from factored_astar.parser.reading import MODES, SentenceReader
from factored_astar.parser.writing import answer_for

if TYPE_CHECKING:
    from factored_astar import Parse, Parser


def document_options(*other_modes: str) -> Callable[[Command], Command]:
    """Add the arguments of `DocumentInputs`: files, --text, --input and the two fields' names.

    `other_modes` are further choices for --input, which the command reads by itself.
    """
    options = [
        click.argument("files", nargs=-1, metavar="[FILE|FOLDER]..."),
        click.option("--text", metavar="TEXT", help="Take TEXT as the input, instead of files."),
        click.option(
            "--input",
            "mode",
            type=click.Choice([*other_modes, *MODES]),
            help="Running text or Markdown; CSV or TSV, JSON Lines, HTML, SRT or WebVTT; a "
            "sentence a line: raw, split at spaces, as word/TAG, or with [NP required phrases ] "
            "marked; or CoNLL-U.  [default: text; in a folder, by each file's suffix]",
        ),
        click.option(
            "--text-field",
            metavar="NAME",
            default="text",
            show_default=True,
            help="The column or key that holds a row's text.",
        ),
        click.option(
            "--id-field",
            metavar="NAME",
            help="The column or key that names a row's document.  [default: FILE#ROW]",
        ),
    ]

    def add(function: Command) -> Command:
        for option in reversed(options):
            function = option(function)
        return function

    return add


@dataclass
class DocumentInputs:
    """The documents of some files and folders, of standard input, or of `--text`.

    A bad row or file is reported to `faults`, and the rest go on. Run the command inside
    `with inputs.faults:`, so that it fails at the end.
    """

    files: Sequence[str]
    text: str | None
    mode: str | None
    text_field: str = "text"
    id_field: str | None = None

    def __post_init__(self) -> None:
        if self.text is not None and self.files:
            raise click.UsageError("give either --text or files")
        self.faults = Faults()
        self.sources: list[Source] = sources_of(self.files, self.text)

    @property
    def is_collection(self) -> bool:
        """Whether there are folders or structured files, and not only named plain text."""
        return self.mode in STRUCTURED or any(map(is_folder, self.sources))

    def reader(self, parser: "Parser", with_empty: bool = False) -> SentenceReader:
        names = FieldNames(self.text_field, self.id_field)
        tokeniser = parser._model.tokeniser
        return SentenceReader(tokeniser, self.mode, names, self.faults.report, with_empty)

    def parses(
        self,
        parser: "Parser",
        options: Options,
        use: Callable[["Parse"], Any],
        *,
        jobs: int = 1,
        output: str | None = None,
    ) -> Iterator[tuple[str, Iterator[Any]]]:
        """Yield each document's id, with `use(parse)` for each of its sentences, as they come.

        A parse has its `document`, its `sentence` number and its `text`. A document without
        sentences is yielded too, and one that cannot be read is not. As with `groupby`, read a
        document's results before asking for the next. `use` runs in the workers, so it and its
        results must pickle. Progress is shown unless results go to the terminal, for which give
        the command's `output`. Sentences that are not proved exact are reported, as by `parse`.
        """
        from factored_astar.parser.task import Parsing

        task = RecordTask(Parsing(parser._model, options), partial(_used, use))
        read = self.reader(parser, with_empty=True).records
        show = bool(output) or not sys.stdout.isatty()
        count = 0

        def document_of(result: tuple[str, int, Any]) -> tuple[int, str]:
            nonlocal count
            count += result[1] <= 1  # two documents may share an id
            return count, result[0]

        with closing(contents_of(task, self.sources, read, self.faults, show, jobs)) as results:
            for (_, name), own in groupby(results, document_of):
                yield name, (value for _, sentence, value in own if sentence)


def _used(use: Callable[["Parse"], Any], record: Record, parse: "Parse") -> Answer:
    content = parse.document, parse.sentence, use(parse) if parse.sentence else None
    return answer_for(content, "malformed" if record.fault else parse.reason)
