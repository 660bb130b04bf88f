"""What verify prints, as text and as JSON, and how it exits."""

import json
import os
import re
import unittest

from support import MINIMAL, Case

LINES = [f"line {i}\n" for i in range(1, 2001)]
DATED = {**os.environ, "SOURCE_DATE_EPOCH": "1797724800"}
REASSURING = r"(?i)verified|\bok\b|intact"
CONTROLS = r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"


class Signed(Case):
    def setUp(self):
        super().setUp()
        self.write("f", "".join(LINES))
        self.sign("f", "-d", 8, env=DATED)
        self.key = self.inspect("f.mlss")["fingerprint"]

    def text(self, lines, *args):
        self.write("f", "".join(lines))
        out = self.mlss("verify", "-p", "k.pub", *args, "f", code=1).out
        self.assertNotRegex(out.replace(self.key, ""), REASSURING)
        return out


class Text(Signed):
    def test_intact(self):
        self.assertEqual(self.mlss("verify", "-p", "k.pub", "f").out,
                         f"f: INTACT, as signed on 2026-12-20 by key {self.key}\n")

    def test_changes(self):
        lines = (LINES[:11] + ["x\n"] + LINES[12:530] + LINES[531:901] + ["y\n", "z\n"]
                 + LINES[901:1499] + ["w\n"] + LINES[1500:])
        self.assertEqual(self.text(lines).splitlines(), [
            "f: MODIFIED, 4 changes",
            "  line 12         modified",
            "  after line 530  1 line deleted",
            "  lines 901-902   inserted",
            "  line 1501       modified (was line 1500)",
            f"The other 1,997 lines are as signed on 2026-12-20 by key {self.key}"])

    def test_move(self):
        self.assertIn("  lines 98-100  moved from lines 3-5\n",
                      self.text(LINES[:2] + LINES[5:100] + LINES[2:5] + LINES[100:]))

    def test_a_long_list_is_summarised(self):
        self.sign("f", "-d", "all")
        out = self.text(["x\n" if i % 40 == 5 else line for i, line in enumerate(LINES)])
        self.assertIn("f: MODIFIED, 50 changes\n", out)
        self.assertIn("  and 30 more: 30 modified (--json lists them all)\n", out)
        self.assertEqual(out.count("\n  line "), 20)
        self.assertEqual(len(self.verify("f")["changes"]), 50)

    def test_a_real_change_is_listed_before_expected_ones(self):
        self.sign("f", "--editable", ",".join(str(i + 1) for i in range(5, 1990, 40)))
        out = self.text(["x\n" if i % 40 == 5 or i == 1995 else line
                         for i, line in enumerate(LINES)])
        self.assertIn("  line 1996  modified\n  and 31 more: 31 filled ", out)

    def test_many_deletions_do_not_hide_one_edit(self):
        self.sign("f", "-d", "all")
        out = self.text(["x\n" if i == 1990 else line
                         for i, line in enumerate(LINES) if i % 40 != 5])
        self.assertIn("modified (was line 1991)\n  and 31 more: 31 deleted ", out)

    def test_nothing_proven(self):
        out = self.text([line.upper() for line in LINES])
        self.assertEqual(out.splitlines()[0],
                         "f: MODIFIED, nothing could be proven, 2,000 lines unproven")
        self.assertIn("is sure to name only 8 changes", out)
        self.assertIn("Advice: ", out)
        self.assertNotIn("as signed", out)

    def test_an_unparsed_file_is_vouched_for_only_where_bytes_are_left(self):
        document = json.dumps(LINES).encode()
        rotten = self.edited("a.json", document, document[:-1] + b"\0")
        self.assertIn("outside the listed ranges are as signed", rotten["detail"])
        shifted = self.edited("a.json", document, document[1:-1])
        self.assertNotIn("as signed", shifted["detail"])

    def test_a_last_block_that_grew_is_explained(self):
        report = self.edited("b", bytes(2500), bytes(2600), "--split", "bytes:1000")
        self.assertEqual((report["verdict"], report["detail"]),
                         ("appended", "its first 2,500 bytes are the signed ones"))

    def test_a_larger_d_is_not_advised_for_a_shift_in_a_redacted_copy(self):
        self.sign("f", "--redactable")
        self.mlss("redact", "--blocks", "5", "-o", "copy", "f")
        self.write("copy", self.read("copy").replace(LINES[999].encode(), b""))
        advice = self.verify("copy")["advice"]
        self.assertIn("A redacted copy cannot locate insertions and deletions", advice)
        self.assertNotIn("-d", advice)

    def test_a_named_block_moves_without_a_number(self):
        self.edited("a.json", '["a", "b", "c", "d"]', '["b", "c", "d", "a"]')
        self.assertIn("  /3  moved\n", self.mlss("verify", "-p", "k.pub", "a.json", code=1).out)

    def test_a_mistyped_input_is_named_before_its_signature(self):
        self.assertIn("cannot open ff: ", self.mlss("verify", "-p", "k.pub", "ff", code=2).err)

    def test_a_list_of_digests_without_its_flag(self):
        self.write("list", "ab" * 32 + "\n")
        self.sign("list", "--digests", "-o", "list.mlss")
        self.assertIn("needs --digests", self.mlss("verify", "-p", "k.pub", "list", code=2).err)

    def test_no_locate(self):
        self.assertEqual(self.text(["x\n"] + LINES[1:], "--no-locate"), "f: MODIFIED\n")

    def test_narrower_verdicts(self):
        self.assertIn("f: APPENDED", self.text(LINES + ["more\n"]))
        self.assertRegex(self.text([line.replace("\n", "\r\n") for line in LINES]),
                         r"\Af: REFORMATTED\nDetail: .*CRLF")
        self.write("f", "".join(LINES))
        self.sign("f", "--editable", "1", "--comment", "the 2026 form")
        out = self.text(["x\n"] + LINES[1:])
        for part in ("f: FILLED, 1 change\n", "does not vouch", "Signed comment: the 2026 form\n"):
            self.assertIn(part, out)

    def test_another_key(self):
        self.mlss("keygen", "-o", "other")
        out = self.mlss("verify", "-p", "other.pub", "f", code=3).out
        self.assertTrue(out.startswith("f: UNAUTHENTIC"))
        self.assertEqual(out.count("SHA256:"), 2)
        self.assertNotIn("as signed", out)
        self.mlss("verify", "-p", "other.pub", "-p", "k.pub", "f")

    def test_a_missing_signature_gets_advice(self):
        self.write("g", "g")
        self.assertIn("-s SIG", self.mlss("verify", "-p", "k.pub", "g", code=2).err)
        self.assertIn("name the data", self.mlss("verify", "-p", "k.pub", "f.mlss", code=2).err)


class Exit(Signed):
    def test_accept(self):
        self.write("f", "".join(LINES) + "more\n")
        for accepted, code in [("appended", 0), ("intact,filled,appended", 0), ("modified", 1),
                               ("reformatted,redacted", 1)]:
            self.mlss("verify", "-p", "k.pub", "--accept", accepted, "f", code=code)
        self.mlss("verify", "-p", "k.pub", "--accept=appended", "--accept=filled", "f")
        self.write("f.mlss", self.read("f.mlss")[:-1])
        self.mlss("verify", "-p", "k.pub", "--accept", "appended,modified", "f", code=3)

    def test_the_worst_code_wins(self):
        for name, signature in [("changed", self.read("f.mlss")), ("forged", b"junk")]:
            self.write(name, "x\n")
            self.write(f"{name}.mlss", signature)
        for names, code in [("f f", 0), ("changed f", 1), ("absent changed f", 2),
                            ("changed forged absent f", 3)]:
            done = self.mlss("verify", "-p", "k.pub", "--json", *names.split(), code=code)
            objects = [json.loads(line) for line in done.out.splitlines()]
            self.assertEqual([each["input"] for each in objects], names.split())
            quiet = self.mlss("verify", "-p", "k.pub", "-q", *names.split(), code=code)
            self.assertEqual((quiet.out, quiet.err != ""), ("", "absent" in names))


class Json(Signed):
    def test_fields(self):
        self.write("f", "".join(LINES[:2] + ["x\n"] + LINES[3:]))
        report = self.verify("f")
        self.assertEqual(report, {
            "verdict": "modified", "input": "f", "located": "exact",
            "blocks": {"signed": 2000, "proven": 1999, "current": 2000},
            "changes": [{"kind": "modified", "signed": [3, 3], "current": [3, 3], "offset": 14,
                         "length": 2, "label": "line 3"}],
            "moved": 0, "unproven": 0, "proven_columns": 0, "files": None,
            "threshold_passed": False, "detail": None, "advice": None, "signer": None,
            "key": self.key, "time": 1797724800, "comment": None, "split": "lines", "d": 8})
        self.write("f.mlss", "junk")
        forged = self.verify("f")
        self.assertEqual(list(forged), list(report))
        self.assertEqual((forged["verdict"], forged["changes"], forged["key"]),
                         ("unauthentic", [], None))

    def test_an_error_has_no_verdict(self):
        for key, name in [("k.pub", "absent"), ("absent.pub", "f")]:
            done = self.mlss("verify", "-p", key, "--json", name, code=2)
            self.assertIn("absent", done.err)
            self.assertEqual(json.loads(done.out), {"input": name, "error": done.err[6:-1]})


class Escaping(Case):
    RAW = "é\x1b[2J\n\x7f\x9b\u202e\"\\".encode() + b"\xff\xc0\xaf\xed\xa0\x80\xe2\x82"
    NOT_UTF8 = r"\xff\xc0\xaf\xed\xa0\x80\xe2\x82"
    SHOWN = r'é\x1b[2J\x0a\x7f\u009b\u202e"' + "\\" + NOT_UTF8
    IN_JSON = "é\x1b[2J\n\x7f\x9b\u202e\"\\" + NOT_UTF8

    def shown(self, done):
        text = (done.stdout + done.stderr).decode("utf-8")
        self.assertNotRegex(text, CONTROLS)
        return text

    def test_names_and_comments(self):
        self.write(os.fsdecode(self.RAW), "data\n")
        self.assertIn(self.SHOWN, self.shown(self.sign(self.RAW, "--comment", self.RAW)))
        for words in [("verify", "-p", "k.pub", self.RAW), ("inspect", self.RAW + b".mlss")]:
            self.assertEqual(self.shown(self.mlss(*words)).count(self.SHOWN), 2)
            as_json = json.loads(self.shown(self.mlss(*words, "--json")))
            self.assertEqual(as_json["comment"], self.IN_JSON)

    def test_errors(self):
        for words in [(self.RAW,), ("sign", b"--" + self.RAW), ("inspect", self.RAW),
                      ("sign", "-k", self.RAW, "f"), ("plan", "-d", 1, "-n", self.RAW)]:
            self.assertIn(self.SHOWN, self.shown(self.mlss(*words, code=2)))

    @unittest.skipIf(MINIMAL, "needs the tree splitter")
    def test_labels(self):
        self.write("data/a", "a")
        self.sign("data")
        self.write("data/" + os.fsdecode(self.RAW), "new")
        self.assertIn(self.SHOWN, self.shown(self.mlss("verify", "-p", "k.pub", "data", code=1)))
        self.assertEqual(self.verify("data")["changes"][0]["label"], self.IN_JSON)


class FirstLines(Case):
    def out(self, before, after, *args):
        self.edited("f", "".join(before), "".join(after), *args)
        return self.mlss("verify", "-p", "k.pub", "f", code=1).out

    def test_amounts_and_what_the_counts_show(self):
        out = self.out(LINES, [line for at, line in enumerate(LINES) if at > 999 or at % 5])
        proven, unproven = (int(n.replace(",", "")) for n in
                            re.match(r".* ([\d,]+) lines proven, ([\d,]+) unproven", out).groups())
        self.assertTrue(700 < proven <= 1800 and proven + unproven <= 2000, out)
        self.assertIn("at least 200 lines were deleted", out)
        self.assertIn("--changes above 64", out)

    def test_moved_lines_count_as_matched(self):
        self.assertIn("all 100 lines are as signed", self.out(LINES[:100], LINES[99::-1]))

    def test_an_append_lists_nothing_as_modified(self):
        self.assertIn("1 change\n  line 3  inserted\nThe other 2", self.out("a\nb", "a\nb\nc\n"))
        self.assertIn("  lines 2-3  inserted (it continues the last signed line)\n",
                      self.out("a\nb", "a\nbx\nc\n"))
