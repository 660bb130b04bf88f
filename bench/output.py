"""Tables of figures, and their Markdown form. Rows hold seconds and bytes, as the JSON does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from measuring import MIB, Command

Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    title: str
    key: str
    show: Callable[[Any], str] | None = None  # for a figure, which is aligned to the right

    def cell(self, row: Row) -> str:
        value = row.get(self.key)
        return "–" if value is None else (self.show or str)(value)


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: list[Column]
    rows: list[Row]

    def markdown(self) -> str:
        lines = [[column.title for column in self.columns],
                 ["--:" if column.show else "---" for column in self.columns],
                 *([column.cell(row) for column in self.columns] for row in self.rows)]
        body = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
        return f"## {self.title}\n\n{self.note}\n\n{body}"


def figures(command: Command, plain: Command | None) -> Row:
    row: Row = {"seconds": command.seconds, "cpu_seconds": command.cpu_seconds,
                "memory": command.memory, "size": command.size,
                "runs": [run.seconds for run in command.runs]}
    if plain:
        row |= {"plain_seconds": plain.seconds, "ratio": command.seconds / plain.seconds}
    return row


def duration(seconds: float) -> str:
    if seconds >= 0.9995:
        return f"{seconds:.2f} s"
    return f"{seconds * 1000:.{1 if seconds < 0.02 else 0}f} ms"


def times(ratio: float) -> str:
    return f"{ratio:.{2 if ratio < 10 else 1}f}×"


def percent(share: float) -> str:
    return f"{share:.1%}"


def number(value: float) -> str:
    return f"{value:,.0f}"


def mebibytes(size: int) -> str:
    return f"{size / MIB:,.0f} MiB"


def binary_size(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024 or unit == "GiB":
            break
        size /= 1024
    return f"{round(size, 1):g} {unit}"
