#!/usr/bin/env python3
"""Signs each case of manifest.json and cases/ that is not in frozen/ yet. It never rewrites one.

The files in frozen/ stand for all signatures that users hold, so a test that fails on one is a bug
in mlss. To add a case, describe it in cases/TOPIC.json, run this, and commit the new files. MLSS
names the command, which is build/mlss by default.

A case has these fields:

    input     a file in inputs/, or a key of "trees". Those in inputs/SPLITTER/ seed the fuzzer.
    sign      options for `mlss sign`, which runs in inputs/
    key       a command that makes the key pair k.key and k.pub. Only the public half is kept.
              Without it the key is frozen/test.key, which protects nothing.
    digests   true if the input is a list of digests
    shards    sign from this many shards, made with the options in "digest"
    recovery  also keep recovery data of this size, which must repair the known edit
    redact    options for `mlss redact`. The redacted copy then takes the input's place, and
              "redacted" lists its changes.

Its known edit is one of:

    replace   pairs of old and new text, in "encoding" or else UTF-8
    edited    for each file that changes, the one in inputs/ that replaces it; "edit" says how
    entries   the entries of a tree that change, with null for one that goes

The report on the edit has this "verdict", or else `modified`, and these "changes": the kind, the
first and last signed block, and the label. "unparsable" is one more pair of old and new text, of
one length, after which the input no longer parses.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Union

from layout import (CASES, FROZEN, HERE, INPUTS, MANIFEST, copy_of, lay_out, public_key_of,
                    recovery_of, shards_of, signature_of)

MLSS = os.path.abspath(os.environ.get("MLSS", HERE.parents[1] / "build" / "mlss"))
PASSPHRASE = ["--passphrase-file", "/dev/stdin"]

Word = Union[str, Path]


def mlss(command: str, *words: Word) -> None:
    clock = {"SOURCE_DATE_EPOCH": str(MANIFEST["signed at"])}
    subprocess.run([MLSS, command, "-q", *words], check=True, cwd=INPUTS, text=True,
                   input=MANIFEST["passphrase"], env=os.environ | clock)


def key_options(name: str, scratch: Path) -> list[Word]:
    if "key" not in CASES[name]:
        return ["-k", FROZEN / "test.key", *PASSPHRASE]
    search = os.path.dirname(MLSS) + os.pathsep + os.environ["PATH"]
    subprocess.run(["sh", "-ec", CASES[name]["key"]], check=True, cwd=scratch,
                   env=os.environ | {"PATH": search})
    shutil.copyfile(scratch / "k.pub", public_key_of(name))
    return ["-k", scratch / "k.key"]


def add(name: str, scratch: Path) -> None:
    """The signature is written last, so a case that fails half-way is still missing."""
    case, signature = CASES[name], scratch / "signature"
    source, shards = lay_out(name, scratch), shards_of(name)
    for i, shard in enumerate(shards, 1):
        shard.unlink(missing_ok=True)
        mlss("digest", f"--shard={i}/{len(shards)}", *case["digest"].split(), "-o", shard, source)
    digests = ["--digests"] if shards or case.get("digests") else []
    recovery = [f"--recovery={case['recovery']}", f"--recovery-file={recovery_of(name)}"
                ] if "recovery" in case else []
    mlss("sign", *key_options(name, scratch), *case["sign"].split(), "-o", signature, *digests,
         *recovery, *(shards or [source]))
    if "redact" in case:
        mlss("redact", *case["redact"].split(), "-s", signature, "-o", scratch / "copy", source)
        shutil.copyfile(scratch / "copy", copy_of(name))
        signature = scratch / "copy.mlss"
    shutil.copyfile(signature, signature_of(name))


def main() -> None:
    FROZEN.mkdir(exist_ok=True)
    if not (FROZEN / "test.key").exists():
        mlss("keygen", "-o", FROZEN / "test", *PASSPHRASE)
    for name in CASES:
        if not signature_of(name).exists():
            with tempfile.TemporaryDirectory() as scratch:
                add(name, Path(scratch))
            print("added", name)


if __name__ == "__main__":
    main()
