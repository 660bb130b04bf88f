"""What a default signature says of columns, of rows in another order, and of named records."""

import csv
import io
import json
import random
import re
import sqlite3
import unittest
from contextlib import closing

import oracle
from oracle import columns
from support import MINIMAL, Case, places

HEADER = ["id", "name", "amount", "note"]


def table(count):
    return [HEADER] + [[str(k), f"name {k * 7 % 1009}", f"{k * 31 % 997}.50", f"a, note {k}"]
                       for k in range(1, count)]


def text(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue()


def with_cell(rows, row, column, value="changed"):
    return [cells[:column] + [value] + cells[column + 1:] if at == row else cells
            for at, cells in enumerate(rows)]


def taking(rows, *columns):
    return [[cells[k] for k in columns] for cells in rows]


class Columns(Case):
    rows = table(3000)

    def report(self, after, *args, before=None):
        return self.edited("t.csv", text(before or self.rows), text(after), *args)

    def test_a_modified_row_names_its_columns(self):
        after = with_cell(with_cell(with_cell(self.rows, 10, 2), 20, 1), 20, 3)
        self.assertEqual([change["columns"] for change in self.report(after)["changes"]],
                         [["amount"], ["name", "note"]])
        out = self.mlss("verify", "-p", "k.pub", "t.csv", code=1).out
        self.assertIn("row 11  modified in column amount\n", out)

    def test_a_new_row_before_an_edited_one(self):
        after = with_cell(self.rows, 10, 2)
        report = self.report(after[:10] + [["new", "a", "b", "c"]] + after[10:])
        self.assertEqual(places(report), [("inserted", "row 11"), ("modified", "row 12")])

    def test_a_column_added_with_edits_on_top(self):
        for at in 0, 2, 4:
            after = [cells[:at] + [f"x{k}" if k else "extra"] + cells[at:]
                     for k, cells in enumerate(with_cell(self.rows, 99, 2)) if k != 500]
            report = self.report(after)
            self.assertEqual(places(report), [("inserted", "column extra"), ("modified", "row 100"),
                                              ("deleted", "after row 500")])
            self.assertEqual((report["verdict"], report["blocks"]["proven"]), ("modified", 2998))
            self.assertEqual(report["changes"][0]["current"], [1, 2999])
            self.assertEqual(report["changes"][1]["columns"], ["amount"])

    def test_a_column_moved(self):
        report = self.report(taking(self.rows, 3, 0, 1, 2))
        self.assertEqual((report["verdict"], places(report), report["blocks"]["proven"]),
                         ("modified", [("moved", "column note")], 3000))

    def test_swapped_names_over_the_same_values_are_no_move(self):
        report = self.report([["id", "amount", "name", "note"]] + self.rows[1:])
        self.assertEqual(places(report), [("modified", "row 1")])

    def test_a_column_removed_or_rewritten(self):
        rewritten = [HEADER] + [cells[:2] + [cells[2][:-1]] + cells[3:] for cells in self.rows[1:]]
        for after, kind in (taking(self.rows, 0, 1, 3), "deleted"), (rewritten, "modified"):
            report = self.report(after)
            self.assertEqual((places(report), report["located"], report["proven_columns"]),
                             ([(kind, "column amount")], "exact", 3))
            self.assertIn("columns id, name and note are as signed", report["detail"])

    def test_a_removed_column_is_named_when_nothing_is_proven(self):
        report = self.report(taking(self.rows[:-1], 0, 1, 3))
        self.assertEqual((places(report)[0], report["located"], report["proven_columns"]),
                         (("deleted", "column amount"), "partial", 0))

    def test_a_title_and_another_separator(self):
        titled = [["Accounts"], []] + self.rows
        after = [["Accounts"], []] + [cells + ["x"] for cells in self.rows]
        report = self.edited("t.csv", text(titled), text(after, delimiter=";").encode("utf-16"))
        self.assertEqual(places(report), [("inserted", "column x")])

    def test_what_stands_in_no_column_is_not_passed_over(self):
        before = [["Accounts"]] + self.rows
        report = self.report([["Forged"]] + taking(self.rows, 0, 1, 3), before=before)
        self.assertEqual((report["located"], report["proven_columns"]), ("partial", 3))

    def test_salvage_writes_no_unsigned_column(self):
        self.report([cells + ["x"] for cells in self.rows])
        self.verify("t.csv", "--salvage", "kept")
        self.assertEqual(self.read("kept"), b"")

    def test_a_first_row_of_data_stays_out_of_the_signature(self):
        self.write("t.csv", text([["Confidential", "1984-03-02"]] * 5))
        self.sign("t.csv")
        self.assertNotIn(b"Confidential", self.read("t.csv.mlss"))

    def test_the_sections_are_as_the_format_says(self):
        rows = [["Accounts"]] + table(30) + [["short"], ["1", "2", "3", "4", "x" * 200]]
        self.write("t.csv", text(rows))
        self.sign("t.csv")
        signature = oracle.open_signature(self.read("t.csv.mlss"), self.read("k.pub"))
        cells = [[cell.encode() for cell in row] for row in rows]
        self.assertEqual(signature.marks, b"\0" + b"".join(map(columns.cell_checks, cells)))
        self.assertEqual(signature.columns, columns.csv_summary(cells, 1, signature.h))

    def test_claims_hold_for_a_second_reader(self):
        generator = random.Random(1)
        before = table(40) + [["short", "row"], ["a", "long", "row", "with", "more"]]
        self.write("t.csv", text(before))
        self.sign("t.csv")
        claims = 0
        for trial in range(60):
            after = [cells + [f"x{k}" if k else "extra"] if len(cells) == 4 else cells
                     for k, cells in enumerate(before)]
            order = generator.sample(range(5), generator.randrange(3, 6))
            after = [[cells[k] for k in order if k < len(cells)] or ["z"] for cells in after]
            for _ in range(trial % 3):
                after = with_cell(after, generator.randrange(1, 40), generator.randrange(3))
            self.write("t.csv", text(after))
            claims += self.check_claims(self.verify("t.csv"), before, after)
        self.assertGreater(claims, 200)

    def check_claims(self, report, before, after):
        def records(rows):
            return [{name: record[name] for name in HEADER if name in record}
                    for record in csv.DictReader(io.StringIO(text(rows)))]

        old, new = records(before), records(after)
        named = re.search(r"columns? (.*) (?:is|are) as signed", report["detail"] or "")
        proven = re.split(", | and ", named[1]) if named else []
        for name in proven:
            self.assertEqual([row[name] for row in old], [row[name] for row in new])
        listed = {row for change in report["changes"] if change["current"]
                  and change.get("scope") != "column"
                  for row in range(change["current"][0], change["current"][1] + 1)}
        kept = [row for at, row in enumerate(new, 2) if at not in listed]
        if "in the signed columns" in (report["detail"] or "") and 1 not in listed:
            self.assertEqual([row for row in kept if row not in old], [])
            return len(kept)
        return len(proven)


class Order(Case):
    rows = table(3000)
    shuffled = rows[:1] + random.Random(2).sample(rows[1:], 2999)

    def test_the_same_rows_in_another_order(self):
        report = self.edited("t.csv", text(self.rows), text(self.shuffled))
        self.assertEqual((report["verdict"], places(report), report["moved"], report["unproven"]),
                         ("modified", [("moved", "rows 1-3000")], 3000, 0))
        self.write("t.csv", text(with_cell(self.shuffled, 5, 1)))
        self.assertNotIn("same rows", self.verify("t.csv")["detail"] or "")

    def test_unordered(self):
        report = self.edited("t.csv", text(self.rows), text(self.shuffled), "--unordered")
        self.assertEqual(report["verdict"], "reformatted")
        edited = range(30, 2800, 30)
        after = [cells[:1] + ["x"] + cells[2:] if at in edited else cells
                 for at, cells in enumerate(self.shuffled)]
        self.write("t.csv", text(after))
        report = self.verify("t.csv", "--salvage", "kept")
        self.assertEqual([label for kind, label in places(report) if kind == "inserted"],
                         [f"row {at + 1}" for at in edited])
        self.assertEqual((report["located"], report["blocks"]["proven"]), ("exact", 3000 - 93))
        self.assertEqual(self.read("kept").decode(),
                         text(cells for at, cells in enumerate(after) if at not in edited))

    def test_unordered_rows_keep_their_header_and_their_number(self):
        self.write("t.csv", text(self.rows))
        self.sign("t.csv", "--unordered")
        for after in self.rows[1:] + self.rows[:1], self.rows[:6] + self.rows[5:], self.rows[:-1]:
            self.write("t.csv", text(after))
            self.assertEqual(self.verify("t.csv")["verdict"], "modified")

    def test_without_a_header_any_row_may_come_first(self):
        report = self.edited("t.csv", text(self.rows[1:]), text(self.shuffled[1:]), "--unordered")
        self.assertEqual(report["verdict"], "reformatted")

    def test_refusals(self):
        self.write("t.csv", text(self.rows))
        self.assertIn("not the lines", self.sign("t.csv", "--unordered", "--split=lines",
                                                 code=2).err)
        self.assertIn("unordered", self.sign("t.csv", "--unordered", "--redactable", code=2).err)


class Names(Case):
    def test_a_new_key_beside_a_changed_one(self):
        for padding in 0, 2000:
            filler = {f"z{k}": k for k in range(padding)}
            report = self.edited("c.json", json.dumps({"port": 80} | filler),
                                 json.dumps({"host": "x", "port": 81} | filler))
            self.assertEqual(places(report), [("inserted", "/host"), ("modified", "/port")])

    @unittest.skipIf(MINIMAL, "needs xml")
    def test_elements(self):
        report = self.edited("c.xml", "<c><port>80</port></c>",
                             "<c><host>x</host><port>81</port></c>")
        self.assertEqual(places(report), [("inserted", "/c/host"), ("modified", "/c/port")])

    def test_a_signature_without_names_does_not_guess(self):
        report = self.edited("c.json", '{"a": 1, "port": 80}', '{"a": 1, "host": "x", "port": 81}',
                             "-d", 8)
        (change,) = report["changes"]
        self.assertEqual((change["label"], change["scope"], change["note"]),
                         ("/host to /port", "group", "these 2 stand where 1 was signed"))

    def test_lines_have_no_names(self):
        report = self.edited("f", "a\nb\nc\n", "a\nx\ny\nc\n")
        self.assertEqual(places(report), [("modified", "line 2"), ("inserted", "line 3")])
        self.assertEqual(report["changes"][0]["note"], "lines 2-3 stand where 1 was signed")


@unittest.skipIf(MINIMAL, "needs sqlite")
class Databases(Case):
    def run_sql(self, script):
        with closing(sqlite3.connect(self.dir / "d.db")) as db:
            db.executescript("PRAGMA synchronous = OFF;" + script)

    def after(self, script, *args):
        (self.dir / "d.db").unlink(missing_ok=True)
        self.run_sql("""CREATE TABLE a(id INTEGER PRIMARY KEY AUTOINCREMENT, v, w);
            CREATE TABLE log(what, who);
            WITH RECURSIVE k(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM k WHERE i < 1000)
            INSERT INTO a SELECT i, 'v' || i, i * 3 FROM k;
            INSERT INTO log SELECT v, w FROM a""")
        self.sign("d.db", *args)
        self.run_sql(script)
        return self.verify("d.db")

    def test_rows_pair_by_key(self):
        self.assertEqual(places(self.after("INSERT INTO a(v) VALUES (0)")),
                         [("inserted", "a id=1001"), ("modified", "sqlite_sequence rowid=1")])
        report = self.after("DELETE FROM a WHERE id = 2; UPDATE a SET w = 0 WHERE id = 3")
        self.assertEqual(places(report),
                         [("deleted", "between a id=1 and a id=3"), ("modified", "a id=3")])
        self.assertEqual(report["changes"][1]["columns"], ["w"])
        self.assertEqual([kind for kind, _ in places(self.after("UPDATE a SET id = 0 WHERE id=1"))],
                         ["deleted", "inserted"])

    def test_columns(self):
        schema = "modified", "schema of table a"
        report = self.after("ALTER TABLE a ADD COLUMN n DEFAULT 7; UPDATE a SET v = 0 WHERE id = 9")
        self.assertEqual(places(report), [("inserted", "a column n"), schema,
                                          ("modified", "a id=9")])
        report = self.after("UPDATE a SET w = w + 1")
        self.assertEqual((places(report)[0], report["proven_columns"]),
                         (("modified", "a column w"), 2))
        self.assertGreaterEqual(report["blocks"]["proven"], 1001)
        report = self.after("ALTER TABLE a DROP COLUMN v")
        self.assertEqual((places(report)[0], report["proven_columns"]),
                         (("deleted", "a column v"), 2))

    def test_order(self):
        script = """CREATE TEMP TABLE t AS SELECT * FROM log; DELETE FROM log;
                    INSERT INTO log SELECT * FROM t ORDER BY what DESC"""
        self.assertIn("log: the same rows, in another order", self.after(script)["detail"])
        self.assertEqual(self.after(script, "--unordered")["verdict"], "reformatted")
