"""DELPH-IN [incr tsdb()] profiles: ACE's packed `edge` table, or else lists of results."""

import math
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from factored_astar._files import StrPath
from factored_astar.errors import InputError, LimitError
from factored_astar.forest.core.sentence import Sentence
from factored_astar.forest.features.trees import (
    MAX_LOCAL_TREES,
    Constituent,
    GoldNode,
    LocalTree,
    TreeForest,
)
from factored_astar.forest.formats.record import ForestRecord, Tools
from factored_astar.text.decoding import read_lines, read_text

_MAX_SCHEMA_CHARACTERS = 1_000_000
_TOKEN_EDGE, _ROOT_EDGE = 0, 4
_FORM = re.compile(r'\+FORM\s+(?:#\S+\s*)?"((?:[^"\\]|\\.)*)"')
_COLUMNS = {
    "item": ["i-id", "i-input"],
    "parse": ["parse-id", "i-id"],
    "edge": [
        *("parse-id", "e-id", "e-label", "e-type", "e-start", "e-end"),
        *("e-daughters", "e-alternates"),
    ],
    "result": ["parse-id", "result-id", "derivation"],
    "preference": ["parse-id", "t-version", "result-id"],
    "tree": ["parse-id", "t-version"],
}
_TEXT_COLUMNS = {"i-input", "e-label", "e-daughters", "e-alternates", "derivation"}

Row = dict[str, Any]
Item = dict[str, list[Row]]  # each table's rows for one sentence


def profile_records(folder: StrPath) -> Iterator[ForestRecord]:
    """One record for each row of the `parse` table."""
    try:
        from delphin import tsdb
    except ImportError:
        raise InputError(
            "reading a DELPH-IN profile needs PyDelphin: pip install 'factored-astar[delphin]'",
            folder,
        ) from None
    relations = Path(folder, "relations")
    if not relations.is_file():
        raise InputError("a folder must be a DELPH-IN profile, with a relations file", folder)
    try:
        with tempfile.TemporaryDirectory() as copy:  # PyDelphin reads only files in plain UTF-8
            text = read_text(relations, _MAX_SCHEMA_CHARACTERS)
            Path(copy, relations.name).write_text(text, "utf-8")
            schema = tsdb.read_schema(copy)
    except (tsdb.TSDBError, AttributeError) as error:
        raise InputError(f"not a profile's schema: {error}", relations) from None
    tables = {name: _read_table(folder, name, schema.get(name)) for name in _COLUMNS}
    for parse_id, (parse, *_) in tables["parse"].items():
        where = f"{folder}: item {parse['i-id']}"
        item = {name: tables[name][parse_id] for name in ("edge", "result", "preference", "tree")}
        item["item"] = tables["item"][parse["i-id"]]
        yield ForestRecord((where, None), partial(_sentence, str(parse["i-id"]), item, where))


def _read_table(folder: StrPath, name: str, fields: Any) -> dict[int, list[Row]]:
    """A table's rows, by their first column."""
    from delphin import tsdb

    groups: dict[int, list[Row]] = defaultdict(list)
    names, wanted = [field.name for field in fields or ()], _COLUMNS[name]
    try:
        path = tsdb.get_path(folder, name)
    except tsdb.TSDBError:
        return groups
    if not set(wanted) <= set(names):  # older profiles have an edge table of another kind
        return groups
    for number, line in enumerate(read_lines(path), 1):
        if not line.strip():
            continue
        try:
            values = tsdb.split(line)
            if len(values) != len(names):
                raise ValueError(f"it has {len(values)} columns, not {len(names)}")
            cells = dict(zip(names, values, strict=True))
            row: Row = {
                c: cells[c] or "" if c in _TEXT_COLUMNS else int(cells[c] or -1) for c in wanted
            }
        except (ValueError, tsdb.TSDBError) as error:
            raise InputError(f"cannot read this row: {error}", path, number) from None
        groups[row[wanted[0]]].append(row)
    return groups


def _sentence(name: str, item: Item, where: str, tools: Tools) -> Sentence:
    results = {row["result-id"]: row["derivation"] for row in item["result"]}
    trees, edges = TreeForest(tools.templates), item["edge"]
    if edges:
        _add_edges(trees, edges)
    else:
        for result_id, derivation in results.items():
            _add_derivation(trees, result_id, _read_derivation(derivation))
    golds: list[list[GoldNode]] = []
    for preferred in _preferred(item):
        if preferred not in results:
            raise InputError(f"the gold parse, result {preferred}, is not in the profile")
        gold = [node for node, _ in _read_derivation(results[preferred])]
        if edges:  # under any of the grammar's root conditions
            gold.append(GoldNode(None, gold[-1].start, gold[-1].end, [len(gold) - 1]))
        if gold not in golds:
            golds.append(gold)
    text = "".join(row["i-input"] for row in item["item"][:1])
    return trees.sentence(name, text, golds, (where, None))


def _preferred(item: Item) -> list[int]:
    """The results chosen in the latest round of annotation."""
    latest = max((row["t-version"] for row in item["preference"] + item["tree"]), default=0)
    return [row["result-id"] for row in item["preference"] if row["t-version"] == latest]


def _add_edges(trees: TreeForest, rows: Sequence[Row]) -> None:
    """An edge's alternates stand wherever it does.

    They may be of other rules. A node is an edge and one such rule, so that a local tree can name
    the rules of its daughters.
    """
    edges = {row["e-id"]: row for row in rows}
    tokens = {
        row["e-id"]: Constituent(_form(row["e-label"]), row["e-start"], row["e-end"], is_word=True)
        for row in rows
        if row["e-type"] == _TOKEN_EDGE
    }
    words = _words(list(tokens.values()))

    def linked(row: Row, column: str) -> list[int]:
        numbers = [int(number) for number in re.findall(r"\d{1,18}", row[column])]
        if missing := set(numbers) - edges.keys():
            raise InputError(f"edge {row['e-id']} refers to edge {min(missing)}, which is missing")
        return numbers

    def packed_into(host: int) -> list[Row]:
        return [edges[e] for e in dict.fromkeys([host, *linked(edges[host], "e-alternates")])]

    @cache
    def variants(host: int) -> list[Constituent]:
        if host in tokens:
            return [tokens[host]]
        return list({row["e-label"]: _phrase(row) for row in packed_into(host)}.values())

    hosts = [row["e-id"] for row in rows if row["e-type"] == _ROOT_EDGE]
    for root in hosts:
        for variant in variants(root):
            trees.add_root((root, variant.category))
    seen, size, steps = {*hosts, *tokens}, 0, []
    for host in hosts:
        for row in packed_into(host):
            daughters = linked(row, "e-daughters")
            hosts += [d for d in dict.fromkeys(daughters) if d not in seen]
            seen.update(daughters)
            size += math.prod(len(variants(daughter)) for daughter in daughters)
            if size > MAX_LOCAL_TREES:
                raise LimitError(f"the forest has over {MAX_LOCAL_TREES:,} local trees, the limit")
            steps.append((host, row, daughters))
    for host, row, daughters in steps:
        for parts in product(*map(variants, daughters)):
            pairs = zip(daughters, parts, strict=True)
            children = [(d, part.category) for d, part in pairs if not part.is_word]
            tree = LocalTree(row["e-label"], _phrase(row), parts, words)
            trees.add((host, row["e-label"]), children, tree)


def _add_derivation(
    trees: TreeForest, result_id: int, nodes: Sequence[tuple[GoldNode, Constituent | None]]
) -> None:
    words = _words([word for _, word in nodes if word])
    phrases = [Constituent(str(node.category), node.start, node.end) for node, _ in nodes]
    for index, (node, word) in enumerate(nodes):
        daughters = (word,) if word else tuple(phrases[child] for child in node.children)
        tree = LocalTree(phrases[index].category, phrases[index], daughters, words)
        trees.add((result_id, index), [(result_id, child) for child in node.children], tree)
    trees.add_root((result_id, len(nodes) - 1))


def _read_derivation(text: str) -> list[tuple[GoldNode, Constituent | None]]:
    """The nodes below the root condition, children first, and the words of the lexical ones."""
    from delphin import derivation

    nodes: list[tuple[GoldNode, Constituent | None]] = []

    def visit(node: Any) -> int:
        forms = [d.form for d in node.daughters if isinstance(d, derivation.UDFTerminal)]
        children = [] if forms else [visit(daughter) for daughter in node.daughters]
        word = Constituent(" ".join(forms), node.start, node.end, is_word=True) if forms else None
        nodes.append((GoldNode(node.entity, node.start, node.end, children), word))
        return len(nodes) - 1

    try:
        top = derivation.from_string(text)
        visit(top.daughters[0] if top.is_root() else top)
    except (
        derivation.DerivationSyntaxError,
        ValueError,
        IndexError,
        AttributeError,
        RecursionError,
    ):
        raise InputError(f"cannot read the derivation {text[:40]!r}") from None
    return nodes


def _phrase(row: Row) -> Constituent:
    return Constituent(row["e-label"], row["e-start"], row["e-end"])


def _form(token: str) -> str:
    found = _FORM.search(token)
    return re.sub(r"\\(.)", r"\1", found[1]) if found else token


def _words(tokens: Sequence[Constituent]) -> list[str]:
    """The word that starts at each chart position."""
    forms = {token.start: token.category for token in reversed(tokens)}
    length = max((token.end for token in tokens), default=0)
    if length > 100_000:
        raise InputError(f"a token ends at position {length}")
    return [forms.get(position, "") for position in range(length)]
