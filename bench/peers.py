"""One large file through mlss and the tools that people use today, and through each kernel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import inputs
from commands import Bench
from measuring import Command, Failure, find_tool, output_of
from output import Column, Row, Table, binary_size, duration, figures, mebibytes, number, times

KERNELS = ("avx512", "shani", "avx2", "openssl")
FIGURES = [Column("Time", "seconds", duration), Column("CPU", "cpu_seconds", duration),
           Column("Against plain", "ratio", times), Column("Peak memory", "memory", mebibytes)]


def minisign(bench: Bench, tool: str, path: Path) -> Command:
    key, output = bench.new_path(), bench.new_path()
    output_of(tool, "-G", "-W", "-s", key, "-p", bench.new_path())
    return Command([tool, "-S", "-s", key, "-x", output, "-m", path], path, output)


def ssh_keygen(bench: Bench, tool: str, path: Path) -> Command:
    key = bench.new_path()
    output_of(tool, "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", key)
    return Command([tool, "-Y", "sign", "-f", key, "-n", "file"], path, bench.new_path(),
                   redirected=True)


def veritysetup(bench: Bench, tool: str, path: Path) -> Command:
    output = bench.new_path()
    return Command([tool, "format", path, output], path, output)


def hashdeep(bench: Bench, tool: str, path: Path) -> Command:
    return Command([tool, "-c", "sha256", "-p", "8k", "-b", path], path, bench.new_path(),
                   redirected=True)


def b3sum(bench: Bench, tool: str, path: Path) -> Command:
    return Command([tool, "--no-names", path], path, bench.new_path(), redirected=True)


@dataclass(frozen=True)
class Peer:
    name: str  # starts with the program's
    does: str
    command: Callable[[Bench, str, Path], Command]


PEERS = (
    Peer("minisign", "signs", minisign),
    Peer("ssh-keygen -Y", "signs", ssh_keygen),
    Peer("veritysetup format", "locates", veritysetup),
    Peer("hashdeep -p", "locates", hashdeep),
    Peer("b3sum", "only hashes", b3sum),
)


def peers(bench: Bench) -> Table:
    rows: list[Row] = []
    with bench.case("peers"):
        path = inputs.binary(bench.cache, bench.large_size()).original
        plain = bench.plain_sign(path)
        entries = [("mlss", "signs and locates", bench.sign(path)),
                   ("mlss --threads 1", "signs and locates", bench.sign(path, "--threads", "1")),
                   ("openssl dgst", "signs", plain)]
        missing: list[Row] = []
        for peer in PEERS:
            if tool := find_tool(peer.name.split()[0]):
                entries.append((peer.name, peer.does, peer.command(bench, tool, path)))
            else:
                missing.append({"tool": peer.name, "does": "missing: not installed"})
        bench.runner.compare(command for _, _, command in entries)
        rows = [{"tool": name, "does": does, **figures(command, plain)}
                for name, does, command in entries] + missing
    note = ("Each tool has its defaults, except that hashdeep takes SHA-256 of 8 KiB pieces."
            " minisign and ssh-keygen have Ed25519 keys. b3sum maps the file, and the mapped pages"
            " count as its memory.")
    return Table(f"Signing or hashing {binary_size(bench.large_size())}", note,
                 [Column("Tool", "tool"), Column("What it does", "does"), *FIGURES,
                  Column("Signature or hash file, bytes", "size", number)], rows)


def with_kernel(command: Command, kernel: str) -> Command:
    return replace(command, environment={"MLSS_KERNEL": kernel})


def has_kernel(bench: Bench, kernel: str) -> bool:
    try:
        small = inputs.lines(bench.cache, "log", 100).original
        bench.runner.once(with_kernel(bench.sign(small), kernel))
    except Failure as failure:
        if "MLSS_KERNEL" in str(failure):
            return False
        raise
    return True


def kernels(bench: Bench) -> Table:
    rows: list[Row] = []
    with bench.case("kernels"):
        path = inputs.binary(bench.cache, bench.large_size()).original
        plain = bench.plain_sign(path)
        signs = {kernel: with_kernel(bench.sign(path, "--threads", "1"), kernel)
                 for kernel in KERNELS if has_kernel(bench, kernel)}
        bench.runner.compare([plain, *signs.values()])
        rows = [{"kernel": kernel, **figures(signs[kernel], plain)} if kernel in signs
                else {"kernel": f"{kernel}: not on this CPU"} for kernel in KERNELS]
    return Table("Kernels", f"Signing {binary_size(bench.large_size())} on one thread.",
                 [Column("`MLSS_KERNEL`", "kernel"), *FIGURES], rows)
