"""Plain files, as people save them and as they arrive, and what happens when a job goes wrong."""

import hashlib
import json
import os
import random
import resource
import subprocess
import threading
import time
import unittest

from support import MINIMAL, MLSS, Case, places, ranges

LINES = [f"entr\u00e9e {number} \U0001F600" for number in range(1, 301)]


def saved(lines, ending="\n", encoding="utf-8", bom=False):
    return (("\ufeff" if bom else "") + "".join(line + ending for line in lines)).encode(encoding)


WAYS = [(ending, encoding, bom) for ending in ("\n", "\r\n", "\r")
        for encoding in ("utf-8", "utf-16-le", "utf-16-be") for bom in (False, True)]


class Lines(Case):
    def test_a_conversion_is_reformatted_and_hides_no_edit(self):
        edited = LINES[:41] + ["changed"] + LINES[42:]
        for signed in (WAYS[0], WAYS[9], WAYS[16]):
            self.write("f", saved(LINES, *signed))
            self.assertIn("lines", self.sign("f", "-d", 2).out)
            for way in WAYS:
                with self.subTest(signed=signed, now=way):
                    self.write("f", saved(LINES, *way))
                    self.assertEqual(self.verify("f")["verdict"],
                                     "intact" if way == signed else "reformatted")
                    self.write("f", saved(edited, *way))
                    (change,) = self.verify("f")["changes"]
                    self.assertEqual(change["label"], "line 42")
                    self.assertEqual(self.read("f")[change["offset"]:][:change["length"]],
                                     saved(["changed"], *way[:2]))

    def test_a_code_page_is_text(self):
        text = "".join(f"Gr\u00fc\u00dfe {number} \u20ac\r\n" for number in range(5))
        report = self.edited("f", text.encode("cp1252"), (text + "x").encode("cp1252")[1:])
        self.assertEqual(places(report), [("modified", "line 1"), ("inserted", "line 6")])

    def test_a_stray_nul_leaves_text_text(self):
        before = saved(LINES[:50]) + b"\0" + saved(LINES[50:])
        self.assertEqual(places(self.edited("f", before, b"x" + before)), [("modified", "line 1")])

    def test_text_without_a_mark_is_told_by_its_zeros(self):
        chinese = "\u6f22\u5b57" * 20 + "\n"
        for before in (b"a\0b\nc\nd\n", chinese.encode("utf-16-le") * 3):
            self.write("f", before)
            self.sign("f", "--split", "lines")
            self.assertEqual(self.inspect("f.mlss")["n"], 3)

    def test_one_odd_ending_is_a_modified_line(self):
        for number in (1, 150, 300):
            after = "".join(line + ("\r\n" if at == number else "\n")
                            for at, line in enumerate(LINES, 1))
            self.assertEqual(places(self.edited("f", saved(LINES), after)),
                             [("modified", f"line {number}")])
        self.assertEqual(places(self.edited("f", "a\nb\n", "a\r\nb\n")), [("modified", "line 1")])
        self.assertEqual(places(self.edited("f", "a\nb\n", "a\nb")), [("modified", "line 2")])

    def test_many_new_lines_with_other_endings_spoil_no_old_one(self):
        before = saved(LINES[:5])
        report = self.edited("f", before, before + saved(LINES[5:], "\r\n"))
        self.assertEqual(report["verdict"], "appended")
        self.assertEqual(ranges(report), [("inserted", None, [6, 300])])

    def test_records_and_offsets(self):
        split = ("--split", r"delimiter:\0\x00")
        report = self.edited("f", "a\0\0b\0\0c", "a\0\0new\0\0b\0\0c", *split)
        self.assertEqual(places(report), [("inserted", "record 2")])
        self.write("starts", "\ufeff0\r\n3\r\n4\r\n")
        split = ("--split", "offsets:starts")
        self.assertEqual(places(self.edited("f", "aaabcc", "aaaBcc", *split)),
                         [("modified", "bytes 3-3")])
        report = self.edited("f", "aaabcc", "aaabccdd", *split)
        self.assertEqual((report["verdict"], places(report)),
                         ("appended", [("inserted", "bytes 6-7")]))
        for listing, cause in (("0 9", "past the end"), ("3\n2", "line 2"), ("x", "whole number")):
            self.write("starts", listing)
            self.assertIn(cause, self.sign("f", *split, code=2).err)


class Arrival(Case):
    def setUp(self):
        super().setUp()
        self.data = random.Random(1).randbytes(3_000_000)

    def test_the_signature_is_the_same_however_it_is_made(self):
        fixed = dict(os.environ, SOURCE_DATE_EPOCH="1700000000")
        for split in ("auto", "lines", "chunks"):
            self.write("f", self.data)
            self.sign("f", "--split", split, "--threads", 1, env=fixed)
            self.sign("f", "--split", split, "--threads", 5, "-o", "threads.mlss", env=fixed)
            self.sign("-", "--split", split, "-o", "pipe.mlss", input=self.data,
                      env=dict(fixed, MLSS_KERNEL="openssl"))
            self.assertEqual(self.read("threads.mlss"), self.read("f.mlss"))
            self.assertEqual(self.read("pipe.mlss"), self.read("f.mlss"))
            damaged = self.data[:2_000_000] + b"x" + self.data[2_000_001:]
            self.write("f", damaged)
            self.assertEqual(self.verify("-", "-s", "f.mlss", input=damaged)["changes"],
                             self.verify("f")["changes"])

    def test_a_pipe_that_is_cut_short_or_grown(self):
        self.write("f", self.data)
        self.sign("f")
        for now, verdict in ((self.data[:2_100_001], "modified"), (self.data * 3, "appended")):
            for threads in (1, 2, 6):
                report = self.verify("-", "-s", "f.mlss", "--threads", threads, input=now)
                self.assertEqual(report["verdict"], verdict)

    def test_each_hash_and_the_plain_digest(self):
        self.write("f", self.data)
        for name, theirs in (("sha256", "sha256"), ("sha512-256", "sha512_256"),
                             ("sha3-256", "sha3_256"), ("blake2s-256", "blake2s")):
            self.sign("f", "--hash", name, "--whole-digest", "plain")
            self.assertEqual(self.inspect("f.mlss")["whole_digest"],
                             hashlib.new(theirs, self.data).hexdigest())
            self.assertEqual(self.verify("f")["verdict"], "intact")

    def test_past_four_gib(self):
        with open(self.dir / "f", "wb") as image:
            image.truncate(5 << 30)
            self.sign("f", "--split", "bytes:256K")
            os.pwrite(image.fileno(), b"x", (9 << 29) + 5)
        (change,) = self.verify("f")["changes"]
        self.assertEqual((change["offset"], change["length"]), (9 << 29, 256 << 10))

    def test_no_locate_says_only_whether(self):
        self.edited("f", self.data, self.data[:-1])
        report = self.verify("f", "--no-locate")
        self.assertEqual((report["verdict"], report["located"], report["changes"]),
                         ("modified", "none", []))

    def test_shifted_bytes_suggest_chunks(self):
        report = self.edited("f", self.data, b"x" + self.data[:-5000] + b"x" + self.data[-5000:],
                             "-d", 8)
        self.assertEqual(report["located"], "partial")
        self.assertIn("--split chunks", report["advice"])


class Unparsed(Case):
    def test_damage_that_shifts_the_rest_is_located(self):
        generator = random.Random(2)
        for count, d in ((400, 8), (30_000, 1), (30_000, 8)):
            before = json.dumps([f"value {number}" for number in range(count)]).encode()
            self.write("f.json", before)
            self.sign("f.json", "-d", d)
            for removed, added in ((1, b""), (0, b"]"), (1, b"}" * 3000), (2500, b"]")):
                at = before.index(b",", generator.randrange(len(before) - 2600))
                after = before[:at] + added + before[at + removed:]
                self.write("f.json", after)
                report = self.verify("f.json")
                self.assertEqual(report["verdict"], "modified")
                (change,) = report["changes"]
                start, end = change["offset"], change["offset"] + change["length"]
                self.assertTrue(before.startswith(after[:start]) and before.endswith(after[end:]))
                self.assertLessEqual(start + len(after) - end, len(before))
                if removed <= 1:
                    self.assertEqual(change["kind"], "modified")
                    self.assertLessEqual(change["length"], 1024 + len(added))

    def test_a_loss_among_equal_bytes_is_not_explained_away(self):
        before = b'["' + b"x" * 20000 + b'"]'
        report = self.edited("f.json", before, before[:9000] + b'"' + before[12000:], "-d", 2)
        listed = sum(change["length"] or 0 for change in report["changes"])
        self.assertEqual(report["verdict"], "modified")
        self.assertGreater(listed, 0)


class InPlace(Case):
    def test_two_changed_cells_are_not_one_that_moved(self):
        report = self.edited("f.csv", "a,b,c,d\n9,1,0,0\n", "a,b,c,d\n9,0,0,1\n",
                             "--split", "cells")
        self.assertEqual(places(report), [("modified", "row 2, column b"),
                                          ("modified", "row 2, column d")])


@unittest.skipUnless(MINIMAL, "about the minimal build")
class Minimal(Case):
    def test_a_missing_splitter_is_named(self):
        self.write("f.xml", "<a/>\n")
        self.assertIn("lacks the xml splitter", self.sign("f.xml", "--split", "xml", code=2).err)
        done = self.sign("f.xml")
        self.assertIn("lacks the xml splitter", done.out + done.err)
        self.assertEqual(self.inspect("f.xml.mlss")["split"], "lines")


class Salvage(Case):
    def salvaged(self, name, *args, **options):
        self.verify(name, "--salvage", "out", *args, **options)
        kept = self.read("out")
        (self.dir / "out").unlink()
        return kept

    def test_lines_close_ranks(self):
        for way in (WAYS[0], WAYS[9]):
            after = saved(["new"] + LINES[:9] + ["changed"] + LINES[10:298], *way)
            self.edited("f", saved(LINES, *way), after, "-d", 4)
            expected = saved(LINES[:9] + LINES[10:298], *way)
            self.assertEqual(self.salvaged("f"), expected)
            self.assertEqual(self.salvaged("-", "-s", "f.mlss", input=after), expected)

    def test_bytes_keep_their_offsets(self):
        self.edited("f", "aaaabbbbccccdd", "aaaaXbbbccccddee", "--split", "bytes:4")
        self.assertEqual(self.salvaged("f"), b"aaaa\0\0\0\0cccc\0\0")
        self.write("f", "aaaabbbbccccddee")
        self.assertEqual(self.salvaged("f"), b"aaaabbbbccccdd")

    def test_rows(self):
        self.edited("f.csv", 'a,b\n1,"x\ny"\n2,z\n', 'a,b\n1,"x\nY"\n2,z\n')
        self.assertEqual(self.salvaged("f.csv"), b"a,b\n2,z\n")
        self.write("f.csv", 'a,b\n1,"x\ny\n2,z\n')
        self.assertEqual(self.salvaged("f.csv"), b"")

    def test_nothing_is_written_over_or_without_a_proof(self):
        self.edited("f", "a\nb\n", "a\nc\n")
        self.write("old", "precious")
        self.mlss("verify", "-p", "k.pub", "--salvage", "old", "f", code=2)
        self.assertEqual(self.read("old"), b"precious")
        self.mlss("keygen", "-o", "other")
        self.mlss("verify", "-p", "other.pub", "--salvage", "out", "f", code=3)
        self.assertFalse((self.dir / "out").exists())


class Trouble(Case):
    def setUp(self):
        super().setUp()
        self.write("f", saved(LINES))
        self.sign("f")
        self.older = self.read("f.mlss")

    def assert_nothing_lost(self):
        self.assertEqual(self.read("f.mlss"), self.older)
        self.assertEqual(sorted(os.listdir(self.dir)), ["f", "f.mlss", "k.key", "k.pub"])

    def test_missing_files_are_named(self):
        self.assertIn("gone: No such file", self.sign("gone", code=2).err)
        self.assertIn("k.key.mlss", self.mlss("verify", "-p", "k.pub", "k.key", code=2).err)
        self.assert_nothing_lost()

    def test_a_full_disk(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        self.assertIn("f.mlss: File too large", self.sign("f", code=2, preexec_fn=limit).err)
        self.assertIn("No space left", self.sign("f", "-o", "/dev/full", code=2).err)
        self.assert_nothing_lost()

    def test_a_file_that_changes_while_it_is_signed(self):
        self.write("f", bytes(32 << 20))
        done = threading.Event()

        def scribble():
            with open(self.dir / "f", "r+b", buffering=0) as file:
                while not done.is_set():
                    os.pwrite(file.fileno(), b"x", 0)
                    time.sleep(0.001)
        writer = threading.Thread(target=scribble)
        writer.start()
        try:
            result = subprocess.run(
                [MLSS, "sign", "-k", "k.key", "--split", "bytes:512", "--hash", "sha3-256", "f"],
                cwd=self.dir, capture_output=True, text=True)
        finally:
            done.set()
            writer.join()
        self.assertEqual(result.returncode, 2)
        self.assertIn("f changed while it was being read", result.stderr)
        self.assert_nothing_lost()

    def test_a_signature_never_replaces_other_files(self):
        self.write("notes", "precious")
        self.assertIn("will not be overwritten", self.sign("f", "-o", "notes", code=2).err)
        self.assertEqual(self.read("notes"), b"precious")
        self.sign("f", "-o", "f.sig", "--armor")
        self.sign("f", "-o", "f.sig")
        self.assertEqual(self.verify("f", "-s", "f.sig")["verdict"], "intact")

    def test_a_descriptor_is_written_to_and_not_replaced(self):
        with open(self.dir / "out", "wb") as out:
            self.sign("f", "-o", f"/dev/fd/{out.fileno()}", pass_fds=[out.fileno()])
        self.assertEqual(self.verify("f", "-s", "out")["verdict"], "intact")

    def test_armor_survives_editors(self):
        self.sign("f", "--armor")
        text = self.read("f.mlss").decode()
        for way in WAYS:
            self.write("f.mlss", saved(["Here it is:"] + text.splitlines(), *way))
            self.assertEqual(self.verify("f")["verdict"], "intact")
