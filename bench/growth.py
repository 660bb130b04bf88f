"""How time and memory grow with the input: for lines, and for each format."""

from collections.abc import Callable
from pathlib import Path

import inputs
from commands import Bench
from output import Column, Row, Table, duration, figures, mebibytes, number, percent, times

LINE_TITLES = {"log": "a log", "equal": "all equal", "pattern": "a pattern of 5"}
Maker = Callable[[Path, int], inputs.Sample]


def locate_lines(bench: Bench, kind: str, count: int) -> Row:
    sample = inputs.lines(bench.cache, kind, count)
    options = ("--split", "lines", "-d", "8")
    sign = bench.sign(sample.original, *options)
    unaligned = bench.sign(sample.original, *options, "--no-align")
    plain_sign = bench.plain_sign(sample.original)
    for command in (sign, unaligned, plain_sign):
        bench.runner.once(command)
    locate, plain = bench.locate(sign, sample), bench.plain_verify(plain_sign)
    bench.runner.compare([plain, locate])
    assert sign.size and unaligned.size
    hints = sign.size - unaligned.size
    return {"text": LINE_TITLES[kind], "lines": count, **figures(locate, plain), "size": sign.size,
            "nanoseconds_a_line": locate.seconds / count * 1e9,
            "hints_share": hints / sign.size, "hints_add": hints / unaligned.size}


def lines(bench: Bench) -> Table:
    rows = []
    for kind, title in LINE_TITLES.items():
        for count in map(bench.scaled, (10**5, 10**6, 10**7)):
            with bench.case(f"lines, {title}, {count:,}"):
                rows.append(locate_lines(bench, kind, count))
    note = ("Locating 3 replacements, 3 insertions and 2 deletions at `-d 8`. The log has about"
            " 100 bytes a line, with 10% repeated and 3% blank lines. The other texts have about 25"
            " bytes a line. From 100,000 lines on, hints should add at most 25% to a signature made"
            " with `--no-align`.")
    return Table("Lines", note, [
        Column("Text", "text"), Column("Lines", "lines", number),
        Column("Locate", "seconds", duration), Column("ns a line", "nanoseconds_a_line", number),
        Column("Against plain", "ratio", times), Column("Peak memory", "memory", mebibytes),
        Column("Signature, bytes", "size", number), Column("Hints' share", "hints_share", percent),
        Column("Hints add", "hints_add", percent)], rows)


def document(kind: str) -> Maker:
    return lambda cache, size: inputs.document(cache, kind, size)


def megabytes(size: int) -> str:
    return f"{size / 1e6:g} MB"


# The splitter, its input, the full amount, and an amount in words.
FORMATS: tuple[tuple[str, Maker, int, Callable[[int], str]], ...] = (
    ("csv", document("csv"), 10**8, megabytes),
    ("json", document("json"), 10**8, megabytes),
    ("xml", document("xml"), 10**8, megabytes),
    ("sqlite", inputs.database, 10**6, "{:,} rows".format),
    ("tree", inputs.tree, 10**5, "{:,} files".format),
)


def format_steps(bench: Bench, split: str, sample: inputs.Sample) -> Row:
    plain = bench.plain_sign(sample.original)
    sign = bench.sign(sample.original, "--split", split)
    steps = {"sign": sign, "verify": bench.verify(sign), "locate": bench.locate(sign, sample)}
    bench.runner.compare([plain, *steps.values()])
    row: Row = {"blocks": bench.blocks(sign), "plain_seconds": plain.seconds, "size": sign.size}
    for name, command in steps.items():
        row[name] = figures(command, plain)
    return row


def step(measured: Row) -> str:
    return (f"{duration(measured['seconds'])} ({times(measured['ratio'])}),"
            f" {mebibytes(measured['memory'])}")


def formats(bench: Bench) -> Table:
    rows = []
    for split, make, full, in_words in FORMATS:
        for amount in map(bench.scaled, (full // 10, full)):
            with bench.case(f"formats, {split}, {in_words(amount)}"):
                rows.append({"split": split, "input": in_words(amount),
                             **format_steps(bench, split, make(bench.cache, amount))})
    note = ("Each step has its time, its ratio to plain signing, and its peak memory. The edits are"
            " 8 changed values, rows or files.")
    return Table("Formats", note, [
        Column("Splitter", "split"), Column("Input", "input"), Column("Blocks", "blocks", number),
        Column("Plain", "plain_seconds", duration), Column("Sign", "sign", step),
        Column("Verify intact", "verify", step), Column("Locate", "locate", step),
        Column("Signature, bytes", "size", number)], rows)
