"""Recovery data beside par2 at the same share: making it, and repairing with it."""

import random
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import inputs
from commands import Bench
from measuring import Command, Failure, find_tool, output_of
from output import Column, Row, Table, binary_size, duration, figures, mebibytes, number, times

SECTOR = 4096
RUNS = 3


@dataclass(frozen=True)
class Damage:
    name: str
    apply: Callable[[Path, random.Random], None]


def sectors(count: int) -> Damage:
    def apply(path: Path, rng: random.Random) -> None:
        with path.open("r+b") as file:
            for sector in rng.sample(range(path.stat().st_size // SECTOR), count):
                file.seek(sector * SECTOR)
                file.write(rng.randbytes(SECTOR))

    return Damage(f"{count} scattered sectors", apply)


def run_of(size: int) -> Damage:
    def apply(path: Path, rng: random.Random) -> None:
        with path.open("r+b") as file:
            file.seek(rng.randrange(path.stat().st_size - size))
            file.write(rng.randbytes(size))

    return Damage(f"one run of {binary_size(size)}", apply)


def edit_rows(path: Path, rng: random.Random) -> None:
    rows = path.read_bytes().splitlines(keepends=True)
    for k, i in enumerate(sorted(rng.sample(range(1, len(rows)), 50), reverse=True)):
        rows[i] = (inputs.void(rows[i]), b"", b"0,new,1.00,open,\n" + rows[i])[k % 3]
    path.write_bytes(b"".join(rows))


def edit_files(root: Path, rng: random.Random) -> None:
    chosen = rng.sample(sorted(root.rglob("*.txt")), 10)
    for path in chosen[:5]:
        path.unlink()
    for path in chosen[5:]:
        path.write_bytes(b"A new first line\n" + inputs.void(path.read_bytes()))


def place(original: Path, folder: Path) -> Path:
    """A fresh copy, as par2 repairs in place."""
    shutil.rmtree(folder / "work", ignore_errors=True)
    copy = folder / "work" / "data"
    copy.parent.mkdir(parents=True)
    if original.is_dir():
        shutil.copytree(original, copy)
    else:
        shutil.copyfile(original, copy)
    return copy


@dataclass(frozen=True)
class Tool:
    name: str
    make: Command
    repair: Command
    recovery: str  # a pattern for its files
    repaired: Path


def tools(bench: Bench, folder: Path, percent: int) -> list[Tool]:
    data, out = folder / "work" / "data", folder / "work" / "out"
    sig, recovery, index = folder / "sig", folder / "recovery", folder / "data.par2"
    found = [Tool("mlss",
                  Command([bench.mlss, "sign", "-k", bench.key, "-o", sig, "--recovery",
                           f"{percent}%", "--recovery-file", recovery, data], data),
                  Command([bench.mlss, "repair", "-p", bench.public_key, "-s", sig, "--recovery",
                           recovery, "-o", out, data], data), "recovery", out)]
    if par2 := find_tool("par2"):
        base = f"-B{data.parent}"
        found.append(Tool("par2", Command([par2, "create", "-q", "-R", f"-r{percent}", base, index,
                                           data], data),
                          Command([par2, "repair", "-q", base, index], data), "*.par2", data))
    return found


def repair_rows(bench: Bench, original: Path, folder: Path, tool: Tool, damage: Damage) -> Row:
    """par2 may well fail. It is a failure of the benchmark only if mlss does."""
    tool.repair.runs = []
    try:
        for _ in range(bench.runner.runs or RUNS):
            damage.apply(place(original, folder), random.Random(1))
            output_of("sync", "-f", folder)
            bench.runner.once(tool.repair)
        output_of("diff", "-rq", "-x", "*.1", original, tool.repaired)
    except Failure:
        if tool.name == "mlss":
            raise
        return {"result": "not repaired"}
    return {"result": "whole", **figures(tool.repair, None)}


def measure(bench: Bench, name: str, original: Path, percent: int,
            damages: list[Damage]) -> list[Row]:
    folder = bench.new_path()
    plain = bench.plain_sign(place(original, folder))
    both = tools(bench, folder, percent)
    output_of("sync", "-f", folder)
    for _ in range(bench.runner.runs or RUNS):
        for old in folder.glob("*.par2"):
            old.unlink()
        for command in (plain, *(tool.make for tool in both)):
            bench.runner.once(command)
    case = {"input": f"{name}, {percent}%"}
    rows: list[Row] = []
    rows += [{**case, "work": "make recovery data", "tool": tool.name, **figures(tool.make, plain),
              "size": sum(path.stat().st_size for path in folder.glob(tool.recovery))}
             for tool in both]
    rows += [{**case, "work": damage.name, "tool": tool.name,
              **repair_rows(bench, original, folder, tool, damage)}
             for damage in damages for tool in both]
    for ours, theirs in zip(rows, rows[1:]):
        if theirs["tool"] == "par2" and "seconds" in theirs:
            ours["against_par2"] = ours["seconds"] / theirs["seconds"]
    shutil.rmtree(folder)
    return rows


def repair(bench: Bench) -> Table:
    size = bench.large_size()
    rows: list[Row] = []
    with bench.case("repair of a large file"):
        rows += measure(bench, binary_size(size), inputs.binary(bench.cache, size).original, 2,
                        [sectors(max(size * 500 >> 30, 1)), run_of(size * 10 ** 7 >> 30)])
    with bench.case("repair of a table"):
        rows += measure(bench, "3 MB of CSV", inputs.document(bench.cache, "csv", 3000000).original,
                        5, [Damage("50 mixed row edits", edit_rows)])
    with bench.case("repair of a folder"):
        rows += measure(bench, "1,500 files", inputs.tree(bench.cache, 1500).original, 5,
                        [Damage("5 files deleted, 5 edited", edit_files)])
    note = ("mlss also signs, and it verifies its output and flushes it to the disk. par2 has its"
            " default of about 2,000 blocks. The targets for the large file: making takes at most"
            " 1× plain and 0.1× par2, repairing at most 0.33× par2, and memory is the recovery"
            " data plus 128 MiB." + ("" if find_tool("par2") else " par2 is not installed."))
    return Table("Repair", note,
                 [Column("Input, recovery", "input"), Column("Work or damage", "work"),
                  Column("Tool", "tool"), Column("Result", "result"),
                  Column("Time", "seconds", duration), Column("CPU", "cpu_seconds", duration),
                  Column("Against plain", "ratio", times),
                  Column("Against par2", "against_par2", times),
                  Column("Peak memory", "memory", mebibytes),
                  Column("Recovery data, bytes", "size", number)], rows)
