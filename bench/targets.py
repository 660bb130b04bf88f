"""The speed and memory that mlss aims for, and whether it gets there."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import archive_input
import inputs
import office_input
import pdf_input
from changes import Text, write_edited, zero_sectors
from commands import Bench, piped
from measuring import MIB, Command, Failure
from output import (Column, Row, Table, binary_size, duration, figures, mebibytes, number, percent,
                    times)

BASE_MEMORY = 64 * MIB
SIGN_BYTES_A_BLOCK = 48
LOCATE_BYTES_A_BLOCK = 128
SPARSE_SECONDS = 10
WORKBOOK_SECONDS = 5


@dataclass(frozen=True)
class Target:
    work: str
    command: Command
    plain: Command | None
    ratio: float | None = None
    seconds: float | None = None
    bytes_a_block: int | None = None  # of memory, on top of BASE_MEMORY
    signing: Command | None = None  # where `command` is a verification


def trio(bench: Bench, work: str, sample: inputs.Sample, plain: tuple[Command, Command],
         ratios: tuple[float, float | None, float], sign_options: tuple[str, ...] = (),
         options: tuple[str, ...] = ()) -> Iterator[Target]:
    """Sign, verify intact and locate. The second is left out if it has no ratio to meet."""
    sign = bench.sign(sample.original, *sign_options, *options)
    yield Target(f"{work}: sign", sign, plain[0], ratios[0], bytes_a_block=SIGN_BYTES_A_BLOCK)
    if ratios[1]:
        yield Target(f"{work}: verify intact", bench.verify(sign, *options), plain[1], ratios[1],
                     signing=sign)
    yield Target(f"{work}: locate 8", bench.locate(sign, sample, *options), plain[1], ratios[2],
                 bytes_a_block=LOCATE_BYTES_A_BLOCK, signing=sign)


def locate_many(bench: Bench, sign: Command, edited: Path) -> Command:
    def check(output: Path) -> None:
        if json.loads(output.read_bytes())["located"] != "exact":
            raise Failure("some blocks are unproven")

    return replace(bench.verify(sign, "--json", path=edited), exit_code=1, check=check)


def plain_pair(bench: Bench, sample: inputs.Sample) -> tuple[Command, Command]:
    sign = bench.plain_sign(sample.original)
    return sign, bench.plain_verify(sign)


def large_file(bench: Bench) -> Iterator[Target]:
    sample = inputs.binary(bench.cache, bench.large_size())
    path = sample.original
    size = binary_size(bench.large_size())
    plain = plain_pair(bench, sample)
    sign = bench.sign(path)
    edited, count = zero_sectors(bench, path)
    yield Target(f"{size}: sign", sign, plain[0], 0.33, bytes_a_block=SIGN_BYTES_A_BLOCK)
    yield Target(f"{size}: verify intact", bench.verify(sign), plain[1], 0.33, signing=sign)
    yield Target(f"{size}: locate {count:,}", locate_many(bench, sign, edited), plain[1], 0.33,
                 bytes_a_block=LOCATE_BYTES_A_BLOCK, signing=sign)
    yield from trio(bench, f"{size}, `--threads 1`", sample, plain, (0.65, 0.65, 0.65),
                    options=("--threads", "1"))
    yield from trio(bench, f"{size}, `bytes:1024 -d 10`", sample, plain, (0.75, None, 0.75),
                    sign_options=("--split", "bytes:1024", "-d", "10"))
    yield Target(f"{size}, `bytes:8192 -d 10`: sign",
                 bench.sign(path, "--split", "bytes:8192", "-d", "10"), plain[0], 0.5,
                 bytes_a_block=0)
    yield Target(f"{size}, `chunks`: sign", bench.sign(path, "--split", "chunks"), plain[0], 0.7)
    recovery = ("--recovery", "2%", "--recovery-file", str(bench.new_path()))
    yield Target(f"{size}, `--recovery 2%`: sign", bench.sign(path, *recovery), plain[0], 1.0)


def pipe(bench: Bench) -> Iterator[Target]:
    path = inputs.binary(bench.cache, bench.large_size()).original
    yield Target(f"{binary_size(bench.large_size())} from a pipe: sign",
                 piped(bench.sign(path), "-"), piped(bench.plain_sign(path)),
                 bytes_a_block=SIGN_BYTES_A_BLOCK)


def sparse_image(bench: Bench) -> Iterator[Target]:
    size = bench.large_size()
    work = f"{binary_size(size * inputs.SPARSE_FACTOR)} image, {binary_size(size)} of data: sign"
    yield Target(work, bench.sign(inputs.sparse(bench.cache, size)), None, seconds=SPARSE_SECONDS,
                 bytes_a_block=SIGN_BYTES_A_BLOCK)


def long_log(bench: Bench) -> Iterator[Target]:
    count = bench.scaled(10**7)
    sample = inputs.lines(bench.cache, "log", count)
    path, plain, work = sample.original, plain_pair(bench, sample), f"{count:,} lines"
    edits, edited = min(1000, count // 32), bench.runner.scratch / "edited"
    write_edited(Text("lines", path, count), edits, range(0), edited)
    os.sync()
    sign = bench.sign(path)
    yield Target(f"{work}: sign", sign, plain[0], 2.5, bytes_a_block=SIGN_BYTES_A_BLOCK)
    yield Target(f"{work}: verify intact", bench.verify(sign), plain[1], 0.4, signing=sign)
    yield Target(f"{work}: locate {edits:,}", locate_many(bench, sign, edited), plain[1], 2.5,
                 bytes_a_block=LOCATE_BYTES_A_BLOCK, signing=sign)
    yield Target(f"{work}, `-d 1 --changes 1000`: sign",
                 bench.sign(path, "-d", "1", "--changes", "1000"), plain[0], 1.3)


def documents(bench: Bench) -> Iterator[Target]:
    size = bench.scaled(10**8)
    for kind, ratio in (("csv", 3.5), ("json", 9), ("xml", 13)):
        path = inputs.document(bench.cache, kind, size).original
        yield Target(f"{size / 1e6:g} MB of {kind.upper()}: sign", bench.sign(path),
                     bench.plain_sign(path), ratio)


def packed_files(bench: Bench) -> Iterator[Target]:
    pages, cells, size = bench.scaled(1000), bench.scaled(10**6), bench.large_size() // 4
    pdf = inputs.cached(bench.cache / f"{pages}.pdf", lambda to: pdf_input.write_report(to, pages))
    yield Target(f"PDF of {pages:,} pages: sign, against `qpdf --check`",
                 bench.sign(pdf, "--split", "pdf"), Command(["qpdf", "--check", pdf], pdf), 2)
    book = inputs.cached(bench.cache / f"{cells}.xlsx",
                         lambda to: office_input.write_workbook(to, cells))
    yield Target(f"workbook of {cells:,} cells: sign", bench.sign(book, "--split", "office"), None,
                 seconds=WORKBOOK_SECONDS)
    tar = inputs.cached(bench.cache / f"{size}.tar", lambda to: archive_input.write_tar(to, size))
    yield Target(f"tar of {binary_size(size)}: sign", bench.sign(tar, "--split", "archive"),
                 bench.plain_sign(tar), 1.0)
    packed = inputs.cached(bench.cache / f"{size}.tar.gz",
                           lambda to: archive_input.write_tar_gz(to, size))
    yield Target("the same under gzip: sign, against `gzip -dc`",
                 bench.sign(packed, "--split", "archive"),
                 Command(["sh", "-c", 'gzip -dc "$0" >/dev/null', packed], packed), 1.3)


def many_files(bench: Bench) -> Iterator[Target]:
    count = bench.scaled(100_000)
    path = inputs.tree(bench.cache, count).original
    yield Target(f"{count:,} small files: sign", bench.sign(path), bench.plain_sign(path), 0.6)


def small_file(bench: Bench) -> Iterator[Target]:
    sample = inputs.lines(bench.cache, "log", 100)
    yield from trio(bench, "10 KB of text", sample, plain_pair(bench, sample), (1.2, 1.2, 1.2))


def judge(bench: Bench, target: Target) -> Row:
    command = target.command
    signing = target.signing or command
    row = {"work": target.work, **figures(command, target.plain), "size": signing.size,
           "spread": command.spread}
    bounds = []  # what is bounded, the bound in words, and whether it holds
    if target.ratio and target.plain:
        bounds.append(("time", f"{target.ratio:g}×",
                       command.seconds <= target.ratio * target.plain.seconds))
    if target.seconds:
        bounds.append(("time", f"{target.seconds:g} s", command.seconds <= target.seconds))
    if target.bytes_a_block is not None:
        memory = BASE_MEMORY + target.bytes_a_block * bench.blocks(signing)
        bounds.append(("memory", f"{memory / MIB:,.0f} MiB", command.memory <= memory))
    missed = " and ".join(what for what, _, holds in bounds if not holds)
    return row | {"target": ", ".join(f"≤ {words}" for _, words, _ in bounds),
                  "result": f"**missed** {missed}" if missed else "met"}


def targets(bench: Bench) -> Table:
    rows = []
    for case in (large_file, pipe, sparse_image, long_log, documents, packed_files, many_files,
                 small_file):
        with bench.case("targets, " + case.__name__.replace("_", " ")):
            chosen = list(case(bench))
            commands = {id(c): c for t in chosen for c in (t.plain, t.command) if c}
            bench.runner.compare(commands.values())
            rows += [judge(bench, target) for target in chosen]
    note = (f"Memory may be {BASE_MEMORY // MIB} MiB, plus {SIGN_BYTES_A_BLOCK} bytes a block to"
            f" sign or {LOCATE_BYTES_A_BLOCK} to locate. CPU is the time of all threads together,"
            " and for a pipe, of `cat` too. Spread is how far the median run was above the"
            " shortest: where it is large, the machine was busy.")
    return Table("Targets", note, [
        Column("Work", "work"), Column("Time", "seconds", duration),
        Column("CPU", "cpu_seconds", duration), Column("Plain", "plain_seconds", duration),
        Column("Ratio", "ratio", times), Column("Spread", "spread", percent),
        Column("Peak memory", "memory", mebibytes),
        Column("Signature, bytes", "size", number), Column("Target", "target"),
        Column("Result", "result")], rows)
