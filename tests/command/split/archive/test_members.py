"""What a report says of the members of a tar or zip file."""

import bz2
import gzip
import lzma
import random
import tarfile
import unittest

from split.archive.files import (BIG, MEMBERS, ArchiveCase, altered, folder, link, member, tar,
                                 told, zipped)
from support import places

PACKERS = {"tar": tar, "zip": zipped, "tar.gz": lambda m: gzip.compress(tar(m), 1, mtime=0),
           "tar.xz": lambda m: lzma.compress(tar(m), preset=0),
           "tar.bz2": lambda m: bz2.compress(tar(m), 1),
           "zip.gz": lambda m: gzip.compress(zipped(m), 1, mtime=0)}


class Members(ArchiveCase):
    def test_each_kind_of_change_in_each_format(self):
        after = altered("d/big", data=BIG[:70_000] + b"!" + BIG[70_001:])
        after = altered("top.txt", after, name="d/moved.txt")
        after = [one for one in after if one["name"] != "d/a.txt"] + [member("new", b"new")]
        for name, pack in PACKERS.items():
            with self.subTest(name):
                self.signed(pack(MEMBERS))
                self.assertEqual(self.split(), "archive")
                self.assertEqual(self.against(pack(MEMBERS))["verdict"], "intact")
                report = self.against(pack(after))
                self.assertEqual(sorted(told(report)), [
                    ("deleted", "d/a.txt", None), ("inserted", "new", None),
                    ("modified", "d/big", "bytes 65536-131071"), ("moved", "d/moved.txt", None)])
                piped = self.verify("-", "-s", "sig", input=pack(after))
                self.assertEqual(piped["changes"], report["changes"])

    def test_pieces_that_cross_windows_are_the_same_however_they_are_read(self):
        rng = random.Random(2)
        members = [member(f"f{k}", rng.randbytes(rng.randrange(400_000))) for k in range(30)]
        self.sign("-", "-o", "sig", "--threads", "3", input=tar(members))
        rng.shuffle(members)
        self.assertEqual(self.against(tar(members), "--threads", "1")["verdict"], "reformatted")
        report = self.against(zipped(members, method=0))
        self.assertEqual({text for _, _, text in told(report)},
                         {"owner not stored, was 1000 (user); group not stored, was 0"})

    def test_attributes_are_content(self):
        device = member("null", type=tarfile.CHRTYPE, devmajor=1, devminor=3)
        before = [folder("."), *MEMBERS, device, member("twin", b"top\n")]
        self.signed(tar(before))
        for name, fields, text, is_mode in [
                ("top.txt", {"mode": 0o600}, "permissions 600, was 644", True),
                ("d", {"mode": 0o777}, "permissions 777, was 755", True),
                (".", {"mode": 0o700}, "permissions 700, was 755", True),
                ("top.txt", {"mode": 0o4644}, "permissions 4644, was 644", False),
                ("top.txt", {"mode": 0o755, "data": b"TOP\n"},
                 "permissions 755, was 644; content changed", False),
                ("top.txt", {"uid": 0}, "owner 0 (user), was 1000 (user)", False),
                ("d", {"gname": "wheel"}, "group 0 (wheel), was 0", False),
                ("d/link", {"linkname": "/etc/"}, "the link has another target", False),
                ("null", {"devminor": 1}, "device 1:1, was 1:3", False),
                ("d/big", {"pax_headers": {"SCHILY.xattr.security.capability": "x"}},
                 "extended attributes added", False),
                ("d/big", {"pax_headers": {"VENDOR.key": "x"}}, "other headers added", False),
                ("twin", {"type": tarfile.LNKTYPE, "linkname": "top.txt", "data": b""},
                 "hard link to top.txt", False)]:
            with self.subTest(text):
                after = tar(altered(name, before, **fields))
                self.assertEqual(told(self.against(after)), [("modified", name, text)])
                self.assertEqual(self.accepts(after, "modes,added-files,reformatted"), is_mode)

    def test_an_implied_folder_has_no_attributes(self):
        self.signed(zipped())
        self.assertEqual(told(self.against(zipped(MEMBERS[1:]))),
                         [("modified", "d", "permissions not stored, was 755")])

    def test_it_does_not_matter_which_hard_link_holds_the_bytes(self):
        self.signed(tar([member("a", BIG), link("b", "a", tarfile.LNKTYPE)]))
        report = self.against(tar([member("b", BIG), link("a", "./b", tarfile.LNKTYPE)]))
        self.assertEqual(report["verdict"], "reformatted")
        report = self.against(tar([member("a", BIG), member("b", BIG)]))
        self.assertEqual(told(report), [("modified", "b", "no longer hard link to a")])

    def test_a_comment_is_content(self):
        expected = [("modified", ".", "the archive's comment changed")]
        self.signed(zipped(comment=b"v1"))
        self.assertEqual(told(self.against(zipped(comment=b"v2"))), expected)
        self.signed(tar(pax_headers={"comment": "v1"}))
        self.assertEqual(told(self.against(tar(pax_headers={"comment": "v2"}))), expected)

    def test_added_members_can_be_accepted_unless_they_can_replace_others(self):
        for pack in tar, zipped:
            self.signed(pack())
            self.assertTrue(self.accepts(pack([*MEMBERS, member("d/new")]), "added-files"))
            for name in "../new", "/new", "top.txt", "TOP.TXT", "d/link/x", "x/../top.txt":
                with self.subTest(name):
                    after = pack([*MEMBERS, member(name, b"top\n"), member("new")])
                    self.assertFalse(self.accepts(after, "added-files,modes,reformatted"))
                    self.assertIn("may read it differently", self.against(after)["detail"])

    def test_what_follows_an_archive_is_never_appended(self):
        for pack in tar, zipped, PACKERS["tar.gz"]:
            self.signed(pack(MEMBERS))
            after = pack(MEMBERS) + pack(altered("top.txt", data=b"bad"))
            self.assertFalse(self.accepts(after, "appended,reformatted,added-files,modes"))
            self.assertEqual(self.against(after, "--no-locate")["verdict"], "modified")


class Unreadable(ArchiveCase):
    def test_damage_after_signing_gets_byte_ranges_and_salvage(self):
        for name, at in ("tar", 512 + 10), ("zip", 100_000), ("tar.gz", 100_000):
            with self.subTest(name):
                data = PACKERS[name](MEMBERS)
                self.signed(data)
                after = data[:at] + bytes([data[at] ^ 1]) + data[at + 1:]
                start = at // 1024 * 1024
                report = self.against(after, "--salvage", name)
                self.assertEqual(places(report), [("modified", f"bytes {start}-{start + 1023}")])
                self.assertEqual(self.read(name), data[:start] + bytes(1024) + data[start + 1024:])
                self.assertFalse(self.accepts(after, "added-files,modes"))

    def test_a_damaged_or_encrypted_archive_is_signed_as_chunks(self):
        encrypted = bytearray(zipped())
        encrypted[encrypted.index(b"PK\1\2") + 8] |= 1
        for data, cause in [(tar()[:100_000], "cut short"), (encrypted, "encrypted"),
                            (gzip.compress(tar())[:-9], "cut short")]:
            self.assertRegex(self.signed(data), f"{cause}.*signed as chunks")
            self.assertEqual(self.against(data)["verdict"], "intact")
            self.assertIn(cause, self.sign("a", "--split", "archive", code=2).err)

    def test_a_long_pipe_that_turns_out_damaged_is_signed_as_bytes(self):
        whole = tar([member("f", random.Random(3).randbytes(3 << 20))])
        for data in whole[:-20_000], gzip.compress(whole, 0)[:-9]:
            self.assertIn("signed as bytes", self.sign("-", "-o", "sig", input=data).out)
            self.assertEqual(self.against(data)["verdict"], "intact")
            self.assertEqual(places(self.against(data[:20_000] + b"\0\1" + data[20_002:])),
                             [("modified", "bytes 16384-32767")])

    def test_limits(self):
        links = [link(f"l{k}", "f", tarfile.LNKTYPE) for k in range(2100)]
        for members, cause in [([member("a/" * 1001 + "f")], "1,000 names in a path"),
                               ([member("n" * (2 << 20))], "1 MiB of names"),
                               ([member("f", bytes(2 << 20)), *links], "hard links make")]:
            self.write("a", tar(members))
            self.assertIn(cause, self.sign("a", "--split", "archive:1024", code=2).err)

    def test_an_archive_in_an_archive_is_a_member(self):
        self.signed(tar([member("in.zip", zipped())]))
        self.assertEqual(places(self.against(tar([member("in.zip", zipped(year=2000))])))[0],
                         ("modified", "in.zip"))


class Flags(ArchiveCase):
    def test_those_of_signing(self):
        after = tar(altered("top.txt", data=b"TOP\n"))
        for flags in "-d1", "-dall", "--no-align", "--whole-digest=plain", "--max-size=8K":
            with self.subTest(flags):
                self.signed(tar(), flags)
                self.assertEqual(self.against(tar())["verdict"], "intact")
                self.assertEqual(places(self.against(after)), [("modified", "top.txt")])

    def test_names_that_do_not_fit_give_way(self):
        rng = random.Random(4)
        many = tar([member(rng.randbytes(20).hex(), b"x") for _ in range(500)])
        for size in 1500, 8000:
            self.assertIn("largest size", self.signed(many, "--max-size", size))
            self.assertLessEqual(len(self.read("sig")), size)
            self.assertEqual(self.against(many)["verdict"], "intact")

    def test_default_shards(self):
        for data in tar(), zipped(), gzip.compress(tar()):
            self.signed(data)
            for now, expected in (data, []), (data[:5000] + b"\0\1" + data[5002:],
                                              [("modified", "bytes 4096-5119")]):
                self.mlss("digest", "--shard=1/1", "-o", "shard", self.write("b", now))
                self.assertEqual(places(self.verify("shard", "--digests", "-s", "sig")), expected)

    def test_advice_names_the_splitter_only_if_it_could_read_the_file(self):
        self.signed(tar(), "--split", "bytes")
        self.assertIn("--split archive", self.against(tar([member("0"), *MEMBERS]))["advice"])
        self.signed(zipped()[:-30], "--split", "bytes")
        self.assertNotIn("archive", self.against(zipped([member("0"), *MEMBERS])[:-30])["advice"])


if __name__ == "__main__":
    unittest.main()
