"""Files that two viewers could read differently, the published attacks, and bombs."""

import re
import resource
import unittest
import zlib

from split.pdf.documents import (CATALOG, FONT, HELVETICA, PAGES, Document, PdfCase, define,
                                 last_section, raw, says, stream, table)
from support import SANITIZED

PLAIN = bytes(Document())
FORGED = define(11, says("Forged"))


def with_body(change, trailer=None):
    """`change` takes the body and the offsets, and gives them back."""
    data, offsets = change(*Document().body())
    return table(data, {0: None} | offsets, trailer or Document().trailer())


def hybrid(rows, index):
    data, offsets = Document().body()
    section = stream(rows(offsets), f"/Type/XRef/W[1 2 1]/Size 41/Index[{index}]")
    return table(data + define(40, section), {0: None, 40: len(data)} | offsets,
                 f"/Size 41/Root 1 0 R/Info 4 0 R/XRefStm {len(data)}")


class Irregular(PdfCase):
    def test_none_of_these_is_reformatted(self):
        self.signed(Document())
        lost = Document().put({5: "[<</Subtype/Text>>]"})
        data, offsets = lost.add(10, "/Annots 5 0 R").body()
        for document, reason in [
            (b"junk\n" + PLAIN, "data before its header"),
            (PLAIN.replace(b"1.7", b"1.6") + b"junk", "data after its end"),
            (PLAIN[:-6], "does not end with"),
            (PLAIN[:PLAIN.index(b"xref")] + b"trailer<</Root 1 0 R/Info 4 0 R>>", "is damaged"),
            (with_body(lambda d, o: (d, o | {11: o[11] + 3})), "is damaged"),
            (with_body(lambda d, o: (d + FORGED, o)), "no cross-reference section lists"),
            (with_body(lambda d, o: (d + b"junk ", o)), "no well-formed object"),
            (with_body(lambda d, o: (d, o), "/Size 20/Root 1 0 R/Info 4 0 R"), "object 20"),
            (Document().swap(10, "/Type", "/Contents 21 0 R/Type"), "a key twice"),
            (Document().swap(10, "/Type", "/C#6fntents 21 0 R/Type").packed([10]), "a key twice"),
            (Document().put({5: stream("abc")}).swap(5, "3", "2"), "wrong /Length"),
            (Document().add(10, "/MediaBox null"), "could be inherited"),
            (Document().add(10, "/MediaBox 5 0 R"), "could be inherited"),
            (Document().swap(PAGES, "/Count 3", "/Count 2"), "/Count"),
            (Document().swap(10, "/Parent 2 0 R", "/Parent 4 0 R"), "page tree is malformed"),
            (Document().add(PAGES, "/Resources<</XObject<</X 11 0 R>>>>"), "has resources"),
            (Document().put({5: "[]"}).add(10, "/Annots 5 1 R"), "wrong generation"),
            (table(data, {0: None} | offsets | {5: None}, lost.trailer()), "lists the object"),
            (table(bytes(lost), {5: None}, f"{lost.trailer()}/Prev {len(data)}"), "listed as free"),
            (Document().packed([10], extra=[(20, "<<>>")]), "hidden object 20"),
            (hybrid(lambda o: b"\1" + o[21].to_bytes(2, "big") + b"\0", "11 1"), "is damaged"),
        ]:
            self.expect(document, "modified", [], reason)

    def test_their_regular_kin_are(self):
        self.signed(Document())
        self.expect(Document().packed([1, 10]), "reformatted")
        self.expect(hybrid(lambda o: b"\1" + o[11].to_bytes(2, "big") + b"\0", "11 1"),
                    "reformatted")
        inner = "endstream endobj 3 0 obj"
        self.expect(Document().put({5: f"<</Length 6 0 R>>stream\n{inner}\nendstream",
                                    6: str(len(inner))}), "reformatted")

    def test_an_irregular_original_earns_nothing(self):
        notice = self.signed(Document().swap(PAGES, "/Count 3", "/Count 2")).out
        self.assertIn("no copy will count as reformatted", notice)
        self.expect(Document(), "modified", [], "the signed file")

    def test_a_warning_of_qpdf_counts(self):
        self.signed(Document())
        self.expect(with_body(lambda d, o: (d, o), "/Size 99/Root 1 0 R/Info 4 0 R"), "modified",
                    [], "qpdf warns")

    def test_a_damaged_stream_is_never_layout(self):
        damaged = Document().put({11: stream(zlib.compress(b"0 g")[:-2], "/Filter/FlateDecode")})
        self.signed(damaged)
        self.expect(damaged.packed([10]), "modified", [], "data is damaged")

    def test_linearisation_must_agree_with_the_page_tree(self):
        d = Document((1, 2, 3, 4))
        self.signed(d)
        data = self.qpdf(d, "--linearize")
        self.expect(data, "reformatted")
        first = re.search(rb"/O \d+", data)[0]
        hints = data.index(b"stream\n", int(re.search(rb"/H \[ (\d+)", data)[1])) + 7
        size = data.index(b"\nendstream", hints) - hints
        objects_a_page = zlib.compress(b"\0\0\0\4").ljust(size)
        for forged in (data.replace(first, b"/O 1".ljust(len(first)), 1),
                       data.replace(b"/N 4", b"/N 3", 1),
                       data[:hints] + objects_a_page + data[hints + size:]):
            self.expect(forged, "modified", [], "linearisation data contradicts")


class Attacks(PdfCase):
    """The shadow attacks of Mainka, Mladenov and Rohlmann, and the incremental saving attacks."""

    def test_hide(self):
        def covered(subtype):
            d = Document().put({5: stream("1 g 0 0 612 792 re f", f"/Subtype/{subtype}")})
            return d.swap(10, "/Font", "/XObject<</Cover 5 0 R>>/Font")
        self.signed(covered("Form"))
        self.expect(covered("XML").appended_to(covered("Form")), "appended",
                    [("modified", "page 1, Resources")])
        freed = table(bytes(covered("Form")), {5: None},
                      f"{Document().trailer()}/Prev {last_section(bytes(covered('Form')))}")
        self.expect(freed, "appended", [("modified", "page 1, Resources")])

    def test_replace(self):
        self.signed(Document((1,)))
        swapped = HELVETICA.replace("/WinAnsiEncoding", "<</Differences[49/nine]>>")
        self.expect(Document((1,)).put({FONT: swapped}).appended_to(Document((1,))), "appended",
                    [("modified", "page 1, Resources")])

    def test_hide_and_replace(self):
        shadow = with_body(lambda d, o: (d + FORGED, o))
        self.assertIn("no cross-reference section lists", self.signed(shadow).out)
        revealed = table(shadow, {11: shadow.index(FORGED)},
                         f"{Document().trailer()}/Prev {last_section(shadow)}")
        self.expect(revealed, "appended", [("modified", "page 1")])

    def test_hide_and_replace_by_a_second_catalog(self):
        d = Document((1,)).put({5: "<</Type/Catalog/Pages 6 0 R>>", 8: says("Forged")})
        d[6] = d[PAGES].replace("10 0 R", "7 0 R")
        d[7] = d[10].replace("t 2 0", "t 6 0").replace("11 0", "8 0")
        self.signed(d)
        revealed = table(bytes(d), {0: None},
                         f"/Size 12/Root 5 0 R/Info 4 0 R/Prev {last_section(bytes(d))}")
        self.expect(revealed, "appended", [("modified", "page 1")])

    def test_incremental_saving_never_passes_for_filling(self):
        def form(value):
            d = Document().put({5: f"<</FT/Tx/T(Name)/V({value})>>"})
            return d.add(CATALOG, "/AcroForm<</Fields[5 0 R]>>")
        self.signed(form(""), "--editable=field *")
        filled = form("Ada").appended_to(form(""))
        self.expect(filled, "filled", [("filled", "field Name")])
        trailer = raw(f"trailer<<{form('').trailer()}>>\n")
        newer = f"{form('').trailer()}/Prev {last_section(filled)}"
        name = ("filled", "field Name")
        for update in (table(filled + FORGED, {11: len(filled)}, newer),
                       filled + FORGED + trailer + b"startxref\n0\n%%EOF\n"):
            self.expect(update, "modified", [("modified", "page 1"), name])
        for update in (filled + FORGED, filled + FORGED + trailer,
                       filled + FORGED + filled[filled.rindex(b"startxref"):],
                       table(filled + FORGED, {0: None}, newer)):
            self.expect(update, "modified", [name], "read it differently")


def chain(count, link):
    return {100 + k: link(101 + k) for k in range(count)} | {100 + count: "0"}


class Bombs(PdfCase):
    def capped(self, document, megabytes, code):
        def cap():
            if not SANITIZED:
                resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))
        self.write("f.pdf", bytes(document))
        return self.sign("f.pdf", "--split=pdf", "--threads=1", code=code, preexec_fn=cap)

    def refused(self, document, cause):
        message = self.capped(document, 200, 2).err
        self.assertIn(cause, message)
        self.assertEqual(message.count("\n"), 1, message)

    @unittest.skipIf(SANITIZED, "a sanitizer cannot run under a memory cap")
    def test_a_large_stream_and_too_little_memory(self):
        document = bytes(Document().add(10, "/X 100 0 R").put({100: stream(b" " * (12 << 20))}))
        for megabytes in range(40, 200, 6):
            done = self.capped(document, megabytes, None)
            if done.returncode == 0:
                break
            self.assertRegex(done.err, "out of memory|needs the library")
        self.assertEqual(done.returncode, 0)

    def test_streams_that_inflate_hugely(self):
        runs = zlib.compress(b"\x81\0" * (3 << 20))
        self.refused(Document().put({11: stream(runs, "/Filter[/FlateDecode/RunLengthDecode]")}),
                     "inflates past the limit of 256 MiB")
        self.refused(Document().packed([10], padding=bytes(33 << 20)), "limit of 32 MiB")
        self.refused(Document().packed([10], index_padding=bytes(33 << 20)), "limit of 32 MiB")
        self.refused(Document().add(10, f"/X[{'0 ' * 600000}]").packed([10]), "more values")

    def test_an_encrypted_object_stream_is_measured_too(self):
        d = Document().add(10, f"/X({'a' * (33 << 20)})")
        self.refused(self.qpdf(d, "--object-streams=generate", "--compression-level=1", "--encrypt",
                               "", "owner", "128", "--use-aes=y", "--"), "limit of 32 MiB")

    def test_depth_and_cycles(self):
        self.refused(Document().add(10, "/X" + "[" * 5000 + "]" * 5000), "nest deeper")
        self.refused(Document().put(chain(1000, lambda n: f"[{n} 0 R]")).add(10, "/X 100 0 R"),
                     "nest deeper")
        self.refused(Document().swap(PAGES, "30 0 R", "2 0 R"), "has a loop")
        lengths = chain(1000, lambda n: f"<</Length {n} 0 R>>stream\n\nendstream")
        self.refused(Document().put(lengths).add(10, "/X 100 0 R"), "needed to read a stream")
        looped = PLAIN.replace(b"/Size", b"/Prev %d/Size" % last_section(PLAIN))
        self.assertIn("is damaged", self.capped(looped, 200, 0).out)

    def test_sharing_is_not_multiplied_out(self):
        d = Document().put(chain(100, lambda n: f"[{n} 0 R {n} 0 R]")).add(10, "/X 100 0 R")
        self.capped(d, 200, 0)
        self.refused(d.put({200: "[20 0 R]"}), "expand past the limit")

    def test_a_long_outline_is_not_deep(self):
        d = Document().put(chain(2000, lambda n: f"<</Title(a)/Next {n} 0 R>>"))
        self.capped(d.add(CATALOG, "/Outlines<</First 100 0 R>>"), 200, 0)

    @unittest.skipIf(SANITIZED, "a sanitizer cannot run under a memory cap")
    def test_qpdf_neither_aborts_nor_prints_when_memory_runs_out(self):
        d = Document().add(10, f"/X[{'[0]' * 60000}]").packed([10])
        outcomes = set()
        for megabytes in range(40, 161, 12):
            done = self.capped(d, megabytes, None)
            outcomes.add(done.returncode)
            self.assertRegex(done.err, r"\Amlss: .*\n\Z" if done.returncode else r"\A\Z")
        self.assertEqual(outcomes, {0, 2})
