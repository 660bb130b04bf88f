"""verify --report: what the page says, what it must never hold, and which files it replaces."""

import base64
import json
import os
import re
import sqlite3
import struct
import unittest
import zlib
from contextlib import closing

from report.page import PageCase, amounts, areas, facts, headings, legend, lines, marks, rows
from support import MINIMAL, Case


def png(width, height, white=(), gamma=None):
    def chunk(name, data):
        body = name + data
        return struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))

    pixels = [bytearray((x + 3 * y) % 251 for x in range(width)) for y in range(height)]
    for x, y in white:
        pixels[y][x] = 255
    return (b"\x89PNG\r\n\x1a\n"
            + chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))
            + (chunk(b"gAMA", struct.pack(">I", gamma)) if gamma else b"")
            + chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in pixels)))
            + chunk(b"IEND", b""))


class Verdicts(PageCase):
    def test_intact_names_what_was_signed(self):
        self.write("a.txt", "".join(lines(1200)))
        self.sign("a.txt", "-d", 5, "--comment", "year end",
                  env={**os.environ, "SOURCE_DATE_EPOCH": "86461"})
        page = self.page("a.txt", code=0)
        self.assertEqual(page.one("h1").text, "INTACT a.txt")
        said = facts(page)
        self.assertIn(self.inspect("a.txt.mlss")["fingerprint"], said["Key"])
        self.assertEqual(said["Date"], "1970-01-02 00:01:01 UTC")
        self.assertEqual(said["Comment"], "year end")
        self.assertEqual(said["Content"], "1,200 lines, 11.8 KiB, read as lines")
        self.assertEqual(page.all(id="map") + page.all(id="changes"), [])

    def test_unauthentic_repeats_no_claim_and_replaces_good_news(self):
        self.write("a.txt", "one\n")
        self.sign("a.txt", "--comment", "trust me")
        self.mlss("keygen", "-o", "other")
        self.mlss("sign", "-k", "other.key", "--comment", "trust me", "-o", "other.mlss", "a.txt")
        self.write("cut.mlss", self.read("a.txt.mlss")[:40])
        self.write("junk.mlss", "no signature at all\n")
        for signature in ("other.mlss", "cut.mlss", "junk.mlss"):
            with self.subTest(signature):
                self.page("a.txt", code=0)
                page = self.page("a.txt", "-s", signature, code=3)
                self.assertEqual(page.one("h1").text, "UNAUTHENTIC a.txt")
                self.assertIn("Cause: ", page.one("header").text)
                self.assertNotIn("trust me", page.text)
                self.assertEqual(page.all("section"), [])

    def test_appended(self):
        page = self.changed("a.log", "".join(lines(9)), "".join(lines(11)))
        self.assertEqual(page.one("h1").text, "APPENDED a.log")
        self.assertEqual(marks(page), ["inserted: lines 10-11"])
        self.assertEqual(amounts(page), "1 change. All 9 lines are as signed.")

    def test_reformatted_gives_the_detail(self):
        page = self.changed("a.txt", "one\ntwo\n", "one\r\ntwo\r\n")
        self.assertEqual(page.one("h1").text, "REFORMATTED a.txt")
        self.assertIn("Detail: " + self.verify("a.txt")["detail"], page.one("header").text)

    def test_filled_values_are_not_vouched_for(self):
        page = self.changed("f.json", '{"name": "", "sum": 5}', '{"name": "Ann", "sum": 5}',
                            "--editable", "/name")
        self.assertEqual(page.one("h1").text, "FILLED f.json")
        self.assertIn("does not vouch", page.one("header").text)
        self.assertEqual([row[:2] for row in rows(page)], [("filled", "/name"), (None, "/sum")])
        self.assertIn("Ann", rows(page)[0][2])

    def test_redacted(self):
        self.write("a.txt", "".join(lines(5)))
        self.sign("a.txt", "--redactable")
        self.mlss("redact", "--blocks", 2, "-o", "b.txt", "a.txt")
        page = self.page("b.txt")
        self.assertEqual(page.one("h1").text, "REDACTED b.txt")
        self.assertEqual(marks(page), ["redacted: line 2"])

    def test_no_locate_says_so_and_draws_no_map(self):
        self.assertNotIn("not sought", self.changed("a.txt", "a\nb\n", "a\nc\n").text)
        page = self.page("a.txt", "--no-locate")
        self.assertIn("Changes were not sought", page.one("header").text)
        self.assertEqual(page.all(id="map") + page.all(id="changes"), [])

    def test_more_changes_than_the_signature_can_name(self):
        after = ["other\n" if i % 7 else line for i, line in enumerate(lines(2000))]
        page = self.changed("a.txt", "".join(lines(2000)), "".join(after), "-d", 2, "--no-align")
        header = page.one("header").text
        report = self.verify("a.txt")
        self.assertEqual(report["blocks"]["proven"], 0)
        self.assertEqual(amounts(page), "Nothing could be proven. 2,000 lines are unproven.")
        self.assertIn("may not have changed: this signature is sure to name only 2 changes", header)
        self.assertNotRegex(page.one("body").text, r"(?i)threshold|\bd =")
        self.assertIn("Advice: " + report["advice"], header)
        self.assertEqual(legend(page), ["unproven 2,000 lines (100%)"])

    def test_some_proven_and_some_not(self):
        after = ["other\n" if i % 300 == 0 else line for i, line in enumerate(lines(2000))]
        page = self.changed("a.txt", "".join(lines(2000)), "".join(after), "-d", 2, "--no-align")
        proven = self.verify("a.txt")["blocks"]["proven"]
        self.assertIn(proven, range(1000, 1993))
        self.assertEqual(amounts(page),
                         f"{proven:,} lines are as signed. {2000 - proven} lines are unproven.")

    def test_moved_blocks_count_as_matched(self):
        text = lines(40)
        page = self.changed("a.txt", "".join(text), "".join(text[1:] + text[:1]))
        self.assertEqual(amounts(page),
                         "1 change. Counting those that moved, all 40 lines are as signed.")

    @unittest.skipIf(MINIMAL, "needs the sqlite splitter")
    def test_no_comfort_when_modified_with_no_changes(self):
        with closing(sqlite3.connect(self.dir / "a.db")) as db:
            db.executescript("CREATE TABLE t(a); INSERT INTO t VALUES (1), (2)")
        self.sign("a.db")
        self.write("a.db", self.read("a.db")[:72] + b"x" + self.read("a.db")[73:])
        header = self.page("a.db").one("header").text
        self.assertIn("MODIFIED", header)
        self.assertIn("No row differs, but the file may not mean what it did", header)
        self.assertNotRegex(header, r"\bas signed|not sought")


class Changes(PageCase):
    def test_each_kind_in_its_place(self):
        after = lines(1000)
        after[899:899] = ["new\n"]
        del after[499:501]
        after[99] = "forged\n"
        page = self.changed("a.txt", "".join(lines(1000)), "".join(after))
        self.assertEqual(amounts(page), "3 changes. 997 lines are as signed.")
        self.assertIn("does not hold the old content", page.one(id="changes").text)
        self.assertEqual(marks(page), ["modified: line 100", "deleted: after line 499",
                                       "inserted: line 898"])
        self.assertEqual(legend(page), ["modified 1 line (0.10%)", "inserted 1 line (0.10%)",
                                        "deleted 2 lines", "as signed"])
        self.assertEqual(headings(page)[:2], ["modified line 100 7 bytes at byte 882",
                                              "2 lines deleted after line 499 was lines 500-501"])
        self.assertEqual(rows(page.one(id="change-1")),
                         [(None, "98", "entry 98"), (None, "99", "entry 99"),
                          ("modified", "100", "forged"),
                          (None, "101", "entry 101"), (None, "102", "entry 102")])
        self.assertEqual(rows(page.one(id="change-2"))[1:4],
                         [(None, "499", "entry 499"), ("deleted", "", "deleted here"),
                          (None, "500", "entry 502")])

    def test_a_changed_neighbour_is_never_shown_as_unchanged(self):
        page = self.changed("a.txt", "a\nb\nc\nd\ne\n", "a\nX\nc\nY\ne\n")
        self.assertEqual({text for kind, _, text in rows(page) if kind is None}, {"a", "c", "e"})

    def test_a_long_run_is_cut_short(self):
        page = self.changed("a.txt", "a\nb\n", "a\n" + "".join(lines(50)) + "b\n")
        self.assertEqual([text for _, _, text in rows(page)][-3:],
                         ["entry 6", "and 44 lines more", "b"])

    def test_deletions_at_the_ends(self):
        page = self.changed("a.txt", "a\nb\nc\nd\n", "b\nc\n")
        self.assertEqual(marks(page), ["deleted: before line 1", "deleted: after line 2"])
        page = self.changed("a.txt", "a\nb\n", "")
        self.assertEqual(headings(page), ["2 lines deleted the whole input was lines 1-2"])

    def test_many_changes_make_a_small_page(self):
        before = bytes(range(250)) * 800
        after = bytes(byte ^ (i % 2 == 0) for i, byte in enumerate(before))
        page = self.changed("a.bin", before, after, "--split", "bytes:1", "-d", "all")
        self.assertEqual(len(headings(page)), 1000)
        self.assertIn("Not listed here: 99,000 more modified.", page.one(id="rest").text)
        self.assertEqual(len(marks(page)), 200)
        self.assertAlmostEqual(areas(page)["modified"], 0.5, 3)
        self.assertLess(len(self.read("out.html")), 400_000)

    def test_a_thousand_changes_take_a_row_each(self):
        after = [f"new {i}\n" if i % 3 == 0 else line for i, line in enumerate(lines(3000))]
        page = self.changed("a.txt", "".join(lines(3000)), "".join(after), "-d", "all")
        self.assertEqual(rows(page),
                         [("modified", str(i + 1), f"new {i}") for i in range(0, 3000, 3)])
        self.assertEqual(headings(page) + page.all(id="rest"), [])

    def test_the_map_is_to_scale(self):
        after = ["x\n" if i % 402 == 7 else line for i, line in enumerate(lines(32_531))]
        page = self.changed("a.txt", "".join(lines(32_531)), "".join(after), "--changes", 100)
        self.assertAlmostEqual(areas(page)["modified"], 81 / 32_531, 5)
        self.assertEqual(legend(page), ["modified 81 lines (0.25%)", "as signed"])
        self.assertEqual(marks(page), [f"modified: line {n}" for n in range(8, 32_531, 402)])

    def test_ranges_of_bytes_have_sizes(self):
        after = bytes(1024) + b"x" * 1536 + bytes(7680) + b"x"
        page = self.changed("a.bin", bytes(10_241), after, "--split", "bytes:512")
        self.assertEqual(headings(page), ["modified bytes 1024-2559 1.5 KiB",
                                          "modified bytes 10240-10240 1 byte"])
        self.assertAlmostEqual(areas(page)["modified"], 1537 / 10_241, 4)

    def test_an_edit_is_not_lost_behind_filled_fields(self):
        before = json.dumps({"fields": [""] * 1050, "sum": 5})
        after = json.dumps({"fields": ["x"] * 1050, "sum": 6})
        page = self.changed("f.json", before, after, "--editable", "/fields/*")
        self.assertEqual(rows(page)[-1], ("modified", "/sum", "6"))
        self.assertIn("Not listed here: 50 more filled.", page.one(id="rest").text)

    def test_what_no_longer_parses_is_mapped_by_bytes(self):
        before = "[" + ", ".join(str(number) for number in range(10_000, 13_000)) + "]"
        page = self.changed("a.json", before, before.replace("11500", "11}00"))
        (change,) = self.verify("a.json")["changes"]
        self.assertAlmostEqual(areas(page)[change["kind"]], change["length"] / len(before), 4)
        self.assertIn(f"{len(before) - change['length']:,} bytes are as signed", amounts(page))

    def test_a_pipe_has_places_and_no_text(self):
        self.write("a.txt", "".join(lines(200_000)))
        self.sign("a.txt")
        after = self.read("a.txt").replace(b"entry 7\n", b"forged\n")
        page = self.page("-", "-s", "a.txt.mlss", input=after)
        self.assertEqual(page.one("h1").text, "MODIFIED standard input")
        self.assertRegex(headings(page)[0], "^modified line 7 ")


class Escaping(PageCase):
    RAW = "<b a='1' c=\"2\">&amp;\x1b\u202e\u0085é".encode() + b"\xff\xed\xa0\x80"
    SHOWN = "<b a='1' c=\"2\">&amp;\\x1b\\u202e\\u0085é\\xff\\xed\\xa0\\x80"

    def test_name_comment_and_text(self):
        name = os.fsdecode(self.RAW)
        self.write(name, "a\nb\n")
        self.sign(name, "--split", "lines", "--comment", self.RAW)
        self.write(name, b"a\n" + self.RAW + b"\t\0z\n")
        page = self.page(name)
        self.assertEqual(page.one("head").one("title").text, "MODIFIED: " + self.SHOWN)
        self.assertEqual(page.one("h1").text, "MODIFIED " + self.SHOWN)
        self.assertEqual(facts(page)["Comment"], self.SHOWN)
        self.assertEqual(rows(page)[1], ("modified", "2", self.SHOWN + "\\t\\x00z"))

    def test_labels(self):
        page = self.changed("a.json", '{"<b>\\u2066": 1}', '{"<b>\\u2066": 2}')
        self.assertEqual(page.one("span", **{"class": "label"}).text, "/<b>\\u2066")
        self.assertEqual(rows(page), [("modified", "/<b>\\u2066", "2")])

    def test_a_long_label_loses_its_middle(self):
        key = "é" * 5000 + "end"
        page = self.changed("a.json", f'{{"{key}": 1}}', f'{{"{key}": 2}}')
        self.assertRegex(page.one("span", **{"class": "label"}).text, "^/é{1,200}…é{1,200}end$")


@unittest.skipIf(MINIMAL, "needs the tiles splitter")
class Pictures(PageCase):
    def outline(self, page):
        drawing = page.one("svg", **{"class": "picture"})
        return set(re.findall("M[^M]+", drawing.one(**{"class": "edge modified"})["d"]))

    def test_changed_tiles_are_outlined(self):
        page = self.changed("a.png", png(100, 70), png(100, 70, [(40, 5), (70, 5), (99, 69)]))
        self.assertEqual(self.outline(page),
                         {"M32 0H96", "M32 32H96", "M32 0V32", "M96 0V32",
                          "M96 64H100", "M96 70H100", "M96 64V70", "M100 64V70"})
        preview = base64.b64decode(page.one("image")["href"].split(",")[1], validate=True)
        self.assertEqual(preview[12:24], b"IHDR" + struct.pack(">II", 100, 70))

    def test_many_tiles_are_outlined_in_groups(self):
        page = self.changed("a.png", png(300, 9), png(300, 9, [(7, 4)]), "--split", "tiles:1")
        self.assertEqual(self.outline(page), {"M6 3H9", "M6 6H9", "M6 3V6", "M9 3V6"})
        self.assertIn("groups of 3 by 3", page.one(id="picture").text)

    def test_properties_have_no_outline(self):
        page = self.changed("a.png", png(64, 64, gamma=45455), png(64, 64, gamma=100000))
        self.assertEqual(headings(page), ["modified image properties"])
        self.assertEqual(page.one(id="picture").all("path"), [])

    def test_a_broken_picture_is_not_drawn(self):
        page = self.changed("a.png", png(100, 70), png(100, 70)[:-40])
        self.assertEqual(page.all("image"), [])
        self.assertIn("cannot be read as tiles", page.one("header").text)


class Replacing(Case):
    def report_to(self, path, code):
        return self.mlss("verify", "-p", "k.pub", "--report", path, "in.html", code=code)

    def setUp(self):
        super().setUp()
        self.write("in.html", "<p>signed\n")
        self.sign("in.html", "--split", "lines")

    def test_pages_and_older_reports_are_replaced(self):
        self.report_to("report", 0)
        page = self.read("report")
        older = {"report": page + b"old", "a.html": "mine", "b.HTM": "mine"}
        for name, content in older.items():
            self.write(name, content)
            self.report_to(name, 0)
            self.assertEqual(self.read(name), page)

    def test_nothing_else_is(self):
        self.write("notes.html.txt", "mine")
        os.link(self.dir / "in.html", self.dir / "link.html")
        for name in ("notes.html.txt", "k.key", "in.html", "link.html"):
            before = self.read(name)
            self.assertIn(name, self.report_to(name, 2).err)
            self.assertEqual(self.read(name), before)


if __name__ == "__main__":
    unittest.main()
