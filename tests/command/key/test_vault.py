"""The copy of a private key that ssh-keygen reads is its user's alone, and does not last."""

import os
import shutil
import signal
import subprocess
import time

from key import test_ssh
from support import MLSS, PORTABLE

# It stands before the real ssh-keygen, and lists the key's file and that file's folder.
SPY = """#!/bin/sh
for word; do [ "$last" = -f ] && key=$word; last=$word; done
ls -dlL "$key" "${key%%/*}" >>seen
if [ -e stall ] && [ "$2" = -Y ]; then echo >stall; exec sleep 300; fi
exec '%s' "$@"
"""


class Vault(test_ssh.SshCase):
    def setUp(self):
        super().setUp()
        self.lock("id")
        self.write("pass", "open sesame\n")
        self.write("bin/ssh-keygen", SPY % shutil.which("ssh-keygen")).chmod(0o755)
        self.tmp = self.dir / "a $b 'c"
        self.tmp.mkdir()
        os.environ.update(PATH=f"{self.dir}/bin:{os.environ['PATH']}", TMPDIR=str(self.tmp),
                          XDG_RUNTIME_DIR=str(self.dir / "run"))
        self.words = ["sign", "-k", "id", "--passphrase-file", "pass", "doc"]

    def seen(self):
        return self.read("seen").decode().splitlines()

    def wait_for(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)

    def test_nobody_else_can_read_it(self):
        self.mlss(*self.words, umask=0)
        self.assertEqual({line[4:10] for line in self.seen()}, {"------"})
        for line in self.seen():
            self.assertIn(str(self.tmp) if PORTABLE else "/proc/self/fd", line)
        self.assertEqual(os.listdir(self.tmp), [])

    def test_the_runtime_folder_comes_first(self):
        (self.dir / "run").mkdir()
        self.mlss(*self.words)
        for line in self.seen():
            self.assertIn(str(self.dir / "run") if PORTABLE else "/proc/self/fd", line)
        self.assertEqual(os.listdir(self.dir / "run"), [])

    def test_only_the_fallback_needs_a_folder(self):
        self.tmp.rmdir()
        done = self.mlss(*self.words, code=2 if PORTABLE else 0)
        self.assertEqual("(TMPDIR): No such file" in done.err, PORTABLE)

    def test_a_signal_leaves_nothing(self):
        for number in signal.SIGTERM, signal.SIGKILL:
            self.write("stall", "")
            with subprocess.Popen([MLSS, *self.words], cwd=self.dir, stdin=subprocess.DEVNULL,
                                  start_new_session=True) as signer:
                try:
                    self.wait_for(lambda: self.read("stall"))
                    self.assertEqual(len(os.listdir(self.tmp)), PORTABLE)
                finally:
                    os.killpg(signer.pid, number)
            self.wait_for(lambda: not os.listdir(self.tmp))

    def test_a_refusal_does_not_name_the_file(self):
        self.mlss(*self.words)
        self.allow('ann namespaces="git" {id}')
        done = self.mlss("verify", "--allowed-signers", "signers", "doc", code=3)
        self.assertIn("refused the signature: key is not permitted", done.err + done.out)
