"""The peers' table as an SVG bar chart."""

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


def svg(peers: Table) -> str:
    rows = sorted((row for row in peers.rows if "seconds" in row), key=itemgetter("seconds"))
    height = TOP + ROW_HEIGHT * len(rows)
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
             f' viewBox="0 0 {WIDTH} {height}" role="img" fill="{GREY}"'
             ' font-family="Helvetica, Arial, sans-serif" font-size="14">',
             f"<title>{escape(peers.title)}</title>",
             text(MARGIN, 22, peers.title, ' font-size="17" font-weight="600"'),
             '<g font-size="12">',
             *line(TOP - 18, "Tool", "What it does", BARS_LEFT, "Time (shorter is better)",
                   "Output"),
             "</g>",
             f'<path d="M{MARGIN} {TOP - 10}.5H{WIDTH - MARGIN}" stroke="{GREY}" opacity="0.4"/>']
    for i, row in enumerate(rows):
        parts += bar(row, TOP + i * ROW_HEIGHT, rows[-1]["seconds"])
    return "\n".join([*parts, "</svg>\n"])
