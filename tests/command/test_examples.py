"""The examples that put other engines to work: GNU parallel and PostgreSQL."""

import glob
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from support import MLSS, ROOT


def has_gnu_parallel():
    """moreutils has another program of that name."""
    return shutil.which("parallel") and b"GNU" in subprocess.run(
        ["parallel", "--version"], stdin=subprocess.DEVNULL, capture_output=True).stdout


def has_postgres():
    return shutil.which("initdb") or glob.glob("/usr/lib/postgresql/*/bin/initdb")


class Examples(unittest.TestCase):
    def run_example(self, name):
        """Returns what it printed, having checked that it left no files behind."""
        with tempfile.TemporaryDirectory() as scratch:
            os.chmod(scratch, 0o711)
            home, temporary = Path(scratch, "home"), Path(scratch, "tmp")
            home.mkdir()
            temporary.mkdir()
            temporary.chmod(0o711)
            done = subprocess.run(
                [ROOT / "examples" / name / "run"], stdin=subprocess.DEVNULL, capture_output=True,
                env={**os.environ, "MLSS": MLSS, "HOME": str(home), "TMPDIR": str(temporary)},
                text=True, timeout=300)
            self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
            self.assertEqual(os.listdir(temporary), [])
        return done.stdout

    @unittest.skipUnless(has_gnu_parallel(), "GNU parallel is not installed")
    def test_parallel(self):
        output = self.run_example("parallel")
        self.assertIn("identical to that of one machine", output)
        self.assertRegex(output, r"MODIFIED, 1 change\n +bytes 4997120-5013503 +modified\n")

    @unittest.skipUnless(has_postgres(), "the PostgreSQL server is not installed")
    def test_postgres(self):
        output = self.run_example("postgres")
        self.assertIn("INTACT", output)
        self.assertEqual(output.splitlines()[-2:],
                         ["deleted: after id 693", "modified: the row with id 86415"])
