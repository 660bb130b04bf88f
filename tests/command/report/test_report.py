"""verify --report: what the page says, what it must never hold, and which files it replaces."""

import base64
import json
import os
import re
import struct
import unittest
import zlib
from html.parser import HTMLParser

from support import MINIMAL, Case

VOID = {"meta", "br"}
TAGS = VOID | set("""html head title style body header main footer section article h1 h2 h3 p
    strong em i bdi span code dl dt dd ul li table tr th td figure figcaption svg defs g use rect
    path image a div""".split())
HIDDEN = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
REASSURING = re.compile(r"\b(verified|intact|valid|authentic|ok)\b", re.IGNORECASE)


class Element:
    def __init__(self, tag, attributes):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    def __getitem__(self, name):
        return self.attributes.get(name)

    @property
    def text(self):
        return "".join(child if isinstance(child, str) else child.text for child in self.children)

    def all(self, tag=None, **attributes):
        found = []
        for child in self.children:
            if isinstance(child, Element):
                if tag in (None, child.tag) and attributes.items() <= child.attributes.items():
                    found.append(child)
                found += child.all(tag, **attributes)
        return found

    def one(self, tag=None, **attributes):
        (found,) = self.all(tag, **attributes)
        return found


class Parser(HTMLParser):
    """Builds a tree, and insists that every element is closed in order."""

    def __init__(self):
        super().__init__()
        self.open = [Element(None, {})]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, attrs)
        self.open[-1].children.append(element)
        if tag not in VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        if self.open.pop().tag != tag:
            raise AssertionError(f"stray </{tag}> at {self.getpos()}")

    def handle_data(self, data):
        self.open[-1].children.append(data)


def lines(count):
    return [f"entry {number}\n" for number in range(1, count + 1)]


def headings(page):
    return [heading.text.strip() for heading in page.all("h3")]


def rows(article):
    """An excerpt as (kind, place, text) triples."""
    return [(row["class"], row.one("th").text, row.all("td")[-1].text) for row in article.all("tr")]


def marks(page):
    """The marks of the map as (kind, tooltip) pairs."""
    drawing = page.one("div", **{"class": "map"})
    return [(use["href"][1:], use.text) for use in drawing.all("use")]


def facts(page):
    return {term.text: value.text for term, value in zip(page.all("dt"), page.all("dd"))}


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


class PageCase(Case):
    def page(self, name, *args, code=1, **options):
        """Returns the parsed page, having checked what must hold of every page."""
        self.mlss("verify", "--report", "out.html", "-p", "k.pub", *args, name, code=code,
                  **options)
        source = self.read("out.html").decode()
        self.assertIsNone(HIDDEN.search(source))
        if code == 1:
            self.assertIsNone(REASSURING.search(source))
        parser = Parser()
        parser.feed(source)
        parser.close()
        (page,) = parser.open
        self.check_self_contained(page)
        self.assertEqual(page.one("body").all()[0].tag, "header")
        return page

    def check_self_contained(self, page):
        policy = page.one("meta", **{"http-equiv": "Content-Security-Policy"})["content"]
        self.assertIn("default-src 'none'", policy)
        self.assertNotRegex(page.one("style").text, r"url\(|@import")
        targets = {f"#{element['id']}" for element in page.all() if element["id"]}
        for element in page.all():
            self.assertIn(element.tag, TAGS)
            for name, value in element.attributes.items():
                self.assertNotRegex(name, "^(on|src|style)")
                if name == "href" and not value.startswith("data:image/png;base64,"):
                    self.assertIn(value, targets)

    def changed(self, name, before, after, *args):
        self.write(name, before)
        self.sign(name, *args)
        self.write(name, after)
        return self.page(name)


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
        self.assertEqual(said["Splitter"], "lines, 1,200 lines")
        self.assertRegex(said["Threshold"], "^d = 5:")
        self.assertEqual((marks(page), headings(page)), ([], []))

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
        self.assertEqual(marks(page), [("inserted", f"line {n}: inserted") for n in (10, 11)])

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
        self.assertEqual(marks(page), [("redacted", "line 2: redacted")])

    def test_no_locate_says_so_and_draws_no_map(self):
        self.assertNotIn("not sought", self.changed("a.txt", "a\nb\n", "a\nc\n").text)
        page = self.page("a.txt", "--no-locate")
        self.assertIn("Changes were not sought", page.one("header").text)
        self.assertEqual(page.all(id="map") + page.all(id="changes"), [])

    def test_past_the_threshold(self):
        after = ["other\n" if i % 7 == 0 else line for i, line in enumerate(lines(2000))]
        page = self.changed("a.txt", "".join(lines(2000)), "".join(after), "-d", 2)
        header = page.one("header").text
        self.assertIn("The threshold d = 2 was passed", header)
        self.assertRegex(header, r"\d+ places? unproven")
        self.assertIn("may or may not have changed", header)
        self.assertIn("Advice: " + self.verify("a.txt")["advice"], header)
        self.assertIn("unproven", dict(marks(page)))


class Changes(PageCase):
    def test_each_kind_in_its_place(self):
        after = lines(1000)
        after[899:899] = ["new\n"]
        del after[499:501]
        after[99] = "forged\n"
        page = self.changed("a.txt", "".join(lines(1000)), "".join(after))
        self.assertIn("3 changes. The other 997 lines are as signed", page.one("header").text)
        self.assertIn("does not hold the old content", page.one(id="changes").text)
        self.assertEqual(marks(page), [("modified", "lines 96-100: modified"),
                                       ("deleted", "lines 496-500: deleted"),
                                       ("inserted", "lines 896-900: inserted")])
        self.assertEqual(headings(page)[:2], ["modified line 100 bytes 882-888",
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
        self.assertEqual(marks(page), [("deleted", "line 1: deleted"),
                                       ("deleted", "at the end: deleted")])
        page = self.changed("a.txt", "a\nb\n", "")
        self.assertEqual(headings(page), ["2 lines deleted the whole input was lines 1-2"])

    def test_many_changes_make_a_small_page(self):
        before = bytes(range(250)) * 400
        after = bytes(byte ^ (i % 10 == 0) for i, byte in enumerate(before))
        page = self.changed("a.bin", before, after, "--split", "bytes:1", "-d", "all")
        self.assertEqual(len(page.all("article")), 100)
        self.assertIn("And 9,900 more: 9,900 modified.", page.one(id="rest").text)
        self.assertEqual(len(marks(page)), 200)
        self.assertLess(len(self.read("out.html")), 100_000)

    def test_an_edit_is_not_lost_behind_filled_fields(self):
        before = json.dumps({"fields": [""] * 150, "sum": 5})
        after = json.dumps({"fields": ["x"] * 150, "sum": 6})
        page = self.changed("f.json", before, after, "--editable", "/fields/*")
        self.assertEqual(rows(page)[-1], ("modified", "/sum", "6"))
        self.assertIn("And 50 more: 50 filled.", page.one(id="rest").text)

    def test_what_no_longer_parses_is_mapped_by_bytes(self):
        before = "[" + ", ".join(str(number) for number in range(10_000, 13_000)) + "]"
        page = self.changed("a.json", before, before.replace("11500", "11}00"))
        (change,) = self.verify("a.json")["changes"]
        covered = [re.match(r"bytes (\d+)-(\d+)", tooltip) for _, tooltip in marks(page)]
        self.assertIn(change["offset"], range(int(covered[0][1]), int(covered[0][2]) + 1))
        self.assertIn(change["offset"] + change["length"] - 1,
                      range(int(covered[-1][1]), int(covered[-1][2]) + 1))

    @unittest.skipIf(MINIMAL, "needs the tree splitter")
    def test_a_tree_names_its_files(self):
        for name in ("<a>", "b", "c"):
            self.write(f"tree/{name}", "old")
        self.sign("tree")
        self.write("tree/<a>", "longer")
        (self.dir / "tree/c").unlink()
        page = self.page("tree")
        self.assertEqual(headings(page), ["modified <a>", "deleted c"])
        self.assertEqual(page.one(id="change-1").one("p").text, "size 6, was 3")
        self.assertEqual([kind for kind, _ in marks(page)], ["modified", "deleted"])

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
