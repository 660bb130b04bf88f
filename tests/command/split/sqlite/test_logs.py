"""The logs beside a database: a live one always counts, and a dead one never."""

import os
import shutil
import sqlite3
import struct
import sys
import unittest
from contextlib import closing

from split.sqlite.test_sqlite import PEOPLE, DatabaseCase
from support import ROOT

sys.path.append(str(ROOT / "tests" / "golden"))
import layout  # noqa: E402

WAL = "PRAGMA journal_mode=WAL;"
UPDATE = "UPDATE people SET score = 0 WHERE id = 3"
# An index that is out of order for mlss, which therefore falls back to bytes.
UNSPLITTABLE = "CREATE INDEX i ON people(name COLLATE NOCASE)"


def checksum(data):
    first = second = 0
    for a, b in struct.iter_unpack(">II", data):
        first = (first + a + second) % 2 ** 32
        second = (second + b + first) % 2 ** 32
    return struct.pack(">II", first, second)


class LiveLogs(DatabaseCase):
    def open_database(self, unsplittable):
        db = self.connect()
        self.addCleanup(db.close)
        if unsplittable:
            db.create_collation("NOCASE", lambda a, b: (a < b) - (a > b))
        db.executescript(f"{WAL} {PEOPLE} {UNSPLITTABLE}")
        return db

    def assert_log_differs(self):
        for option in ((), ("--no-locate",)):
            report = self.verify("a.db", *option)
            self.assertEqual(report["verdict"], "modified")
            self.assertIn("journal beside it", report["detail"])

    def test_a_fallback_notices_a_log_that_appears(self):
        db = self.open_database(unsplittable=True)
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.assertIn("signed as bytes", self.sign("a.db").out)
        self.assertEqual(self.verdict(), "intact")
        db.execute(UPDATE)
        self.assert_log_differs()

    def test_every_splitter_notices_a_log_that_grows_or_goes(self):
        db = self.open_database(unsplittable=True)
        for number, split in enumerate(("auto", "bytes", "chunks", "lines")):
            with self.subTest(split=split):
                self.assertIn("is signed with it", self.sign("a.db", "--split", split).out)
                self.assertEqual(self.verdict(), "intact")
                self.write("copy", self.read("a.db"))
                self.assertEqual(self.verify("copy", "-s", "a.db.mlss")["verdict"], "modified")
                db.execute(f"UPDATE people SET score = {number + 10}")
                self.assert_log_differs()

    def test_a_signature_from_a_pipe_notices_a_log(self):
        db = self.open_database(unsplittable=False)
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.sign("-", "--split", "bytes", "-o", "a.db.mlss", input=self.read("a.db"))
        db.execute(UPDATE)
        self.assert_log_differs()

    def test_a_signature_of_shards_says_that_it_misses_the_log(self):
        db = self.open_database(unsplittable=False)
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.mlss("digest", "--shard=1/1", "-o", "shard", "a.db")
        self.sign("shard", "--digests", "-o", "a.db.mlss")
        self.assertFalse(self.verify("a.db").get("detail"))
        db.execute(UPDATE)
        self.assertIn("does not cover", self.verify("a.db")["detail"])

    def test_the_log_lies_beside_the_target_of_a_link(self):
        self.signed(WAL + PEOPLE)
        (self.dir / "in").mkdir()
        os.symlink("../a.db", self.dir / "in" / "first")
        os.symlink(self.dir / "in" / "first", self.dir / "second")
        with closing(self.connect()) as db:
            db.execute(UPDATE)
            self.assertEqual(self.verify("second", "-s", "a.db.mlss")["verdict"], "modified")

    @unittest.skipUnless(os.geteuid() == 0, "it must become another user")
    def test_a_folder_above_need_not_be_searchable(self):
        self.signed(PEOPLE)
        inner = self.dir / "in"
        inner.mkdir()
        for name in ("a.db", "a.db.mlss", "k.pub"):
            shutil.copyfile(self.dir / name, inner / name)
            (inner / name).chmod(0o644)
        inner.chmod(0o755)
        try:
            report = self.verify("a.db", cwd=inner, user=54321)
        except PermissionError:
            self.skipTest("another user cannot run the command")
        self.assertEqual(report["verdict"], "intact")


class DeadLogs(DatabaseCase):
    def assert_copy_is_intact(self):
        for split in ("sqlite", "bytes"):
            self.sign("a.db", "--split", split)
            self.write("copy", self.read("a.db"))
            self.assertEqual(self.verify("copy", "-s", "a.db.mlss")["verdict"], "intact")
            self.assertEqual(self.verdict(), "intact")

    def test_a_journal_that_is_kept(self):
        self.create("PRAGMA journal_mode=PERSIST;" + PEOPLE)
        self.assertTrue(self.read("a.db-journal"))
        self.assert_copy_is_intact()

    def test_a_log_that_was_checkpointed(self):
        with closing(self.connect()) as db:
            db.executescript(f"{WAL} {PEOPLE} PRAGMA wal_checkpoint(RESTART)")
            self.assert_copy_is_intact()
            db.executescript(f"{UPDATE}; PRAGMA wal_checkpoint(FULL)")
            self.assert_copy_is_intact()

    def test_a_log_of_a_transaction_that_is_still_open(self):
        self.create(WAL + PEOPLE)
        with closing(self.connect()) as db:
            db.executescript("PRAGMA cache_size=1; BEGIN;"
                             "UPDATE people SET score = zeroblob(99999)")
            self.assertGreater(len(self.read("a.db-wal")), 9999)
            self.assert_copy_is_intact()

    def test_a_damaged_log_is_dead_just_when_sqlite_ignores_it(self):
        """The last commit undoes the one before, so only some starts of the log change a row."""
        self.signed(WAL + PEOPLE)
        with closing(self.connect()) as db:
            db.executescript(f"{UPDATE}; UPDATE people SET score = NULL WHERE id = 3")
            file, log = self.read("a.db"), self.read("a.db-wal")
        frames = range(32, len(log), 24 + 4096)
        seen = set()
        for at in [*range(0, 32, 4), *(f + k for f in frames for k in (0, 4, 8, 16, 20, 99))]:
            self.write("a.db", file)
            self.write("a.db-wal", log[:at] + bytes([log[at] ^ 1]) + log[at + 1:])
            verdict = self.verdict()
            with closing(sqlite3.connect(self.dir / "a.db")) as db:
                (score,), = db.execute("SELECT score FROM people WHERE id = 3")
            self.assertEqual(verdict == "modified", score is not None, at)
            self.assertEqual(verdict == "intact", self.read("a.db") == file, at)
            seen.add(verdict)
        self.assertLessEqual({"intact", "modified"}, seen)

    def test_a_log_with_pages_of_another_size_is_live(self):
        self.signed(WAL + PEOPLE)
        file = self.read("a.db")
        for size, verdict in ((4096, "intact"), (512, "modified")):
            header = struct.pack(">6I", 0x377F0683, 3007000, size, 0, 1, 2)
            frame, page = struct.pack(">II", 2, len(file) // size), file[size:2 * size]
            self.write("a.db-wal", header + checksum(header) + frame + header[16:]
                       + checksum(header + frame + page) + page)
            self.assertEqual(self.verdict(), verdict)

    def test_a_signature_that_holds_a_dead_journal(self):
        """The golden one is from before journals were told apart."""
        name = "sqlite-dead-journal"
        path = layout.lay_out(name, self.dir)
        for _ in range(2):
            self.mlss("verify", "-p", layout.public_key_of(name),
                      "-s", layout.signature_of(name), path)
            (self.dir / f"{path.name}-journal").unlink(missing_ok=True)
