"""Which files a path stands for, what format each has, and the reader of each format."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from factored_astar._batch.records import Source
from factored_astar._files import all_lines
from factored_astar._messages import named
from factored_astar.documents.document import FieldNames, Report, TextDocument
from factored_astar.errors import InputError, warn
from factored_astar.text.conllu import notice_conllu
from factored_astar.text.decoding import STDIN, lines_as_written

MAX_MARKUP_CHARACTERS = 20_000_000

STRUCTURED = {"csv": "a table", "jsonl": "JSON Lines", "html": "HTML", "subtitles": "subtitles"}
FORMATS = ("text", "markdown", *STRUCTURED)
_BY_SUFFIX = {
    **dict.fromkeys(["", ".txt", ".text"], "text"),
    **dict.fromkeys([".md", ".markdown"], "markdown"),
    **dict.fromkeys([".csv", ".tsv", ".tab"], "csv"),
    **dict.fromkeys([".jsonl", ".ndjson"], "jsonl"),
    **dict.fromkeys([".html", ".htm", ".xhtml"], "html"),
    **dict.fromkeys([".srt", ".vtt"], "subtitles"),
    **dict.fromkeys([".conllu", ".conllup"], "conllu"),
}
_SIGNATURE = r"""(?xi) \s*+ (?:
    (?P<html> <!doctype\ html | <html[\s>] )
  | (?P<subtitles> WEBVTT\b | \d++:\d\d:\d\d[,.]\d++ \s*+ --> )
  | (?P<jsonl> \{ \s*+ "[^"]*+" \s*+ : .* \} \s*+$ )
  | (?P<csv> (?=.*[,;\t]) (?:"?+\w*+"?[,;\t]){0,99} "?text"? (?:[,;\t]"?\w++"?){0,99} $ ) )"""
_SIGNATURE_LINES = 2
_HIDDEN = (".", "~$", "__MACOSX")  # Word and Excel lock an open file with one named `~$...`


def is_folder(source: Source) -> bool:
    return source.text is None and source.path not in (STDIN, "") and Path(source.path).is_dir()


def files_in(source: Source, mode: str | None, report: Report) -> list[tuple[Source, str | None]]:
    """Return the source itself or, for a folder, its files in sorted order, each with its mode.

    Without a `mode`, a file in a folder has that of its suffix, and is passed over if it has none.
    """
    if not is_folder(source):
        return [(source, mode)]
    folder = Path(source.path)
    modes = {path: mode or _mode_by_suffix(path) for path in _walk(folder, (), report)}
    if unknown := [path.relative_to(folder).as_posix() for path in modes if not modes[path]]:
        warn(f"passed over files whose suffixes name no format: {named(unknown)}", folder)
    if len(unknown) == len(modes):
        raise InputError("no documents found", folder)
    return [(Source(path.as_posix()), own) for path, own in modes.items() if own]


def read_documents(
    source: Source, mode: str | None, names: FieldNames, report: Report
) -> Iterator[TextDocument]:
    """Stream the documents of a file in one of `FORMATS`. None stands for text, by default."""
    name, lines = source.name, lines_as_written(source.path, source.text)
    if mode in ("csv", "jsonl"):
        from factored_astar.documents import rows

        read = rows.csv_documents if mode == "csv" else rows.jsonl_documents
        yield from read(lines, name, names, report)
    elif mode == "html":
        from factored_astar.documents.pages import page_paragraphs

        yield TextDocument(
            name, page_paragraphs(all_lines(lines, MAX_MARKUP_CHARACTERS, name), name)
        )
    elif mode == "subtitles":
        from factored_astar.documents.subtitles import subtitle_paragraphs

        whole = all_lines(lines, MAX_MARKUP_CHARACTERS, name)
        yield TextDocument(name, subtitle_paragraphs(whole, name, report))
    elif mode == "markdown":
        from factored_astar.text.markdown import markdown_paragraphs

        yield TextDocument(name, markdown_paragraphs(notice_format(lines, source), name))
    else:
        from factored_astar.text.passages import RunningText

        noticed = notice_conllu(lines, name) if mode else notice_format(lines, source)
        yield TextDocument(name, [RunningText(noticed)])


def notice_format(lines: Iterable[str], source: Source) -> Iterator[str]:
    """Pass on lines that are to be read as prose, with one warning if they have another format."""
    rest, mode = notice_conllu(lines, source.name), _mode_by_suffix(Path(source.name))
    for _, line in zip(range(_SIGNATURE_LINES), rest, strict=False):
        if mode not in STRUCTURED and (match := re.match(_SIGNATURE, line)):
            mode = match.lastgroup
        if mode in STRUCTURED:
            advice = f"to read it as such, give --input {mode}"
            warn(f"this looks like {STRUCTURED[mode]}; {advice}", source.name)
            yield line
            break
        yield line
    yield from rest


def _mode_by_suffix(path: Path) -> str | None:
    return _BY_SUFFIX.get(Path(path.name.lower().removesuffix(".gz")).suffix)


def _is_standard_output(path: Path) -> bool:
    """With `essays > essays/parses.txt`, reading that file would never end."""
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(1))
    return False


def _walk(folder: Path, above: tuple[Path, ...], report: Report) -> Iterator[Path]:
    """Links are followed, unless they lead back to a folder `above`."""
    above = (*above, folder.resolve())
    try:
        for path in sorted(folder.iterdir()):
            if path.name.startswith(_HIDDEN):
                continue
            if path.is_dir():
                yield from () if path.resolve() in above else _walk(path, above, report)
            elif not path.exists() or (path.is_file() and not _is_standard_output(path)):
                yield path  # its reader will name a broken link
    except OSError as error:
        report(InputError(f"cannot read: {error.strerror}", folder))
