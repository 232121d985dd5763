"""The file formats of treebanks with crossing branches."""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from os import PathLike

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.lcfrs.formats.discbracket import read_discbracket
from factored_astar.lcfrs.formats.export import read_export
from factored_astar.lcfrs.formats.markup import read_xml
from factored_astar.lcfrs.tree import DiscontinuousTree
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.treebank.reader import read_each

__all__: list[str] = []


def read_trees(paths: StrPath | Iterable[StrPath]) -> Iterator[DiscontinuousTree]:
    """Stream the trees of files and folders of Alpino XML, TIGER-XML, export or discbracket.

    Each file's format is told from its content. A path without any tree is an error.
    """
    return read_each([paths] if isinstance(paths, str | PathLike) else paths, _read_file)


def _read_file(path: StrPath) -> Iterator[DiscontinuousTree]:
    lines, source = read_lines(path), source_name(path)
    for number, line in enumerate(lines, 1):
        text, whole = line.lstrip(), chain(repeat("", number - 1), [line], lines)
        if text.startswith("<"):
            return read_xml(whole, source)
        if text.startswith(("#BOS", "#BOT", "#FORMAT")):
            return read_export(whole, source)
        if text.startswith("("):
            return read_discbracket(whole, source)
        if text and not text.startswith(("%", "#", ";")):
            raise InputError(
                "not Alpino XML, TIGER-XML, NEGRA export or discbracket", source, number
            )
    return iter(())
