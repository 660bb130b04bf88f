"""One compressed file, `verify --decompress`, and binary files that mlss cannot see into."""

import bz2
import gzip
import lzma
import random
import struct
import unittest

from support import MINIMAL, Case, places

ZSTD_START = b"\x28\xb5\x2f\xfd\x00\x38"  # a window of 128 KiB
ZSTD_BLOCK = 1 << 17


def zstd_block(size, kind, last):
    return struct.pack("<I", size << 3 | kind << 1 | last)[:3]


def zstd(data):
    """A frame of blocks that are stored."""
    parts = [data[at:at + ZSTD_BLOCK] for at in range(0, len(data), ZSTD_BLOCK)]
    return (ZSTD_START + b"".join(zstd_block(len(part), 0, 0) + part for part in parts)
            + zstd_block(0, 0, 1))


def zstd_run(byte, size, start=b""):
    run = (zstd_block(ZSTD_BLOCK, 1, 0) + byte) * (size // ZSTD_BLOCK)
    return zstd(start)[:-3] + run + zstd_block(0, 0, 1)


def gz(data):
    return gzip.compress(data, 1, mtime=0)


PACKERS = {"gzip": gz, "xz": lambda data: lzma.compress(data, preset=0), "bzip2": bz2.compress,
           "zstd": zstd}
LOG = b"".join(b"event %d\n" % number for number in range(1, 3001))
EDITED = LOG.replace(b"event 700\n", b"event seven hundred\n")
NOISE = random.Random(1).randbytes(300_000)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1:]


class Signed(Case):
    def signed(self, name, data, *args):
        self.write(name, data)
        return self.sign(name, "-o", "sig", *args).out

    def against(self, data, *args):
        self.write("now", data)
        return self.verify("now", "-s", "sig", *args)

    def split(self):
        return self.inspect("sig")["split"]


@unittest.skipIf(MINIMAL, "the minimal build cannot decompress")
class Compressed(Signed):
    def test_a_log_is_split_into_its_lines(self):
        for name, pack in PACKERS.items():
            with self.subTest(name):
                self.signed("log", pack(LOG))
                self.assertEqual(self.against(pack(LOG))["verdict"], "intact")
                [change] = self.against(pack(EDITED))["changes"]
                self.assertEqual((change["label"], change["offset"]), ("line 700", None))
                again = self.against(gzip.compress(LOG, 9))
                self.assertEqual(again["verdict"], "reformatted")
                self.assertEqual(f"{name} when signed" in again["detail"], name != "gzip")

    def test_a_long_log_from_a_pipe(self):
        log = b"".join(b"%d %s\n" % (k, NOISE[k:k + 50].hex().encode()) for k in range(30_000))
        edited = gzip.compress(log.replace(b"\n29000 ", b"\n29000!"), 0)
        self.sign("-", "-o", "sig", input=gzip.compress(log, 0))
        self.assertEqual(places(self.verify("-", "-s", "sig", input=edited)),
                         [("modified", "line 29001")])
        self.against(edited, "--report", "page.html")
        self.assertIn(b"29000!" + NOISE[29000:29020].hex().encode(), self.read("page.html"))

    def test_the_name_without_its_suffix_picks_the_splitter(self):
        table = b"id,name\n1,one\n2,two\n"
        self.signed("table.csv.zst", zstd(table))
        self.assertEqual(self.split(), "csv")
        self.assertEqual(places(self.against(gz(table.replace(b"two", b"2")))),
                         [("modified", "row 3")])
        self.signed("table", gz(table), "--split", "cells")
        self.assertEqual(len(self.against(gz(table.replace(b"two", b"2")))["changes"]), 1)
        self.assertIn("signed as lines", self.signed("broken.json.gz", gz(b"{\n")))

    def test_binary_content_has_ranges_of_its_own(self):
        self.signed("disk.img.gz", gz(NOISE))
        [change] = self.against(gz(flipped(NOISE, 5000)))["changes"]
        self.assertEqual((change["label"], change["offset"]),
                         ("bytes 4096-8191 of the content", None))

    def test_explicit_splitters_divide_the_raw_bytes(self):
        for split in "bytes", "chunks", "lines":
            self.signed("log.gz", gz(LOG), "--split", split)
            self.assertEqual(self.against(gzip.compress(LOG, 9))["verdict"], "modified")
            [change] = self.against(flipped(gz(LOG), 4))["changes"]
            self.assertEqual(change["offset"], 0)

    def test_reformatted_is_earned(self):
        for name, pack in PACKERS.items():
            self.signed("log", pack(LOG))
            for data, clause in [(pack(LOG[:99]) + pack(LOG[99:]), f"second {name}"),
                                 (gzip.compress(LOG, 9) + b"\0", "after the end"),
                                 (LOG, "expects compressed data")]:
                report = self.against(data)
                self.assertEqual((report["verdict"], report["changes"]), ("modified", []))
                self.assertIn(clause, report["detail"])

    def test_a_member_that_was_added_is_appended(self):
        self.signed("log.gz", gz(LOG))
        report = self.against(gz(LOG) + gz(b"more\n"))
        self.assertEqual((report["verdict"], places(report)),
                         ("appended", [("inserted", "line 3001")]))

    def test_damage_gets_byte_ranges_salvage_and_shards(self):
        for name, content in ("log.gz", LOG), ("list.json.gz", str(list(range(3000))).encode()):
            data = gz(content)
            self.signed(name, data)
            expected = [("modified", "bytes 2048-3071")]
            report = self.against(flipped(data, 3000), "--salvage", f"{name}.kept")
            self.assertEqual(places(report), expected)
            self.assertIn("cannot be read as gzip", report["detail"])
            self.assertEqual(self.read(f"{name}.kept"), data[:2048] + bytes(1024) + data[3072:])
            self.mlss("digest", "--shard=1/1", "-o", "shard", "now")
            self.assertEqual(places(self.verify("shard", "--digests", "-s", "sig")), expected)
        self.assertIn("signed as chunks", self.signed("log.gz", gz(LOG)[:-1]))

    def test_other_flags(self):
        for flags in "-d2", "--no-align", "--whole-digest=plain", "--max-size=4K":
            self.signed("log.gz", gz(LOG), flags)
            self.assertEqual(places(self.against(gz(EDITED))), [("modified", "line 700")], flags)
        self.signed("log.gz", gz(LOG), "--max-size=600")
        self.assertEqual(self.against(gz(LOG))["verdict"], "intact")

    def test_bombs(self):
        self.assertIn("4,000,000 blocks", self.signed("a.zst", zstd_run(b"\n", 1 << 28)))
        self.assertRegex(self.split(), "^chunks")
        self.write("a.zst", zstd_run(b" ", 1 << 28))
        self.assertIn("16 MiB plus 50", self.sign("a.zst", "--split", "json", code=2).err)
        self.assertIn("memory", self.signed("a.zst", b"\x28\xb5\x2f\xfd\x00\xa0" + zstd(b"x")[6:]))
        self.signed("a.gz.gz", gz(gz(LOG)))
        self.assertRegex(self.split(), "^bytes")
        self.signed("log", LOG)
        self.write("now", zstd_run(b"\0", 1 << 32))
        done = self.mlss("verify", "-p", "k.pub", "-s", "sig", "--decompress", "--no-locate", "now",
                         code=2)
        self.assertIn("1 GiB plus 1,100 times", done.err)


@unittest.skipIf(MINIMAL, "the minimal build cannot decompress")
class Decompress(Signed):
    def test_without_the_flag_the_report_names_it(self):
        for name, content in ("log", LOG), ("list.json", b"[1, 2]"), ("disk", NOISE):
            self.signed(name, content)
            for report in (self.against(gz(content)), self.against(gz(content), "--no-locate"),
                           self.verify("-", "-s", "sig", input=gz(content))):
                self.assertEqual(report["verdict"], "modified")
                self.assertIn("this is gzip data", report["detail"])
                self.assertIn("verify --decompress", report["advice"])
                self.assertFalse([label for _, label in places(report) if "line" in label])

    def test_the_verdict_is_on_the_content(self):
        self.signed("log", LOG)
        for pack in *PACKERS.values(), bytes:
            self.assertEqual(self.against(pack(LOG), "--decompress")["verdict"], "intact")
            self.assertEqual(places(self.against(pack(EDITED), "--decompress")),
                             [("modified", "line 700")])
        self.assertEqual(self.against(gz(LOG + b"more\n"), "--decompress")["verdict"], "appended")
        self.against(gz(EDITED), "--decompress", "--salvage", "kept")
        self.assertEqual(self.read("kept"), LOG.replace(b"event 700\n", b""))

    def test_a_flawed_wrapping_is_never_intact(self):
        self.signed("log", LOG)
        for data, clause in [(gz(LOG[:99]) + gz(LOG[99:]), "second gzip member"),
                             (gz(LOG) + b"x", "after the end"), (gz(LOG)[:-1], "cut short"),
                             (gz(LOG + b"more\n") + b"x", "after the end"),
                             (flipped(gz(LOG), len(gz(LOG)) - 6), "damaged")]:
            report = self.against(data, "--decompress")
            self.assertEqual(report["verdict"], "modified")
            self.assertIn(clause, report["detail"])

    def test_with_a_signature_of_compressed_data(self):
        self.signed("log.gz", gz(LOG))
        for data in gz(LOG), zstd(gz(LOG)):
            self.assertEqual(self.against(data, "--decompress")["verdict"], "intact")


class Binary(Signed):
    def test_kinds_that_shift_are_chunks(self):
        for start in b"\xff\xd8\xff\xe0", b"\x7fELF", b"\0\0\0\x18ftypmp42", b"OggS":
            data = start + NOISE
            self.assertRegex(self.signed("f", data), "cannot see inside.*ranges of bytes")
            self.assertEqual(self.split(), "chunks:8192")
            report = self.against(data[:9000] + b"in" + data[9000:200_000] + data[200_005:])
            self.assertEqual(len(report["changes"]), 2)

    def test_unknown_data_keeps_bytes(self):
        self.assertRegex(self.signed("f", NOISE), "cannot see inside.*changed in place")
        self.assertEqual(self.split(), "bytes:4096")
        self.assertNotIn("cannot see", self.signed("f", NOISE, "--split", "bytes"))

    def test_salvage_and_shards_work_as_for_bytes(self):
        data = b"\x7fELF" + NOISE
        self.signed("f", data)
        self.against(flipped(data, 5000), "--salvage", "kept")
        self.assertEqual(self.read("kept"), data[:4096] + bytes(4096) + data[8192:])
        self.mlss("digest", "--shard=1/1", "-o", "shard", "now")
        self.assertEqual(places(self.verify("shard", "--digests", "-s", "sig")),
                         [("modified", "bytes 4096-8191")])


if __name__ == "__main__":
    unittest.main()
