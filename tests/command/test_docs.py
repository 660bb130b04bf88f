"""The commands that the docs show print what the docs say, and the links lead somewhere."""

import re

from console import PageCase
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Docs(PageCase):
    def test_the_readme(self):
        self.run_page("README.md")

    def test_forms_and_redaction(self):
        self.mlss("keygen", "-o", "office")
        self.run_page("docs/forms-and-redaction.md")

    def test_choosing(self):
        self.mlss("keygen", "-o", "me")
        self.run_page("docs/choosing.md")

    def test_links(self):
        for page in PAGES:
            for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
                with self.subTest(page=page.name, link=name, anchor=anchor):
                    target = page.parent / (name or page.name)
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))
