"""A concordance, or a table of counts, as a web page that needs nothing else and has no script."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from factored_astar.pictures.glyphs import is_right_to_left, markup
from factored_astar.query.matches import Match
from factored_astar.query.patterns import Pattern
from factored_astar.query.writing import ResultWriter, named_pieces

_STYLE = """
:root { color-scheme: light dark; --page: #fff; --ink: #1d2127; --quiet: #626a75; --rule: #e0e1dd;
  --row: #f3f4f1; --mark: #ffe9a8; --name: #1c5fb0; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14161a; --ink: #e6e8ec; --quiet: #9aa2ae; --rule: #30343c; --row: #21252c;
    --mark: #5a4710; --name: #8ab8f5; }
}
body { margin: 0; padding: 1.5rem clamp(.5rem, 3vw, 2.5rem); background: var(--page);
  color: var(--ink); font: 15px/1.7 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.3rem; }
h2 { margin: 1.2rem 0 .2rem; border-bottom: 1px solid var(--rule); font-size: .95rem; }
header p, label, footer, small { margin: 0; color: var(--quiet); font-size: .85rem; }
footer { margin-top: 1.2rem; }
.match { display: flex; flex-wrap: wrap; gap: 0 .75rem; align-items: baseline; }
.match:hover, .match:focus, tbody tr:hover { background: var(--row); outline: none; }
.match small { flex: 0 0 2.5rem; overflow: hidden; white-space: nowrap; text-overflow: ellipsis; }
.match .pattern { flex-basis: 7rem; }
.line { flex: 1 1 24rem; min-width: 0; display: flex; margin: 0; white-space: pre; }
.left { flex: 0 0 40%; display: flex; justify-content: flex-end; overflow: hidden; }
.rest { overflow: hidden; text-overflow: ellipsis; }
.match:focus .line, body:has(#whole:checked) .line { display: block; white-space: pre-wrap; }
.match:focus .left, body:has(#whole:checked) .left { display: inline; }
mark { background: var(--mark); color: inherit; }
u { text-decoration-color: var(--name); text-underline-offset: .2em; }
u[data-names]::after { content: attr(data-names); display: inline-block; margin: 0 .1em;
  color: var(--name); font-size: .7em; vertical-align: sub; line-height: 1; }
table { margin-top: 1rem; border-collapse: collapse; font-variant-numeric: tabular-nums;
  overflow-wrap: normal; }
th, td { padding: .1rem .6rem; border-bottom: 1px solid var(--rule); text-align: right; }
th:first-child, td:first-child { text-align: left; }
thead th { position: sticky; top: 0; background: var(--page); }
"""
_END = "</body>\n</html>\n"


def _opening(title: str, patterns: Sequence[Pattern], controls: str = "") -> str:
    listed = "".join(
        f"<p>{markup(own.name) + ': ' if own.name != own.text else ''}"
        f"<code>{markup(own.text)}</code></p>\n"
        for own in patterns
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<header><h1>{title}</h1>
{listed}{controls}</header>
"""


def count_page(patterns: Sequence[Pattern], names: Sequence[str]) -> ResultWriter:
    def row(cells: Any, tag: str) -> str:
        texts = ("" if cell is None else markup(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>\n"

    opening = f"{_opening('Counts', patterns)}<table>\n<thead>{row(names, 'th')}</thead>\n<tbody>\n"
    return ResultWriter(lambda own: row(own.values(), "td"), opening, lambda: f"</table>\n{_END}")


def concordance_page(patterns: Sequence[Pattern]) -> ResultWriter:
    found: Counter[str] = Counter()
    document = None

    def line(match: Match) -> str:
        nonlocal document
        heading = "" if match.document == document else f"<h2>{markup(match.document)}</h2>\n"
        document = match.document
        found[match.pattern] += 1
        return heading + _match(match, names_pattern=len(patterns) > 1)

    def closing() -> str:
        total = f"{found.total():,} {'match' if found.total() == 1 else 'matches'}"
        each = "".join(f"<br>{markup(own.name)}: {found[own.name]:,}" for own in patterns)
        return f"</main>\n<footer>{total}{each if len(patterns) > 1 else ''}</footer>\n{_END}"

    controls = '<label><input type="checkbox" id="whole"> Show whole lines, or click on one</label>'
    return ResultWriter(line, _opening("Concordance", patterns, controls) + "<main>\n", closing)


def _match(match: Match, names_pattern: bool) -> str:
    margin = f'<small title="sentence">{match.sentence}</small>'
    if names_pattern:
        name = markup(match.pattern)
        margin += f'<small class="pattern" title="{name}">{name}</small>'
    if match.confidence is not None:
        margin += f'<small title="confidence">{match.confidence:.0%}</small>'
    words = (match.left + match.text + match.right).split()
    is_reversed = not all(map(str.isascii, words)) and is_right_to_left(words)
    left = _marked(match, match.left, -len(match.left))
    text, right = _marked(match, match.text, 0), _marked(match, match.right, len(match.text))
    return (
        f'<div class="match" tabindex="0">{margin}'
        f'<p class="line" dir="{"rtl" if is_reversed else "ltr"}">'
        f'<span class="left"><span>{left}</span></span>'
        f'<span class="rest"><mark>{text}</mark>{right}</span></p></div>\n'
    )


def _marked(match: Match, text: str, place: int) -> str:
    """Underline the named nodes, and put each one's name after it."""
    pieces = []
    for piece, names, ending in named_pieces(match, text, place):
        label = f' data-names="{markup(" ".join(ending))}"' if ending else ""
        pieces.append(f"<u{label}>{markup(piece)}</u>" if names else markup(piece))
    return "".join(pieces)
