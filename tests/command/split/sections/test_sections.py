"""The `sections` splitter: where a Markdown section starts, and what it is called."""

import resource
import unittest

from support import SANITIZED, Case, places

GUIDE = """\
Words before any heading.

# Install

Run `make`.

## On *Debian* & `apt` ##

Use the package.

Usage
=====

Call it.

Two line
heading
-------

The end.
"""


class Sections(Case):
    def changed(self, before, after):
        return self.edited("a.md", before, after, "--split", "sections")

    def count(self, text):
        self.write("a.md", text)
        self.sign("a.md", "--split", "sections")
        return self.inspect("a.md.mlss")["n"]

    def test_a_section_is_named_by_its_plain_heading(self):
        for word, label in [("Words", "(before the first heading)"), ("Run", "Install"),
                            ("package", "On Debian & apt"), ("Call", "Usage"),
                            ("end", "Two line heading")]:
            with self.subTest(label):
                report = self.changed(GUIDE, GUIDE.replace(word, "other"))
                self.assertEqual(places(report), [("modified", label)])
                self.assertEqual(report["blocks"]["proven"], 4)

    def test_a_heading_without_text_has_a_label(self):
        self.assertEqual(places(self.changed("# a\n#\nx\n", "# a\n#\ny\n")),
                         [("modified", "(empty heading)")])

    def test_inserted_and_deleted_sections_shift_nothing(self):
        longer = GUIDE.replace("# Install", "# New\n\ntext\n\n# Newer\n\n# Install")
        self.assertEqual(places(self.changed(GUIDE, longer)),
                         [("inserted", "New"), ("inserted", "Newer")])
        report = self.changed(longer, GUIDE)
        self.assertEqual([(c["kind"], c["signed"]) for c in report["changes"]],
                         [("deleted", [2, 3])])

    def test_only_top_level_headings_start_a_section(self):
        for inner in ["```\n# no\n```", "~~~~\n```\n# no\n~~~~", "    # no", "> # no", "- # no",
                      "1. a\n\n   # no", "<div>\n# no\n</div>", "<!--\n\n# no\n\n-->", "#no",
                      "\\# no", "####### no", "- a\n---", "[a]: b\n==="]:
            with self.subTest(inner):
                self.assertEqual(self.count(f"# One\n\n{inner}\n\n# Two\n"), 2)

    def test_front_matter_comes_before_the_first_heading(self):
        text = "---\ntitle: x\n# a comment\n---\n# One\n"
        report = self.changed(text, text.replace("comment", "remark"))
        self.assertEqual(places(report), [("modified", "(before the first heading)")])
        self.assertEqual(report["blocks"]["signed"], 2)
        self.assertEqual(self.count("---\n\n# One\n\n---\n# Two\n"), 3)
        self.assertEqual(self.count("---\n# One\n# Two\n"), 3)

    def test_the_way_of_saving_is_formatting(self):
        for end, encoding in [("\r\n", "utf-8"), ("\r", "utf-8"), ("\n", "utf-8-sig"),
                              ("\r\n", "utf-16")]:
            with self.subTest(end=end, encoding=encoding):
                saved = GUIDE.replace("\n", end)
                self.assertEqual(self.changed(GUIDE, saved.encode(encoding))["verdict"],
                                 "reformatted")
                after = saved.replace("Call", "Phone").encode(encoding)
                [change] = self.changed(saved.encode(encoding), after)["changes"]
                place = after[change["offset"]:][:change["length"]]
                self.assertEqual(place.decode(encoding),
                                 "Usage\n=====\n\nPhone it.\n\n".replace("\n", end))

    def test_spaces_and_blank_lines_count(self):
        for after in ["# A\nx  \ny\n", "# A\nx\n\ny\n", "# A #\nx\ny\n", "# A\nx\ny"]:
            self.assertEqual(places(self.changed("# A\nx\ny\n", after)), [("modified", "A")])

    def test_any_bytes_are_markdown(self):
        text = b"# caf\xe9\n\x00\xff\n" + b"words\n" * 20 + b"# B\nx\n"
        self.assertEqual(places(self.changed(text, text + b"y\n")), [("modified", "B")])
        self.assertEqual(places(self.changed("", "# A\n")), [("inserted", "A")])

    def test_blocks_that_span_the_windows_of_a_large_file(self):
        fence = "```\n" + "# no, this is code\n" * 20000 + "```\n"
        part = "Title\nof two lines\n===\n\n- a\n\n  # no\n\n~~~\n# no\n~~~\n# Next\n"
        self.assertEqual(self.count(part * 25000 + fence + part), 50002)

    def test_deep_nesting_is_read(self):
        for text in [">" * 50000, "- " * 50000, "[" * 50000, "# " + "*a **a " * 9000 + "a** a*"]:
            self.assertEqual(self.count(f"# One\n{text}x\n\n# Two\n"), 2 + text.startswith("#"))

    def test_what_takes_quadratic_time_is_refused(self):
        for text in ["- " * 50000 + "a" + "\n" * 50000, "![[]()" * 200000]:
            self.write("a.md", text)
            self.assertIn("--split lines", self.sign("a.md", "--split", "sections", code=2).err)

    @unittest.skipIf(SANITIZED, "sanitizers need more address space")
    def test_running_out_of_memory_is_an_error(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))
        self.write("a.md", "- a\n" * 2000000)
        done = self.sign("a.md", "--split", "sections", "--threads", 1, code=2, preexec_fn=limit)
        self.assertIn("out of memory", done.err)


if __name__ == "__main__":
    unittest.main()
