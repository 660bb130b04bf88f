"""What the blocks of a PDF are, what they are called, and what only counts as layout."""

import base64
import random
import zlib

from split.pdf.documents import CATALOG, FONT, INFO, PAGES, Document, PdfCase, refs, says, stream

XMP = ('<?xpacket begin=""?><x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="{0}"><rdf:RDF xmlns:rdf='
       '"http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description rdf:about="" xmlns:xmp='
       '"http://ns.adobe.com/xap/1.0/" xmlns:pdf="http://ns.adobe.com/pdf/1.3/" pdf:Producer="{0}">'
       '<xmp:ModifyDate>{1}</xmp:ModifyDate><pdf:Keywords>{2}</pdf:Keywords></rdf:Description>'
       '</rdf:RDF></x:xmpmeta>')


def link(page, width=9):
    return f"<</Type/Annot/Subtype/Link/Rect[0 0 {width} 9]/Dest[{10 * page} 0 R/Fit]>>"


def book(pages=(1, 2, 3, 4)):
    """It has each thing that can point to a page, and a cycle."""
    d = Document(pages).put({
        12: link(3), 22: link(4, 5),
        32: "<</Subtype/Text/Rect[0 0 9 9]/Contents(Note)/Popup 33 0 R/P 30 0 R>>",
        33: "<</Subtype/Popup/Rect[0 0 9 9]/Parent 32 0 R>>",
        100: "<</First 101 0 R/Last 102 0 R/Count 2>>",
        101: "<</Title(One)/Parent 100 0 R/Next 102 0 R/Dest[20 0 R/Fit]>>",
        102: "<</Title(Two)/Parent 100 0 R/Prev 101 0 R/Dest(end)>>",
        103: "<</Type/Filespec/F(data.csv)/EF<</F 104 0 R>>>>", 104: stream("a,b"),
        105: "<</S/JavaScript/JS(hello)>>",
        106: "<</Type/StructTreeRoot/K[107 0 R 108 0 R]"
             "/ParentTree<</Nums[0[107 0 R]1[108 0 R]]>>>>",
        107: "<</S/P/P 106 0 R/Pg 30 0 R/K 0>>", 108: "<</S/P/P 106 0 R/Pg 40 0 R/K 0>>",
        109: "<</XObject<</A 110 0 R/B 111 0 R>>>>",
        110: stream("0 g", "/Subtype/Form/BBox[0 0 9 9]/Resources 109 0 R"),
        111: stream("1 g", "/Subtype/Form/BBox[0 0 9 9]/Resources 109 0 R"),
        112: "<</Type/OCG/Name(Layer)>>", 113: "<</Type/OCG/Name(Layer)>>",
        114: stream(XMP.format("one", 2024, "rent"), "/Type/Metadata/Subtype/XML")})
    d.add(10, "/Annots[12 0 R]").add(20, "/Annots[22 0 R]").add(40, "/StructParents 1")
    d.add(30, "/Annots[32 0 R 33 0 R]/StructParents 0")
    d.swap(20, "/Font", "/XObject<</A 110 0 R>>/Properties<</L 112 0 R>>/Font")
    return d.add(CATALOG, "/Outlines 100 0 R/StructTreeRoot 106 0 R/Metadata 114 0 R/Lang(en)"
                 "/OCProperties<</OCGs[112 0 R 113 0 R]/D<</OFF[113 0 R]>>>>"
                 "/Names<</Dests<</Names[(end)[40 0 R/Fit]]>>/JavaScript<</Names[(a)105 0 R]>>"
                 "/EmbeddedFiles<</Names[(data.csv)103 0 R]>>>>")


def page_blocks(kind, n):
    return [(kind, f"page {n}{part}") for part in ("", ", MediaBox", ", Resources")]


class Labels(PdfCase):
    def test_each_change_is_named(self):
        self.signed(book())
        for number, old, new, labels in [
            (31, "Text 3", "Text 9", ["page 3"]),
            (FONT, "Helvetica", "Courier", [f"page {n}, Resources" for n in (1, 2, 3, 4)]),
            (111, "1 g", "0 G", ["page 2, Resources"]),
            (20, "/L 112", "/L 113", ["page 2, Resources"]),
            (10, "/Parent", "/MediaBox[0 0 9 9]/Parent", ["page 1, MediaBox"]),
            (32, "Note", "Nope", ["page 3, annotation 1"]),
            (33, "9 9", "8 8", ["page 3, annotation 2"]),
            (104, "a,b", "a,c", ["attachment data.csv"]),
            (105, "hello", "bye", ["scripts"]),
            (102, "Two", "Six", ["outline"]),
            (107, "/S/P", "/S/H1", ["structure"]),
            (108, "Pg 40", "Pg 30", ["structure"]),
            (40, "StructParents 1", "StructParents 0", ["structure"]),
            (CATALOG, "OFF[113", "OFF[112", ["layers"]),
            (CATALOG, "(en)", "(fr)", ["document, Lang"]),
            (CATALOG, "/Fit", "/FitB", ["page 4, links to it", "destinations"]),
            (INFO, "Lease", "Deed", ["metadata Title"]),
            (114, "rent", "sale", ["metadata XMP"]),
        ]:
            self.modifies(book().swap(number, old, new), *labels)

    def test_an_inserted_page_marks_no_other(self):
        self.signed(book())
        self.expect(book((1, 5, 2, 3, 4)), "modified", page_blocks("inserted", 2))
        self.expect(book((5, 1, 2, 3, 4)), "modified", page_blocks("inserted", 1))

    def test_an_inserted_page_may_renumber_the_tags(self):
        self.signed(book())
        after = book((5, 1, 2, 3, 4)).add(50, "/StructParents 0")
        after.swap(30, "Parents 0", "Parents 1").swap(40, "Parents 1", "Parents 2")
        self.expect(after, "modified", page_blocks("inserted", 1) + [("modified", "structure")])

    def test_deleted_and_moved_pages(self):
        self.signed(Document(range(1, 9)))
        self.expect(Document((1, 2, 4, 5, 6, 7, 8)), "modified",
                    [("deleted", "between page 2, Resources and page 3")])
        self.expect(Document((1, 3, 4, 5, 6, 7, 2, 8)), "modified", page_blocks("moved", 7))

    def test_a_retargeted_link_is_a_change(self):
        self.signed(book())
        self.modifies(book().put({12: link(4), 22: link(3, 5)}),
                      "page 3, links to it", "page 4, links to it")
        self.expect(book().swap(101, "[20", "[30"), "modified",
                    [("deleted", "between page 2 and page 2, MediaBox"),
                     ("modified", "page 3, links to it")])

    def test_equal_links_are_told_apart(self):
        for text in ("Text 1", "Text 2"):
            self.signed(book().put({21: says(text), 22: link(4)}))
            self.modifies(book().put({21: says(text), 12: link(4), 22: link(3)}),
                          "page 3, links to it", "page 4, links to it")

    def test_an_update_lists_what_it_changes(self):
        self.signed(book())
        self.expect(book().put({21: says("Other")}).appended_to(book()), "appended",
                    [("modified", "page 2")])
        self.expect(book().swap(INFO, "one", "two").appended_to(book()), "appended")

    def test_what_a_page_could_inherit_is_content(self):
        self.signed(Document((1,)))
        self.expect(Document((1,)).add(PAGES, "/Rotate 90"), "modified",
                    [("inserted", "page 1, Rotate")])
        self.expect(Document((1,)).add(PAGES, f"/Annots[{link(1)}]"), "modified",
                    [("inserted", "page 1, page tree")])

    def test_limits_that_hide_a_name_are_content(self):
        def named(limits):
            leaf = f"<</Limits[{limits}]/Names[(a)[10 0 R/Fit](b)[20 0 R/Fit]]>>"
            return Document().put({5: leaf}).add(CATALOG, "/Names<</Dests<</Kids[5 0 R]>>>>")
        self.signed(named("(a)(b)"))
        self.expect(named("(a)(a)"), "modified", [("inserted", "order of destinations")])

    def test_a_real_number_is_not_an_integer_flag(self):
        self.signed(book().add(32, "/F 2"))
        self.modifies(book().add(32, "/F 2.0"), "page 3, annotation 1")

    def test_rewriting_breaks_a_digital_signature(self):
        d = Document().add(CATALOG, "/Perms<</DocMDP<</ByteRange[0 300]/Contents<00>>>>>")
        self.signed(d)
        self.modifies(self.qpdf(d), "document, Perms")


def lzw(data):
    codes, known, word = [(256, 9)], {}, b""
    for byte in [*data, None]:
        if byte is not None and (not word or word + bytes([byte]) in known):
            word += bytes([byte])
            continue
        width = (258 + len(known)).bit_length()
        codes.append((known.get(word, word[0]), width))
        known[word + bytes([byte or 0])] = 258 + len(known)
        word = bytes([byte or 0])
        if len(known) == 3800 and byte is not None:
            codes.append((256, 12))
            known = {}
    codes.append((257, (258 + len(known)).bit_length()))
    bits = "".join(f"{code:0{width}b}" for code, width in codes)
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8, "big")


def png_rows(data, size, pixel):
    out, above = b"", bytes(size)
    for y in range(len(data) // size):
        row = data[y * size:(y + 1) * size]
        out += bytes([y % 5])
        for x in range(size):
            a, c = (row[x - pixel], above[x - pixel]) if x >= pixel else (0, 0)
            b = above[x]
            paeth = min((a, b, c), key=lambda v: abs(a + b - c - v))
            out += bytes([(row[x] - (0, a, b, (a + b) // 2, paeth)[y % 5]) % 256])
        above = row
    return out


class Layout(PdfCase):
    def test_qpdf_only_reformats(self):
        self.signed(book())
        for options in ("--linearize", "--linearize --object-streams=generate", "--qdf "
                        "--normalize-content=n", "--stream-data=uncompress"):
            self.expect(self.qpdf(book(), *options.split()), "reformatted")

    def test_spelling_and_sharing_are_layout(self):
        self.signed(book())
        for number, old, new in [
            (PAGES, "612 792", "+612.00 0792."), (INFO, "(Lease)", "<4c65 6173 65>"),
            (INFO, "(Lease)", "(\\114e\\\nase)"), (FONT, "/Helvetica", "/H#65lvetica"),
            (10, "3 0 R", Document()[FONT]), (10, "/Parent", "/Rotate 0/Tabs null/Parent"),
            (10, "/Parent", "/CropBox[0 0 612 792]/Parent"), (32, "/P 30 0 R", ""),
            (INFO, "(one)/ModDate(D:2024)", "(two)/CreationDate(D:2025)"),
        ]:
            self.expect(book().swap(number, old, new), "reformatted")
        packet = XMP.format("another", "2025-01", "rent").replace("><", ">\n<")
        self.expect(book().put({114: stream(packet, "/Type/Metadata")}), "reformatted")

    def test_the_shape_of_the_page_tree_is_layout(self):
        self.signed(Document())
        d = Document().swap(PAGES, refs([10, 20]).strip("[]"), "5 0 R")
        d[5] = "<</Type/Pages/Parent 2 0 R/Kids[10 0 R 20 0 R]/Count 2>>"
        self.expect(d.swap(10, "t 2 0", "t 5 0").swap(20, "t 2 0", "t 5 0"), "reformatted")

    def test_each_lossless_filter(self):
        data = bytes(random.Random(1).choices(b"\0\0\0abcdefgh", k=30000))
        self.signed(Document().put({11: stream(data)}))
        runs = b"".join(b"\xff" + data[k:k + 1] if data[k] == data[k + 1] else b"\1" + data[k:k + 2]
                        for k in range(0, len(data), 2))
        tiff = bytes((v - (data[k - 3] if k % 30 >= 3 else 0)) % 256 for k, v in enumerate(data))
        rows = "/Filter/FlateDecode/DecodeParms<</Colors 3/Columns 10/Predictor "
        for encoded, entries in [
            (base64.a85encode(zlib.compress(data)) + b"~>", "/Filter[/ASCII85Decode/FlateDecode]"),
            (base64.a85encode(data, wrapcol=70) + b"~>", "/Filter/ASCII85Decode"),
            (data.hex(" ") + ">", "/Filter/ASCIIHexDecode"), (lzw(data), "/Filter/LZWDecode"),
            (runs + b"\x80", "/Filter/RunLengthDecode"), (zlib.compress(tiff), rows + "2>>"),
            (zlib.compress(png_rows(data, 30, 3)), rows + "15>>"),
        ]:
            d = Document().put({11: stream(encoded, entries)})
            self.assertIn(data, self.qpdf(d, "--stream-data=uncompress", "--decode-level=all"))
            self.expect(d, "reformatted")
        self.modifies(Document().put({11: stream(data, "/Filter/DCTDecode")}), "page 1")

    def test_a_large_stream_is_read_whole(self):
        def large(last):
            return Document().put({11: stream(zlib.compress(bytes(9 << 20) + last, 1),
                                              "/Filter/FlateDecode")})
        self.signed(large(b"a"))
        self.modifies(large(b"b"), "page 1")


class Signing(PdfCase):
    def test_an_owner_password_is_no_obstacle(self):
        def locked(document, *options):
            return self.qpdf(document, "--object-streams=generate", "--encrypt", "", "owner", "128",
                             "--use-aes=y", *options, "--")
        self.signed(locked(book()))
        self.expect(self.qpdf(locked(book()), "--linearize"), "reformatted")
        self.modifies(locked(book().put({21: says("Other")})), "page 2")
        self.modifies(locked(book(), "--print=none"), "permissions")

    def test_what_cannot_be_read_is_signed_as_chunks(self):
        for data, cause in [
            (self.qpdf(book(), "--encrypt", "user", "owner", "128", "--use-aes=y", "--"),
             "it needs a password"),
            (b"%PDF-1.4\nnothing", "cross-reference data is missing"),
        ]:
            self.write("f.pdf", data)
            self.assertIn(cause, self.sign("f.pdf").out)
            self.assertRegex(self.inspect("f.pdf.mlss")["split"], "^chunks")
            self.assertIn(cause, self.sign("f.pdf", "--split=pdf", code=2).err)

    def test_a_late_header_counts_only_in_a_file_named_so(self):
        self.assertIn("data before its header", self.signed(b"junk\n" + bytes(book())).out)
        self.sign(self.write("f.txt", self.read("f.pdf")))
        self.assertEqual(self.inspect("f.txt.mlss")["split"], "lines")

    def test_redaction_is_refused_with_the_reason(self):
        self.write("f.pdf", bytes(book()))
        self.assertIn("fonts, outline and tags", self.sign("f.pdf", "--redactable", code=2).err)
