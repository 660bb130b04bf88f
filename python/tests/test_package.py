"""The installed package, as a program uses it."""

import json
import os
import pickle
import random
import re
import signal
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import mlss

RECORDS = [b"record %d" % j for j in range(200)]
TEXT = b"".join(record + b"\n" for record in RECORDS)
NOISE = random.Random(1).randbytes(300_000)


def spoil(data: bytes, at: int, length: int = 1) -> bytes:
    return data[:at] + bytes(byte ^ 1 for byte in data[at:at + length]) + data[at + length:]


class Case(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(scratch.name)
        self.key = mlss.Key.generate()
        self.key.save("k.key", "k.pub")


class Verifying(Case):
    def test_a_report_is_true_only_if_intact(self) -> None:
        signature = mlss.sign(TEXT, "k.key", split="lines", editable="2", comment="naïve", time=5)
        for verdict, data in {"intact": TEXT, "appended": TEXT + b"x\n", "modified": TEXT[1:],
                              "reformatted": TEXT.replace(b"\n", b"\r\n"),
                              "filled": TEXT.replace(b"record 1\n", b"Ada\n")}.items():
            report = mlss.verify(data, signature, "k.pub")
            self.assertEqual((report.verdict, bool(report)), (verdict, verdict == "intact"))
        self.assertEqual(report.changes[0].value, "Ada")
        self.assertEqual((report.info.comment, report.info.time, report.info.fingerprint),
                         ("naïve", 5, self.key.fingerprint))
        self.assertEqual(pickle.loads(pickle.dumps(report)), report)
        report = mlss.verify(TEXT[1:], signature, self.key, locate=False)
        self.assertEqual((bool(report), report.located, report.changes), (False, "none", ()))

    def test_an_unauthentic_signature_raises(self) -> None:
        good, other = bytes(mlss.sign(TEXT, self.key)), mlss.Key.generate()
        self.assertTrue(mlss.verify(TEXT, good, [other, Path("k.pub")]))
        cases: list[tuple[bytes, list[mlss.Key]]] = [
            (good, [other]), (spoil(good, 99), [self.key]), (b"", [self.key]),
            (good, [self.key, mlss.Key.load_revoked("k.pub")])]
        for signature, keys in cases:
            with self.assertRaisesRegex(mlss.UnauthenticError, "signature|key"):
                mlss.verify(TEXT, signature, keys)
            with self.assertRaises(mlss.UnauthenticError):
                mlss.repair(TEXT, signature=signature, key=keys, output="out")

    def test_records(self) -> None:
        signature = mlss.sign(RECORDS, self.key)
        self.assertTrue(mlss.verify([bytearray(each) for each in RECORDS], signature, self.key))
        after = [b""] + RECORDS[:50] + [b"a\0b"] + RECORDS[51:100] + RECORDS[102:]
        changes = mlss.verify(after, signature, self.key).changes
        self.assertEqual([(c.kind, list(c.signed), list(c.current)) for c in changes],
                         [("inserted", [], [0]), ("modified", [50], [51]),
                          ("deleted", [100, 101], [])])
        self.assertFalse(mlss.verify([b"ab", b"c"], mlss.sign([b"a", b"bc"], self.key), self.key))
        self.assertTrue(mlss.verify(b"", mlss.sign(b"", self.key), self.key))
        self.assertTrue(mlss.verify([], mlss.sign([], self.key), self.key))

    def test_it_agrees_with_the_command(self) -> None:
        table = "id,name,sum\n" + "".join(f"{j},name {j},{j * j}\n" for j in range(99))
        path = Path("t.csv")
        path.write_text(table)
        mlss.sign(path, "k.key", armor=True).save("t.csv.mlss")
        self.assertTrue(Path("t.csv.mlss").read_text().startswith("-----BEGIN"))
        path.write_text(table.replace("name 7,", "other,"))
        report = mlss.verify(path, "t.csv.mlss", "k.pub", html="page.html")
        command = [os.environ["MLSS"], "verify", "--json", "-p", "k.pub", "t.csv"]
        theirs = json.loads(subprocess.run(command, capture_output=True).stdout)
        [change] = report.changes
        for name in "kind", "label", "offset", "length":
            self.assertEqual(getattr(change, name), theirs["changes"][0][name])
        self.assertEqual((change.columns, report.proven, report.info.unit), (("name",), 99, "row"))
        self.assertIn("row 9", Path("page.html").read_text())

    def test_a_folder(self) -> None:
        os.mkdir("t")
        odd = os.fsdecode(b"caf\xe9")
        for name in odd, "b", "c.tmp":
            Path("t", name).write_bytes(os.fsencode(name) * 9)
        signature = mlss.sign("t", self.key, exclude="*.tmp", follow_links=True)
        os.rename("t/" + odd, "t/z")
        report = mlss.verify("t", signature, self.key)
        self.assertEqual([(c.kind, c.label, c.signed_label) for c in report.changes],
                         [("moved", "z", odd)])
        self.assertEqual(report.files, mlss.Files(frozenset(["other"]), 2, 2, 1, 1, 0))
        self.assertEqual((report.info.excludes, report.info.flags), (("*.tmp",), {"follow_links"}))
        self.assertIn("warning", mlss.sign("t", self.key, exclude=["*"]).notices[0])

    def test_a_growing_log_is_signed_again_only_if_it_was_left_alone(self) -> None:
        log = Path("log")
        log.write_bytes(TEXT + b"half a")
        first = mlss.sign(log, self.key, split="lines", d=3, growing=True)
        self.assertTrue(mlss.verify(TEXT, first, self.key))
        log.write_bytes(TEXT + b"half a line\n")
        report = mlss.verify(log, mlss.sign(log, self.key, previous=first), self.key)
        self.assertEqual((report.verdict, report.info.d), ("intact", 3))
        with self.assertRaises(mlss.UnauthenticError):
            mlss.sign(log, mlss.Key.generate(), previous=first)
        self.assertRaises(mlss.ChangedError, mlss.sign, spoil(TEXT, 3), self.key, previous=first)

    def test_threads_share_a_key(self) -> None:
        def changed(j: int) -> range:
            signature = mlss.sign(RECORDS, self.key, d="all")
            after = RECORDS[:j] + [b"x"] + RECORDS[j + 1:]
            return mlss.verify(after, signature, self.key, progress=max).changes[0].current

        with ThreadPoolExecutor(4) as pool:
            self.assertEqual(list(pool.map(changed, range(20))),
                             [range(j, j + 1) for j in range(20)])


class Manual(Case):
    def test_its_examples_print_what_they_say(self) -> None:
        page = Path(os.environ["MLSS_SOURCE"], "docs/python.md").read_text(encoding="utf-8")
        program = "".join(re.findall("```python\n(.*?)```", page, re.S))
        printed = subprocess.check_output([sys.executable, "-c", program], text=True)
        self.assertEqual(printed.splitlines(), re.findall("# (.*)", program))


class Repairing(Case):
    def test_from_two_damaged_copies(self) -> None:
        signature = mlss.sign(NOISE, self.key, split="bytes:1000")
        Path("copy").write_bytes(spoil(NOISE, 5))
        self.assertTrue(mlss.repair("copy", spoil(NOISE, 9000), signature=signature, key="k.pub",
                                    output="out"))
        self.assertEqual(Path("out").read_bytes(), NOISE)

    def test_records_from_several_copies(self) -> None:
        signature = mlss.sign(RECORDS, self.key)
        first = [b"new"] + RECORDS[150:160] + RECORDS[:7] + RECORDS[9:150] + RECORDS[160:]
        second = RECORDS[:100] + [b"forged"] * 3 + RECORDS[170:]
        result = mlss.repair(first, second, signature=signature, key=self.key)
        self.assertEqual((bool(result), list(result.records)), (True, RECORDS))
        for partial, records in (False, []), (True, RECORDS[:7] + RECORDS[9:]):
            result = mlss.repair(first, signature=signature, key=self.key, partial=partial)
            self.assertEqual((bool(result), list(result.records), result.missing),
                             (False, records, (mlss.Missing(None, "block", range(7, 9)),)))
        with self.assertRaisesRegex(mlss.UsageError, "needs an output"):
            mlss.repair(TEXT, signature=signature, key=self.key)

    def test_from_recovery_data(self) -> None:
        signature = mlss.sign(NOISE, self.key, recovery="spare", recovery_percent=10)
        self.assertAlmostEqual(os.path.getsize("spare"), 30_000, delta=6000)
        self.assertTrue(mlss.repair(spoil(NOISE, 5000, 3000), signature=signature, key=self.key,
                                    output="out", recovery="spare"))
        self.assertEqual(Path("out").read_bytes(), NOISE)

    def test_what_is_missing_is_named(self) -> None:
        signature = mlss.sign(NOISE, self.key, split="bytes:1000")
        for partial in False, True:
            result = mlss.repair(spoil(NOISE, 2500, 100), signature=signature, key=self.key,
                                 output="out", partial=partial)
            self.assertEqual((bool(result), result.written, os.path.exists("out")),
                             (False, partial, partial))
            self.assertEqual(result.missing, (mlss.Missing(None, "byte", range(2000, 3000)),))


class Trouble(Case):
    def test_errors_have_their_classes_and_causes(self) -> None:
        cases: list[tuple[type[Exception], str, Any, dict[str, Any]]] = [
            (mlss.FileError, "absent", "absent", {}),
            (mlss.UsageError, "nonsense", TEXT, {"split": "nonsense"}),
            (mlss.FormatError, "line 1", b"{x", {"split": "json"}),
            (mlss.UsageError, "NUL", "k.pub\0x", {}),
            (mlss.UsageError, "d must", TEXT, {"d": -1}),
            (mlss.UsageError, "threads must", TEXT, {"threads": 2**32}),
            (TypeError, "record 1 must be bytes", [b"a", "k.pub"], {}),
            (TypeError, "not NoneType", None, {})]
        for kind, cause, data, options in cases:
            with self.assertRaisesRegex(kind, cause):
                mlss.sign(data, self.key, **options)
        self.assertRaises(mlss.BadKeyError, mlss.sign, TEXT, "k.pub")
        self.assertRaises(mlss.Error, mlss.sign(TEXT, self.key).save, "k.key")
        self.assertRaises(mlss.UsageError, mlss.verify, TEXT, mlss.sign(TEXT, self.key), [])

    def test_a_passphrase(self) -> None:
        self.key.save("locked", "locked.pub", "sésame")
        opened = mlss.Key.load_private("locked", "sésame")
        self.assertEqual(opened.fingerprint, self.key.fingerprint)
        self.assertRaisesRegex(mlss.BadKeyError, "passphrase", mlss.Key.load_private, "locked")

    def test_progress_can_cancel(self) -> None:
        signature, seen = mlss.sign(NOISE, self.key), []
        mlss.verify(NOISE, signature, self.key, progress=lambda *step: seen.append(step))
        self.assertEqual(seen[-1], (len(NOISE), len(NOISE)))
        with self.assertRaises(ZeroDivisionError):
            mlss.verify(NOISE, signature, self.key, progress=lambda done, total: 1 / 0)
        self.addCleanup(signal.signal, signal.SIGINT,
                        signal.signal(signal.SIGINT, signal.default_int_handler))
        with self.assertRaises(KeyboardInterrupt):
            mlss.sign(NOISE, self.key, progress=lambda *_: signal.raise_signal(signal.SIGINT))
        self.assertIs(signal.getsignal(signal.SIGINT), signal.default_int_handler)

    def test_a_library_that_is_missing_or_too_old(self) -> None:
        for name, cause in ("/absent.so", "set MLSS_LIBRARY"), ("libc.so.6", "needs a newer mlss"):
            done = subprocess.run([sys.executable, "-c", "import mlss; mlss.Key.generate()"],
                                  env={"MLSS_LIBRARY": name}, capture_output=True, text=True)
            self.assertRegex(done.stderr, "LibraryError: .*" + cause)

    def test_it_is_installed_with_its_types(self) -> None:
        folder = Path(mlss.__file__).parent
        self.assertTrue(folder.is_relative_to(sys.prefix) and (folder / "py.typed").exists())
