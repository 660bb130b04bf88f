"""Outputs that are open descriptors: nothing else gets into them, and nothing in them is lost."""

import os
import socket
import subprocess

from support import MLSS, Case

TEXT = "".join(f"line {k}\n" for k in range(20))
SIGN = ["sign", "-k", "k.key", "f", "-o"]
VERIFY = ["verify", "-p", "k.pub", "changed", "-s", "f.mlss"]
WRITERS = [SIGN, ["digest", "--shard", "1/1", "f", "-o"], VERIFY + ["--report"],
           VERIFY + ["--salvage"]]


class Outlets(Case):
    def setUp(self):
        super().setUp()
        self.write("f", TEXT)
        self.write("changed", TEXT.replace("line 7", "other"))
        self.sign("f")
        os.symlink("/dev/stdout", self.dir / "link")

    def shell(self, words, rest):
        return subprocess.run(["sh", "-c", '"$@" ' + rest, "sh", MLSS, *words], cwd=self.dir,
                              env=os.environ | {"SOURCE_DATE_EPOCH": "1"}, capture_output=True)

    def expected(self, words):
        (self.dir / "plain").unlink(missing_ok=True)
        done = self.shell(words, "plain")
        return done.returncode, self.read("plain")

    def test_every_output_by_every_name(self):
        for words in WRITERS:
            code, content = self.expected(words)
            for name in "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "/dev//fd/./1", "link":
                with self.subTest(words=words, name=name):
                    piped = self.shell(words, name)
                    self.assertEqual((piped.returncode, piped.stdout), (code, content))
                    self.assertNotEqual(piped.stderr, b"")
                    self.assertEqual(self.shell(words, name + " > out").returncode, code)
                    self.assertEqual(self.read("out"), content)
                    self.write("out", "kept\n")
                    self.assertEqual(self.shell(words, name + " >> out 2>&1").returncode, code)
                    self.assertEqual(self.read("out"), b"kept\n" + content)
        self.assertTrue((self.dir / "link").is_symlink())

    def test_other_descriptors(self):
        for words in WRITERS:
            code, content = self.expected(words)
            for rest in "/dev/fd/5 5>> out", "/dev/stderr 2>> out":
                self.write("out", "kept\n")
                done = self.shell(words, rest)
                self.assertEqual((done.returncode, self.read("out")), (code, b"kept\n" + content))
                self.assertNotEqual(done.stdout, b"")
            self.assertEqual(self.shell(words, "/dev/fd/5 5>&1").stdout, content)

    def test_the_shell_goes_on_where_the_output_ends(self):
        with open(self.dir / "out", "wb", buffering=0) as out:
            out.write(b"before\n")
            self.mlss(*SIGN, "/dev/fd/1", "--armor", stdout=out)
            out.write(b"after\n")
        self.assertRegex(self.read("out"), rb"(?s)^before\n-----BEGIN.*-----\nafter\n$")

    def test_a_socket(self):
        ours, theirs = socket.socketpair()
        with ours, theirs:
            self.mlss(*SIGN, "/dev/fd/1", stdout=theirs)
            self.write("got", ours.recv(1 << 16))
        self.assertEqual(self.verify("f", "-s", "got")["verdict"], "intact")

    def test_what_cannot_be_written_is_refused_and_kept(self):
        for words in WRITERS:
            for rest in "/dev/fd/3 3>&-", "/dev/fd/5 5< out", "/dev/fd/5 5<> out":
                self.write("out", "kept\n")
                self.assertEqual(self.shell(words, rest).returncode, 2, (words, rest))
                self.assertEqual(self.read("out"), b"kept\n")

    def test_two_outputs_cannot_share_one(self):
        for more in ["--json"], ["--salvage", "/dev/fd/1"]:
            done = self.mlss(*VERIFY, "--report", "/dev/stdout", *more, code=2)
            self.assertEqual((done.out, "only one of" in done.err), ("", True))
        self.sign("f", "--redactable")
        done = self.mlss("redact", "--blocks", "1", "-o", "/dev/stdout", "f", code=2)
        self.assertEqual((done.out, "OUTPUT.mlss" in done.err), ("", True))
