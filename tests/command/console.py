"""Runs the `console` blocks of a page, and compares what they print with what the page shows."""

import os
import re
import subprocess

from support import MLSS, ROOT, Case

# A command goes on to the next line inside single quotes.
STEP = re.compile(r"^\$ ((?:[^'\n]|'[^']*')*)\n((?:(?!\$ ).*\n)*)", re.M)
VERDICT = re.compile(r"\S+: (MODIFIED|APPENDED|REFORMATTED|FILLED|REDACTED)\b")
VARYING = [(r"SHA256:[A-Za-z0-9+/.]+", "KEY"), (r"on \d{4}-\d\d-\d\d", "on DATE")]


def exit_code(command, shown):
    verdict = VERDICT.match(shown)
    return 1 if verdict and f"--accept {verdict[1].lower()}" not in command else 0


class PageCase(Case):
    def shell(self, command):
        path = os.pathsep.join([os.path.dirname(MLSS), os.environ["PATH"], "/usr/sbin", "/sbin"])
        return subprocess.run(command, shell=True, cwd=self.dir, text=True, timeout=300,
                              env=dict(os.environ, PATH=path), stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def run_page(self, name, section=None, varying=()):
        """`varying` has more pairs of a pattern and its stand-in, for what differs between runs."""
        def general(text):
            for pattern, stand_in in [*VARYING, *varying]:
                text = re.sub(pattern, stand_in, text)
            return text.strip()

        page = (ROOT / name).read_text()
        if section is not None:
            page = page.split(f"\n## {section}\n")[1].split("\n## ")[0]
        blocks = "".join(re.findall(r"```console\n(.*?)```", page, re.S))
        steps = STEP.findall(blocks)
        self.assertGreater(len(steps), 3)
        self.assertEqual(len(steps), len(re.findall(r"^\$ ", blocks, re.M)))
        for command, shown in steps:
            done = self.shell(command)
            self.assertEqual(general(done.stdout), general(shown), command)
            self.assertEqual(done.returncode, exit_code(command, shown), command)
