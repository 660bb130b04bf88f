"""What sign, inspect, redact and digest say, and where they write."""

import hashlib
import os
import unittest

from support import MINIMAL, Case, places

LINES = "".join(f"line {i}\n" for i in range(1, 2001))


class Sign(Case):
    def setUp(self):
        super().setUp()
        self.write("f", LINES)

    def test_says_what_it_did(self):
        said = self.sign("f", "-d", 3).out
        info = self.inspect("f.mlss")
        for part in ("2,000 lines", "split: lines", "d = 3", info["construction"],
                     f"{len(self.read('f.mlss')):,} bytes to f.mlss"):
            self.assertIn(part, said)

    def test_says_why_it_fell_back(self):
        self.write("broken.json", '{"a": \n')
        self.assertRegex(self.sign("broken.json").out, r"(?is)split: lines.*note: .*json")

    def test_max_size(self):
        self.sign("f", "--max-size", "8K")
        d = self.inspect("f.mlss")["d"]
        self.assertLessEqual(len(self.read("f.mlss")), 8192)
        self.sign("f", "-d", d + 1)
        self.assertGreater(len(self.read("f.mlss")), 8192)

    def test_standard_streams(self):
        data = LINES.encode()
        self.assertIn("-o SIG", self.sign("-", input=data, code=2).err)
        done = self.sign("-", "-o", "-", input=data)
        self.assertIn("to standard output", done.err)
        self.write("f.mlss", self.sign("f", "-o", "/dev/stdout").stdout)
        self.assertEqual(self.verify("f")["verdict"], "intact")
        self.assertEqual(self.verify("f", "-s", "-", input=done.stdout)["verdict"], "intact")
        self.assertEqual(self.verify("-", "-s", "f.mlss", input=data)["verdict"], "intact")
        self.assertIn("-s SIG", self.mlss("verify", "-p", "k.pub", "-", code=2).err)
        self.assertIn("both", self.mlss("verify", "-p", "k.pub", "-s", "-", "-", code=2).err)

    def test_pipes_and_devices_need_a_name_for_the_signature(self):
        os.mkfifo(self.dir / "fifo")
        self.assertIn("fifo is a pipe; name the signature with -o", self.sign("fifo", code=2).err)
        (self.dir / "device").symlink_to("/dev/null")
        self.assertIn("is a device; name the signature with -o", self.sign("device", code=2).err)

    def test_no_output_replaces_what_is_read(self):
        os.link(self.dir / "f", self.dir / "hard")
        (self.dir / "soft").symlink_to("k.key")
        key = self.read("k.key")
        for output in ("f", "./f", "hard", "k.key", "soft"):
            self.assertIn("same file", self.sign("f", "-o", output, code=2).err)
        with open(self.dir / "f", "r+b") as same:
            self.assertIn("same file", self.sign("-", "-o", "f", stdin=same, code=2).err)
            self.assertIn("same file", self.sign("f", "-o", "-", stdout=same, code=2).err)
        self.sign("f")
        for flag in ("--report", "--salvage"):
            for output in ("f", "f.mlss", "k.pub"):
                done = self.mlss("verify", "-p", "k.pub", flag, output, "f", code=2)
                self.assertIn("same file", done.err)
        self.assertEqual((self.read("f").decode(), self.read("k.key")), (LINES, key))

    def test_a_missing_folder_is_found_before_the_input_is_read(self):
        os.mkfifo(self.dir / "fifo")
        self.assertIn("cannot write no/sig", self.sign("fifo", "-o", "no/sig", code=2).err)

    def test_one_bad_input_does_not_stop_the_others(self):
        self.write("g", "g\n")
        self.assertIn("absent", self.mlss("sign", "-k", "k.key", "f", "absent", "g", code=2).err)
        self.mlss("verify", "-p", "k.pub", "f", "g")


@unittest.skipIf(MINIMAL, "needs the tree splitter")
class Folders(Case):
    def setUp(self):
        super().setUp()
        self.write("data/sub/a", "a\n")

    def test_the_signature_stands_beside_the_folder(self):
        for where, name in [("", "data"), ("", "data//"), ("", "data/."), ("", "./data/./"),
                            ("data", "."), ("data", "./"), ("data/sub", ".."), ("", "data/sub/..")]:
            self.mlss("sign", "-k", self.dir / "k.key", name, cwd=self.dir / where)
            self.mlss("verify", "-p", self.dir / "k.pub", name, cwd=self.dir / where)
            self.assertEqual(list(self.dir.rglob("*.mlss")), [self.dir / "data.mlss"], name)
            (self.dir / "data.mlss").unlink()

    def test_nothing_is_written_inside_it(self):
        (self.dir / "link").symlink_to("data/sub")
        for output in ("data/s", "data/sub/s", "link/s"):
            self.assertIn("inside", self.sign("data", "-o", output, code=2).err)
        self.assertIn("inside", self.mlss("sign", "-k", "k.key", "data", "data/sub/a", code=2).err)
        self.assertEqual(list(self.dir.rglob("*.mlss")), [])

    def test_exclude(self):
        self.sign("data", "--exclude", "*.tmp", "--exclude=*.log")
        for name in ("x.tmp", "y.log", "z"):
            self.write(f"data/{name}", "new")
        self.assertEqual(places(self.verify("data")), [("inserted", "z")])


class Inspect(Case):
    def test_shows_every_field_and_vouches_for_none(self):
        self.write("f", LINES)
        self.sign("f", "-d", 2, "--whole-digest", "plain", "--no-align", "--comment", "hello",
                  env={**os.environ, "SOURCE_DATE_EPOCH": "86400"})
        info = self.inspect("f.mlss")
        plain = hashlib.sha256(LINES.encode()).hexdigest()
        expected = {"authenticated": False, "format": 1, "flags": ["no-align", "plain-digest"],
                    "n": 2000, "d": 2, "hash": "sha256", "split": "lines", "unit": "line",
                    "comment": "hello", "time": 86400, "length": len(LINES), "editable": 0,
                    "changes": 0, "files": 0, "excludes": [],
                    "redacted": 0, "size": len(self.read("f.mlss")), "whole_digest": plain}
        self.assertEqual({key: info[key] for key in expected}, expected)
        self.assertEqual(set(info) - set(expected),
                         {"t", "w", "construction", "algorithm", "fingerprint"})
        text = self.mlss("inspect", "-", input=self.read("f.mlss")).out
        for part in (plain, "1970-01-02 00:00:00 UTC", "hello", "Nothing shown here is authentic"):
            self.assertIn(part, text)

    def test_exit_codes(self):
        self.write("junk", "no signature")
        self.assertIn("junk", self.mlss("inspect", "junk", code=3).err)
        self.assertIn("absent", self.mlss("inspect", "absent", code=2).err)


class Redact(Case):
    def test_writes_a_copy_and_its_signature(self):
        self.write("f", LINES)
        self.assertIn("redactable", self.sign("f", "--redactable").out)
        said = self.mlss("redact", "--blocks", "3,7-9", "-o", "out", "f").out
        self.assertIn("out: 4 lines hidden; its signature is out.mlss", said)
        self.assertIn("out: REDACTED", self.mlss("verify", "-p", "k.pub", "out", code=1).out)
        self.mlss("verify", "-p", "k.pub", "--accept", "redacted", "out")
        self.assertIn("same file", self.mlss("redact", "--blocks", 1, "-o", "f", "f", code=2).err)
        self.write("f", LINES + "more\n")
        self.mlss("redact", "--blocks", 1, "-o", "second", "f", code=2)
        self.assertEqual(list(self.dir.glob("second*")), [])


class Digests(Case):
    def test_shards_are_one_input(self):
        self.write("f", LINES)
        for i in (1, 2):
            done = self.mlss("digest", "--shard", f"{i}/2", "--split", "bytes:512", "-o", f"s{i}",
                             "f")
            self.assertIn(f"shard {i} of 2 to s{i}", done.out)
        sign = ("sign", "-k", "k.key", "--digests", "s2", "s1")
        self.assertIn("-o SIG", self.mlss(*sign, code=2).err)
        self.mlss(*sign, "-o", "f.mlss")
        self.assertEqual(self.verify("f")["verdict"], "intact")
        report = self.verify("s2", "--digests", "-s", "f.mlss", "s1")
        self.assertEqual((report["verdict"], report["input"]), ("intact", "2 shards"))

    def test_a_list_on_standard_input(self):
        digests = "".join(hashlib.sha256(bytes([i])).hexdigest() + "\n" for i in range(9)).encode()
        self.sign("-", "--digests", "-o", "sig", input=digests)
        self.assertEqual(self.inspect("sig")["n"], 9)
