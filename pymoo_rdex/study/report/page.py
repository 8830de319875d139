"""One HTML page that needs no other file and no network."""

from base64 import b64encode
from html import escape

from pymoo_rdex.study.report.layout import Plot
from pymoo_rdex.study.report.markup import Table, html_table

_PIXELS_PER_INCH = 130
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 78rem; margin: 2rem auto; padding: 0 1rem; }
header { border-left: 5px solid #0072b2; background: #f2f7fb; padding: .8rem 1.2rem; }
h1 { margin: 0 0 .4rem; font-size: 1.7rem; overflow-wrap: anywhere; }
h2 { margin: 2.2rem 0 .2rem; font-size: 1.2rem; overflow-wrap: anywhere; }
p { margin: .3rem 0; overflow-wrap: anywhere; }
section > p { color: #505a68; font-size: .85rem; margin-top: .5rem; }
nav { margin-top: 1rem; display: flex; flex-wrap: wrap; gap: .1rem 1.1rem; font-size: .9rem; }
dt { font-weight: bold; margin-top: .5rem; }
dd { margin: 0; overflow-wrap: anywhere; }
dt:target, dt:target + dd { background: #fff3c4; }
a { color: #005a8f; }
img { max-width: 100%; }
.hint { color: #505a68; font-size: .85rem; }
@media (min-width: 60rem) { .hint { display: none; } }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: right; }
td { vertical-align: top; }
.prose td { white-space: nowrap; }
tr { background: #fff; }
tr > :first-child { text-align: left; position: sticky; left: 0; background: inherit; }
tbody th span { display: block; width: max-content; max-width: 32vw; white-space: normal;
                overflow-wrap: anywhere; }
.prose tr > * { text-align: left; vertical-align: top; }
.prose td:last-child { white-space: normal; min-width: 10rem; overflow-wrap: anywhere; }
thead th { border-bottom: 2px solid #1c2430; vertical-align: bottom; }
tbody th { font-weight: normal; }
tbody tr:nth-child(even) { background: #f4f6f8; }
"""


def page(verdict: list[str], items: list[Table | Plot]) -> str:
    """The verdict, the tables and plots, and the definitions that their notes link to."""
    headline, *sentences = map(escape, verdict)
    # The later pages of a figure have no note, and need no link of their own.
    links = [f'<a href="#{item.name}">{escape(item.title)}</a>' for item in items if item.note]
    links.append('<a href="#terms">Terms</a>')
    terms = {term: definition for item in items for term, definition in item.terms.items()}
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{headline}</title>\n<link rel="icon" href="data:,">',
            f"<style>{_STYLE}</style>\n</head>\n<body>",
            f"<header>\n<h1>{headline}</h1>",
            *(f"<p>{sentence}</p>" for sentence in sentences),
            f"</header>\n<nav>{''.join(links)}</nav>",
            '<p class="hint">Wide tables scroll sideways.</p>',
            *map(_section, items),
            _glossary(terms),
            "</body>\n</html>\n",
        ]
    )


def _section(item: Table | Plot) -> str:
    title = escape(item.title)
    if isinstance(item, Table):
        content = html_table(item)
    else:
        source = b64encode(item.images["png"]).decode()
        width = round(item.inches * _PIXELS_PER_INCH)
        content = f'<img alt="{title}" width="{width}" src="data:image/png;base64,{source}">'
    content = f'<div class="scroll" tabindex="0">{content}</div>'
    links = ", ".join(f'<a href="#{_anchor(term)}">{escape(term)}</a>' for term in item.terms)
    note = f"<p>{escape(item.note)}{f' Terms: {links}.' if links else ''}</p>"
    return f'<section id="{item.name}">\n<h2>{title}</h2>\n{content}\n{note}\n</section>'


def _glossary(terms: dict[str, str]) -> str:
    entries = "\n".join(
        f'<dt id="{_anchor(term)}">{escape(term)}</dt><dd>{escape(definition)}</dd>'
        for term, definition in terms.items()
    )
    return f'<section id="terms">\n<h2>Terms</h2>\n<dl>\n{entries}\n</dl>\n</section>'


def _anchor(term: str) -> str:
    return "term-" + term.lower().replace("+", "-plus")
