"""When a database with the signed blocks is reformatted, with Python's sqlite3 as the judge."""

import random
import shutil
import sqlite3
import struct
from contextlib import closing

from split.sqlite.test_sqlite import PEOPLE, DatabaseCase, numbers

SHOP = """
    CREATE TABLE z(id INTEGER PRIMARY KEY AUTOINCREMENT, r REAL, v);
    CREATE TABLE keyed(k TEXT PRIMARY KEY, z REFERENCES z ON DELETE CASCADE);
    CREATE TABLE bare(k PRIMARY KEY, r REAL, z REFERENCES z ON DELETE CASCADE) WITHOUT ROWID;
    CREATE TABLE log(v);
    CREATE INDEX by_v ON z(v); CREATE INDEX by_r ON z(r);
    CREATE TRIGGER two AFTER INSERT ON z BEGIN UPDATE log SET v = v * 2; END;
    CREATE TRIGGER one AFTER INSERT ON z BEGIN UPDATE log SET v = v + 1; END;
    INSERT INTO z(r, v) VALUES (1, NULL), (2.5, 300), (NULL, -128), (-4e15, x'00'), (0, 'é'),
        (7, printf('%.900c', 'x')), (1, 9223372036854775807), (2, -9223372036854775808);
    INSERT INTO keyed VALUES ('c', 1), ('gone', 1), ('a', 2), ('b', 1);
    INSERT INTO bare SELECT k, 3, z FROM keyed;
    INSERT INTO log VALUES (1), (2), (3);
    DELETE FROM keyed WHERE k = 'gone'; DELETE FROM log WHERE v = 2;
    ALTER TABLE z ADD COLUMN late DEFAULT 4;
"""


def answers(path):
    """What a program sees in the database, and after writing to it."""
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript("PRAGMA synchronous=OFF; PRAGMA foreign_keys=ON")
        seen = [sorted(db.execute("SELECT type, name, tbl_name, sql FROM sqlite_master"))]
        for step in ("SELECT 1", "INSERT INTO z(v) VALUES (zeroblob(3000))",
                     "DELETE FROM z WHERE id = 1", "ALTER TABLE log ADD COLUMN more"):
            db.execute(step)
            seen.append(db.execute("PRAGMA integrity_check").fetchall())
            for table in ("z", "keyed", "bare", "log"):
                for _, column, *_ in db.execute(f"PRAGMA table_info({table})").fetchall():
                    seen.append(db.execute(
                        f"SELECT {column}, typeof({column}), {column} IS NULL, length({column}), "
                        f"{column} > 'M', "
                        f"(SELECT count(*) FROM {table} WHERE {column} = t.{column}) "
                        f"FROM {table} t").fetchall())
    return seen


class Verdicts(DatabaseCase):
    def assert_objection(self, words):
        report = self.verify("a.db")
        self.assertEqual((report["verdict"], report["changes"]), ("modified", []))
        self.assertIn(words, report["detail"])


class Harmless(Verdicts):
    def test_vacuum_and_a_dump(self):
        self.signed(SHOP)
        original = self.read("a.db")
        with closing(self.connect()) as db:
            dump = [line for line in db.iterdump() if "sqlite_sequence" not in line]
        for script in ("VACUUM", "PRAGMA page_size=512; PRAGMA auto_vacuum=FULL; VACUUM",
                       "PRAGMA journal_mode=WAL", "REINDEX", "UPDATE z SET late = late"):
            with self.subTest(script=script):
                self.write("a.db", original)
                self.run_sql(script + "; PRAGMA user_version=0")
                self.assertEqual(self.verdict(), "reformatted")
        self.create("\n".join(dump))
        self.assertEqual(self.verdict(), "reformatted")

    def test_whatever_sqlite_writes_is_regular(self):
        rng = random.Random(1)
        for vacuum in ("NONE", "FULL", "INCREMENTAL"):
            script = f"PRAGMA page_size=512; PRAGMA auto_vacuum={vacuum}; BEGIN;"
            for t in "abc":
                script += f"CREATE TABLE {t}(k INTEGER PRIMARY KEY, r REAL UNIQUE, v);"
                for bits in range(64):
                    for k in ((1 << bits) - 1, -(1 << bits), (1 << bits) - 1 >> 1 | 1):
                        script += (f"REPLACE INTO {t} VALUES ({k}, {k}, "
                                   f"iif({bits} % 2, {k}, zeroblob({rng.randrange(2000)})));")
            self.signed(script + "DROP TABLE a; DELETE FROM b WHERE k % 3 = 0; COMMIT;"
                        "PRAGMA incremental_vacuum(5)")
            self.run_sql("PRAGMA user_version=0")
            self.assertEqual(self.verdict(), "reformatted")

    def test_a_narrower_verdict_means_the_same_answers(self):
        rng = random.Random(2)
        self.signed("PRAGMA page_size=512; PRAGMA auto_vacuum=INCREMENTAL;" + SHOP)
        original = self.read("a.db")
        expected = answers(self.dir / "a.db")
        used = [at for at, byte in enumerate(original) if byte and byte < 32]
        accepted = 0
        anywhere = rng.sample(range(len(original)), 30)
        for at in [*range(16, 100), *rng.choices(used, k=100), *anywhere]:
            changed = bytearray(original)
            changed[at] ^= rng.choice((1, 2, 4, 128, rng.randrange(1, 256)))
            self.write("a.db", changed)
            if self.verdict() == "reformatted":
                accepted += 1
                shutil.copy(self.dir / "a.db", self.dir / "b.db")
                self.assertEqual(answers(self.dir / "b.db"), expected, at)
        self.assertGreater(accepted, 10)


class Order(Verdicts):
    def swap(self, start, first, second, end=""):
        self.signed(f"{start}; {first}; {second}; {end}")
        self.create(f"{start}; {second}; {first}; {end}")

    def test_triggers_and_indexes_of_one_table(self):
        start = "CREATE TABLE t(a, b); CREATE TABLE u(a, b)"
        trigger = "CREATE TRIGGER {} AFTER INSERT ON {} BEGIN SELECT 1; END"
        for words, entry in (("triggers", trigger), ("indexes", "CREATE INDEX {} ON {}(a)")):
            self.swap(start, entry.format("x", "t"), entry.format("y", "T"))
            self.assert_objection(words)
            self.swap(start, entry.format("x", "t"), entry.format("y", "u"))
            self.assertEqual(self.verdict(), "reformatted")

    def test_tables_whose_foreign_keys_act(self):
        start = "CREATE TABLE p(id PRIMARY KEY); CREATE TABLE q(id PRIMARY KEY)"
        first = "CREATE TABLE a(p REFERENCES p ON DELETE CASCADE)"
        trigger = "CREATE TRIGGER x AFTER DELETE ON a BEGIN SELECT 1; END"
        for key, end, verdict in (("P ON DELETE RESTRICT", "", "modified"),
                                  ("p ON DELETE CASCADE", trigger, "modified"),
                                  ("p ON DELETE CASCADE", "", "reformatted"),
                                  ("q ON DELETE RESTRICT", "", "reformatted"),
                                  ("p", trigger, "reformatted")):
            with self.subTest(key=key, end=end):
                self.swap(start, first, f"CREATE TABLE b(p REFERENCES {key})", end)
                self.assertEqual(self.verdict(), verdict)

    def test_rows_of_a_table_with_a_key(self):
        self.swap("CREATE TABLE t(k PRIMARY KEY)", "INSERT INTO t VALUES ('a')",
                  "INSERT INTO t VALUES ('b')")
        self.assert_objection("stored in another order")

    def test_rowids_may_only_lose_their_gaps(self):
        for table in ("t(v)", "t(v UNIQUE)"):
            for old, new, verdict in ((5, 2, "reformatted"), (2, 5, "modified"),
                                      (5, 6, "modified")):
                with self.subTest(table=table, old=old, new=new):
                    self.signed(f"CREATE TABLE {table};"
                                f"INSERT INTO t(rowid, v) VALUES (1, 1), ({old}, 2)")
                    self.run_sql(f"UPDATE t SET rowid = {new} WHERE v = 2")
                    self.assertEqual(self.verdict(), verdict)

    def test_rowids_that_the_schema_uses_may_not_change(self):
        for user in ("VIEW v AS SELECT rowid FROM Docs", "VIEW v AS SELECT OID FROM docs",
                     "VIRTUAL TABLE f USING fts5(body, content=docs)"):
            with self.subTest(user=user):
                self.signed(f"CREATE TABLE docs(body); CREATE {user};"
                            "INSERT INTO docs(rowid, body) VALUES (7, 'x')")
                self.run_sql("UPDATE docs SET rowid = 1")
                self.assert_objection("may refer to")


class StoredForms(Verdicts):
    def store(self, cell, kind=13, page=2):
        """Makes a page a leaf with one cell."""
        data = self.read("a.db")
        cell = cell.ljust(4, b"\0")
        start = 4096 - len(cell)
        leaf = struct.pack(">BHHHBH", kind, 0, 1, start, 0, start).ljust(start, b"\0") + cell
        self.write("a.db", data[:(page - 1) * 4096] + leaf + data[page * 4096:])

    def test_records_that_sqlite_never_writes(self):
        nan = struct.pack(">d", float("nan"))
        for column, value, record, words in (
                ("v", "NULL", b"\2\7" + nan, "NaN"),
                ("v", "5", b"\2\2\0\5", "more bytes"),
                ("v", "5", b"\3\x80\1\5", "malformed"),
                ("v", "5", b"\x80\3\1\5", "malformed"),
                ("v", "NULL", b"\2\x0b", "malformed"),
                ("v", "5", b"\3\1\1\5\6", "more values"),
                ("v INTEGER PRIMARY KEY", "1", b"\2\1\7", "second value"),
                ("v REAL", str(2 ** 53), b"\2\6" + struct.pack(">q", 2 ** 53 + 1), "no real")):
            with self.subTest(record=record):
                self.signed(f"CREATE TABLE t({column}); INSERT INTO t VALUES ({value})")
                self.store(bytes([len(record), 1]) + record)
                self.assert_objection(words)

    def test_a_padded_rowid(self):
        self.signed("CREATE TABLE t(v); INSERT INTO t VALUES (5)")
        self.store(b"\3\x80\1\2\1\5")
        self.assert_objection("a rowid is stored")

    def test_half_a_character(self):
        self.signed("PRAGMA encoding='UTF-16le'; CREATE TABLE t(v); INSERT INTO t VALUES ('a')")
        self.store(b"\5\1\2\x13a\0b")
        self.assertEqual(self.verdict(), "modified")

    def test_the_same_in_an_index_and_in_a_table_without_rowids(self):
        nan = struct.pack(">d", float("nan"))
        for schema, record, page in (("t(k, v); CREATE INDEX i ON t(v)", b"\3\7\x09" + nan, 3),
                                     ("t(k PRIMARY KEY, v) WITHOUT ROWID", b"\3\x09\7" + nan, 2)):
            with self.subTest(schema=schema):
                self.signed(f"CREATE TABLE {schema}; INSERT INTO t VALUES (1, NULL)")
                self.store(bytes([len(record)]) + record, kind=10, page=page)
                self.assert_objection("NaN")

    def test_a_signed_nan_may_not_become_null(self):
        self.create("CREATE TABLE t(v); INSERT INTO t VALUES (NULL)")
        regular = self.read("a.db")
        self.store(b"\x0a\1\2\7" + struct.pack(">d", float("nan")))
        self.sign("a.db")
        self.assertEqual(self.verdict(), "intact")
        self.write("a.db", regular)
        self.assert_objection("signed file")

    def test_a_file_that_does_not_add_up(self):
        self.signed(f"PRAGMA auto_vacuum=INCREMENTAL; {PEOPLE} CREATE TABLE gone(v); {numbers(9)} "
                    "INSERT INTO gone SELECT zeroblob(3000) FROM n; DROP TABLE gone")
        good = self.read("a.db")
        for at, new, words in ((18, b"\3", "header"), (46, b"\1", "header"), (59, b"\0", "header"),
                               (55, b"\3", "header"), (80, b"?", "header"),
                               (39, b"\1", "miscounts"), (32, bytes(8), "neither used nor free"),
                               (4096, b"\2", "pointer map")):
            with self.subTest(at=at):
                self.write("a.db", good[:at] + new + good[at + len(new):])
                self.assert_objection(words)
        for tail in (b"\0", b"?" * 4096):
            self.write("a.db", good + tail)
            self.assertEqual(self.verdict(), "appended")
