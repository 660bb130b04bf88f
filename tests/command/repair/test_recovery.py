"""Repair from the recovery data of `sign --recovery`."""

import os
import random
import sqlite3
from contextlib import closing

from repair.common import RepairCase, edited, gaps, log, noise, overwritten, spliced

DATA = noise(1 << 20)
RECOVERY = "f.mlss-recovery"


class Damage(RepairCase):
    def test_sectors_a_run_and_shifts_under_any_splitter(self):
        sectors = random.Random(1).sample(range(0, len(DATA), 512), 15)
        for options in ([], ["--split=bytes:1000"], ["--split=chunks"], ["--split=lines", "-d1"],
                        ["--whole-digest=plain", "--hash=sha3-256"]):
            self.signed("f", DATA, "--recovery=5%", *options)
            for damaged in (overwritten(DATA, sectors, 512), DATA[:9000] + DATA[29000:],
                            spliced(DATA, sectors), DATA[:-20000], DATA[7:] + b"more",
                            DATA[500000:] + DATA[:500000]):
                self.assert_repairs("f", DATA, damaged)

    def test_fifty_row_edits_in_three_megabytes(self):
        rows = log(80000)
        self.signed("f.csv", b"".join(rows), "--recovery=5%")
        damaged = edited(rows, random.Random(2).sample(range(len(rows)), 50))
        self.assert_repairs("f.csv", b"".join(rows), damaged)

    def test_several_shares_of_cells(self):
        data = noise(400000)
        self.signed("f", data, "--recovery=200%")
        (self.dir / "f").unlink()
        self.repair("f")
        self.assertTrue(self.read("out") == data)

    def test_sizes_around_a_slice(self):
        for size in (0, 1, 63, 64, 65, 128, 1000, 4097):
            done = self.signed("f", DATA[:size], "--recovery=1%")
            self.assertIn("larger than the share", done.out)
            self.assert_repairs("f", DATA[:size], b"x" + overwritten(DATA[:size], [size // 2]))

    def test_zeros_and_repeats_cost_nothing(self):
        data = b"".join(bytes(5000) + b"abc" * 3000 + noise(900, k) for k in range(60))
        self.signed("f", data, "--recovery=5%")
        self.assert_repairs("f", data, spliced(data, range(1000, len(data), 74777)))

    def test_copies_and_cells_add_up(self):
        self.signed("f", DATA, "--recovery=3%")
        self.assert_repairs("f", DATA, DATA[:500000], b"shifted" + DATA[505000:])

    def test_converted_line_ends_and_an_edit(self):
        rows = log(5000)
        self.signed("f", b"".join(rows), "--recovery=10%")
        self.assert_repairs("f", b"".join(rows), edited(rows, [5, 70, 900]).replace(b"\n", b"\r\n"))

    def test_too_much_says_what_is_missing_and_what_would_do(self):
        damaged = overwritten(DATA, [1 << 16], 1 << 16)
        self.signed("f", DATA, "--recovery=50000", "--split=bytes:4K")
        self.write("f", damaged)
        result = self.repair("f", code=1)
        self.assertEqual(gaps(result), [(None, 1 << 16, (2 << 16) - 1)])
        self.assertEqual((result["output"], result["missing"]), (None, 1 << 16))
        self.signed("f", DATA, f"--recovery={50000 + result['recovery_short']}")
        self.assert_repairs("f", DATA, damaged)

    def test_a_partial_output_past_the_signature_is_called_unproven(self):
        self.signed("f", DATA, "--recovery=3%", "--split=bytes:1K", "-d2")
        self.write("f", overwritten(DATA, range(0, len(DATA), 8192)))
        result = self.repair("f", "--partial", code=1)
        self.assertEqual((result["output"], result["proven"]), ("out", False))
        expected = bytearray(DATA)
        for _, first, last in gaps(result):
            expected[first:last + 1] = bytes(last + 1 - first)
        self.assertEqual(len(gaps(result)), 128)
        self.assertTrue(self.read("out") == expected)


class DamagedRecovery(RepairCase):
    def test_it_helps_as_far_as_it_can(self):
        self.signed("f", DATA, "--recovery=10%")
        whole = self.read(RECOVERY)
        for broken in (whole[:len(whole) * 2 // 3], whole[len(whole) // 3:],
                       bytes(30000) + whole[30000:], whole[:40000] + b"x" + whole[40000:],
                       overwritten(whole, range(0, len(whole), 5000))):
            self.write(RECOVERY, broken)
            result = self.assert_repairs("f", DATA, spliced(DATA, range(99, len(DATA), 200000)))
            self.assertIn("is damaged", result["notes"])

    def test_signed_digests_stand_in_for_both_tables(self):
        self.signed("f", DATA, "--recovery=10%", "--split=bytes:1K")
        whole = self.read(RECOVERY)
        self.write(RECOVERY, whole[:136] + bytes(20000) + whole[20136:-20000])
        self.assert_repairs("f", DATA, overwritten(DATA, [5, 700000]))

    def test_useless_data_is_named_and_does_no_harm(self):
        self.signed("f", DATA[::-1], "--recovery=2%")
        self.assertIn("from an earlier signing", self.signed("f", DATA).out)
        for content, why in ((self.read(RECOVERY), "another signature"), (b"", "no recovery data")):
            self.write(RECOVERY, content)
            result = self.assert_repairs("f", DATA, overwritten(DATA, [1]), DATA[:500000])
            self.assertIn(why, result["notes"])


class Signing(RepairCase):
    def test_the_size_is_that_of_the_whole_file_and_it_is_secret(self):
        for asked, size in (("2%", len(DATA) // 50), ("12.5%", len(DATA) // 8), ("300K", 307200)):
            self.assertIn("as secret as the data", self.signed("f", DATA, "--recovery", asked).out)
            stat = (self.dir / RECOVERY).stat()
            self.assertTrue(0.75 * size < stat.st_size <= size, (asked, stat.st_size))
            self.assertEqual(stat.st_mode & 0o777, 0o600)

    def test_threads_do_not_change_it(self):
        self.signed("f", DATA, "--recovery=5%", "--threads=1")
        first = self.read(RECOVERY)
        self.sign("f", "--recovery=5%", "--threads=4")
        self.assertTrue(self.read(RECOVERY) == first)

    def test_pipes(self):
        data = DATA * 2 + noise(99, 2)
        self.sign("-", "--recovery=3%", "-o", "sig", input=data)
        self.repair("-", "-s", "sig", input=spliced(data, [3, 1 << 20, len(data) - 20]))
        self.assertTrue(self.read("out") == data)

    def test_another_place(self):
        self.signed("f", DATA, "--recovery=2%", "--recovery-file=elsewhere")
        self.assert_repairs("f", DATA, DATA[1:], args=["--recovery=elsewhere"])

    def test_refusals(self):
        self.write("f", b"".join(log(999)))
        self.write("notes", "mine")
        for options, why in ((["2%", "--redactable"], "hidden content"), (["100"], "at least"),
                             (["0%"], "a share such as"), (["2.5"], "a share such as"),
                             (["5000%"], "limit"), (["2%", "--recovery-file=f"], "same file"),
                             (["2%", "--recovery-file=f.mlss"], "cannot both"),
                             (["2%", "--recovery-file=notes"], "is not recovery data")):
            self.assertIn(why, self.sign("f", "--recovery", *options, code=2).err)
        self.assertEqual(set(os.listdir(self.dir)), {"f", "notes", "k.key", "k.pub"})

    def test_verify_mentions_repair_and_skips_the_file(self):
        self.signed("f", DATA, "--recovery=2%")
        self.assertNotIn("repair", self.mlss("verify", "-p", "k.pub", "f", "f.mlss", RECOVERY).out)
        self.write("f", DATA[1:])
        self.assertIn("mlss repair", self.mlss("verify", "-p", "k.pub", "f", code=1).out)

    def test_a_database_and_its_logs(self):
        with closing(sqlite3.connect(self.dir / "db", isolation_level=None)) as db:
            db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t AS SELECT 1 AS a")
            self.assertIn("checkpoint", self.sign("db", "--recovery=50%", code=2).err)
            self.sign("db")
            self.assertIn("-wal", self.repair("db", code=2)["error"])
        original = self.read("db")
        self.sign("db", "--recovery=50%")
        with closing(sqlite3.connect(self.dir / "db", isolation_level=None)) as db:
            db.execute("UPDATE t SET a = 2")
            self.assert_repairs("db", original, self.read("db"))
        self.assert_repairs("db", original, self.read("db"))
        self.write("out-wal", "left over")
        self.assertIn("out-wal exists", self.repair("db", code=2)["error"])
