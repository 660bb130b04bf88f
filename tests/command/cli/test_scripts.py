"""The demo, and scripts/setup against stand-ins for Debian's tools."""

import shutil
import subprocess

from support import MLSS, ROOT, Case


class Demo(Case):
    def test_shows_located_changes(self):
        shown = subprocess.run([ROOT / "scripts/demo", MLSS], check=True, capture_output=True,
                               text=True).stdout
        self.assertRegex(shown, r"(?s)INTACT.*MODIFIED, 3 changes\n  line 10 +modified\n"
                                r"[^\n]*1 line deleted\n  line 300 +inserted\n")


class Setup(Case):
    def setup(self, *groups, user=0, missing="none", without=(), code=0):
        """Runs the script with nothing on its PATH but stand-ins, which say how they were run."""
        tools = {"id": f"echo {user}", "apt-get": 'echo "[apt-get $*]"',
                 "sudo": 'printf "[sudo]"; exec "$@"',
                 "dpkg-query": f'case $4 in {missing}) exit 1 ;; *) echo installed ;; esac',
                 "grep": f'exec {shutil.which("grep")} "$@"',
                 "env": f'exec {shutil.which("env")} "$@"'}
        shutil.rmtree(self.dir / "bin", ignore_errors=True)
        for name in tools.keys() - without:
            self.write(f"bin/{name}", f"#!/bin/sh\n{tools[name]}\n").chmod(0o755)
        done = subprocess.run([ROOT / "scripts/setup", *groups], env={"PATH": self.dir / "bin"},
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        self.assertEqual(done.returncode, code, done.stdout)
        return done.stdout

    def test_does_nothing_when_all_is_there(self):
        self.assertEqual(self.setup("build", "test", "package", "ci", "bench", "cross", "fuzz"), "")

    def test_installs_only_what_is_missing(self):
        said = self.setup("test", "build", missing="cmake|zsh|minisign")
        self.assertRegex(said, r"\AInstalling with apt-get: cmake zsh\n\[apt-get -q update]\n"
                               r"\[apt-get .* install cmake zsh]\n\Z")

    def test_uses_sudo_when_not_root(self):
        self.assertEqual(self.setup(user=1000, missing="cmake").count("[sudo][apt-get"), 2)
        said = self.setup(user=1000, missing="cmake", without={"sudo"}, code=1)
        self.assertIn("apt-get install cmake\n", said)
        self.assertNotIn("[apt-get", said)

    def test_lists_the_packages_elsewhere(self):
        said = self.setup(without={"dpkg-query", "apt-get"})
        self.assertRegex(said, "(?s)not Debian.*libssl-dev")

    def test_unknown_group(self):
        self.assertIn("usage", self.setup("everything", code=2))
