"""Fillable forms: what may change under a signature, and what may not."""

import json
import unittest

from support import SANITIZED, Case, places

FIELDS = [f"f{number:03}" for number in range(200)]


def form(value="", **others):
    return {"applicant": {name: value for name in FIELDS},
            "terms": {"fee": 10, "rules": ["a", "b", "c"]}, **others}


class Forms(Case):
    def fill(self, after):
        self.write("f.json", json.dumps(after, indent=1))
        return self.verify("f.json")

    def setUp(self):
        super().setUp()
        self.write("f.json", json.dumps(form()))
        self.sign("f.json", "-d", 1, "--editable", "/applicant/*")

    def test_filling(self):
        self.assertEqual(self.verify("f.json")["verdict"], "intact")
        self.assertEqual(self.inspect("f.json.mlss")["editable"], 200)
        self.assertEqual(self.fill(form())["verdict"], "reformatted")
        report = self.fill(form(42))
        self.assertEqual(report["verdict"], "filled")
        self.assertEqual(places(report), [("filled", f"/applicant/{name}") for name in FIELDS])
        self.assertEqual(report["blocks"]["proven"], 4)
        self.assertIn("does not vouch", self.mlss("verify", "-p", "k.pub", "f.json", code=1).out)
        self.mlss("verify", "-p", "k.pub", "--accept", "filled", "f.json")

    def test_any_other_change_is_located(self):
        def rename(doc):
            doc["applicant"]["f100x"] = doc["applicant"].pop("f100")

        for change, expected in (
            (lambda doc: doc["terms"].update(fee=0), ("modified", "/terms/fee")),
            (lambda doc: doc["terms"]["rules"].insert(0, "z"), ("inserted", "/terms/rules/0")),
            (lambda doc: doc["applicant"].update(f0=1), ("inserted", "/applicant/f0")),
            (lambda doc: doc["applicant"].update(f007=[]), ("modified", "/applicant/f007")),
            (lambda doc: doc["applicant"].update(f007=[1]), ("modified", "/applicant/f007/0")),
            (lambda doc: doc["applicant"].pop("f050"),
             ("deleted", "between /applicant/f049 and /applicant/f051")),
            (rename, ("modified", "/applicant/f100x")),
        ):
            after = form("x")
            change(after)
            report = self.fill(after)
            self.assertEqual((report["verdict"], report["located"]), ("modified", "exact"))
            self.assertEqual([p for p in places(report) if p[0] != "filled"], [expected])
            self.mlss("verify", "-p", "k.pub", "--accept", "filled", "f.json", code=1)

    def test_lines_by_number(self):
        before = "Name:\n\nCity:\n\nThe fee is 10."
        report = self.edited("f", before, "Name:\nAda\nCity:\n\nThe fee is 10.",
                             "--editable", "2,4")
        self.assertEqual((report["verdict"], places(report)), ("filled", [("filled", "line 2")]))
        self.write("f", "Name:\nAda\nThe fee is 0.\nCity:\n\nThe fee is 10.")
        self.assertEqual(self.verify("f")["verdict"], "modified")

    @unittest.skipIf(SANITIZED, "two million lines take too long")
    def test_fields_count_when_only_the_second_reading_is_tested(self):
        # Taken for UTF-16 the file is one line, which is too few to test against so many.
        rest = b"x\n" * 2**21
        self.write("f", b"name\ncity\n" + rest)
        self.sign("f", "-d", 1, "--editable", "1-2")
        self.write("f", b"\xff\xfename\n\n" + rest)
        report = self.verify("f")
        self.assertEqual(places(report), [("filled", "lines 1-2")])
        self.assertEqual(report["verdict"], "modified")
        self.assertIn("another encoding than the signed one", report["detail"])

    def test_a_value_cannot_hide_cells_or_lines(self):
        report = self.edited("f.csv", "name,fee\n,25\n", "name;fee\nX,0,;25\n",
                             "--editable", "*column name")
        self.assertEqual(report["verdict"], "modified")
        self.assertIn("must keep its separator", report["detail"])
        filled = "Name:\nAda\nThe fee is 10.\n"
        for after, verdict in ((filled.encode("utf-16-le"), "modified"),
                               (filled.replace("\n", "\r\n").encode("utf-16"), "filled")):
            report = self.edited("f", "Name:\n\nThe fee is 10.\n", after, "--editable", "2")
            self.assertEqual(report["verdict"], verdict)

    def test_endless_labels_are_refused(self):
        self.write("long.json", json.dumps({"k" * 1_000_000: [0] * 1000}))
        self.assertIn("too long", self.sign("long.json", "--editable", "/x*", code=2).err)

    def test_refusals(self):
        for args, cause in ((["--editable", "/nobody/*"], "matches nothing"),
                            (["--editable", "999"], "no block 999"),
                            (["--editable", "3-1"], "no list of blocks"),
                            (["--editable", "1", "--split", "bytes"], "bytes splitter"),
                            (["--editable", "1", "--redactable"], "redactable")):
            self.assertIn(cause, self.sign("f.json", *args, code=2).err)
