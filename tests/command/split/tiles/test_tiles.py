"""The tiles splitter: PNG images by squares of pixels."""

import base64
import random
import re
import struct
import zlib

import png
from png import chunk
from support import Case, places

BLACK = (0, 0, 0, 65535)
PROPERTIES = "image properties"
GAMMA = chunk("gAMA", struct.pack(">I", 45455))
KINDS = [(colour, depth) for colour, depths in png.DEPTHS.items() for depth in depths]


def noise(width, height, colour=png.RGB, depth=8, seed=1):
    rng = random.Random(seed)
    return [[tuple(rng.getrandbits(depth) for _ in range(png.CHANNELS[colour]))
             for _ in range(width)] for _ in range(height)]


def touched(rows, x, y):
    """A copy in which one pixel differs by its lowest bit."""
    copy = [list(row) for row in rows]
    copy[y][x] = (*rows[y][x][:-1], rows[y][x][-1] ^ 1)
    return copy


def sample(colour, depth, width=21, height=13):
    """Rows, the chunks that go with them, and the same pixels as 16-bit RGBA."""
    rows = noise(width, height, colour, depth)
    if colour == png.PALETTE:
        entries = [(i, 255 - i, 7, 255 if i else 9) for i in range(2 ** depth)]
        before = chunk("PLTE", b"".join(bytes(e[:3]) for e in entries)) + chunk("tRNS", b"\x09")
        return rows, before, [[png.widen(entries[i], 8) for i, in row] for row in rows]
    wide = [[png.widen(pixel, depth) for pixel in row] for row in rows]
    if colour in (png.GREY_ALPHA, png.RGBA):
        return rows, b"", wide
    key = rows[0][0]
    clear = png.widen(key, depth)
    wide = [[(*pixel[:3], 0) if pixel == clear else pixel for pixel in row] for row in wide]
    return rows, chunk("tRNS", struct.pack(f">{len(key)}H", *key)), wide


def profile(content, name=b"icc", level=6):
    return chunk("iCCP", name + b"\0\0" + zlib.compress(content, level))


def exif(next_directory):
    return chunk("eXIf", b"MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0,
                                                next_directory))


class Pixels(Case):
    def test_every_kind_of_png_has_the_same_blocks_as_its_rgba_form(self):
        for colour, depth in KINDS:
            rows, before, wide = sample(colour, depth)
            self.write("a.png", png.write(wide, png.RGBA, 16, level=0))
            self.sign("a.png", "--split", "tiles:8")
            for interlaced in (False, True):
                with self.subTest(colour=colour, depth=depth, interlaced=interlaced):
                    self.write("a.png", png.write(rows, colour, depth, interlaced, before=before))
                    self.assertEqual(self.verify("a.png")["verdict"], "reformatted")
                    self.write("a.png", png.write(touched(rows, 20, 9), colour, depth, interlaced,
                                                  before=before))
                    self.assertEqual(places(self.verify("a.png")), [("modified", "16,8 5x5")])

    def test_interlaced_images_too_small_for_some_passes(self):
        for size in ((1, 1), (1, 9), (9, 1), (2, 2), (4, 5), (5, 3)):
            with self.subTest(size=size):
                rows = noise(*size)
                report = self.edited("a.png", png.write(rows), png.write(rows, interlaced=True))
                self.assertEqual(report["verdict"], "reformatted")

    def test_auto_picks_tiles_of_32(self):
        rows = noise(70, 40)
        report = self.edited("picture", png.write(rows),
                             png.write(touched(touched(rows, 33, 0), 69, 39)))
        self.assertEqual(places(report), [("modified", "32,0 32x32"), ("modified", "64,32 6x8")])
        self.assertEqual(report["blocks"]["proven"], 4)

    def test_the_same_tiles_in_another_shape_are_a_change(self):
        grey = (7, 7, 7)
        report = self.edited("a.png", png.write([[grey] * 64] * 32), png.write([[grey] * 32] * 64))
        self.assertEqual(report["verdict"], "modified")

    def test_added_rows_of_pixels_are_inserted_tiles(self):
        rows = noise(16, 24)
        report = self.edited("a.png", png.write(rows[8:]), png.write(rows), "--split", "tiles:8")
        self.assertEqual(places(report), [("inserted", "0,0 8x8"), ("inserted", "8,0 8x8")])

    def test_the_report_embeds_a_preview(self):
        rows = [[(200, 100, 50)] * 2048] * 4
        self.edited("a.png", png.write(touched(rows, 0, 0)), png.write(rows))
        self.verify("a.png", "--report", "r.html")
        embedded = re.search(rb"data:image/png;base64,([\w+/=]+)", self.read("r.html"))
        self.assertEqual(png.read(base64.b64decode(embedded[1])),
                         [[png.widen((200, 100, 50), 8)] * 1024] * 2)


class Properties(Case):
    rows = noise(9, 9)

    def compare(self, old, new):
        return self.edited("a.png", png.write(self.rows, **old), png.write(self.rows, **new))

    def test_a_chunk_that_can_change_the_look_counts(self):
        self.write("a.png", png.write(self.rows))
        self.sign("a.png")
        for added in (GAMMA, chunk("sRGB", b"\0"), chunk("cHRM", bytes(32)), profile(b"x" * 200),
                      chunk("cICP", bytes(4)), chunk("sBIT", b"\5\6\5"), chunk("bKGD", bytes(6)),
                      chunk("pHYs", struct.pack(">IIB", 1, 2, 0)), exif(0),
                      chunk("acTL", bytes(8)), chunk("prIv", b"?")):
            with self.subTest(chunk=added[4:8]):
                self.write("a.png", png.write(self.rows, before=added))
                self.assertEqual(places(self.verify("a.png")), [("inserted", PROPERTIES)])

    def test_text_time_and_square_pixels_are_formatting(self):
        notes = (chunk("tEXt", b"Title\0x") + chunk("tIME", bytes(7))
                 + chunk("pHYs", struct.pack(">IIB", 2835, 2835, 1)))
        self.assertEqual(self.compare({}, {"before": notes})["verdict"], "reformatted")

    def test_the_place_of_a_chunk_counts_where_it_decides_its_effect(self):
        palette = chunk("PLTE", bytes(3))
        wide = chunk("pHYs", struct.pack(">IIB", 1, 2, 0))
        square = chunk("pHYs", struct.pack(">IIB", 1, 1, 0))
        frame = chunk("fcTL", bytes(26))
        for old, new in (({"before": GAMMA}, {"after": GAMMA}),
                         ({"before": GAMMA + palette}, {"before": palette + GAMMA}),
                         ({"before": wide}, {"before": square + wide}),
                         ({"before": frame}, {"after": frame})):
            with self.subTest(new=new):
                self.assertEqual(places(self.compare(old, new)), [("modified", PROPERTIES)])

    def test_a_further_frame_counts(self):
        old, new = ({"before": chunk("acTL", bytes(8)), "after": chunk("fdAT", data)}
                    for data in (b"one", b"two"))
        self.assertEqual(places(self.compare(old, new)), [("modified", PROPERTIES)])

    def test_bytes_after_the_end_count(self):
        image = png.write(self.rows)
        report = self.edited("a.png", image + b"one", image + b"two")
        self.assertEqual(places(report), [("modified", PROPERTIES)])

    def test_a_profile_counts_by_its_content(self):
        content = random.Random(1).randbytes(300)
        old = {"before": profile(content)}
        self.assertEqual(self.compare(old, {"before": profile(content, b"other", 0)})["verdict"],
                         "reformatted")
        self.assertEqual(places(self.compare(old, {"before": profile(content + b"!")})),
                         [("modified", PROPERTIES)])

    def test_a_background_counts_by_its_colour(self):
        def indexed(background):
            before = chunk("PLTE", b"\1\2\3\4\5\6") + chunk("bKGD", bytes([background]))
            return png.write([[(0,)]], png.PALETTE, 1, before=before)
        direct = png.write([[(1, 2, 3)]], before=chunk("bKGD", b"\0\4\0\5\0\6"))
        self.assertEqual(self.edited("a.png", direct, indexed(1))["verdict"], "reformatted")
        self.assertEqual(places(self.edited("a.png", direct, indexed(0))),
                         [("modified", PROPERTIES)])


class BadInput(Case):
    def refusal(self, content, split="tiles"):
        self.write("bad.png", content)
        done = self.sign("bad.png", "--split", split, code=2)
        self.assertNotIn("libpng", done.err)
        return done.err

    def test_damage_is_refused_with_its_cause(self):
        rows = noise(8, 8)
        good = png.write(rows)
        line = zlib.compress(bytes(4))
        for content, cause in (
                (b"GIF89a", "not a PNG"),
                (good[:-20], "cut short"),
                (good[:50] + bytes([good[50] ^ 1]) + good[51:], "CRC error in the IDAT"),
                (png.write(rows, after=chunk("tRNS", bytes(6))), "tRNS"),
                (png.write(rows, before=chunk("CgBI")), "CgBI"),
                (png.write(rows, after=GAMMA + chunk("IDAT")), "IDAT"),
                (png.write([[(1,)]], png.PALETTE, before=chunk("PLTE", bytes(3))), "palette lacks"),
                (png.assemble(1, 1, png.RGB, 4, line), "IHDR"),
                (png.assemble(1, 2, png.RGB, 8, line), "image data"),
                (png.assemble(1, 1, png.GREY, 8, line), "image data"),
                (png.assemble(1, 1, png.RGB, 8, line[:-1] + b"?"), "check")):
            with self.subTest(cause=cause):
                self.assertIn(cause, self.refusal(content))

    def test_damage_after_signing_is_modified(self):
        good = png.write(noise(8, 8))
        report = self.edited("a.png", good, good[:50] + bytes([good[50] ^ 1]) + good[51:])
        self.assertEqual(report["verdict"], "modified")
        self.assertIn("CRC error", self.mlss("verify", "-p", "k.pub", "a.png", code=1).out)

    def test_limits_are_checked_before_decoding(self):
        for width, height, split, cause in ((30000, 20001, "tiles", "600 million"),
                                            (1000001, 1, "tiles", "to a side"),
                                            (5000, 5000, "tiles:1", "choose larger"),
                                            (100000, 5000, "tiles:4096", "choose smaller")):
            with self.subTest(cause=cause):
                self.assertIn(cause, self.refusal(png.assemble(width, height, 0, 1, b""), split))


class Redaction(Case):
    def redact(self, content, *selection, code=0):
        self.write("a.png", content)
        for name in ("out.png", "out.png.mlss"):
            (self.dir / name).unlink(missing_ok=True)
        self.sign("a.png", "--split", "tiles:8", "--redactable")
        return self.mlss("redact", *(selection or ("--blocks", 1)), "-o", "out.png", "a.png",
                         code=code)

    def test_every_kind_of_png_gets_a_black_tile_and_keeps_the_rest(self):
        for colour, depth in KINDS:
            with self.subTest(colour=colour, depth=depth):
                rows, before, wide = sample(colour, depth)
                bits = chunk("sBIT", b"\1" * (3 if colour == png.PALETTE else len(rows[0][0])))
                size = 1 if colour == png.PALETTE else 6 if colour & png.RGB else 2
                before = GAMMA + bits + before + chunk("bKGD", (b"\0\1" * 3)[-size:])
                self.redact(png.write(rows, colour, depth, depth == 8, before=before),
                            "--select", "8,0 *")
                for row in wide[:8]:
                    row[8:16] = [BLACK] * 8
                self.assertEqual(png.read(self.read("out.png")), wide)
                report = self.verify("out.png")
                self.assertEqual(report["verdict"], "redacted")
                self.assertEqual(places(report), [("redacted", "8,0 8x8")])

    def test_only_signed_chunks_are_kept(self):
        before = (chunk("tEXt", b"Comment\0secret") + profile(random.Random(1).randbytes(300))
                  + exif(0) + chunk("iDOT", bytes(28)) + chunk("PLTE", b"abc"))
        self.redact(png.write(noise(16, 8), before=before, after=chunk("prIv", b"x")))
        self.assertEqual([kind for kind, _ in png.chunks(self.read("out.png"))],
                         ["IHDR", "iCCP", "eXIf", "IDAT", "prIv", "IEND"])
        self.assertEqual(self.verify("out.png")["verdict"], "redacted")

    def test_a_redacted_tile_must_be_black(self):
        self.redact(png.write(noise(16, 8)))
        rows = png.read(self.read("out.png"))
        self.write("out.png", png.write(touched(rows, 3, 3), png.RGBA, 16))
        report = self.verify("out.png")
        self.assertEqual(report["verdict"], "modified")
        self.assertEqual(places(report), [("modified", "0,0 8x8")])

    def test_a_redacted_copy_can_be_redacted_further(self):
        self.redact(png.write(noise(24, 8), before=GAMMA))
        self.mlss("redact", "--blocks", 3, "-o", "more.png", "out.png")
        self.assertEqual(places(self.verify("more.png")),
                         [("redacted", "0,0 8x8"), ("redacted", "16,0 8x8")])

    def test_it_refuses_where_the_hidden_pixels_could_survive(self):
        rows = noise(16, 8)
        for content, cause in ((png.write(rows, before=chunk("acTL", bytes(8))), "animation"),
                               (png.write(rows, before=exif(26)), "thumbnail"),
                               (png.write(rows, after=chunk("prVW", bytes(500))), "prVW"),
                               (png.write(rows) + b"the image before cropping", "after its end")):
            with self.subTest(cause=cause):
                self.assertIn(cause, self.redact(content, code=2).err)
                self.assertFalse((self.dir / "out.png").exists())

    def test_the_properties_cannot_be_redacted(self):
        self.redact(png.write(noise(8, 8), before=GAMMA), "--blocks", 2, code=2)
        self.assertFalse((self.dir / "out.png").exists())
