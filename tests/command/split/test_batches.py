"""Other threads hash, mark and summarise a parser's blocks, and must leave them in order."""

import json
import sqlite3
from contextlib import closing

from support import MINIMAL, Case

VALUES = [f"value {i} " * (40_000 if i == 9000 else 4) for i in range(22_000)]


class Batches(Case):
    def assert_same_on_threads(self, name, *args):
        for threads in (1, 4):
            self.sign(name, *args, "--threads", threads, "-o", f"{threads}.mlss",
                      env={"SOURCE_DATE_EPOCH": "1"})
        self.assertGreaterEqual(self.inspect("4.mlss")["n"], len(VALUES))
        self.assertEqual(self.read("1.mlss"), self.read("4.mlss"))

    def test_values_with_names_and_frames(self):
        self.write("f.json", json.dumps([{f"k{i % 7}": value} for i, value in enumerate(VALUES)]))
        self.assert_same_on_threads("f.json", "-d", 1, "--changes", 8)
        self.assert_same_on_threads("f.json", "-d", 1, "--editable", "/7/*")

    def test_rows_with_cells(self):
        self.write("f.csv", "id,text\n" + "".join(f"n{i},{v}\n" for i, v in enumerate(VALUES)))
        self.assert_same_on_threads("f.csv", "-d", 1, "--changes", 8)

    def test_one_table_after_another(self):
        if MINIMAL:
            self.skipTest("it needs the sqlite splitter")
        with closing(sqlite3.connect(self.dir / "f.db")) as db, db:
            for k in range(3):
                db.execute(f"create table t{k} (text)")
                db.executemany(f"insert into t{k} values (?)", zip(VALUES[k::3]))
        self.assert_same_on_threads("f.db", "-d", 1, "--changes", 8)
