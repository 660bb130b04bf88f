"""The commands that the docs show print what the docs say, and the links lead somewhere."""

import os
import re
import subprocess

from support import MLSS, ROOT, Case

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def general(text):
    """Without what differs from run to run."""
    text = re.sub(r"SHA256:[A-Za-z0-9+/.]+", "KEY", text)
    return re.sub(r"on \d{4}-\d\d-\d\d", "on DATE", text).strip()


class Docs(Case):
    def run_page(self, name):
        blocks = re.findall(r"```console\n(.*?)```", (ROOT / name).read_text(), re.S)
        steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks), re.M)
        self.assertGreater(len(steps), 3)
        path = os.path.dirname(MLSS) + os.pathsep + os.environ["PATH"]
        for command, shown in steps:
            done = subprocess.run(command, shell=True, cwd=self.dir, text=True,
                                  env=dict(os.environ, PATH=path), stdin=subprocess.DEVNULL,
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            self.assertEqual(general(done.stdout), general(shown), command)
            self.assertEqual(done.returncode, 1 if "MODIFIED" in shown else 0, command)

    def test_the_readme(self):
        self.run_page("README.md")

    def test_forms_and_redaction(self):
        self.mlss("keygen", "-o", "office")
        self.run_page("docs/forms-and-redaction.md")

    def test_links(self):
        for page in PAGES:
            for target in re.findall(r"\]\(([^)#:]+)[^)]*\)", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")
