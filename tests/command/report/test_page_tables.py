"""verify --report: rows under their header."""

import sqlite3
import unittest
from contextlib import closing

from report.page import PageCase, amounts, areas, cells, headings, rows
from support import MINIMAL

HEADER = ["item", "town", "price"]


def stock(count=40):
    return [HEADER[:]] + [[f"item{n}", f"town{n % 7}", str(n * 3)] for n in range(2, count + 1)]


def text(table):
    return "".join(",".join(row) + "\n" for row in table)


def header(card):
    return [cell.text.strip() for cell in cells(card.one("thead").one("tr"))[2:]]


def changed_rows(part):
    return [row for row in rows(part) if row[0] is not None]


class Csv(PageCase):
    def edited(self, after, *args, before=None):
        return self.changed("a.csv", text(before or stock()), text(after), *args)

    def test_a_row_among_its_neighbours(self):
        after = stock()
        after[2][1] = '"<b>, ""x""\ny"'
        page = self.edited(after)
        self.assertEqual(header(page), HEADER)
        self.assertRegex(headings(page)[0], "^modified row 3 in column town ")
        self.assertEqual(rows(page), [(None, "2", "item2", "town2", "6"),
                                      ("modified", "3", "item3", '[<b>, "x"\\ny]', "9"),
                                      (None, "4", "item4", "town4", "12"),
                                      (None, "5", "item5", "town5", "15")])

    def test_each_row_of_a_run_has_its_own_marks_beside_a_new_column(self):
        after = stock()
        after[9][1], after[10][2] = "Oslo", ""
        expected = [["[Oslo]", "30"], ["town4", "[empty]"]]
        self.assertEqual([list(row[3:]) for row in changed_rows(self.edited(after))], expected)
        page = self.edited([["tax" if row == HEADER else "0"] + row for row in after])
        self.assertEqual([list(row[4:]) for row in changed_rows(page)], expected)
        for card in page.all("article"):
            self.assertEqual(header(card), ["inserted tax"] + HEADER)
        self.assertEqual(amounts(page), "2 changes. 38 rows are as signed, in the signed columns.")

    def test_a_signature_without_marks_has_cells_and_marks_none(self):
        after = stock()
        after[9][1] = "Oslo"
        page = self.edited(after, "-d", 2)
        self.assertEqual(header(page), HEADER)
        self.assertEqual(changed_rows(page), [("modified", "10", "item10", "Oslo", "30")])

    def test_columns_rewritten_and_removed(self):
        page = self.edited([["item", "price"]] + [[row[0], "1"] for row in stock()[1:]])
        self.assertEqual(headings(page), ["deleted column town", "modified column price"])
        self.assertEqual(header(page), ["item", "modified price"])
        self.assertEqual([cell.text for cell in page.all("td", **{"class": "whole modified"})],
                         ["1"] * 4)
        self.assertEqual(amounts(page), "2 changes. 1 column is as signed.")
        self.assertAlmostEqual(areas(page)["modified"], 0.5, 3)

    def test_another_order(self):
        page = self.edited(stock()[:1] + stock()[:0:-1])
        self.assertRegex(headings(page)[0], "^in another order rows 1-40 ")
        self.assertIn("all 40 rows are as signed", amounts(page))

    def test_a_row_with_no_place_is_given_none(self):
        page = self.edited(stock()[:5] + stock()[6:], "--unordered")
        self.assertRegex(headings(page)[0], "^1 row deleted somewhere")
        self.assertEqual(rows(page) + page.one(id="map").all("a"), [])

    def test_a_group_is_not_called_modified(self):
        page = self.edited(stock()[:5] + [list("abc"), list("def")] + stock()[6:], "-d", 2)
        self.assertRegex(headings(page)[0], "^changed row 6 rows 6-7 stand where 1 was signed")

    def test_a_title_and_no_header(self):
        before = [["Stock"]] + stock()
        self.assertEqual(header(self.edited(before[:-1], before=before)), HEADER)
        before = [[str(n), str(n * n)] for n in range(30)]
        page = self.edited(before[:9] + [["9", "0", "x"]] + before[10:], before=before)
        self.assertEqual(header(page), ["column 1", "column 2", "column 3"])

    def test_a_wide_table_keeps_the_changed_column(self):
        before = [[f"name{k}" for k in range(30)]] + [[f"v{n}"] * 30 for n in range(9)]
        page = self.edited(before[:-1] + [["v8"] * 29 + ["forged"]], before=before)
        self.assertEqual(header(page), before[0][:19] + ["name29"])
        self.assertEqual(changed_rows(page)[0][-1], "[forged]")
        self.assertIn("20 of 30 columns", page.one("caption").text)

    def test_huge_rows_make_a_bounded_page(self):
        before = [[f"name{k}" for k in range(20)]] + [[f"v{n}"] * 20 for n in range(600)]
        after = [["<" * 300] * 20 if n % 2 else row for n, row in enumerate(before)]
        page = self.edited(after, "-d", "all", before=before)
        self.assertEqual(len(page.all("tbody")), 300)
        self.assertLess(len(self.read("out.html")), 4 << 20)


@unittest.skipIf(MINIMAL, "needs the sqlite splitter")
class Databases(PageCase):
    def run_sql(self, script):
        with closing(sqlite3.connect(self.dir / "a.db")) as db:
            db.executescript(script)

    def setUp(self):
        super().setUp()
        self.run_sql("CREATE TABLE a(id INTEGER PRIMARY KEY, name);"
                     "CREATE TABLE b(code PRIMARY KEY, twice AS (2 * size), size, data);"
                     "INSERT INTO a VALUES (1, 'one'), (2, 'two'), (3, 'three');"
                     "INSERT INTO b VALUES ('x', 1.5, x'00ff'), ('y', 2, NULL)")
        self.sign("a.db")

    def test_each_table_has_its_own_header_and_neighbours(self):
        self.run_sql("DELETE FROM a WHERE id = 3; UPDATE b SET size = 7 WHERE code = 'x'")
        self.run_sql("INSERT INTO a VALUES (0, '<i>')")
        first, second = self.page("a.db").all("article")
        self.assertEqual([card.one("caption").text for card in (first, second)],
                         ["Table a", "Table b"])
        self.assertEqual([header(first), header(second)],
                         [["id", "name"], ["code", "size", "data"]])
        self.assertEqual(rows(first), [("inserted", "id=0", "0", "'<i>'"),
                                       (None, "id=1", "1", "'one'"), (None, "id=2", "2", "'two'"),
                                       ("deleted", "", "deleted here")])
        self.assertEqual(rows(second), [("modified", "code='x'", "'x'", "[7]", "x'00ff'"),
                                        (None, "code='y'", "'y'", "2", "NULL")])

    def test_a_new_column_is_marked_in_its_table(self):
        self.run_sql("ALTER TABLE b ADD COLUMN extra DEFAULT 5")
        columns, schema = self.page("a.db").all("article")
        self.assertEqual(headings(columns), ["inserted b column extra"])
        self.assertEqual(header(columns), ["code", "size", "data", "inserted extra"])
        self.assertEqual([row[1] for row in changed_rows(schema)], ["schema of table b"])


if __name__ == "__main__":
    unittest.main()
