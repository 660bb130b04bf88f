"""Repair from other copies, with no recovery data."""

import json
import random
import sqlite3
import unittest
from contextlib import closing

from console import PageCase
from repair.common import RepairCase, edited, gaps, log, noise, overwritten, spliced, two_sets
from support import MINIMAL

ROWS = log(2000)
TEXT = b"".join(ROWS)
DATA = noise(1 << 19)
RECORDS = [{"id": i, "tags": ["a", "b"], "text": row.decode()[:-1]} for i, row in enumerate(ROWS)]
JSON = json.dumps(RECORDS, indent=1).encode()


class Ranges(RepairCase):
    def test_two_bad_copies_under_every_kind_of_signature(self):
        one, other = two_sets(range(0, len(ROWS), 20), 6)
        for split in ("lines", "csv", "delimiter:name", "chunks:256"):
            for strength in ([], ["-d8"], ["-dall"]):
                with self.subTest(split=split, strength=strength):
                    self.signed("f", TEXT, "--split", split, *strength)
                    self.assert_repairs("f", TEXT, edited(ROWS, one), edited(ROWS, other))

    def test_each_copy_is_past_the_capacity(self):
        one, other = (edited(ROWS, part) for part in two_sets(range(len(ROWS)), 130))
        self.signed("f", TEXT, "--split=lines")
        for copy in (one, other):
            self.write("f", copy)
            self.assertEqual(self.verify("f")["located"], "partial")
        self.assert_repairs("f", TEXT, one, other)

    def test_pieces_past_the_matrix(self):
        one, other = two_sets(range(0, len(DATA), 256), 25)
        self.signed("f", DATA, "--split=bytes:256", "-d8")
        self.assert_repairs("f", DATA, overwritten(DATA, one), overwritten(DATA, other))

    def test_pieces_that_have_shifted(self):
        self.signed("f", DATA, "--split=bytes:1K")
        one, other = two_sets(range(0, len(DATA), 4096), 20)
        self.assert_repairs("f", DATA, spliced(overwritten(DATA, one), [102000]),
                            overwritten(DATA, other)[9:])
        self.assert_repairs("f", DATA, spliced(DATA, one[:4]), spliced(DATA, other[:4]))

    def test_three_parts_and_no_input(self):
        self.signed("f", TEXT, "--split=lines")
        (self.dir / "f").unlink()
        parts = [ROWS[:700], ROWS[690:1500], [*ROWS[1400:], b"a newer line\n"]]
        paths = [self.write(f"part{k}", b"".join(part)) for k, part in enumerate(parts)]
        self.repair("f", *(f"--from={path}" for path in paths))
        self.assertEqual(self.read("out"), TEXT)

    def test_line_ends_encodings_and_marks(self):
        one, other = (edited(ROWS, [0, *part]) if k else edited(ROWS, part)
                      for k, part in enumerate(two_sets(range(1, len(ROWS)), 20)))
        ways = [lambda text: text, lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"),
                lambda text: text.decode().encode("utf-16")]
        for split in ("lines", "csv"):
            for k, way in enumerate(ways):
                with self.subTest(split=split, way=k):
                    self.signed("f", way(TEXT), "--split", split)
                    self.assert_repairs("f", way(TEXT), ways[k - 1](one), way(other))
                    self.assert_repairs("f", way(TEXT), ways[k - 2](TEXT))

    def test_a_requoted_copy_does_not_spoil_the_others(self):
        self.signed("f", TEXT, "--split=csv", "-d8")
        quoted = b"".join(b'"%s"\n' % row[:-1].replace(b",", b'","') for row in ROWS)
        self.assert_repairs("f", TEXT, quoted, edited(ROWS, [3, 50]), edited(ROWS, [9, 700]))

    def test_what_no_copy_has_is_listed_and_the_rest_is_proven(self):
        self.signed("f", TEXT, "--split=lines")
        self.write("f", b"".join([*ROWS[:4], b"forged\n", *ROWS[6:300], *ROWS[301:]]))
        self.write("g", b"".join(ROWS[:4] + ROWS[6:]))
        result = self.repair("f", "--from=g", code=1)
        self.assertEqual((result["unit"], gaps(result)), ("line", [(None, 5, 6)]))
        self.assertTrue(self.repair("f", "--from=g", "--partial", code=1)["proven"])
        self.assertEqual(self.read("out"), self.read("g"))

    def test_a_partial_file_of_pieces_has_zeros(self):
        self.signed("f", DATA, "--split=bytes:1K")
        self.write("f", overwritten(DATA, [1500]))
        self.assertEqual(gaps(self.repair("f", "--partial", code=1)), [(None, 1024, 2047)])
        self.assertTrue(self.read("out") == DATA[:1024] + bytes(1024) + DATA[2048:])


class Documents(RepairCase):
    def test_copies_that_have_shifted_and_do_not_parse(self):
        one, other = two_sets(range(50, len(JSON), 100), 200)
        self.signed("f.json", JSON)
        self.assert_repairs("f.json", JSON, spliced(JSON, one), spliced(JSON, other))

    def test_a_few_such_changes_need_no_table_of_slices(self):
        one, other = two_sets(range(50, len(JSON), 100), 6)
        for options in (["-d8"], ["--redactable"], ["--editable=/0/id"]):
            self.signed("f.json", JSON, *options)
            self.assert_repairs("f.json", JSON, spliced(JSON, one[:4]), spliced(JSON, other[:4]))

    def test_other_versions_need_none_either(self):
        def version(indices):
            records = list(RECORDS)
            for k, i in enumerate(sorted(indices, reverse=True)):
                records[i:i + 1] = [records[i] | {"text": "v" * k}]
            return json.dumps(records, indent=1).encode()
        self.signed("f.json", JSON, "-d20")
        self.assert_repairs("f.json", JSON, *map(version, two_sets(range(0, len(RECORDS), 3), 20)))

    def test_line_ends_that_are_not_signed(self):
        self.signed("f.json", JSON)
        self.assert_repairs("f.json", JSON, JSON.replace(b"\n", b"\r\n"))

    def test_a_reformatted_copy_alone_is_not_enough(self):
        self.signed("f.json", JSON)
        self.write("f.json", json.dumps(RECORDS))
        result = self.repair("f.json", "--partial", code=1)
        self.assertEqual((result["output"], result["missing"]), (None, len(JSON)))

    def test_unordered_rows_come_back_in_their_order(self):
        self.signed("f.csv", TEXT, "--unordered")
        one, other = two_sets(range(0, len(ROWS), 2), 30)
        self.assert_repairs("f.csv", TEXT, edited(ROWS, one), edited(ROWS, other))

    @unittest.skipIf(MINIMAL, "needs sqlite")
    def test_a_database(self):
        with closing(sqlite3.connect(self.dir / "db")) as db, db:
            db.execute("CREATE TABLE t(a)")
            db.executemany("INSERT INTO t VALUES (?)", [(row * 8,) for row in ROWS])
        original = self.read("db")
        places = range(0, len(original), 1024)
        self.sign("db")
        self.assert_repairs("db", original, *(spliced(original, p) for p in two_sets(places, 50)))
        self.signed("db", original, "-d8")
        one, other = two_sets(places, 14)
        self.assert_repairs("db", original, *(overwritten(original, p) for p in (one, other)))


class Command(RepairCase):
    def test_refusals(self):
        self.signed("f", TEXT, "--split=lines", "--redactable")
        self.mlss("redact", "--blocks=2", "-o", "public", "f")
        self.assertIn("redacted copy", self.repair("public", "--from=f", code=2)["error"])
        self.write("list", random.Random(1).randbytes(32).hex() + "\n")
        self.sign("list", "--digests", "-o", "list.mlss")
        self.assertIn("list of blocks", self.repair("list", code=2)["error"])
        self.assertIn("cannot open nowhere", self.repair("f", "--from=nowhere", code=2)["error"])
        (self.dir / "folder").mkdir()
        self.assertIn("not a file", self.repair("f", "--from=folder", code=2)["error"])
        for output, why in (("f", "same file"), ("list", "exists"), ("-", "file's name")):
            self.assertIn(why, self.mlss("repair", "-p", "k.pub", "-o", output, "f", code=2).err)

    def test_another_key_gets_nothing(self):
        self.mlss("keygen", "-o", "other")
        self.mlss("sign", "-k", "other.key", "--recovery=200%", self.write("f", TEXT))
        result = self.repair("f", "--partial", code=3)
        self.assertEqual((result["verdict"], result["output"]), ("unauthentic", None))

    def test_the_output_is_as_private_as_its_sources(self):
        self.signed("f", TEXT)
        (self.dir / "f").chmod(0o600)
        self.repair("f")
        self.assertEqual((self.dir / "out").stat().st_mode & 0o777, 0o600)


class Manual(PageCase):
    def test_the_manual(self):
        self.mlss("keygen", "-o", "me")
        self.run_page("docs/repair.md")
