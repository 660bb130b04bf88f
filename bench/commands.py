"""What the cases share: the keys, and the commands of mlss and of a plain signature."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from edits import check_report
from inputs import Sample
from measuring import MIB, Command, Failure, Runner, output_of, say

HASH_FILES = 'cd "$0" && find . -type f -print0 | xargs -0 sha256sum'


@dataclass
class Bench:
    mlss: Path
    runner: Runner
    cache: Path
    scale: float
    failures: list[str] = field(default_factory=list)
    serials: Iterator[int] = field(default_factory=count)

    def __post_init__(self) -> None:
        # `openssl dgst` cannot sign with Ed25519, which is the default of mlss.
        output_of(self.mlss, "keygen", "--type", "ecdsa:P-256", "-o", self.runner.scratch / "ec")
        self.key = self.runner.scratch / "ec.key"
        self.public_key = self.runner.scratch / "ec.pub"

    @contextmanager
    def case(self, name: str) -> Iterator[None]:
        """A case that fails gives no figures and is listed, and the others still run."""
        say(name)
        try:
            yield
        except Failure as failure:
            self.failures.append(f"{name}: {failure}")
            say(f"FAILED: {failure}")

    def scaled(self, amount: int) -> int:
        return max(round(amount * self.scale), 100)

    def large_size(self) -> int:
        """1 GiB at full scale, and always whole blocks for veritysetup."""
        return max(round(1024 * self.scale), 1) * MIB

    def new_path(self) -> Path:
        return self.runner.scratch / f"output-{next(self.serials)}"

    def sign(self, path: Path, *options: str) -> Command:
        output = self.new_path()
        return Command([self.mlss, "sign", "-k", self.key, "-o", output, *options, path],
                       path, output)

    def verify(self, signing: Command, *options: str, path: Path | None = None) -> Command:
        path = path or signing.reads
        return Command([self.mlss, "verify", "-p", self.public_key, "-s", str(signing.writes),
                        *options, path], path)

    def locate(self, signing: Command, sample: Sample, *options: str) -> Command:
        return replace(self.verify(signing, "--json", *options, path=sample.edited), exit_code=1,
                       check=lambda output: check_report(output, sample.edits))

    def blocks(self, signing: Command) -> int:
        return int(json.loads(output_of(self.mlss, "inspect", "--json", str(signing.writes)))["n"])

    def plain_sign(self, path: Path) -> Command:
        """For a folder, the nearest thing: a list of its files' digests."""
        if path.is_dir():
            return Command(["sh", "-c", HASH_FILES, path], path)
        output = self.new_path()
        return Command(["openssl", "dgst", "-sha256", "-sign", self.key, "-out", output, path],
                       path, output)

    def plain_verify(self, signing: Command) -> Command:
        return Command(["openssl", "dgst", "-sha256", "-verify", self.public_key,
                        "-signature", str(signing.writes), signing.reads], signing.reads)


def piped(command: Command, *operand: str) -> Command:
    """The same work on a pipe from `cat`. `operand` takes the place of the last word, the input."""
    return replace(command, words=["sh", "-c", 'cat "$0" | "$@"', command.reads,
                                   *command.words[:-1], *operand])
