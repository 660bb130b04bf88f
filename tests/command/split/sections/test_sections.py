"""The `sections` splitter: where a Markdown section starts, and what it is called."""

import unittest

from support import Case, places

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
        self.assertEqual(places(self.changed(text, text + b"y\n")), [("inserted", "B")])
        self.assertEqual(places(self.changed("", "# A\n")), [("inserted", "A")])

    def test_a_large_file(self):
        fence = "```\n" + "# no, this is code\n" * 20000 + "```\n"
        part = "Title\nof two lines\n===\n\n- a\n\n  # no\n\n~~~\n# no\n~~~\n# Next\n"
        self.assertEqual(self.count(part * 25000 + fence + part), 50002)

    def test_deep_nesting_is_read(self):
        for text in [">" * 50000, "- " * 50000, "[" * 50000, "# " + "*a **a " * 9000 + "a** a*"]:
            self.assertEqual(self.count(f"# One\n{text}x\n\n# Two\n"), 2 + text.startswith("#"))

    def test_what_takes_cmark_quadratic_time_is_read(self):
        for text in ["- " * 200000 + "a" + "\n" * 200000,
                     "> " + "- " * 200000 + "a" + "\n>" * 200000,
                     "![[]()" * 200000, "[a]: b\n" * 200000]:
            self.assertEqual(self.count(f"# One\n{text}\n\n# Two\n"), 2)
        heading = "# " + "![[]()" * 200000
        [(kind, _)] = places(self.changed(heading + "\nx\n", heading + "\ny\n"))
        self.assertEqual(kind, "modified")

    def test_the_blocks_are_those_of_cmark_0_30_2(self):
        for text, headings in [(b"a\n<search>\n# b", 1), (b"a\n<source>\n# b", 0),
                               (b"<!doctype\n# b", 1), (b"<!DOCTYPE\n# b", 0),
                               (b"``` \xe9\n# b", 1), (b"<!-- \xe9 -->\n# b", 0),
                               (b"<i x='\xe9'>\n# b", 1), (b"x\n\n[a]: b '\xe9'\n===", 1)]:
            with self.subTest(text):
                self.assertEqual(self.count(text), 1 + headings)

    def test_a_link_in_a_heading_finds_its_definition(self):
        text = "# [1.0] and [2.0]\nx\n\n> [1.0]: there\n"
        self.assertEqual(places(self.changed(text, text.replace("x", "y"))),
                         [("modified", "1.0 and [2.0]")])

    def test_a_way_of_saving_that_readers_disagree_on_is_a_change(self):
        for before, after in [(b"# A\nowed\npaid\n", b"# A\nowed\rpaid\n"),
                              (b"# A\ntext\n", "# A\ntext\n".encode("utf-16-le")),
                              (b"# caf\xe9\n", b"\xef\xbb\xbf# caf\xe9\n"),
                              (b"# \xed\xa0\x80", b"\xff\xfe#\0 \0\0\xd8")]:
            with self.subTest(after):
                report = self.changed(before, after)
                self.assertEqual((report["verdict"], report["changes"]), ("modified", []))
        self.assertEqual(self.changed(b"# caf\xe9\n", b"# caf\xe9\r\n")["verdict"], "reformatted")


if __name__ == "__main__":
    unittest.main()
