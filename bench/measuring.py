"""Runs commands in turn, checks how they end, and takes the shortest time of each."""

import errno
import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

MIB = 1 << 20
# A command gets the runs of the first row whose seconds its first run stays below.
RUNS_BY_SECONDS = ((0.02, 202), (3, 10), (float("inf"), 4))


class Failure(Exception):
    """A command ended badly, or gave a wrong answer."""


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    memory: int


@dataclass
class Command:
    words: Sequence[str | Path]
    reads: Path  # brought into the page cache before the first run
    writes: Path | None = None  # the signature or hash file
    exit_code: int = 0
    redirected: bool = False  # `reads` is standard input, and `writes` standard output
    environment: dict[str, str] = field(default_factory=dict)
    check: Callable[[Path], None] | None = None  # gets the first run's output
    runs: list[Run] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        """Other work on the host only ever adds time, so this moves least between benchmarks."""
        return min(run.seconds for run in self.runs)

    @property
    def spread(self) -> float:
        """How far the median run is above the shortest, as a share."""
        return statistics.median(run.seconds for run in self.runs) / self.seconds - 1

    @property
    def cpu_seconds(self) -> float:
        return min(run.cpu_seconds for run in self.runs)

    @property
    def memory(self) -> int:
        return max(run.memory for run in self.runs)

    @property
    def size(self) -> int | None:
        return self.writes.stat().st_size if self.writes else None


def say(progress: str) -> None:
    print(f"bench: {progress}", file=sys.stderr, flush=True)


def find_tool(name: str) -> str | None:
    """Debian keeps veritysetup outside an ordinary user's PATH."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")


def output_of(*words: str | Path) -> str:
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{Path(words[0]).name} exited with {done.returncode}: {done.stderr.strip()}")
    return done.stdout or done.stderr


def warm(path: Path) -> None:
    """Reads a file or folder. It skips holes, which would push the data out of the cache."""
    if path.is_dir():
        for child in path.iterdir():
            warm(child)
        return
    with path.open("rb", buffering=0) as file:
        try:
            while file.read(MIB):
                file.seek(file.tell(), os.SEEK_DATA)
        except OSError as error:
            if error.errno != errno.ENXIO:  # no more data
                raise


@dataclass(frozen=True)
class Runner:
    measure: Path  # the program of measure.c
    scratch: Path
    runs: int | None  # for every command, in place of RUNS_BY_SECONDS

    def once(self, command: Command) -> None:
        result = self.scratch / "result"
        source = command.reads if command.redirected else Path(os.devnull)
        output = command.writes if command.redirected and command.writes else self.scratch / "out"
        # Without an agent, ssh-keygen signs with the key file, as the others do.
        environment = {k: v for k, v in os.environ.items() if k != "SSH_AUTH_SOCK"}
        with source.open("rb") as stdin, output.open("wb") as stdout:
            done = subprocess.run([self.measure, result, *command.words], stdin=stdin,
                                  stdout=stdout, stderr=subprocess.PIPE,
                                  env=environment | command.environment)
        errors = done.stderr.decode(errors="replace").strip()
        if done.returncode != 0:
            raise Failure(errors)
        code, seconds, cpu_seconds, kib = result.read_text().split()
        if int(code) != command.exit_code:
            raise Failure(f"{Path(command.words[0]).name} {command.words[1]} exited with {code},"
                          f" not {command.exit_code}: {errors}")
        if command.check and not command.runs:
            command.check(output)
        command.runs.append(Run(float(seconds), float(cpu_seconds), int(kib) * 1024))

    def runs_for(self, command: Command) -> int:
        first = command.runs[0].seconds
        return self.runs or next(runs for limit, runs in RUNS_BY_SECONDS if first < limit)

    def compare(self, commands: Iterable[Command]) -> None:
        """Runs the commands interleaved, so that a slow spell of the machine falls on them all.

        Each turn is two runs. A virtual machine hands idle memory back to its host, and getting it
        again can slow the first by half.

        The first round is in the given order: a command may need the output of an earlier one.
        """
        commands = list(commands)
        for path in {command.reads for command in commands}:
            warm(path)
        for command in commands:
            self.once(command)
            if self.runs_for(command) > 1:
                self.once(command)
        wanted = [self.runs_for(command) for command in commands]
        turns = sorted((run // 2 / ((runs - 1) // 2), index)
                       for index, runs in enumerate(wanted) for run in range(2, runs))
        for _, index in turns:
            self.once(commands[index])
