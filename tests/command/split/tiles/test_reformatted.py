"""When an image with the signed tiles is reformatted, with a strict reader as the judge."""

import random
import struct
import zlib

import png
from png import chunk
from split.tiles.test_tiles import GAMMA, exif, noise
from support import Case

ROWS = noise(5, 4)
RAW = b"".join(png.scanline(row, 8) for row in ROWS)
XMP = b"XML:com.adobe.xmp\0\0\0\0\0"


def in_chunks(parts, before=b""):
    return png.assemble(5, 4, png.RGB, 8, parts[0], before=before,
                        after=b"".join(chunk("IDAT", part) for part in parts[1:]))


def strictly_read(data):
    """The pixels, or None unless the IDAT chunks hold one stream of just them."""
    inflater = zlib.decompressobj()
    stream = b"".join(body for kind, body in png.chunks(data) if kind == "IDAT")
    try:
        raw = inflater.decompress(stream)
    except zlib.error:
        return None
    exact = inflater.eof and not inflater.unused_data and len(raw) == len(RAW)
    return png.read(data) if exact else None


def random_stream(rng):
    """The pixels, packed with flushes, and half of the time spoiled near their end."""
    packer = zlib.compressobj(rng.randrange(10))
    stream = packer.compress(RAW) + packer.flush(zlib.Z_SYNC_FLUSH)
    stream += b"\0\0\0\xff\xff" * rng.choice((0, 1, 2000))  # empty blocks
    fault = rng.randrange(10)
    stream += packer.compress(b"hidden" * (fault == 0)) + packer.flush()
    return {1: stream + b"hidden", 2: stream[:-1] + bytes([stream[-1] ^ 1]), 3: stream[:-4],
            4: stream + zlib.compress(RAW)}.get(fault, stream)


class Reformatted(Case):
    def signed(self, *options, **chunks):
        self.write("a.png", png.write(ROWS, **chunks))
        self.sign("a.png", *options)

    def report(self, content):
        self.write("a.png", content)
        return self.verify("a.png")

    def assert_objection(self, content, words):
        report = self.report(content)
        self.assertEqual((report["verdict"], report["changes"]), ("modified", []))
        self.assertIn(words, report["detail"])

    def test_the_verdict_on_a_stream_is_the_strict_reader_s(self):
        rng = random.Random(1)
        self.signed(before=chunk("tEXt", b"a\0b"))
        signed = png.read(self.read("a.png"))
        for _ in range(150):
            stream = random_stream(rng)
            cuts = sorted(len(stream) - rng.choice((0, 1, 4, 6, 9, rng.randrange(len(stream))))
                          for _ in range(rng.randrange(4)))
            content = in_chunks([stream[a:b] for a, b in zip([0, *cuts], [*cuts, None])])
            self.assertEqual(self.report(content)["verdict"],
                             "reformatted" if strictly_read(content) == signed else "modified")

    def test_bytes_in_a_trailing_chunk(self):
        content = in_chunks([zlib.compress(RAW), b"", b"hidden"])
        for options in ((), ("--redactable",)):
            self.signed(*options)
            self.assert_objection(content, "exactly one stream")

    def test_an_idot_chunk_leads_into_the_stream(self):
        offsets = chunk("iDOT", bytes(28))
        for options, before in (((), offsets), (("--redactable",), offsets),
                                (("--redactable",), b"")):
            self.signed(*options, before=before)
            self.assertEqual(self.verify("a.png")["verdict"], "intact")
            self.assert_objection(png.write(ROWS, level=1, before=offsets), "iDOT")

    def test_an_unsigned_chunk_must_be_what_it_says(self):
        self.signed()
        packed = zlib.compress(b"text")
        for kind, good, bad in (("tEXt", b"a\0b", b"\0b"), ("tEXt", b"a\0", b"a" * 80 + b"\0"),
                                ("zTXt", b"a\0\0" + packed, b"a\0\0" + packed + b"hidden"),
                                ("zTXt", b"a\0\0" + packed, b"a\0\1" + packed),
                                ("iTXt", b"a\0\1\0en\0\0" + packed, b"a\0\1\0en\0\0text"),
                                ("tIME", bytes(7), bytes(99)), ("hIST", bytes(2), bytes(4)),
                                ("sPLT", b"a\0\x08" + bytes(6), b"a\0\x08" + bytes(7))):
            with self.subTest(bad=bad):
                start = chunk("PLTE", bytes(3))
                report = self.report(png.write(ROWS, before=start + chunk(kind, good)))
                self.assertEqual(report["verdict"], "reformatted")
                self.assert_objection(png.write(ROWS, before=start + chunk(kind, bad)), "invalid")

    def test_text_that_changes_the_look(self):
        for text in (chunk("iTXt", XMP + b"<tiff:Orientation>6</tiff:Orientation>"),
                     chunk("iTXt", XMP + b'<a tiff:Orientation="3"/>'),
                     chunk("zTXt", b"Raw profile type exif\0\0" + zlib.compress(b"\nexif\n1\n00")),
                     chunk("tEXt", b"interlace\x001")):
            with self.subTest(text=text):
                for options in ((), ("--redactable",)):
                    self.signed(*options)
                    self.assert_objection(png.write(ROWS, before=text), "could turn it")
                self.signed(before=text)
                self.assert_objection(png.write(ROWS), "could turn it")
                report = self.report(png.write(ROWS, level=1, before=text + chunk("tEXt", b"a\0b")))
                self.assertEqual(report["verdict"], "reformatted")

    def test_text_that_does_not(self):
        self.signed()
        for text in (chunk("iTXt", XMP + b"<tiff:Orientation>1</tiff:Orientation>"),
                     chunk("tEXt", b"Title\0Orientation week")):
            self.assertEqual(self.report(png.write(ROWS, before=text))["verdict"], "reformatted")

    def test_a_changed_property_is_named(self):
        other = chunk("gAMA", struct.pack(">I", 100000))
        for options in ((), ("--redactable",)):
            self.signed(*options, before=GAMMA + exif(0))
            for before, names in ((other + exif(0), ["gamma"]), (GAMMA, ["Exif"]),
                                  (GAMMA + exif(0) + chunk("bKGD", bytes(6)), ["background"]),
                                  (b"", ["gamma", "Exif"])):
                detail = self.report(png.write(ROWS, before=before))["detail"]
                self.assertEqual([clause.split(":")[0] for clause in detail.split("; ")], names)
