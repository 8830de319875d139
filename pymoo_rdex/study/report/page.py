"""One HTML page that needs no other file and no network."""

from base64 import b64encode
from html import escape

from pymoo_rdex.study.report.markup import Table, html_table
from pymoo_rdex.study.report.plots import Plot

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 78rem; margin: 2rem auto; padding: 0 1rem; }
header { border-left: 5px solid #0072b2; background: #f2f7fb; padding: .8rem 1.2rem; }
h1 { margin: 0 0 .4rem; font-size: 1.7rem; overflow-wrap: anywhere; }
h2 { margin: 2.2rem 0 .2rem; font-size: 1.2rem; }
p { margin: .3rem 0; }
section > p { color: #505a68; font-size: .9rem; }
nav { margin-top: 1rem; display: flex; flex-wrap: wrap; gap: .1rem 1.1rem; font-size: .9rem; }
a { color: #005a8f; }
img { max-width: 100%; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: right; }
tbody tr > * { white-space: nowrap; }
tr > :first-child { text-align: left; }
thead th { border-bottom: 2px solid #1c2430; vertical-align: bottom; }
tbody th { font-weight: normal; }
tbody tr:nth-child(even) { background: #f4f6f8; }
"""


def page(verdict: list[str], tables: list[Table], plots: list[Plot]) -> str:
    """The verdict, the summary tables, the plots, and then the tables by problem."""
    summaries = [table for table in tables if table.header[0] == "Algorithm"]
    details = [table for table in tables if table.header[0] != "Algorithm"]
    items: list[Table | Plot] = [*summaries, *plots, *details]
    headline, *sentences = map(escape, verdict)
    links = (f'<a href="#{item.name}">{escape(item.title)}</a>' for item in items)
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{headline}</title>\n<link rel="icon" href="data:,">',
            f"<style>{_STYLE}</style>\n</head>\n<body>",
            f"<header>\n<h1>{headline}</h1>",
            *(f"<p>{sentence}</p>" for sentence in sentences),
            f"</header>\n<nav>{''.join(links)}</nav>",
            *map(_section, items),
            "</body>\n</html>\n",
        ]
    )


def _section(item: Table | Plot) -> str:
    title = escape(item.title)
    if isinstance(item, Table):
        content = f'<div class="scroll">{html_table(item)}</div>'
    else:
        content = f'<img alt="{title}" src="data:image/png;base64,{b64encode(item.png).decode()}">'
    heading = f"<h2>{title}</h2>\n<p>{escape(item.note)}</p>"
    return f'<section id="{item.name}">\n{heading}\n{content}\n</section>'
