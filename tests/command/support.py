"""What the tests of the command share: a scratch folder, a key pair, and ways to run mlss."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MLSS = os.environ.get("MLSS", str(ROOT / "build" / "mlss"))
MINIMAL = os.environ.get("MLSS_MINIMAL") == "1"
PORTABLE = os.environ.get("MLSS_PORTABLE") == "1"
SANITIZED = bool(os.environ.get("MLSS_SANITIZE"))
LEAK_CHECKS = (1, 3)  # of each test's commands, mostly to sign and to locate; a check is slow
NO_LEAK_CHECK = "detect_leaks=0:malloc_context_size=0"  # nor a stack for each allocation
KEY_FILES = {}  # made once, as starting the command is most of the tests' time

# A sanitizer's default exit code, 1, would pass for "the data differs".
for variable in ("ASAN_OPTIONS", "UBSAN_OPTIONS", "TSAN_OPTIONS"):
    os.environ[variable] = os.environ.get(variable, "") + ":exitcode=99"


def places(report):
    """The changes of a report as (kind, label) pairs."""
    return [(change["kind"], change["label"]) for change in report["changes"]]


def ranges(report):
    """The changes of a report as (kind, signed, current) triples."""
    return [(change["kind"], change["signed"], change["current"]) for change in report["changes"]]


class Case(unittest.TestCase):
    """Each test runs in a folder of its own, which holds the key pair k.key and k.pub."""

    maxDiff = None
    commands = 0

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.dir = Path(scratch.name)
        if not KEY_FILES:
            self.mlss("keygen", "-o", "k")
            KEY_FILES.update({name: self.read(name) for name in ("k.key", "k.pub")})
        for name, content in KEY_FILES.items():
            self.write(name, content)
        (self.dir / "k.key").chmod(0o600)

    def write(self, name, content):
        path = self.dir / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def read(self, name):
        return (self.dir / name).read_bytes()

    def mlss(self, *args, code=0, **options):
        """Runs the command and checks its exit code, unless that is None."""
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        options.setdefault("stdout", subprocess.PIPE)
        options.setdefault("cwd", self.dir)
        self.commands += 1
        os.environ["LSAN_OPTIONS"] = "" if self.commands in LEAK_CHECKS else NO_LEAK_CHECK
        words = [arg if isinstance(arg, bytes) else str(arg) for arg in args]
        done = subprocess.run([MLSS, *words], stderr=subprocess.PIPE, timeout=300, **options)
        done.out = (done.stdout or b"").decode(errors="replace")
        done.err = done.stderr.decode(errors="replace")
        self.assertIn(done.returncode, (0, 1, 2, 3) if code is None else (code,),
                      f"mlss {words}\n{done.out[:2000]}{done.err[:4000]}")
        return done

    def sign(self, name, *args, **options):
        return self.mlss("sign", "-k", "k.key", *args, name, **options)

    def inspect(self, signature):
        return json.loads(self.mlss("inspect", "--json", signature).out)

    def verify(self, name, *args, **options):
        """Returns the JSON report, having checked that the exit code goes with its verdict."""
        done = self.mlss("verify", "-p", "k.pub", "--json", *args, name, code=None, **options)
        self.assertNotEqual(done.returncode, 2, done.err)
        report = json.loads(done.out)
        expected = {"intact": 0, "unauthentic": 3}.get(report["verdict"], 1)
        self.assertEqual(done.returncode, expected, done.out)
        return report

    def edited(self, name, before, after, *args):
        """Signs `before`, checks that it is intact, and returns the report on `after`."""
        self.write(name, before)
        self.sign(name, *args)
        self.assertEqual(self.verify(name)["verdict"], "intact")
        self.write(name, after)
        return self.verify(name)
