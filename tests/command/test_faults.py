"""The command under faults, through a build of it that tests/faults has wrapped."""

import itertools
import os
import signal
import subprocess
import unittest
from pathlib import Path

from support import MLSS, PORTABLE, Case

FAULTY = Path(MLSS).parent / "tests" / "faults" / "mlss_faulty"
SIGN = ("sign", "-k", "k.key", "f")
VERIFY = ("verify", "-p", "k.pub", "f")
REDACT = ("redact", "--blocks", "2", "-o", "copy", "f")


@unittest.skipUnless(FAULTY.exists(), "the command was not built with wrappers")
class Faults(Case):
    def setUp(self):
        super().setUp()
        self.write("f", "one\ntwo\nthree\n")
        self.sign("f", "--redactable")

    def files(self):
        return {path.name: path.read_bytes() for path in self.dir.iterdir()}

    def restore(self, files):
        for path in self.dir.iterdir():
            path.unlink()
        for name, content in files.items():
            self.write(name, content)

    def sweep(self, fault, *words):
        """Yields a run for each call that the fault can hit, with the files that it changed."""
        before = self.files()
        for at in itertools.count(1):
            env = dict(os.environ, FAULT=fault, FAULT_AT=str(at))
            done = subprocess.run([FAULTY, *words], cwd=self.dir, env=env, capture_output=True,
                                  stdin=subprocess.DEVNULL, text=True, timeout=300)
            after = self.files()
            self.restore(before)
            if "fault injected" not in done.stderr:
                self.assertGreater(at, 2, done.stderr)
                return
            self.assertLessEqual(before.keys(), after.keys())
            yield done, {name: data for name, data in after.items() if data != before.get(name)}

    def check_fails(self, fault, cause, *words):
        for done, changed in self.sweep(fault, *words):
            self.assertEqual((done.returncode, changed), (2, {}), done.stderr)
            self.assertIn(cause, done.stderr)

    def test_out_of_memory(self):
        self.check_fails("alloc", "memory", "keygen", "-o", "new")
        self.check_fails("alloc", "memory", "inspect", "f.mlss")
        self.check_fails("alloc", "memory", *SIGN)
        self.check_fails("alloc", "memory", *VERIFY)

    def test_full_disk(self):
        for words in (("keygen", "-o", "new"), SIGN, REDACT, (*VERIFY, "--report", "page"),
                      (*VERIFY, "--salvage", "saved")):
            self.check_fails("full", "No space left on device", *words)

    def test_a_kill_in_mid_write_leaves_the_older_signature(self):
        spares = []
        for done, changed in self.sweep("kill", *SIGN):
            self.assertEqual(done.returncode, -signal.SIGKILL)
            self.assertNotIn("f.mlss", changed)
            self.assertTrue(all(name.startswith(".mlss-") for name in changed), changed)
            spares += changed.values()
        # Just before the rename, the new signature is whole and has a temporary name.
        self.write("spare", spares[-1])
        self.assertEqual(self.verify("f", "-s", "spare")["verdict"], "intact")
        if self.has_nameless_files() and not PORTABLE:
            self.assertEqual(len(spares), 1)

    def has_nameless_files(self):
        try:
            os.close(os.open(self.dir, os.O_TMPFILE | os.O_RDWR))
        except OSError:
            return False
        return True

    def test_a_kill_leaves_no_partial_copy(self):
        for _, changed in self.sweep("kill", *REDACT):
            self.assertNotIn("copy.mlss", changed)
            self.assertIn(changed.get("copy"), (None, b"one\n[REDACTED]\nthree\n"))

    def test_a_closed_output_never_exits_0_or_1(self):
        self.write("f", "one\n2\nthree\n")
        done = self.mlss(*VERIFY, "--accept", "modified", code=2, preexec_fn=lambda: os.close(1))
        self.assertIn("cannot write to standard output", done.err)
