"""Many changes: what a signature with parity names, and how it fares past its capacity."""

import itertools
import json
import os
import random
import shutil
import subprocess
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import inputs
from commands import Bench
from edits import blocks_in
from measuring import Command, Failure, output_of
from output import Column, Row, Table, duration, mebibytes, number, percent

TABLE = Path("/usr/share/ieee-data/oui.csv")
SECTOR = 512
KB, KIB = 1000, 1024

Report = dict[str, Any]


@dataclass(frozen=True)
class Text:
    name: str
    path: Path
    count: int

    def records(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            yield from file


def text(bench: Bench, name: str, file: str, count: int,
         make: Callable[[], Iterable[bytes]]) -> Text:
    def write(path: Path) -> None:
        with path.open("wb") as out:
            out.writelines(itertools.islice(make(), count))

    return Text(name, inputs.cached(bench.cache / f"{count}-{file}", write), count)


def header_lines() -> Iterator[bytes]:
    """Real text, of which a third is repeated lines. It starts again when it runs out."""
    for path in itertools.cycle(sorted(Path("/usr/include").rglob("*.h"))):
        yield from (line + b"\n" for line in path.read_bytes().splitlines())


def table_rows() -> Iterator[bytes]:
    """The IEEE's register of network addresses, with a row on each line."""
    return (row.replace(b"\n", b" ") + b"\n" for row in TABLE.read_bytes().split(b"\r\n"))


def random_lines() -> Iterator[bytes]:
    rng = random.Random(5)
    return (b"%032x\n" % rng.getrandbits(128) for _ in itertools.count())


def write_edited(source: Text, edits: int, lost: range, path: Path, seed: int = 0) -> None:
    """Replaces, inserts and deletes records in turn, at random places, and loses a run."""
    chosen = random.Random(edits + seed).sample(range(1, source.count), edits)
    actions = {at: k % 3 for k, at in enumerate(chosen)}
    with path.open("wb") as file:
        for at, record in enumerate(source.records()):
            action = 2 if at in lost else actions.get(at)
            if action in (0, 1):
                file.write(b"edit %d,was,made,later\n" % at)
            if action in (1, None):
                file.write(record)


def unproven(report: Report) -> int:
    return sum(change["current"][1] - change["current"][0] + 1 for change in report["changes"]
               if change["kind"] == "unproven" and change["current"])


def measure(bench: Bench, sign: Command, edited: Path) -> tuple[Command, Report]:
    reports = []
    locate = replace(bench.verify(sign, "--json", path=edited), exit_code=1,
                     check=lambda output: reports.append(json.loads(output.read_bytes())))
    bench.runner.compare([sign, locate])
    return locate, reports[0]


def exact_row(bench: Bench, name: str, sign: Command, edited: Path, edits: int, damage: str,
              most_size: int | None) -> Row:
    locate, report = measure(bench, sign, edited)
    listed = sum(map(blocks_in, report["changes"]))
    met = report["located"] == "exact" and listed <= edits * 1.01
    met = met and (most_size is None or (sign.size or 0) <= most_size)
    return {"input": name, "damage": damage, "size": sign.size, "listed": listed,
            "unproven": unproven(report), "seconds": locate.seconds, "memory": locate.memory,
            "target": "exact" + (f", ≤ {most_size:,} bytes" if most_size else ""),
            "result": "met" if met else "**missed**"}


def mixed_edits(bench: Bench, source: Text, edits: int, most_size: int | None,
                *options: str) -> Row:
    edits = min(edits, source.count // 32)
    edited = bench.runner.scratch / ("edited" + source.path.suffix)
    write_edited(source, edits, range(0), edited)
    name = ", ".join([f"{source.count:,} {source.name}", *(f"`{word}`" for word in options)])
    return exact_row(bench, name, bench.sign(source.path, *options), edited, edits,
                     f"{edits:,} mixed edits", most_size)


def lost_run(bench: Bench, source: Text, edits: int, lost: range, share: float, of: int) -> Row:
    edited = bench.runner.scratch / "edited"
    write_edited(source, edits, lost, edited)
    sign = bench.sign(source.path)
    locate, report = measure(bench, sign, edited)
    return {"input": f"{source.count:,} {source.name}", "size": sign.size,
            "damage": f"{edits} edits and a lost run of {len(lost):,}" if edits else "cut to half",
            "unproven": unproven(report), "seconds": locate.seconds, "memory": locate.memory,
            "target": f"≤ {share * of:,.0f} unproven",
            "result": "met" if unproven(report) <= share * of else "**missed**"}


def zero_sectors(bench: Bench, original: Path) -> tuple[Path, int]:
    edited = Path(shutil.copyfile(original, bench.runner.scratch / "edited"))
    count = min(1000, bench.large_size() >> 19)
    with edited.open("r+b") as file:
        for sector in random.Random(6).sample(range(bench.large_size() // SECTOR), count):
            file.seek(sector * SECTOR)
            file.write(bytes(SECTOR))
    os.sync()
    return edited, count


def sectors(bench: Bench) -> Row:
    original = inputs.binary(bench.cache, bench.large_size()).original
    edited, count = zero_sectors(bench, original)
    return exact_row(bench, f"{bench.large_size() >> 20:,} MiB of bytes", bench.sign(original),
                     edited, count, f"{count:,} scattered sectors", 160 * KB)


def real_table(bench: Bench) -> Text:
    return text(bench, "rows of a real table", "table.csv", 32000, table_rows)


def changes(bench: Bench) -> Table:
    million = max(bench.scaled(10**6), 10000)
    cases: list[Callable[[], Row]] = [lambda: mixed_edits(bench, real_table(bench), 1000, 160 * KB),
                                      lambda: sectors(bench)]
    for name, file, make in (("lines of C headers", "headers.txt", header_lines),
                             ("random lines", "random.txt", random_lines)):
        large, small = (text(bench, name, file, count, make) for count in (10 * million, million))
        run = range(million // 3, million // 3 + million // 50)
        cases += [partial(mixed_edits, bench, large, 1000, 256 * KIB),
                  partial(lost_run, bench, small, 100, run, 0.03, million - len(run)),
                  partial(lost_run, bench, small, 0, range(million // 2, million), 0.01, million),
                  partial(mixed_edits, bench, small, 20000, None, "--changes=20000")]
    rows = []
    for k, case in enumerate(cases, 1):
        with bench.case(f"changes, {k} of {len(cases)}"):
            rows.append(case())
    note = "The signature is the default one, unless the input says otherwise."
    return Table("Many changes", note, [
        Column("Input", "input"), Column("Damage", "damage"),
        Column("Signature, bytes", "size", number), Column("Blocks listed", "listed", number),
        Column("Unproven", "unproven", number), Column("Locate", "seconds", duration),
        Column("Peak memory", "memory", mebibytes), Column("Target", "target"),
        Column("Result", "result")], rows)


def share_proven(bench: Bench, sign: Command, edited: Path) -> float:
    done = subprocess.run(bench.verify(sign, "--json", path=edited).words, capture_output=True)
    if done.returncode != 1:
        raise Failure(f"verify exited with {done.returncode}: {done.stderr.decode()}")
    blocks = json.loads(done.stdout)["blocks"]
    return float(blocks["proven"] / blocks["signed"])


def overload(bench: Bench) -> Table:
    source, edited = real_table(bench), bench.runner.scratch / "edited.csv"
    signs = {"matrix": bench.sign(source.path, "-d", "8"), "parity": bench.sign(source.path)}
    rows = []
    with bench.case("overload"):
        for sign in signs.values():
            output_of(*sign.words)
        for edits in (1, 8, 20, 40, 60, 80, 100, 150, 200, 500, 1000, 1050, 1100, 1200, 2000, 4000):
            row = {"edits": edits, "matrix": 0.0, "parity": 0.0}
            for seed in range(5):
                write_edited(source, edits, range(0), edited, seed)
                for key, sign in signs.items():
                    row[key] += share_proven(bench, sign, edited) / 5
            rows.append(row)
    note = f"The mean of 5 trials of mixed edits to {source.count:,} {source.name}."
    return Table("Share of the rows that is proven", note, [
        Column("Edits", "edits", number), Column("Matrix alone, d = 8", "matrix", percent),
        Column("Default, with parity for 1,000", "parity", percent)], rows)


def reliability(bench: Bench) -> Table:
    program = bench.runner.measure.with_name("bench_reliability")
    rows = []
    for capacity, trials in ((2, 100000), (8, 100000), (24, 100000), (64, 100000), (200, 100000),
                             (1000, 40000), (5000, 2000)):
        with bench.case(f"reliability, {capacity}"):
            failures = int(output_of(program, str(capacity), str(bench.scaled(trials))))
            rows.append({"changes": capacity, "trials": bench.scaled(trials), "short": failures})
    note = ("Each trial makes N changes at random places among 8N + 2,000 blocks, at d = 1. Half "
            "of the trials only replace blocks, and half mix in insertions and deletions.")
    return Table("Trials at the full capacity", note, [
        Column("`--changes`", "changes", number), Column("Trials", "trials", number),
        Column("Not exact", "short", number)], rows)
