"""HTML: a page that needs nothing else, and a fragment for notebooks. Neither has a script."""

from collections.abc import Iterable, Iterator

from factored_astar.pictures.drawing import FONT, draw, element
from factored_astar.pictures.glyphs import markup
from factored_astar.pictures.picture import DOUBTFUL, Picture, ScoreTable, numbered

_STYLE = """
:root { color-scheme: light dark; --page: #f5f5f2; --card: #fff; --ink: #1d2127; --quiet: #626a75;
  --rule: #e0e1dd; --doubt: #9a5b00; }
@media (prefers-color-scheme: dark) {
  :root { --page: #14161a; --card: #1d2026; --ink: #e6e8ec; --quiet: #9aa2ae; --rule: #30343c;
    --doubt: #f0b35a; }
}
body { margin: 0; padding: 1.5rem clamp(.5rem, 3vw, 2.5rem); background: var(--page);
  color: var(--ink); font: 15px/1.5 system-ui, sans-serif; }
body > header { display: flex; flex-wrap: wrap; gap: .25rem 1.5rem; align-items: baseline; }
h1 { margin: 0; font-size: 1.3rem; }
body > header p { flex: 1 1 20rem; margin: 0; }
body > header p, label, summary, footer, .remark, .number { color: var(--quiet);
  font-size: .85rem; }
label, summary { cursor: pointer; }
article { margin: 1rem 0; border: 1px solid var(--rule); border-radius: 10px;
  background: var(--card); content-visibility: auto; contain-intrinsic-height: auto 30rem; }
article header { display: flex; flex-wrap: wrap; gap: .25rem 1rem; align-items: baseline;
  padding: .7rem 1rem; border-bottom: 1px solid var(--rule); }
h2 { flex: 1 1 16rem; margin: 0; font-size: 1rem; font-weight: 500; overflow-wrap: anywhere; }
.number { text-decoration: none; }
.inexact .remark:last-child { color: var(--doubt); font-weight: 600; }
figure { margin: 0; padding: .5rem; overflow-x: auto; }
svg { display: block; margin: auto; }
body:has(#fit:checked) svg { max-width: 100%; height: auto; }
body:not(:has(.arc)) #heads { display: none; }
.arc:hover { fill: var(--ink); stroke: var(--ink); stroke-width: 2.5; }
.scores { padding: 0 1rem .7rem; overflow-x: auto; }
.scores p { margin: .2rem 0; overflow-wrap: anywhere; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .1rem 1.5rem .1rem 0; border-bottom: 1px solid var(--rule); text-align: left; }
th:first-child, td:first-child { text-align: right; }
details { padding: 0 1rem .7rem; }
code { font-size: .85rem; overflow-wrap: anywhere; user-select: all; }
@media print { svg { max-width: 100%; height: auto; } article { break-inside: avoid; }
  label, details { display: none; } }
"""

_OPENING = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Parses</title>
<style>{_STYLE}</style>
</head>
<body>
<header><h1>Parses</h1>
<p><span id="heads">Heavy branches lead to a phrase’s head word. Arrows run from heads to their
dependents.</span>
The search finds the analysis that the model scores highest, which can still be wrong.</p>
<label><input type="checkbox" id="fit"> Shrink to fit</label></header>
<main>
"""


def html_page(pictures: Iterable[Picture]) -> Iterator[str]:
    """Stream the text of a page, a picture at a time. Those without a title are numbered."""
    yield _OPENING
    inexact = count = 0
    rated = highlighted = False
    for count, picture in enumerate(pictures, 1):
        inexact += picture.exact is False
        rated |= any(part is not None for part in picture.confidence)
        highlighted |= any(picture.highlights)
        yield _article(picture, count)
    doubts = f", {inexact:,} not proved the model’s best" if inexact else ""
    total = f"{count:,} {'parse' if count == 1 else 'parses'}{doubts}"
    if rated:
        total += (
            f". Dashes and ? mark a confidence under {DOUBTFUL:.0%}; point at a part for its own."
        )
    if highlighted:
        total = total.removesuffix(".") + ". Yellow marks the rules, tags and arcs that differ."
    yield f"</main>\n<footer>{total}</footer>\n</body>\n</html>\n"


def html_fragment(picture: Picture) -> str:
    """A picture in the text colour of whatever page it is put in."""
    caption = " · ".join(filter(None, [picture.title, *picture.remarks()]))
    # The classes keep a notebook from reading the words between two $ signs as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        '<div style="overflow-x:auto;scrollbar-color:#8889 transparent">'
        f"{_figure(picture, 'max-width:none')}</div>"
        f'<div style="font:12px {FONT};opacity:.7;margin-left:12px">{markup(caption)}</div></div>'
    )


def _article(picture: Picture, number: int) -> str:
    kind = {True: "exact", False: "inexact", None: "plain"}[picture.exact]
    words = picture.words()
    heading = markup(picture.text or " ".join(words)) or "<i>no words</i>"
    remarks = "".join(f'<span class="remark">{remark}</span>' for remark in picture.remarks())
    body = f'<figure tabindex="0">{_figure(picture)}</figure>\n'
    if picture.table:
        body += _table(picture.table)
    if picture.phrases and words:
        brackets = markup(str(numbered(picture.tree, picture.positions)))
        body += f"<details><summary>Brackets</summary><code>{brackets}</code></details>"
    return (
        f'<article id="parse-{number}" class="{kind}"><header>'
        f'<a class="number" href="#parse-{number}">{markup(picture.title or str(number))}</a>'
        f'<h2 dir="auto">{heading}</h2>{remarks}</header>\n'
        f"{body if words else ''}</article>\n"
    )


def _table(table: ScoreTable) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{markup(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    caption = "".join(f"<p>{markup(line)}</p>" for line in table.caption)
    rows = "".join(row("td", cells) for cells in table.rows)
    grid = f"<table>{row('th', table.header)}{rows}</table>" if rows else ""
    return f'<div class="scores">{caption}{grid}</div>\n'


def _figure(picture: Picture, style: str = "") -> str:
    description = markup("Parse of: " + " ".join(picture.words()))
    return element(draw(picture), f'role="img" aria-label="{description}" style="{style}"')
