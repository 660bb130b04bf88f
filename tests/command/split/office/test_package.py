"""What all Office files share: the zip, the XML, and the choice of `auto`."""

import io
import random
import re
import struct
import unittest
import zipfile
import zlib
from xml.etree.ElementTree import canonicalize

from split.office.files import (DOCUMENT, OfficeCase, changed, docx, odf_cell, odf_row, ods, odt,
                                pack, paragraph, run, word_table, xlsx)

PARTS = docx(paragraph("One &amp; two."), paragraph(run("Bold", "<w:b/>"), " text"),
             word_table([["a", ""]]))
PLAIN = pack(PARTS)
CENTRAL = PLAIN.index(b"PK\1\2")


class Pipe(io.BytesIO):
    """Makes zipfile write data descriptors."""

    def seek(self, *args):
        raise OSError


def patched(data, offset, layout, value):
    return data[:offset] + struct.pack(layout, value) + data[offset + struct.calcsize(layout):]


def member(name, extra=b"", mode=0):
    info = zipfile.ZipInfo(name)
    info.extra, info.external_attr = extra, mode << 16
    return info


def grown(data, by, junk):
    """With `junk` after the last member's data, `by` bytes of which that member claims."""
    last, central = data.rindex(b"PK\3\4"), data.index(b"PK\1\2")
    size = struct.unpack_from("<I", data, last + 18)[0] + by
    data = patched(patched(data, last + 18, "<I", size), data.rindex(b"PK\1\2") + 20, "<I", size)
    data = patched(data, len(data) - 6, "<I", central + len(junk))
    return data[:central] + junk + data[central:]


def with_zip64(data):
    end = len(data) - 22
    count, size, offset = struct.unpack_from("<HII", data, end + 10)
    return (data[:end] + struct.pack("<4sQHHIIQQQQ", b"PK\6\6", 44, 45, 45, 0, 0, count, count,
                                     size, offset)
            + struct.pack("<4sIQI", b"PK\6\7", 0, end, 1)
            + data[end:end + 16] + b"\xff" * 4 + b"\0\0")


class Zip(OfficeCase):
    def test_packing_again_is_harmless(self):
        self.signed(PLAIN)
        wide = io.BytesIO()
        with zipfile.ZipFile(wide, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in PARTS.items():
                with archive.open(name, "w", force_zip64=True) as part:
                    part.write(text.encode())
        for data in [pack(PARTS, zipfile.ZIP_STORED), pack(PARTS, zipfile.ZIP_BZIP2),
                     pack(PARTS, zipfile.ZIP_LZMA), pack(PARTS, out=Pipe()),
                     pack(PARTS, zipfile.ZIP_STORED, Pipe()), wide.getvalue(), with_zip64(PLAIN),
                     pack([("word/", ""), *reversed(PARTS.items())])]:
            self.expect(data, "reformatted")

    def test_irregular_zips_are_never_reformatted(self):
        self.signed(PLAIN)
        rest = [pair for pair in PARTS.items() if pair[0] != DOCUMENT]

        def with_document(**options):
            return pack([*rest, (member(DOCUMENT, **options), PARTS[DOCUMENT])])
        path = b"\1" + struct.pack("<I", zlib.crc32(DOCUMENT.encode())) + b"word/styles.xml"
        streamed = pack(PARTS, out=Pipe())
        for data, clause in [
                (b"junk" + PLAIN, "before the start"), (PLAIN + PLAIN, "before the start"),
                (pack(PARTS, 0) + b"junk", "after the end of the zip"),
                (grown(PLAIN, 0, b"junk"), "between the members"),
                (grown(PLAIN, 4, b"junk"), "after the end of a compressed member"),
                (patched(PLAIN, 31, "c", b"x"), "local header"),
                (patched(PLAIN, 8, "<H", 0), "local header"),
                (patched(PLAIN, 22, "<I", 1), "local header"),
                (patched(PLAIN, len(PLAIN) - 12, "<H", 2), "miscounts"),
                (patched(with_zip64(PLAIN), -12, "<H", 2), "end records disagree"),
                (patched(streamed, streamed.index(b"PK\7\10") + 4, "<I", 1), "data descriptor"),
                (with_document(extra=struct.pack("<HH", 0x7075, len(path)) + path), "second name"),
                (with_document(mode=0o120777), "symbolic link"),
                (with_document(mode=0o040755), "two kinds"),
                (pack([("word/", ""), ("WORD/", ""), *PARTS.items()]), "same name"),
                (pack([("../", ""), *PARTS.items()]), "plain relative path"),
                (pack([(DOCUMENT + "/x/", ""), *PARTS.items()]), "no folder")]:
            with self.subTest(clause):
                report = self.report(data)
                self.assertIn(report["verdict"], ("modified", "appended"))
                self.assertEqual(report["changes"], [])
                if report["verdict"] == "modified":
                    self.assertIn(clause, report["detail"])

    def test_hidden_ends(self):
        end = b"PK\5\6" + bytes(16)
        early = b"abc" + b"PK\7\10" + struct.pack("<III", zlib.crc32(b"abc"), 3, 3)
        rival = pack(PARTS | {"x": end + b"\0\0"}, 0)
        at = rival.index(end)
        rival = pack(PARTS | {"x": end + struct.pack("<H", len(rival) - at - 22)}, 0)
        for data, parts, clause in [
                (rival, PARTS | {"x": rival[at:at + 22]}, "several end records"),
                (pack(PARTS | {"x": early}, 0, Pipe()), PARTS | {"x": early}, "end early")]:
            self.signed(parts)
            self.assertIn(clause, self.expect(data, "modified")["detail"])

    def test_a_second_document_is_listed(self):
        self.signed(PLAIN)
        second = PARTS[DOCUMENT].replace("One", "Ten")
        self.expect(pack([*PARTS.items(), (DOCUMENT, second)]), "modified", "paragraph 1",
                    ("inserted", "document"))

    def test_comments_count(self):
        self.signed(PLAIN)
        self.expect(pack(PARTS, comment=b"note"), "modified", ("inserted", "zip comments"))

    def test_what_cannot_be_read_is_signed_as_chunks(self):
        locked = odt("x") | {"META-INF/manifest.xml": "<manifest:encryption-data/>"}
        for data, cause in [(patched(PLAIN, CENTRAL + 8, "<H", 1), "encrypted"),
                            (pack(locked), "encrypted"),
                            (b"\xd0\xcf\x11\xe0" + bytes(999), "encrypted"),
                            (PLAIN[:-30], "end is missing"),
                            (patched(PLAIN, CENTRAL + 16, "<I", 1), "checksum"),
                            (patched(PLAIN, CENTRAL + 24, "<I", 9), "longer than"),
                            (pack(changed(PARTS, DOCUMENT, "</w:p>", "")), "mismatched tag")]:
            with self.subTest(cause):
                self.write("f.docx", data)
                done = self.sign("f.docx")
                self.assertIn(cause, done.out + done.err)
                self.assertRegex(self.inspect("f.docx.mlss")["split"], "^chunks")

    def test_later_damage_gets_a_range_of_bytes(self):
        data = pack(PARTS | {"word/media/a.png": random.Random(1).randbytes(9000)}, 0)
        self.signed(data)
        [change] = self.report(patched(data, 5000, "B", data[5000] ^ 1))["changes"]
        self.assertTrue(change["offset"] <= 5000 < change["offset"] + change["length"] <= 5120)

    def test_bombs(self):
        second = PLAIN.index(b"PK\1\2", CENTRAL + 1)
        for data, cause in [(patched(PLAIN, CENTRAL + 24, "<I", 1 << 30), "200 times its size"),
                            (patched(PLAIN, second + 42, "<I", 0), "overlap"),
                            (patched(with_zip64(PLAIN), len(PLAIN) + 10, "<Q", 10**7),
                             "more than 1000000 members"),
                            (docx("<w:sdt>" * 300 + "</w:sdt>" * 300), "256 deep"),
                            (changed(PARTS, DOCUMENT, "<", '<!DOCTYPE a [<!ENTITY e "x">]><'),
                             "DTD")]:
            self.assertIn(cause, self.refusal(data))


class Auto(OfficeCase):
    def splitter_of(self, name, data):
        self.write(name, data)
        self.sign(name)
        return self.inspect(name + ".mlss")["split"]

    def test_other_zips_are_not_taken(self):
        slides = {"[Content_Types].xml": "<Types/>", "ppt/presentation.xml": "<p/>"}
        for data in [pack(slides), pack({"a.docx": PLAIN}, 0), pack({"a.docx": PLAIN}, 0, Pipe()),
                     pack({"mimetype": "application/epub+zip"})]:
            self.assertNotEqual(self.splitter_of("f.docx", data), "office")

    def test_the_extension_decides_when_the_head_does_not(self):
        data = pack({"word/media/a.png": bytes(1 << 20)} | PARTS, 0)
        self.assertEqual(self.splitter_of("f.DOCX", data), "office")
        self.assertNotEqual(self.splitter_of("f.zip", data), "office")
        self.assertEqual(self.splitter_of("f", pack(PARTS, out=Pipe())), "office")


class Markup(OfficeCase):
    def test_other_spellings_of_the_same_xml(self):
        self.signed(PARTS)
        spelled = {name: "<?xml version='1.0' encoding='UTF-16'?>\n"
                   + text.replace("><", ">\r\n  <").replace("&amp;", "<![CDATA[&]]>")
                   .replace("One", "&#79;ne").replace('"', "'") for name, text in PARTS.items()}
        self.expect({name: text.encode("utf-16") for name, text in spelled.items()}, "reformatted")

    def test_a_part_that_is_no_plain_xml_counts_byte_for_byte(self):
        parts = PARTS | {"word/odd.xml": "<!DOCTYPE a><a/>", "word/empty.xml": ""}
        self.signed(parts)
        self.expect(pack(parts, 0), "reformatted")
        self.expect(changed(parts, "word/odd.xml", "<a/>", "<a />"), "modified", "odd")

    def test_lists_may_be_written_in_another_way(self):
        rels, types = "word/_rels/document.xml.rels", "[Content_Types].xml"
        first, second = re.findall("<Relationship .*?>", PARTS[rels])
        self.signed(PARTS)
        self.expect(changed(changed(PARTS, rels, first + second, second + first), types, "<Over",
                            '<Default Extension="png" ContentType="image/png"/><Over'),
                    "reformatted")
        rival = first.replace("r1", "r3")
        self.signed(changed(PARTS, rels, first, first + rival))
        self.expect(changed(PARTS, rels, first, rival + first), "modified", rels)

    def test_no_change_to_the_xml_is_lost(self):
        """Python's canonical XML judges small changes to tags, attributes and text."""
        changes = [(r'="[^"]*', r"\g<0>1"), (r">[^<]+", r"\g<0>x"), (r"<[\w:]+", r'\g<0> z="1"'),
                   (r"<[^>]*/>", ""), (r"<[^>]*/>", r"\g<0>\g<0>"), (r"</", "<z/></"),
                   (r"</", "z</"), (r"</", "<!--z--></"), (r"(<[^/][^>]*>)(<[^/][^>]*>)", r"\2\1")]
        samples = [PARTS, xlsx([["a", 1.5, "<f>B1</f><v>2</v>"], [], [' s="1">', "b"]]),
                   xlsx([["a"]], None), odt("a <text:span>b</text:span><text:tab/>c"),
                   ods(odf_row("a", odf_cell(2, 2), "=[.B1]"), odf_row(None, 1, times=2))]
        for parts in samples:
            self.signed(parts)
            names = [n for n in parts if n.endswith(("document.xml", "1.xml", "gs.xml", "ent.xml"))]
            edits = [(name, parts[name][:hit.start()] + hit.expand(new) + parts[name][hit.end():])
                     for name in names for old, new in changes
                     for hit in re.finditer(old, parts[name])]
            reports = self.reports([pack(parts | {name: text}, 0) for name, text in edits])
            for (name, text), report in zip(edits, reports):
                if report["verdict"] != "modified":
                    self.assertEqual(*(re.sub(r' uniqueCount="\d+"', "",
                                              canonicalize(t, with_comments=True))
                                       for t in (text, parts[name])))


if __name__ == "__main__":
    unittest.main()
