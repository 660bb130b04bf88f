"""The csv splitter: a block is a row."""

import csv
import io
import itertools

from support import Case, places

ROWS = [["id", "name", "note"], ["1", "Ann", 'says "hi", twice'], ["2", "Bob", "two\nlines"],
        ["3", "Zoë", ""], ["4", "Dee", "a;b|c\td"]]


def table(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


class Rows(Case):
    def check(self, before, after, *args):
        return self.edited("t.csv", before, after, *args)

    def test_auto_counts_records_and_empty_lines(self):
        for text, n in [(table(ROWS), 5), ("", 0), ("\n", 1), ("a", 1), ("a\n\n\nb,\n\n", 5)]:
            self.write("t.csv", text)
            self.sign("t.csv")
            info = self.inspect("t.csv.mlss")
            self.assertEqual((info["split"], info["n"]), ("csv", n))

    def test_an_edit_is_found_however_the_file_is_saved(self):
        for delimiter, end, encoding in zip(",;\t|,;", itertools.cycle(["\n", "\r\n", "\r"]), [
                "utf-8", "utf-8-sig", "utf-16", "cp1252", "utf-16-be", "utf-16-le"]):
            with self.subTest(delimiter=delimiter, end=end, encoding=encoding):
                text = table(ROWS, delimiter=delimiter).replace("\n", end)
                after = text.replace("Dee", "Eve").encode(encoding)
                report = self.check(text.encode(encoding), after)
                self.assertEqual(places(report), [("modified", "row 5")])
                change = report["changes"][0]
                self.assertEqual(change["offset"] + change["length"], len(after))

    def test_inserted_and_deleted_rows(self):
        rows = [[i, f"name {i}"] for i in range(500)]
        report = self.check(table(rows), table([["new", ""]] + rows[:300] + rows[301:]))
        self.assertEqual([(c["kind"], c["signed"] or c["current"]) for c in report["changes"]],
                         [("inserted", [1, 1]), ("deleted", [301, 301])])

    def test_formatting_is_named(self):
        plain = table(ROWS)
        for after, words in [(table(ROWS, delimiter=";"), "semicolon"),
                             (table(ROWS, delimiter="\t"), "tab"),
                             (table(ROWS, quoting=csv.QUOTE_ALL), "quoting"),
                             (table(ROWS, lineterminator="\r\n"), "CRLF"),
                             (plain.replace("\n", "\r\n"), "CRLF"),
                             (plain.replace("\n", "\r"), "CR"),
                             (table(ROWS, delimiter="|"), "bar"),
                             (plain[:-1], "")]:
            with self.subTest(after=after):
                self.assertEqual(self.check(plain, after)["verdict"], "reformatted")
                self.assertIn(words, self.mlss("verify", "-p", "k.pub", "t.csv", code=1).out)

    def test_a_value_keeps_its_crlf_when_rows_change_theirs(self):
        crlf, lf = 'a,b\r\n1,"x\r\ny"\r\n', 'a,b\n1,"x\r\ny"\n'
        self.assertEqual(self.check(crlf, lf)["verdict"], "reformatted")
        self.assertEqual(self.check(lf, crlf)["verdict"], "reformatted")

    def test_the_separator_is_found(self):
        for rows in [[["Sales, by month"], [], ["month", "sum"], ["May", "1,5"], ["June", "2,5"]],
                     [["1,5", "2,5"], ["3,5", "4,5"]],
                     [["price"], ["1,5"], ["2,25"], ["3"]],
                     [["name"], ["a"], ["b|c"], ["d"], ["e"]],
                     [["name", "tags"], ["a", "x|y|z"], ["b", "u|v|w"]],
                     [["name", "city"], ["Lee, Ann", "Rome"], ["Day, Bob", "Oslo"]],
                     [["a", "b", "c"], ["1"], ["2", "3"], ["4", "5", "6", "7"]]]:
            with self.subTest(rows=rows):
                quoted = table(rows, delimiter="\t", quoting=csv.QUOTE_ALL)
                for delimiter in ",;":
                    report = self.check(table(rows, delimiter=delimiter), quoted)
                    self.assertEqual(report["verdict"], "reformatted")

    def test_one_column_keeps_its_signed_separator(self):
        report = self.check('price\n"1,5"\n', "price\n1,5\n")
        self.assertEqual(places(report), [("modified", "row 2")])

    def test_an_edit_that_sways_the_guess_stays_one_change(self):
        rows = "".join(f"{i},x;y\n" for i in range(20))
        report = self.check("id,tags\n" + rows, "id;tags\n" + rows)
        self.assertEqual(places(report), [("modified", "row 1")])
        piped = self.verify("-", "-s", "t.csv.mlss", input=self.read("t.csv"))
        self.assertEqual(places(piped), [("modified", "row 1")])

    def test_what_readers_could_see_differently_is_modified(self):
        head = "h,i\n1,2\n3,4\n"
        for before, after in [("a,b\n", "a,b,\n"), ("a,b\n", "a, b\n"), ("ab,c\n", "a,bc\n"),
                              ("a,b\n", '"a,b"\n'), ("a,b\n", "a;b\n"), ("\nz\n", '""\nz\n'),
                              ("a\nb\n", "a\rb\n"), ('"a\rb"\n', "a\rb\n"),
                              ('"a\nb"\n', '"a\r\nb"\n'), ('"a\nb"\n', '"a\rb"\n'),
                              ('"a""b","c""d"\n', 'a"b,c"d\n'), ('" ""a""",b\n', ' "a",b\n')]:
            with self.subTest(before=before, after=after):
                self.assertEqual(self.check(head + before, head + after)["verdict"], "modified")

    def test_a_sep_line_is_obeyed_and_is_no_row(self):
        self.assertEqual(self.check("a,b\n1,2\n", "sep=;\na,b\n1,2\n")["verdict"], "modified")
        report = self.check("sep=;\r\na,b;c\r\n1;2\r\n", "sep=;\r\na,b;c\r\n1;3\r\n")
        self.assertEqual(places(report), [("modified", "row 2")])

    def test_stray_quotes_are_text(self):
        before = 'size,place\n5" disk,1\'2"N 3\'4"W\n'
        self.assertEqual(places(self.check(before, before.replace("5", "3"))),
                         [("modified", "row 2")])
        self.assertEqual(self.check('a,b\n1,2"N 4"W\n', 'a,b\n1,"2""N 4""W"\n')["verdict"],
                         "reformatted")

    def test_bad_quotes_are_refused_with_their_place(self):
        for text, place in [('a,b\r\né,"open\n', "line 2, column 3"),
                            ('a,b\n"x\ny"z,2\n', "line 3, column 3")]:
            self.write("t.csv", text)
            self.assertIn(place, self.sign("t.csv", "--split", "csv", code=2).err)
            self.assertEqual(self.check("a,b\n1,2\n", text)["verdict"], "modified")

    def test_redaction_blanks_every_cell_of_a_row(self):
        self.write("t.csv", 'a;b\r\n"x\r\ny";\r\n\r\n1;2\r\n')
        self.sign("t.csv", "--redactable")
        self.mlss("redact", "--blocks", "2-3", "-o", "r.csv", "t.csv")
        self.assertEqual(self.read("r.csv"), b"a;b\r\n[REDACTED];[REDACTED]\r\n\r\n1;2\r\n")
        self.assertEqual(self.verify("r.csv")["verdict"], "redacted")
        for row in ("[REDACTED]", "[REDACTED];9", "[REDACTED];[REDACTED];[REDACTED]"):
            self.write("r.csv", f"a;b\r\n{row}\r\n\r\n1;2\r\n")
            self.assertEqual(self.verify("r.csv")["verdict"], "modified")
