"""`reformatted` is earned. Python's tarfile and zipfile are the second readers."""

import gzip
import json
import lzma
import random
import tarfile
import unittest
import zipfile

from split.archive.files import (MEMBERS, ArchiveCase, altered, folder, link, member, patched,
                                 read_tar, read_zip, tar, told, zipped)

SMALL = [one for one in MEMBERS if one["name"] != "d/big"]
LONG = [*SMALL, member("d/" + "long/" * 25 + "name", b"far")]
PLAIN = tar(SMALL)
LAST = PLAIN.index(b"top.txt")


class Reformatted(ArchiveCase):
    def test_a_tar_packed_again(self):
        self.signed(tar(LONG))
        dotted = [{**one, "name": "./" + one["name"].replace("/", "//", 1)} for one in LONG]
        for name, data in {"times": tar(LONG, time=1.5), "order": tar(LONG[::-1]),
                           "gnu": tar(LONG, tarfile.GNU_FORMAT, time=-5),
                           "ustar": tar(LONG, tarfile.USTAR_FORMAT), "dots": tar(dotted),
                           "padding": tar(LONG) + bytes(700), "gzip": gzip.compress(tar(LONG)),
                           "xz": lzma.compress(tar(LONG), preset=0)}.items():
            with self.subTest(name):
                self.assertEqual(self.against(data)["verdict"], "reformatted")
                self.assertEqual(read_tar(data), read_tar(tar(LONG)))
        report = self.against(gzip.compress(tar(LONG)), "--decompress")
        self.assertEqual(report["verdict"], "intact")

    def test_a_zip_packed_again(self):
        self.signed(zipped(SMALL))
        for data in (zipped(SMALL[::-1], year=2020), zipped(SMALL, zipfile.ZIP_STORED),
                     zipped(SMALL, zipfile.ZIP_BZIP2)):
            self.assertEqual(self.against(data)["verdict"], "reformatted")
            self.assertEqual(read_zip(data), read_zip(zipped(SMALL)))

    def check_never(self, cases):
        for clause, data in cases:
            with self.subTest(clause):
                report = self.against(data)
                self.assertEqual(report["verdict"], "modified")
                self.assertIn(clause, report["detail"])

    def test_a_tar_that_programs_read_differently(self):
        def with_records(**records):
            return tar(altered("top.txt", SMALL, pax_headers=records))

        self.signed(PLAIN)
        sized = with_records(size="4")
        self.check_never([
            ("same name", tar([member("top.txt", b"bad"), *SMALL])),
            ("after the end", PLAIN + tar([member("evil")])),
            ("between the members", PLAIN.replace(b"top\n\0\0", b"top\n\0x")),
            ("end mark", PLAIN[:LAST + 1024]),
            ("plain relative path", tar(altered("top.txt", SMALL, name="/top.txt"))),
            ("no folder", tar([link("d", "/etc"), *SMALL[1:]])),
            ("two kinds", patched(PLAIN, PLAIN.index(b"d/link"), 124, b"00000001000")),
            ("two kinds", patched(PLAIN, LAST, 7, b"/")),
            ("two kinds", patched(PLAIN, LAST, 100, b"0040644")),
            ("unusual kind", patched(PLAIN, LAST, 156, b"V")),
            ("format lacks", patched(tar(SMALL, tarfile.GNU_FORMAT), LAST, 345, b"etc")),
            ("faulty number", patched(PLAIN, LAST, 136, b"x")),
            ("faulty time", with_records(mtime="soon")),
            ("disagrees", patched(sized, sized.rindex(b"top.txt"), 124, b"00000000000")),
            ("global header", tar(SMALL, pax_headers={"uid": "0"})),
            ("another format", patched(tar(SMALL, time=0.5), 0, 0, b"\x1f\x8b\x08")),
            ("second gzip member", gzip.compress(PLAIN[:1024]) + gzip.compress(PLAIN[1024:])),
            ("after the end of the compressed", gzip.compress(PLAIN) + b"x")])

    def test_a_zip_that_programs_read_differently(self):
        def with_byte(at, value):
            at += plain.rindex(b"PK\1\2")
            return plain[:at] + bytes([value]) + plain[at + 1:]

        plain = zipped(SMALL)
        self.signed(plain)
        self.check_never([("same name", zipped([member("top.txt", b"bad"), *SMALL])),
                          ("plain relative path", zipped([*SMALL, member("")])),
                          ("local header", plain.replace(b"top.txt", b"bad.txt", 1)),
                          ("before the start", b"#!/bin/sh\n" + plain),
                          ("after the end", plain + b"x"),
                          ("makes unzip skip", with_byte(7, 2)),
                          ("makes unzip skip", with_byte(36, 4))])
        for at, value in (5, 0), (41, 0x11):  # made on DOS; a FIFO
            self.assertEqual(told(self.against(with_byte(at, value))),
                             [("modified", "top.txt", "other headers added")])
        book = [member("mimetype", b"application/epub+zip"), folder("d")]
        self.signed(zipped(book))
        self.check_never([("starts with another member", zipped(book[::-1]))])

    def test_what_was_irregular_when_signed_stays_so(self):
        twice = [member("f", b"1"), member("f", b"2")]
        self.assertIn("same name", self.signed(tar(twice)))
        self.check_never([("the signed file differently", tar(twice[1:]))])

    def test_no_change_to_a_header_fools_tarfile(self):
        rng = random.Random(5)
        original = tar(LONG, time=0.5)
        headers = [at for at in range(0, len(original), 512) if original[at + 257] == ord("u")]
        self.signed(original)
        inputs = {}
        for k in range(200):
            at = rng.choice([rng.randrange(100, 148), rng.randrange(156, 350), rng.randrange(12)])
            inputs[f"t{k}"] = data = patched(original, rng.choice(headers), at,
                                             bytes([rng.choice(b"\0 /.01257Lxg\x80\xff")]))
            self.write(f"t{k}", data)
            self.write(f"t{k}.mlss", self.read("sig"))
        lines = self.mlss("verify", "-p", "k.pub", "--json", *inputs, code=1).out.splitlines()
        same = [data for data, line in zip(inputs.values(), lines)
                if json.loads(line)["verdict"] == "reformatted"]
        self.assertGreater(len(same), 25)
        for data in same:
            self.assertEqual(read_tar(data), read_tar(original))


if __name__ == "__main__":
    unittest.main()
