"""Tables as SVG charts."""

import math
from html import escape
from operator import itemgetter

from output import Row, Table, binary_size, duration

WIDTH, MARGIN, TOP, ROW_HEIGHT, BAR_HEIGHT = 780, 12, 66, 30, 18
DOES_LEFT, BARS_LEFT, LONGEST_BAR = 160, 290, 320
# There is no background, and an image cannot know its page's theme. Each of these colours has a
# contrast of about 4:1 with both white and near black.
GREY, BLUE = "#757e89", "#2f7de1"


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{attributes}>{escape(words)}</text>'


def line(y: float, tool: str, does: str, time_left: float, time: str, size: str) -> list[str]:
    return [text(MARGIN, y, tool), text(DOES_LEFT, y, does), text(time_left, y, time),
            text(WIDTH - MARGIN, y, size, ' text-anchor="end"')]


def bar(row: Row, top: int, slowest: float) -> list[str]:
    length = max(LONGEST_BAR * row["seconds"] / slowest, 1)
    ours = row["tool"].startswith("mlss")
    return [f'<g fill="{BLUE}" font-weight="600">' if ours else "<g>",
            f'<rect x="{BARS_LEFT}" y="{top}" width="{length:.1f}" height="{BAR_HEIGHT}" rx="2"/>',
            *line(top + BAR_HEIGHT - 4, row["tool"], row["does"], BARS_LEFT + length + 8,
                  duration(row["seconds"]), binary_size(row["size"])),
            "</g>"]


def opening(title: str, height: int) -> list[str]:
    return [f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
            f' viewBox="0 0 {WIDTH} {height}" role="img" fill="{GREY}"'
            ' font-family="Helvetica, Arial, sans-serif" font-size="14">',
            f"<title>{escape(title)}</title>",
            text(MARGIN, 22, title, ' font-size="17" font-weight="600"')]


def bars(peers: Table) -> str:
    rows = sorted((row for row in peers.rows if "seconds" in row), key=itemgetter("seconds"))
    height = TOP + ROW_HEIGHT * len(rows)
    parts = [*opening(peers.title, height),
             '<g font-size="12">',
             *line(TOP - 18, "Tool", "What it does", BARS_LEFT, "Time (shorter is better)",
                   "Output"),
             "</g>",
             f'<path d="M{MARGIN} {TOP - 10}.5H{WIDTH - MARGIN}" stroke="{GREY}" opacity="0.4"/>']
    for i, row in enumerate(rows):
        parts += bar(row, TOP + i * ROW_HEIGHT, rows[-1]["seconds"])
    return "\n".join([*parts, "</svg>\n"])


def curves(table: Table) -> str:
    """Two shares against a number of edits, which has a logarithmic axis."""
    left, right, top, bottom = 60, WIDTH - 30, 50, 290
    most = math.log10(table.rows[-1]["edits"])

    def x(edits: int) -> float:
        return left + (right - left) * math.log10(edits) / most

    def y(share: float) -> float:
        return bottom - (bottom - top) * share

    parts = opening(table.title, bottom + 50)
    for share in 0, 0.25, 0.5, 0.75, 1:
        parts += [f'<path d="M{left} {y(share):.0f}.5H{right}" stroke="{GREY}" opacity="0.25"/>',
                  text(left - 8, y(share) + 5, f"{share:.0%}", ' text-anchor="end"')]
    parts += [text(x(10**k), bottom + 20, f"{10**k:,}", ' text-anchor="middle"')
              for k in range(int(most) + 1)]
    parts.append(text((left + right) / 2, bottom + 42, "edits", ' text-anchor="middle"'))
    for k, (column, colour) in enumerate(zip(table.columns[1:], (GREY, BLUE))):
        points = " ".join(f"{x(row['edits']):.0f},{y(row[column.key]):.0f}" for row in table.rows)
        parts += [f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2.5"/>',
                  text(left + 12, bottom - 14 - 22 * k, column.title,
                       f' fill="{colour}" font-weight="600"')]
    return "\n".join([*parts, "</svg>\n"])
