"""The command on a terminal: prompts, colour, progress and completion."""

import fcntl
import os
import select
import shutil
import signal
import subprocess
import termios
import unittest

from support import MLSS, ROOT, Case

PATIENCE = 60  # seconds; only a hang takes this long


def take_terminal():
    fcntl.ioctl(1, termios.TIOCSCTTY, 0)
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Terminal:
    """A process that has a pseudo-terminal of its own."""

    def __init__(self, case, words, stdin=None, **variables):
        self.master, self.slave = os.openpty()
        self.seen = b""
        env = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **variables}
        self.process = subprocess.Popen(
            words, cwd=case.dir, env=env, stdin=stdin or self.slave, stdout=self.slave, bufsize=0,
            stderr=self.slave, start_new_session=True, preexec_fn=take_terminal)
        case.addCleanup(self.close)

    def close(self):
        with self.process:
            self.process.kill()
        os.close(self.master)
        os.close(self.slave)

    def read(self, seconds):
        ready = select.select([self.master], [], [], seconds)[0]
        if ready:
            self.seen += os.read(self.master, 1 << 16)
        return bool(ready)

    def wait_for(self, text):
        while text.encode() not in self.seen:
            assert self.read(PATIENCE), f"no {text!r} in {self.seen!r}"

    def answer(self, prompt, keys):
        self.wait_for(prompt)
        os.write(self.master, keys.encode())

    def finish(self, code):
        """Checks the exit code, and returns all that was shown."""
        status = self.process.wait(PATIENCE)
        os.write(self.slave, b"<end>")
        self.wait_for("<end>")
        assert status == code, f"exit {status}: {self.seen!r}"
        return self.seen.decode()[:-len("<end>")]

    def echoes(self):
        return bool(termios.tcgetattr(self.slave)[3] & termios.ECHO)


class OnTerminal(Case):
    def start(self, line, **options):
        return Terminal(self, [MLSS, *line.split()], **options)


class Prompts(OnTerminal):
    def test_keygen_asks_twice_and_sign_once(self):
        self.write("f", "data\n")
        terminal = self.start("keygen -o e --passphrase")
        terminal.answer("New passphrase for e.key: ", "sesame\n")
        terminal.answer("Repeat the passphrase for e.key: ", "sesame\n")
        self.assertNotIn("sesame", terminal.finish(0))
        self.assertTrue(terminal.echoes())
        terminal = self.start("sign -k e.key -o f.mlss -", stdin=subprocess.PIPE)
        terminal.answer("Passphrase for e.key: ", "sesame\n")
        terminal.process.communicate(b"data\n")
        self.assertNotIn("sesame", terminal.finish(0))
        self.mlss("verify", "-p", "e.pub", "f")

    def test_nothing_is_asked_otherwise(self):
        self.write("f", "data\n")
        self.start("keygen -o plain").finish(0)
        self.start("sign -k plain.key f").finish(0)
        self.mlss("verify", "-p", "plain.pub", "f")

    def test_passphrases_that_differ(self):
        terminal = self.start("keygen -o e --passphrase")
        terminal.answer("New", "one\n")
        terminal.answer("Repeat", "two\n")
        self.assertIn("differ", terminal.finish(2))
        self.assertFalse((self.dir / "e.key").exists())

    def test_a_signal_restores_echo(self):
        for number in (signal.SIGINT, signal.SIGTERM):
            terminal = self.start("keygen -o e --passphrase")
            terminal.wait_for("e.key: ")
            self.assertFalse(terminal.echoes())
            terminal.process.send_signal(number)
            terminal.finish(-number)
            self.assertTrue(terminal.echoes())


class Display(OnTerminal):
    def test_colour_and_current_text(self):
        self.edited("f", "one\ntwo\nthree\n", "one\nnew \x1b[2J text\nthree\n")
        self.assertIn("\x1b[31mMODIFIED\x1b[0m", self.start("verify -p k.pub f").finish(1))
        for variables in ({"NO_COLOR": "1"}, {"TERM": "dumb"}):
            shown = self.start("verify -p k.pub f", **variables).finish(1)
            self.assertNotIn("\x1b", shown)
            self.assertIn("| new \\x1b[2J text\r\n", shown)
        self.assertNotIn("\x1b", self.start("verify -p k.pub --json f").finish(1))
        self.assertEqual(self.start("verify -p k.pub -q f").finish(1), "")
        self.assertNotIn("new", self.mlss("verify", "-p", "k.pub", "f", code=1).out.split("key")[0])

    def test_no_binary_on_a_terminal(self):
        self.write("f", "data\n")
        self.assertIn("--armor", self.start("sign -k k.key -o - f").finish(2))
        self.assertIn("-----BEGIN", self.start("sign -k k.key -o - --armor f").finish(0))

    def test_progress_is_drawn_and_erased_unless_quiet(self):
        loud, quiet = (self.start(f"sign -k k.key --split bytes {flags} -", stdin=subprocess.PIPE)
                       for flags in ("-o a", "-o b -q"))
        for _ in range(500):
            for terminal in (quiet, loud):
                terminal.process.stdin.write(bytes(1 << 20))
            if loud.read(0.05):
                break
        for terminal in (quiet, loud):
            terminal.process.stdin.close()
        self.assertRegex(loud.finish(0),
                         r"\A(\r[\d.]+ .iB  [\d.]+ .iB/s\x1b\[K)+\r\x1b\[K-: signed")
        self.assertEqual(quiet.finish(0), "")

    def test_a_known_size_gives_the_time_left(self):
        with open(self.dir / "large", "wb") as large:
            large.truncate(1 << 38)
        # A plain digest cannot skip holes, so this would take minutes.
        terminal = self.start("sign -k k.key --split bytes:1M --whole-digest plain large")
        terminal.answer(" left", "\x03")
        self.assertRegex(terminal.finish(-signal.SIGINT), r"\d+% \[[#-]+\] .*/s  [\d:]+ left")
        self.assertFalse((self.dir / "large.mlss").exists())


class Completion(Case):
    def offers(self, *words):
        script = ('source "$0"; COMP_WORDS=(mlss "$@"); COMP_CWORD=$#; _mlss; '
                  'echo "${COMPREPLY[@]}"')
        return subprocess.run(["bash", "-c", script, ROOT / "completions/mlss.bash", *words],
                              check=True, capture_output=True, text=True).stdout.split()

    def test_bash(self):
        self.assertEqual(self.offers("ver"), ["verify"])
        self.assertEqual(self.offers("sign", "--a"), ["--armor"])
        self.assertEqual(self.offers("sign", "--split", "=", "c"), ["chunks", "csv", "cells"])
        self.assertEqual(self.offers("verify", "--accept", "filled,ap"), ["filled,appended"])
        self.assertEqual(self.offers("sign", "-k", ""), [])

    def test_every_construction_is_offered(self):
        table = self.mlss("plan", "-n", 100, "-d", 2).out.split("\n\n")[1].splitlines()[1:]
        self.assertCountEqual(self.offers("plan", "--cff", ""), [r[2:].split()[0] for r in table])

    @unittest.skipUnless(shutil.which("zsh"), "needs zsh")
    def test_zsh(self):
        self.write("_mlss", (ROOT / "completions/mlss.zsh").read_bytes())
        self.write(".zshrc", "fpath=($PWD $fpath); autoload compinit; compinit -u -D\n"
                             'PS1="ready "; mlss() { echo "<$*>" }\n')
        terminal = Terminal(self, ["zsh", "-di"], ZDOTDIR=str(self.dir))
        terminal.answer("ready", "mlss ver\t--no-l\t--accept app\t -p k.p\t\nexit\n")
        self.assertIn("<verify --no-locate --accept appended -p k.pub>", terminal.finish(0))
