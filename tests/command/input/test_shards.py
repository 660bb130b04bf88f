"""mlss digest, and signing and verifying from shards or from a list of hex digests."""

import hashlib
import os
import random
import shutil
import struct
import unittest

from support import MINIMAL, Case, places, ranges

DATED = {**os.environ, "SOURCE_DATE_EPOCH": "1700000000"}
DATA = random.Random(1).randbytes(300_123)


class Shards(Case):
    def shards(self, name, count, *args, prefix="s"):
        """Returns their names, last first."""
        for i in range(1, count + 1):
            self.mlss("digest", "--shard", f"{i}/{count}", "-o", f"{prefix}{i}", *args, name)
        return [f"{prefix}{i}" for i in range(count, 0, -1)]

    def join(self, *args, **options):
        return self.mlss("sign", "-k", "k.key", "--digests", "-o", "joined", *args, env=DATED,
                         **options)

    def same_signature(self, name, count, *args):
        self.sign(name, "-o", "alone", *args, env=DATED)
        self.join(*self.shards(name, count, *args))
        self.assertEqual(self.read("joined"), self.read("alone"))

    def check(self, names, signature="joined"):
        return self.verify(names[0], "--digests", "-s", signature, *names[1:])

    def same_report(self, name, *args):
        direct = self.verify(name, "-s", "joined")
        report = self.check(self.shards(name, 3, *args))
        self.assertEqual({**report, "input": name}, direct)
        return report

    def refused(self, *args):
        return self.mlss("verify", "-p", "k.pub", "--digests", "-s", "joined", *args, code=2).err


class Bytes(Shards):
    def test_the_signature_is_that_of_one_machine(self):
        for size, count, args in ((len(DATA), 1, []), (len(DATA), 7, []), (2000, 5, []),
                                  (0, 2, ["--split", "bytes"]),
                                  (len(DATA), 3, ["--split", "bytes:1000", "--hash", "sha3-256"])):
            with self.subTest(size=size, count=count):
                self.write("f", DATA[:size])
                self.same_signature("f", count, *args)
                self.assertEqual(self.same_report("f", *args)["verdict"], "intact")

    def test_a_sparse_file(self):
        with open(self.dir / "f", "wb") as f:
            f.seek(3_000_001)
            f.write(DATA)
            f.truncate(9_000_005)
        self.same_signature("f", 4)

    def test_the_same_changes_are_located(self):
        split = ["--split", "bytes:1000"]
        self.write("f", DATA[:300_000])
        self.same_signature("f", 2, *split)
        self.write("f", b"x" + DATA[1:150_000] + b"xy" + DATA[150_002:300_000])
        self.assertEqual(places(self.same_report("f", *split)),
                         [("modified", "bytes 0-999"), ("modified", "bytes 150000-150999")])
        for size, verdict in ((len(DATA), "appended"), (298_500, "modified")):
            self.write("f", DATA[:size])
            self.assertEqual(self.same_report("f", *split)["verdict"], verdict)

    def test_the_layout(self):
        self.write("f", b"abcde")
        self.shards("f", 2, "--split", "bytes:2")
        body = (b"mlss shard\x1a\n\0\0\0\1\6sha256\5bytes" +
                struct.pack(">QQQIIQB", 2, 5, 3, 2, 2, 1, 64) +
                hashlib.sha256(b"cd").digest() + hashlib.sha256(b"e").digest())
        self.assertEqual(self.read("s2"), body + hashlib.sha256(body).digest())

    def test_a_wrong_set_is_refused_by_name(self):
        self.write("f", DATA)
        self.write("g", DATA[:-1])
        self.join(*self.shards("f", 3))
        self.shards("g", 3, prefix="short")
        self.shards("f", 2, prefix="half")
        self.shards("f", 3, "--hash", "sha3-256", prefix="sha3-")
        self.shards("f", 3, "--split", "bytes:1K", prefix="fine")
        good = self.read("s2")
        self.write("copy", good)
        self.write("cut", good[:-1])
        self.write("stub", good[:14])
        self.write("flipped", good[:100] + bytes([good[100] ^ 1]) + good[101:])
        for names, cause in (("s1 s3", "shard 2 of 3 is missing"),
                             ("s2", "shards 1, 3 of 3 are missing"),
                             ("s1 s2 s3 copy", "shard 2 of 3 is given twice: copy and s2"),
                             ("s1 short2 s3", "s1 and short2 do not match: their inputs differ"),
                             ("s1 half2", "s1 and half2 do not match: they count"),
                             ("s1 sha3-2 s3", "different hashes"),
                             ("s1 fine2 s3", "blocks differ in size"),
                             ("s1 cut s3", "cut is damaged"),
                             ("s1 stub s3", "stub is damaged"),
                             ("s1 flipped s3", "flipped is damaged"),
                             ("s1 g s3", "g is not a shard"),
                             ("s1 absent s3", "absent")):
            with self.subTest(names):
                self.assertIn(cause, self.join(*names.split(), code=2).err)
                self.assertIn(cause, self.refused(*names.split()))
        self.assertIn("--split bytes:4096 --hash sha256", self.refused("fine1", "fine2", "fine3"))

    def test_options_may_repeat_the_shards_and_not_contradict_them(self):
        self.write("f", DATA)
        names = self.shards("f", 2)
        self.join("--split", "bytes", "--hash", "sha256", *names)
        for option, value, cause in (("--split", "bytes:1K", "split as bytes:4096"),
                                     ("--split", "lines", "split as bytes:4096"),
                                     ("--hash", "sha3-256", "hashed with sha256"),
                                     ("--whole-digest", "plain", "plain digest"),
                                     ("--exclude", "x", "directory")):
            self.assertIn(cause, self.join(option, value, *names, code=2).err)

    def test_what_digests_cannot_do(self):
        self.write("f", DATA)
        names = self.shards("f", 2)
        for args, cause in ((["--whole-digest", "plain"], "needs the data itself"),
                            (["--split", "chunks"], "made with the chunks splitter")):
            self.sign("f", "-o", "joined", *args)
            self.assertIn(cause, self.refused(*names))
        self.join(*names)
        self.assertIn("needs the data itself", self.refused("--salvage", "saved", *names))

    def test_what_digest_refuses(self):
        self.write("f", DATA)
        self.write("notes", "mine")
        for args, cause in ((["-o", "notes", "f"], "is not a shard"),
                            (["-o", "s", "--split", "lines", "f"], "needs the bytes splitter"),
                            (["-o", "s", "-"], "is a pipe")):
            self.assertIn(cause, self.mlss("digest", "--shard", "1/2", *args, input=b"x",
                                           code=2).err)
        self.assertEqual(self.read("notes"), b"mine")


@unittest.skipIf(MINIMAL, "needs the tree splitter")
class Trees(Shards):
    def setUp(self):
        super().setUp()
        for k in range(300):
            self.write(f"t/d{k % 3}/{k}", DATA[k:2 * k])
        self.write("t/large", DATA * 9)
        self.write("t/skip.tmp", "1")
        os.symlink("large", self.dir / "t/link")
        os.mkdir(self.dir / "t/empty")

    def test_the_signature_is_that_of_one_machine(self):
        self.same_signature("t", 4, "--exclude", "*.tmp")
        self.same_signature("t", 3, "--split", "tree:4K", "--hash", "blake2s-256")
        self.same_signature("t/empty", 3)

    def test_shares_weigh_bytes_and_files(self):
        self.shards("t", 2)
        (second_start,) = struct.unpack_from(">Q", self.read("s2"), 60)
        self.assertIn(second_start, range(30, 44), "the first share is most of the large file")

    def test_the_same_changes_are_located(self):
        self.same_signature("t", 2, "--exclude", "*.tmp")
        self.assertEqual(self.same_report("t", "--exclude", "*.tmp")["verdict"], "intact")
        shutil.rmtree(self.dir / "t/d1")
        self.write("t/large", b"x" + (DATA * 9)[1:])
        self.write("t/new", "1")
        report = self.same_report("t", "--exclude", "*.tmp")
        self.assertEqual((report["located"], len(report["changes"])), ("exact", 102))

    def test_listings_and_excludes_must_agree(self):
        self.join(*self.shards("t", 2, "--exclude", "*.tmp"))
        self.assertIn("options exclude 'x'", self.join("--exclude", "x", "s1", "s2", code=2).err)
        self.assertIn("signature excludes '*.tmp'", self.refused(*self.shards("t", 2, prefix="u")))
        self.assertIn("exclude different patterns", self.refused("s1", "u2"))
        os.rename(self.dir / "t/large", self.dir / "t/largo")
        self.shards("t", 2, prefix="v")
        self.assertIn("u1 and v2 do not match: their folders differ", self.refused("u1", "v2"))


def hex_of(rows):
    return [hashlib.sha256(b"row %d" % row).hexdigest() for row in rows]


class HexLists(Shards):
    def listed(self, lines):
        return self.write("list", "".join(line + "\n" for line in lines))

    def test_rows_are_located(self):
        rows = list(range(3000))
        self.join(self.listed(hex_of(rows)))
        self.assertEqual(self.check([self.listed(hex_of(rows + [-1]))])["verdict"], "appended")
        rows[2000:2000] = [-1, -2]
        del rows[1000]
        rows[10] = -3
        self.assertEqual(ranges(self.check([self.listed(hex_of(rows))])),
                         [("modified", [11, 11], [11, 11]), ("deleted", [1001, 1001], None),
                          ("inserted", None, [2000, 2001])])

    def test_the_ways_that_a_list_is_saved(self):
        digests = hex_of(range(20))
        self.join(self.listed(digests))
        plain = "\n".join(digests)
        forms = [plain.upper(), plain.replace("\n", "\r\n"), plain.replace("\n", "\r"),
                 "\ufeff" + plain, plain.encode("utf-16"), plain.encode("utf-16-be"),
                 "\n" + plain.replace("\n", "\n \n") + "\n\n"]
        forms += ["".join(shape % d for d in digests) for shape in (
            "\\x%s\n", " \\x%s | 7\n", "\\\\x%s\t7\n", "%s  a name\n", "\\%s  a\\nname\n", "%s,7\n",
            "%s|7\n", '"%s";7\n', "0x%s\n")]
        for form in forms:
            with self.subTest(form[:80]):
                self.assertEqual(self.check([self.write("list", form)])["verdict"], "intact")
        piped = self.verify("-", "--digests", "-s", "joined", input=plain.encode())
        self.assertEqual(piped["verdict"], "intact")

    def test_a_bad_line_is_named(self):
        good = hex_of([1])[0]
        for bad in ("sha256", good[:-1], good + "0", good[:-1] + "g", good * 2, '"' + good):
            self.assertIn("list, line 3", self.join(self.listed([good, "", bad]), code=2).err)
        self.assertIn("holds no digests", self.join(self.listed([]), code=2).err)

    def test_a_list_of_the_blocks_of_a_file(self):
        self.write("f", DATA)
        self.sign("f", "--split", "bytes:1000")
        blocks = [hashlib.sha256(DATA[k:k + 1000]).hexdigest() for k in range(0, len(DATA), 1000)]
        self.assertEqual(self.check([self.listed(blocks)], "f.mlss")["verdict"], "intact")
        self.assertEqual(ranges(self.check([self.listed(blocks[:-1])], "f.mlss")),
                         [("deleted", [301, 301], None)])
        blocks[5] = blocks[6]
        self.assertEqual(places(self.check([self.listed(blocks)], "f.mlss")),
                         [("modified", "bytes 5000-5999")])
