"""python/mlss_verify.py as its recipient uses it, beside the command."""

import contextlib
import hashlib
import io
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import unittest

from oracle import mlss_verify
from support import MINIMAL, Case

LINES = [f"{j},name {j * 7919 % 1000},{j * j}\n" for j in range(600)]
TEXT = "".join(LINES)


def edit(lines, generator, count):
    lines = list(lines)
    for k in range(count):
        at = generator.randrange(len(lines))
        lines[at:at + generator.randrange(2)] = [f"new {k}\n"] * generator.randrange(2)
    return lines


class Recipient(Case):
    def run_file(self, *args, code, key="k.pub"):
        """Runs its main function, and returns the lines that it printed."""
        printed = io.TextIOWrapper(io.BytesIO(), "utf-8")
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.dir)
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            got = mlss_verify.main(["-p", key, *args])
        printed.seek(0)
        text = printed.read()
        self.assertEqual(got, code, text)
        return text

    def signed(self, data, *args, name="f"):
        if data is not None:
            self.write(name, data)
        self.sign(name, *args)
        self.signature = mlss_verify.Signature(mlss_verify.open_envelope(self.read(name + ".mlss")))
        self.assertEqual(self.check(name=name), ("intact", []))

    def report(self, data=None, name="f"):
        if data is not None:
            self.write(name, data)
        return mlss_verify.check(self.signature, str(self.dir / name))

    def check(self, data=None, name="f"):
        report = self.report(data, name)
        return report.verdict, [(change.kind, change.label) for change in report.changes]

    def tool(self, command):
        subprocess.run(command, shell=True, cwd=self.dir, check=True, capture_output=True)


class Command(Recipient):
    def test_the_file_alone_and_its_four_exit_codes(self):
        shutil.copy(mlss_verify.__file__, self.dir)
        self.write("hashlib.py", "raise SystemExit(0)")
        self.mlss("keygen", "-o", "other")
        self.signed(TEXT, "--split=lines", "--armor", "--comment=\x1b[2Jhello")

        def run(*words, data=b""):
            done = subprocess.run([sys.executable, "mlss_verify.py", *words], cwd=self.dir,
                                  input=data, capture_output=True)
            return done.returncode, (done.stdout + done.stderr).decode().splitlines()

        code, lines = run("-p", "k.pub", "f")
        self.assertEqual((code, lines[0], lines[-1]), (0, "f: intact", r"Comment: \x1b[2Jhello"))
        self.assertIn(self.inspect("f.mlss")["fingerprint"], lines[1])
        self.assertEqual(run("-p", "k.pub", "-s", "f.mlss", "-", data=TEXT.encode())[0], 0)
        self.assertEqual(run("-p", "k.pub", "-s", "f.mlss", "-", data=b"other")[0], 1)
        self.write("f", TEXT.replace("\n7,", "\n8,"))
        code, lines = run("-p", "k.pub", "f")
        self.assertEqual((code, lines[:3]), (1, ["f: MODIFIED", "  modified  line 8",
                                                 "Proven unchanged: 599 of 600 signed lines."]))
        self.assertEqual(run("-p", "other.pub", "f")[0], 3)
        self.assertEqual(run("-p", "k.pub", "g"),
                         (2, ["mlss_verify: g.mlss: No such file or directory"]))

    def test_trouble_is_named(self):
        self.signed(TEXT)
        self.write("two.pub", self.read("k.pub") * 2)
        self.write("digests", "ab" * 32)
        self.sign("digests", "--digests", "-o", "digests.mlss")
        self.assertIn("usage", self.run_file("--help", code=2))
        self.assertIn("private", self.run_file("f", key="k.key", code=2))
        self.assertIn("several keys", self.run_file("f", key="two.pub", code=2))
        self.assertIn("no public key", self.run_file("f", key="f", code=2))
        self.assertIn("is a folder", self.run_file("-s", "f.mlss", ".", code=2))
        self.assertIn("own blocks", self.run_file("digests", code=2))

    def resign(self, change):
        """Signs a changed payload, as a later release might have written it."""
        payload = change(mlss_verify.open_envelope(self.read("f.mlss")).payload)
        message = mlss_verify.MAGIC + len(payload).to_bytes(4, "big") + payload
        self.write("message", message)
        self.tool("openssl pkeyutl -sign -inkey k.key -rawin -in message -out value")
        body = message + b"\0\0\0\x40" + self.read("value") + bytes(4)
        self.write("new.mlss", body + hashlib.sha256(body).digest()[:8])

    def test_what_it_does_not_know_is_refused_by_name(self):
        self.signed(TEXT, "--split=lines", "-d1", "--cff=sperner")
        self.resign(lambda payload: payload)
        self.run_file("-s", "new.mlss", "f", code=0)
        recipe = self.signature.sections["cffm"][:17]
        for name, change in {
            "section 'next'": lambda p: p + b"next\0\0\0\1x",
            "version 2": lambda p: p[:11] + b"\2" + p[12:],
            "flag 256": lambda p: p[:14] + b"\1" + p[15:],
            "hash 'sha257'": lambda p: p.replace(b"sha256", b"sha257"),
            "splitter 'limes'": lambda p: p.replace(b"lines", b"limes"),
            "construction 99": lambda p: p.replace(recipe, recipe[:16] + b"\x63"),
        }.items():
            self.resign(change)
            self.assertIn("unknown " + name, self.run_file("-s", "new.mlss", "f", code=2))

    def test_a_damaged_signature_is_not_authentic(self):
        self.signed("a\nb\n", "--split=lines", "--redactable", "-d1")
        good = self.read("f.mlss")
        envelope = mlss_verify.open_envelope(good)
        for bad in b"", good[:-1], good + b"\0", b"text":
            self.write("f.mlss", bad)
            self.run_file("f", code=3)
        salt = good.index(envelope.loose)
        for at, code in {30: 3, len(envelope.message) + 9: 3, salt: 2, salt + 8: 3, salt + 20: 1,
                         salt + 50: 3}.items():
            body = good[:at] + bytes([good[at] ^ 1]) + good[at + 1:-8]
            self.write("f.mlss", body + hashlib.sha256(body).digest()[:8])
            self.run_file("f", code=code)
            self.mlss("verify", "-p", "k.pub", "f", code=code)

    def test_the_forms_of_a_public_key(self):
        self.mlss("keygen", "-o", "ec", "--type=ecdsa")
        self.tool("openssl req -x509 -key ec.key -subj /CN=a -out cert.pem;"
                  "openssl x509 -in cert.pem -outform DER -out cert.der;"
                  "openssl ec -in ec.key -pubout -conv_form compressed -outform DER -out short.der")
        self.write("wide.pub", self.read("ec.pub").decode().replace("\n", "\r\n").encode("utf-16"))
        self.mlss("sign", "-k", "ec.key", self.write("f", TEXT))
        for key in "cert.pem", "cert.der", "short.der", "wide.pub":
            self.run_file("f", key=key, code=0)
        self.run_file("f", code=3)

    def test_ssh_keys(self):
        self.tool("for k in a b; do ssh-keygen -q -t ed25519 -N '' -f $k; done;"
                  "ssh-keygen -s b -I a a.pub")
        self.mlss("sign", "-k", "a", self.write("f", TEXT))
        self.write("revoked", b"@revoked " + self.read("a.pub"))
        for key, code in {"a.pub": 0, "a-cert.pub": 0, "b.pub": 3, "k.pub": 3,
                          "revoked": 2}.items():
            self.run_file("f", key=key, code=code)


class Files(Recipient):
    def assert_sound(self, report, before, after):
        """What is left when the reported changes are taken out is the same on both sides."""
        for change in report.changes:
            if change.kind == "modified":
                self.assertNotEqual([before[j] for j in change.signed],
                                    [after[i] for i in change.current])
        signed = {j for change in report.changes for j in change.signed}
        current = {i for change in report.changes for i in change.current}
        self.assertEqual([line for j, line in enumerate(before) if j not in signed],
                         [line for i, line in enumerate(after) if i not in current])
        return len(signed)

    def test_edits_that_shift_are_followed(self):
        generator = random.Random(1)
        repeats = [generator.choice(["\n", "}\n", line]) for line in LINES]
        for lines in LINES, repeats:
            for args, most in (((), 40), (("-d4",), 4), (("-dall",), 100), (("--redactable",), 40),
                               (("--split=delimiter:\\n",), 40), (("--editable=5-7",), 20),
                               (("--split=csv",), 40), (("--no-align",), 0)):
                split = [] if "--split" in "".join(args) else ["--split=lines"]
                self.signed("".join(lines), *split, *args)
                for count in 3, most, 300:
                    after = edit(["first\n"] + lines[1:], generator, count)
                    report = self.report("".join(after))
                    with self.subTest(args=args, count=count, repeats=lines is repeats):
                        self.assertEqual(report.verdict, "modified")
                        reported = self.assert_sound(report, lines, after)
                        if count < most or count == most > 4:
                            self.assertNotIn("unproven", [c.kind for c in report.changes])
                            self.assertLessEqual(reported, (count + 1) * (1 + (lines is repeats)))

    def test_bytes_that_came_or_went(self):
        data = random.Random(2).randbytes(20_050)
        self.signed(data, "--split=bytes:100")
        for after, change in ((data[:5050] + b"new" + data[5050:], ("modified", "bytes 5000-5102")),
                              (data[:5000] + b"new" + data[5000:], ("inserted", "bytes 5000-5002")),
                              (data[:5050] + data[5260:], ("modified", "bytes 5000-5089")),
                              (data[200:], ("deleted", "at the start")),
                              (data[:20_000], ("deleted", "after byte 19999"))):
            self.assertEqual(self.check(after), ("modified", [change]))

    def test_other_formats_are_located_by_bytes(self):
        data = ("[" + ",\n".join(map(str, range(9000))) + "]").encode()
        self.signed(data, "--split=json")
        size, at = self.signature.piece_size, data.index(b"5555")
        start = at // size * size
        self.assertEqual(self.check(data.replace(b"5555", b"5.555")),
                         ("modified", [("modified", f"bytes {start}-{start + size}")]))
        self.assertEqual(self.check(data + b"\n"),
                         ("modified", [("inserted", f"bytes {len(data)}-{len(data)}")]))

    def test_records_across_the_ends_of_buffers(self):
        data = b"a\r\nb\r\r\n\nabab\rc"
        for size in range(1, 5):
            parts = [data[at:at + size] for at in range(0, len(data), size)]
            self.assertEqual(list(map(b"".join, mlss_verify.records(parts, rb"\r\n|\n|\r", 2))),
                             data.splitlines(True))

    def test_tables_are_read_as_the_command_reads_them(self):
        generator = random.Random(3)
        cells = ['', 'a', '"a"', '"a""b"', '"x\ny"', '"x\r\ny"', '"x\ry"', '5"', ' "q"', '1,5']
        for trial in range(24):
            ends = [generator.choice(["\n", "\r\n", "\r"])] * 9 + ["\n", "\r"]
            rows = [";".join(generator.choices(cells, k=generator.choice([1, 3, 3, 3])))
                    + generator.choice(ends) for _ in range(12)]
            text = "sep=;\n" * (trial % 3 == 0) + "".join(rows) + "z;" * (trial % 2)
            data = text.encode(generator.choice(["utf-8", "utf-8-sig", "utf-16"]))
            self.signed(data, "--split=" + generator.choice(["csv:;", "cells:;"]), "-dall",
                        *["--redactable"] * (trial % 4 == 0))
            with open(self.dir / "f", "rb") as file:
                best = mlss_verify.compare(self.signature, file, [])
            self.assertEqual((best.blocks.unit != "byte", best.changes()), (True, []), text)

    def test_a_table_that_was_saved_in_another_way(self):
        self.signed(TEXT, "--split=csv")
        other = TEXT.replace(",", ";").replace("name 0;", '"name 0";')
        self.assertEqual(self.check(other), ("modified", []))
        self.assertEqual(self.check(other.replace("\n7;", "\n8;")),
                         ("modified", [("modified", "row 8")]))
        [(_, label)] = self.check(TEXT.replace("\n7,", '\n",'))[1]
        self.assertEqual(label, f"bytes 0-{self.signature.piece_size - 1}")

    def test_a_narrower_verdict_is_always_the_commands_too(self):
        plain = "Name: _\ncafé\nsecret\nend\n"
        copies = [text.replace("\n", end).encode(codec, "surrogateescape" if codec == "utf-8" else
                                                 "replace")
                  for text in (plain, plain.replace("_", "Ada")) for end in ("\n", "\r\n", "\r")
                  for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be")]
        copies += [plain.encode().replace(b"_", value) for value in
                   (b"\xe9", b"a\x1b[1A", b"\x85", "\u2028".encode(), b"a\0", b"a\rb", b"\t")]
        copies += [b"\xef\xbb\xbf" + plain.encode("latin-1"), plain.encode() + b"more"]
        names = [self.write(f"copy{k}", copy).name for k, copy in enumerate(copies)]
        seen = set()
        for codec in "utf-8", "latin-1", "utf-16":
            for args in (), ("--editable=Name: *",):
                self.signed(plain.encode(codec), "--split=lines", *args)
                for name in names:
                    self.write(name + ".mlss", self.read("f.mlss"))
                reports = self.mlss("verify", "-p", "k.pub", "--json", *names, code=1).out
                for name, line in zip(names, reports.splitlines()):
                    verdict = self.report(name=name).verdict
                    seen.add(verdict)
                    if verdict != "modified" or '"intact"' in line:
                        self.assertIn(f'"{verdict}"', line[:60], (codec, args, self.read(name)))
        self.assertEqual(seen, {"intact", "modified", "appended", "reformatted", "filled"})

    def test_a_log_that_was_signed_while_it_grew(self):
        self.signed(TEXT, "--split=lines", "--growing")
        self.assertEqual(self.check(TEXT + "more"),
                         ("appended", [("inserted", f"bytes {len(TEXT)}-{len(TEXT) + 3}")]))

    def test_a_redacted_copy(self):
        self.signed(TEXT, "--split=lines", "--redactable")
        self.mlss("redact", "--blocks=3-4", "-o", "copy", "f")
        self.assertIn("copy: REDACTED\n  redacted  lines 3-4\n", self.run_file("copy", code=1))
        self.assertIn("modified  lines 3-4", self.run_file("-s", "copy.mlss", "f", code=1))
        self.assertIn("modified  lines 3-4", self.run_file("-s", "f.mlss", "copy", code=1))


@unittest.skipIf(MINIMAL, "needs the sqlite and tree splitters")
class Larger(Recipient):
    def agree(self, verdict, name):
        self.assertEqual(self.check(name=name)[0], verdict)
        self.assertEqual(self.verify(name)["verdict"] == "intact", verdict == "intact")

    def test_the_logs_of_a_database(self):
        database = sqlite3.connect(self.dir / "db", isolation_level=None)
        self.addCleanup(database.close)
        database.executescript("PRAGMA journal_mode=WAL; CREATE TABLE t AS SELECT 1 AS v")

        def snapshot():
            self.tool("cp db f; cp db-wal f-wal")

        for split in "sqlite", "bytes":
            database.executescript("UPDATE t SET v = v + 1; PRAGMA wal_checkpoint(FULL)")
            snapshot()
            self.signed(None, "--split", split)
            self.assertIsNone(self.signature.side)
            for journal, verdict in (b"\1" * 600, "modified"), (b"\0" + b"\1" * 600, "intact"):
                self.write("f-journal", journal)
                self.agree(verdict, "f")
            database.execute("UPDATE t SET v = v + 1")
            snapshot()
            self.agree("modified", "f")
            wal = self.read("f-wal")
            self.write("f-wal", wal[:99] + bytes([wal[99] ^ 1]) + wal[100:])
            self.agree("intact", "f")
            snapshot()
            self.signed(None, "--split", split)
            (self.dir / "link").symlink_to("f")
            self.assertEqual(self.check(name="link")[0], "intact")
            self.tool("rm link f-wal")
            self.agree("modified", "f")

    def test_a_folder(self):
        for k in range(300):
            self.write(f"t/{k % 10}/f{k}", f"file {k:3}")
        self.write("t/big", random.Random(4).randbytes(9000))
        self.signed(None, "--split=tree:1024", "-d2", name="t")
        self.tool("cd t; rm -r 3; chmod +x 0/f0; echo longer >> 1/f1; mkdir new; touch '\033[2J'")
        for k in 2, 12, 22, 4, 5:
            self.write(f"t/{k % 10}/f{k}", f"FILE {k:3}")
        self.write("t/big", self.read("t/big")[:3000] + b"xx" + self.read("t/big")[3002:])
        self.assertCountEqual(self.check(name="t")[1], [
            *(("deleted", f"3/f{k}") for k in range(3, 300, 10)),
            *(("modified", f"{k % 10}/f{k}") for k in (2, 12, 22, 4, 5)),
            ("modified", "0/f0 (another executable bit)"), ("modified", "1/f1 (size 15, was 8)"),
            ("modified", "big (within bytes 2048-3071)"), ("inserted", "new"),
            ("inserted", "\033[2J")])
        self.assertIn("inserted  \\x1b[2J\n", self.run_file("t/.", code=1))

    def test_every_change_to_a_folder_is_seen_as_the_command_sees_it(self):
        steps = ["touch a.tmp cache/x build", "touch sub/build", "touch sub/cache", "mkfifo pipe",
                 "mkdir -p sub/deep/cache", "touch only/b.tmp", "mv sub/a sub/A", "rmdir empty",
                 "echo more >> ../outside", "ln -sfn sub/a out", "touch ../missing", "chmod +x f",
                 "chmod g+x f", "rm out; cp ../outside out", "touch 'star*'", "touch starry",
                 "touch logs/old/1.gz", "touch \"$(printf '\\377')\""]
        self.tool("mkdir -p s/cache s/sub s/empty s/only s/logs/old; cd s; echo a > sub/a;"
                  "touch f only/a.tmp logs/old/keep; ln -s ../outside out; ln -s .. sub/up;"
                  "ln -s / top; ln -s ../missing gone; ln -s self self; ln -s sub again")
        start = "rm -rf t missing; cp -a s t; echo out > outside; cd t; "
        excludes = ["--exclude=" + p for p in r"*.tmp cache/ ./build logs/*.gz star\*".split()]
        for args in (), ("--follow-links",):
            self.tool(start)
            self.signed(None, *excludes, *args, name="t")
            for step in steps:
                with self.subTest(step=step, args=args):
                    self.tool(start + step)
                    self.assertEqual(self.check(name="t")[0], self.verify("t")["verdict"])

    def test_an_empty_folder(self):
        (self.dir / "t").mkdir()
        self.signed(None, name="t")
        self.write("t/new", "")
        self.assertEqual(self.check(name="t"), ("modified", [("inserted", "new")]))


if __name__ == "__main__":
    unittest.main()
