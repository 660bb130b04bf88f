"""The sqlite splitter: databases by schema entry and row."""

import os
import shutil
import sqlite3
import struct
from contextlib import closing

from support import Case, places

PEOPLE = """
    CREATE TABLE people(id INTEGER PRIMARY KEY, name TEXT, score);
    CREATE INDEX by_name ON people(name COLLATE NOCASE DESC, score);
    INSERT INTO people VALUES (1, 'Ada', 1), (2, 'Grace', 2.5), (3, 'Edsger', NULL);
"""


def numbers(count):
    return f"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count}) "


class DatabaseCase(Case):
    def connect(self, name="a.db"):
        """A connection with a collation and a function that mlss does not have."""
        db = sqlite3.connect(self.dir / name, isolation_level=None)
        db.create_collation("backwards", lambda a, b: (a < b) - (a > b))
        db.create_function("twice", 1, lambda x: x * 2, deterministic=True)
        db.execute("PRAGMA synchronous=OFF")
        return db

    def run_sql(self, script):
        with closing(self.connect()) as db:
            db.executescript(script)

    def create(self, script):
        (self.dir / "a.db").unlink(missing_ok=True)
        self.run_sql(script)

    def signed(self, script):
        self.create(script)
        self.sign("a.db", "--split", "sqlite")

    def changes(self, script):
        self.run_sql(script)
        return places(self.verify("a.db"))

    def verdict(self):
        return self.verify("a.db")["verdict"]

    def refusal(self):
        return self.sign("a.db", "--split", "sqlite", "-o", "refused.mlss", code=2).err

    def root_offset(self, name):
        with closing(self.connect()) as db:
            (root,), = db.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (name,))
            (size,), = db.execute("PRAGMA page_size")
        return (root - 1) * size

    def patch(self, name, old, new):
        """Replaces bytes in the root page of a table or an index."""
        data = self.read("a.db")
        at = data.index(old, self.root_offset(name))
        self.write("a.db", data[:at] + new + data[at + len(new):])


class Rows(DatabaseCase):
    def test_auto_names_rows_by_key_and_leaves_the_file_alone(self):
        self.create(PEOPLE)
        before = self.read("a.db")
        self.sign("a.db")
        self.assertEqual(self.verdict(), "intact")
        self.assertEqual(self.read("a.db"), before)
        self.assertEqual(self.changes("UPDATE people SET name = 'Eve' WHERE id = 1;"
                                      "INSERT INTO people VALUES (9, 'Alan', 0)"),
                         [("modified", "people id=1"), ("inserted", "people id=9")])

    def test_a_deleted_row_is_named_by_a_neighbour(self):
        self.signed(PEOPLE)
        (kind, label), = self.changes("DELETE FROM people WHERE id = 2")
        self.assertEqual(kind, "deleted")
        self.assertIn("people id=1", label)

    def test_types_count(self):
        values = ["1", "1.0", "'1'", "x'31'", "NULL", "''", "x''", "'1' || char(0)"]
        for old, new in zip(values, values[1:] + ["'1'"]):
            with self.subTest(old=old, new=new):
                self.signed(f"CREATE TABLE log(v); INSERT INTO log(rowid, v) VALUES (7, {old})")
                self.assertEqual(self.changes(f"UPDATE log SET v = {new}"),
                                 [("modified", "log rowid=7")])

    def test_every_kind_of_table_has_its_row_named_and_survives_vacuum(self):
        for definition, label in (
                ("(a, b, v, PRIMARY KEY(b, a))", "b=2, a='it''s'"),
                ("(a, b, v, PRIMARY KEY(b DESC, a COLLATE NOCASE)) WITHOUT ROWID",
                 "b=2, a='it''s'"),
                ("(a, b REAL PRIMARY KEY, v UNIQUE) WITHOUT ROWID", "b=2.0"),
                ("(a, b INTEGER PRIMARY KEY DESC, v)", "b=2"),
                ("(a, b INTEGER PRIMARY KEY AUTOINCREMENT, v UNIQUE)", "b=2"),
                ("(a TEXT, b INT PRIMARY KEY, v ANY) STRICT", "b=2"),
                ("(a, b, v UNIQUE, rowid DEFAULT 5)", "_rowid_=2"),
                ("(a, b, v, rowid, _rowid_, OID)", "rowid=2"),
                ("(g AS (twice(v)), s AS (v + 1) STORED, a, b PRIMARY KEY, v)", "b=2"),
                ("(a COLLATE backwards, b CHECK (twice(b) > 0), v, \"x\"\" y\")", "rowid=2")):
            with self.subTest(definition=definition):
                table = '"odd "" name; --"'
                self.signed(f"CREATE TABLE {table}{definition}; INSERT INTO {table}(a, b, v) "
                            "VALUES ('x', 1, 10), ('it''s', 2, 20), ('y', 3, x'00ff')")
                self.run_sql("PRAGMA page_size=512; VACUUM")
                self.assertEqual(self.verdict(), "reformatted")
                self.assertEqual(self.changes(f"UPDATE {table} SET v = 21 WHERE b = 2"),
                                 [("modified", f'odd " name; -- {label}')])

    def test_vacuum_may_renumber_implicit_rowids(self):
        self.signed(f"CREATE TABLE log(v); {numbers(900)} INSERT INTO log SELECT i FROM n;"
                    "DELETE FROM log WHERE v % 3 = 0")
        self.run_sql("PRAGMA auto_vacuum=FULL; VACUUM")
        self.assertEqual(self.verdict(), "reformatted")
        self.assertIn("gaps in implicit rowids: some when signed, none now",
                      self.mlss("verify", "-p", "k.pub", "a.db", code=1).out)

    def test_rows_are_the_same_blocks_in_every_encoding(self):
        script = ("CREATE TABLE ā(k TEXT PRIMARY KEY, v); CREATE TABLE z(k PRIMARY KEY) WITHOUT "
                  "ROWID; CREATE INDEX i ON ā(upper(v), k COLLATE NOCASE);"
                  "INSERT INTO ā VALUES ('z', ''), ('Ā', 'é'), ('😀', 'x'), ('\ufffd', 'y');"
                  "INSERT INTO ā VALUES ('a', 'n'), ('B', 'N'); INSERT INTO z SELECT k FROM ā")
        self.signed(script)
        for encoding in ("UTF-16le", "UTF-16be"):
            with self.subTest(encoding=encoding):
                self.create(f"PRAGMA encoding='{encoding}'; {script}")
                report = self.verify("a.db")
                self.assertEqual((report["verdict"], report["changes"]), ("modified", []))
                self.assertIn("other answers", report["detail"])
                self.assertEqual(self.changes("UPDATE ā SET v = 1 WHERE k = 'Ā'"),
                                 [("modified", "ā k='Ā'")])

    def test_ill_formed_utf16_loses_nothing(self):
        self.signed("PRAGMA encoding='UTF-16be'; CREATE TABLE t(v);"
                    "INSERT INTO t VALUES (CAST(x'd8000041' AS TEXT))")
        self.assertEqual(self.changes("UPDATE t SET v = CAST(x'd800dc41' AS TEXT)"),
                         [("modified", "t rowid=1")])

    def test_the_schema_and_the_settings_count(self):
        for script, change in (
                ("ALTER TABLE people RENAME score TO points",
                 ("modified", "schema of table people")),
                ("CREATE VIEW v AS SELECT nothing_at_all()", ("inserted", "schema of view v")),
                ("CREATE TRIGGER people AFTER INSERT ON people BEGIN SELECT 1; END",
                 ("inserted", "schema of trigger people")),
                ("PRAGMA user_version=3", ("inserted", "database settings")),
                ("PRAGMA application_id=3", ("inserted", "database settings"))):
            with self.subTest(script=script):
                self.signed(PEOPLE)
                self.assertIn(change, self.changes(script))

    def test_virtual_tables_count_through_their_shadow_tables(self):
        self.signed("CREATE VIRTUAL TABLE docs USING fts5(body); INSERT INTO docs VALUES ('one');"
                    "CREATE VIRTUAL TABLE old USING fts4(body); INSERT INTO old VALUES ('one');"
                    "CREATE VIRTUAL TABLE box USING rtree(id, x0, x1);"
                    "INSERT INTO box VALUES (1, 0, 1); ANALYZE")
        self.run_sql("VACUUM")
        self.assertEqual(self.verdict(), "reformatted")
        self.assertEqual(self.changes("UPDATE box SET x1 = 2; UPDATE docs_content SET c0 = 'two'"),
                         [("modified", "box_node nodeno=1"), ("modified", "docs_content id=1")])

    def test_a_row_that_breaks_a_constraint_is_still_named(self):
        self.signed("CREATE TABLE t(id INTEGER PRIMARY KEY, v CHECK (v > 0));"
                    "INSERT INTO t VALUES (1, 1), (2, 2)")
        self.assertEqual(self.changes("PRAGMA ignore_check_constraints=ON;"
                                      "UPDATE t SET v = -1 WHERE id = 2"),
                         [("modified", "t id=2")])

    def test_a_table_of_2000_columns(self):
        columns = ", ".join(f"c{i}" for i in range(1999))
        self.signed(f"CREATE TABLE t(k PRIMARY KEY, {columns}); INSERT INTO t(k) VALUES (1), (2)")
        self.assertEqual(self.changes("UPDATE t SET c1998 = 0 WHERE k = 2"),
                         [("modified", "t k=2")])

    def test_an_empty_file_is_an_empty_database(self):
        self.write("a.db", b"")
        self.sign("a.db", "--split", "sqlite")
        self.assertEqual(self.verdict(), "intact")
        self.assertEqual(self.changes("CREATE TABLE t(v)"), [("inserted", "schema of table t")])


class Indexes(DatabaseCase):
    TABLE = f"""
        PRAGMA page_size=512;
        CREATE TABLE t(id INTEGER PRIMARY KEY, s TEXT, r REAL, j, g AS (r * 2), "desc");
        {numbers(300)} INSERT INTO t(s, r, j) SELECT
            printf('%.*c%d', i * 7 % 900, 'x', i % 50), i / 2.0, json_object('k', i) FROM n;
        ALTER TABLE t ADD COLUMN late REAL DEFAULT 4;
    """
    EDIT = "UPDATE t SET s = 'x2', r = 1e15, j = '{\"k\": 0}' WHERE id = 7"

    def test_an_index_that_the_rows_determine_is_no_block(self):
        indexes = ("(s, r DESC)", "(s COLLATE RTRIM, id, late)", "(g)", "('s')", "(+r, 5)",
                   "(lower(s) COLLATE NOCASE DESC, substr(s, 1, 2) /* , ) */ ASC -- (\n, [desc])",
                   "(json_extract(j, '$.k'))", "(s || ')', \"desc\" desc)",
                   "(r) WHERE s LIKE 'x%' AND t.id IN (1, 7) -- note", "(s) WHERE s != \"none\"")
        script = "".join(f'CREATE INDEX "i({n}" ON t{index}\n;' for n, index in enumerate(indexes))
        self.signed(self.TABLE + script)
        self.assertEqual(self.changes(self.EDIT), [("modified", "t id=7")])

    def test_an_index_that_cannot_be_checked_is_a_block(self):
        for index in ("(s COLLATE backwards)", "(twice(r))", "(replace(s, 'x', 'y'))",
                      "(r) WHERE s > 'y' COLLATE backwards"):
            with self.subTest(index=index):
                self.signed(f"{self.TABLE} CREATE INDEX i ON t{index}")
                self.run_sql("PRAGMA page_size=1024; VACUUM")
                self.assertEqual(self.verdict(), "reformatted")
                self.assertEqual(self.changes(self.EDIT),
                                 [("modified", "t id=7"), ("modified", "entries of index i")])

    def test_a_key_with_an_unknown_collation(self):
        self.signed("CREATE TABLE t(k PRIMARY KEY COLLATE backwards, v) WITHOUT ROWID;"
                    "INSERT INTO t VALUES ('a', 1), ('b', 2)")
        self.assertEqual(self.changes("UPDATE t SET v = 0 WHERE k = 'a'"),
                         [("modified", "t k='a'")])

    def test_a_tampered_index_is_never_reformatted(self):
        # PRAGMA integrity_check of SQLite 3.40 passes the second of these.
        for old, new in ((b"Grace", b"Gracf"), (b"Grace", b"GRACE")):
            with self.subTest(new=new):
                self.signed(PEOPLE)
                self.patch("by_name", old, new)
                self.assertEqual(self.verdict(), "modified")
                self.assertIn("index by_name does not agree", self.refusal())

    def test_an_integer_in_an_index_is_not_the_real_in_the_row(self):
        self.signed("CREATE TABLE t(v); CREATE INDEX i ON t(v); INSERT INTO t VALUES (1e18)")
        self.patch("i", b"\7\x09" + struct.pack(">d", 1e18), b"\6\x09" + struct.pack(">q", 10**18))
        self.assertIn("index i does not agree", self.refusal())

    def test_a_tampered_computed_index(self):
        self.signed(PEOPLE + "CREATE INDEX loud ON people(upper(name)) WHERE id > 1")
        self.patch("loud", b"GRACE", b"GRACF")
        self.assertEqual(places(self.verify("a.db")), [("inserted", "entries of index loud")])

    def test_a_program_may_have_its_own_version_of_a_function(self):
        for index in ("(lower(s))", "(s) WHERE lower(s) = 'é'", "(g)"):
            with self.subTest(index=index):
                self.create("CREATE TABLE t(s, g AS (lower(s)))")
                with closing(self.connect()) as db:
                    db.create_function("lower", 1, str.lower, deterministic=True)
                    db.executescript(f"CREATE INDEX i ON t{index}; INSERT INTO t VALUES ('É')")
                self.assertIn("other entries for the index i", self.sign("a.db").out)
                self.run_sql("PRAGMA page_size=512; VACUUM")
                self.assertEqual(self.verdict(), "reformatted")
                self.assertEqual([kind for kind, _ in self.changes("REINDEX")], ["deleted"])

    def test_rowids_count_along_with_an_index_that_cannot_be_checked(self):
        self.signed("CREATE TABLE t(v); CREATE INDEX i ON t(v COLLATE backwards);"
                    "INSERT INTO t VALUES ('only')")
        self.patch("t", b"\1\2\x15only", b"\2")
        self.assertEqual(places(self.verify("a.db")), [("modified", "entries of index i")])

    def test_rows_out_of_order_hide_from_a_search(self):
        for ending in ("", "WITHOUT ROWID"):
            with self.subTest(ending=ending):
                self.signed(f"CREATE TABLE t(k INTEGER PRIMARY KEY) {ending};"
                            "INSERT INTO t VALUES (5), (6)")
                pointers = self.read("a.db")[self.root_offset("t") + 8:][:4]
                self.patch("t", pointers, pointers[2:] + pointers[:2])
                self.assertIn("out of order", self.refusal())


class Companions(DatabaseCase):
    def setUp(self):
        super().setUp()
        (self.dir / "tmp").mkdir()
        self.env = {**os.environ, "TMPDIR": str(self.dir / "tmp")}

    def snapshot(self):
        return {path: path.read_bytes() for path in self.dir.rglob("*") if path.is_file()}

    def test_rows_in_the_log_count(self):
        self.signed("PRAGMA journal_mode=WAL;" + PEOPLE)
        signed = self.read("a.db")
        with closing(self.connect()) as db:
            db.execute("UPDATE people SET score = 0 WHERE id = 3")
            self.assertEqual(self.read("a.db"), signed)
            before = self.snapshot()
            report = self.verify("a.db", env=self.env)
            self.assertEqual(places(report), [("modified", "people id=3")])
            self.assertEqual(self.snapshot(), before)
            self.assertEqual(os.listdir(self.dir / "tmp"), [])

    def test_a_checkpoint_is_formatting(self):
        with closing(self.connect()) as db:
            db.executescript("PRAGMA journal_mode=WAL;" + PEOPLE)
            self.sign("a.db")
            self.assertEqual(self.verdict(), "intact")
        self.assertEqual(self.verdict(), "reformatted")

    def interrupt_a_transaction(self):
        """Leaves b.db half written, with a hot journal. a.db is rolled back."""
        self.signed(f"CREATE TABLE t(v); {numbers(200)} INSERT INTO t SELECT zeroblob(999) FROM n")
        with closing(self.connect()) as db:
            db.executescript("PRAGMA cache_size=1; BEGIN; UPDATE t SET v = randomblob(999)")
            for suffix in ("", "-journal", ".mlss"):
                shutil.copy(self.dir / f"a.db{suffix}", self.dir / f"b.db{suffix}")
        self.assertNotEqual(self.read("a.db"), self.read("b.db"))

    def test_a_hot_journal_is_rolled_back(self):
        self.interrupt_a_transaction()
        self.assertEqual(self.verify("b.db", env=self.env)["verdict"], "reformatted")
        self.assertEqual(os.listdir(self.dir / "tmp"), [])

    def test_a_journal_that_names_another_file_is_refused(self):
        self.interrupt_a_transaction()
        name = bytes(self.write("other", "kept"))
        journal = self.read("b.db-journal")
        self.write("b.db-journal",
                   journal + name + struct.pack(">II", len(name), sum(name)) + journal[:8])
        self.assertIn("several databases", self.sign("b.db", "--split", "sqlite", code=2).err)
        self.assertEqual(self.read("other"), b"kept")


class BadInput(DatabaseCase):
    def test_damage_is_refused_with_its_cause(self):
        self.signed(PEOPLE)
        good = self.read("a.db")
        page = self.root_offset("people")
        for content, cause in (
                (b"not a database", "not an SQLite database"),
                (good[:-100], "cut short"),
                (good[:16] + b"\0\3" + good[18:], "page size"),
                (good[:page] + b"\7" + good[page + 1:], "wrong type"),
                (good[:page + 10] + good[page + 8:page + 10] + good[page + 12:], "malformed"),
                (good[:32] + struct.pack(">I", 1) + good[36:], "used twice"),
                (good.replace(b"CREATE TABLE", b"CREATE TABLF"), "schema")):
            with self.subTest(cause=cause):
                self.write("a.db", content)
                self.assertIn(cause, self.refusal())
                self.assertEqual(self.verdict(), "modified")

    def test_views_checks_and_virtual_columns_are_never_evaluated(self):
        self.signed("CREATE TABLE t(v); INSERT INTO t VALUES (1);"
                    f"CREATE VIEW endless AS {numbers('1e99')} SELECT * FROM n;"
                    "PRAGMA writable_schema=ON; UPDATE sqlite_master SET sql = 'CREATE TABLE t(v "
                    "CHECK (zeroblob(1e12)), g AS (zeroblob(1e12)))' WHERE name = 't'")
        self.assertEqual(self.inspect("a.db.mlss")["n"], 3)

    def test_a_default_value_cannot_swell_the_rows_without_limit(self):
        self.create(f"CREATE TABLE t(v); {numbers(9000)} INSERT INTO t SELECT NULL FROM n;"
                    f"ALTER TABLE t ADD COLUMN big DEFAULT '{'x' * 50000}'")
        self.assertIn("limit", self.refusal())
