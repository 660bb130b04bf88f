"""The cells splitter: labels from the header, forms, and redacted columns."""

from support import Case, places, ranges

PEOPLE = 'name,email,pay\nAnn,ann@x.org,100\nBob,"bob@x.org",\nCy,cy@x.org,"3,000"\n'


class Cells(Case):
    def check(self, before, after, *args):
        return self.edited("t.csv", before, after, "--split", "cells", *args)

    def test_a_cell_is_named_and_placed(self):
        after = PEOPLE.replace("bob@", "eve@")
        report = self.check(PEOPLE, after)
        self.assertEqual((report["blocks"]["signed"], report["blocks"]["proven"]), (12, 11))
        self.assertEqual(places(report), [("modified", "row 3, column email")])
        change = report["changes"][0]
        self.assertEqual(after[change["offset"]:][:change["length"]], '"eve@x.org"')

    def test_the_header_is_found(self):
        for text, label in [("Staff\n\na,b,c\n1,2,7\n", "row 4, column c"),
                            ("Staff;;\n;;\na;b;c\n1;2;7\n", "row 4, column c"),
                            ("Date:,May,,\na,b,c,d\n1,2,3,7\n", "row 3, column d"),
                            ("sep=;\na;b\n1;7\n", "row 2, column b"),
                            (",a\n0,7\n", "row 2, column a"),
                            ("a,b,,,,\n1,7,,,,\n", "row 2, column b"),
                            ("\na\n7\n", "row 3, column a"),
                            ("a, b \n1,7\n", "row 2, column b"),
                            ("a,,c\n1,7,3\n", "row 2, column 2"),
                            ("a,b\n1,2\n1,2,7\n", "row 3, column 3"),
                            ("1,2\n3,7\n", "row 2, column 2"),
                            ("a,x" + "é" * 200 + "\n1,7\n", "row 2, column x" + "é" * 127)]:
            with self.subTest(text=text):
                self.assertEqual(places(self.check(text, text.replace("7", "8"))),
                                 [("modified", label)])

    def test_an_inserted_row_starts_at_its_first_cell(self):
        rows = [f"{i},x,y\n" for i in range(50)]
        report = self.check("".join(rows), "".join(rows[:20] + ["new,x,y\n"] + rows[20:]))
        self.assertEqual(ranges(report), [("inserted", None, [61, 63])])

    def test_the_shape_counts(self):
        for after in ("h,i\na,b,c\nd\n", "h,i\na,b\n\nc,d\n", "h,i\na,b\rc,d\n"):
            self.assertEqual(self.check("h,i\na,b\nc,d\n", after)["verdict"], "modified")
        self.assertEqual(self.check("a,b\nc,d\n", '"a";b\r\nc;d')["verdict"], "reformatted")

    def test_a_form_takes_values_and_nothing_else(self):
        form = ("--editable", "*, column pay")
        report = self.check(PEOPLE, PEOPLE.replace('",\n', '","2,5\n00"\n'), *form)
        self.assertEqual(report["verdict"], "filled")
        self.assertEqual(places(report), [("filled", "row 3, column pay")])
        for old, new in [("pay", "debt"), ("100", "1,0"), ("100", "1\n0"), (",100", ""),
                         ("100", '1"0'), ("Ann", "Amy")]:
            with self.subTest(new=new):
                self.write("t.csv", PEOPLE.replace(old, new))
                self.assertEqual(self.verify("t.csv")["verdict"], "modified")

    def test_a_column_is_redacted_below_its_header(self):
        self.write("t.csv", PEOPLE + 'Di,di@x.org,5"\n')
        self.sign("t.csv", "--split", "cells", "--redactable")
        self.mlss("redact", "--select", "*, column pay", "-o", "r.csv", "t.csv")
        blanked = self.read("r.csv").decode()
        self.assertEqual([line.split(",")[2] for line in blanked.splitlines()],
                         ["pay"] + ["[REDACTED]"] * 4)
        self.assertEqual(self.verify("r.csv")["verdict"], "redacted")
        self.mlss("redact", "--select", "row 2, *", "-o", "rr.csv", "r.csv")
        self.assertNotIn(b"ann", self.read("rr.csv"))
        self.assertEqual(self.verify("rr.csv")["verdict"], "redacted")
        self.write("r.csv", blanked.replace("[REDACTED]", "900", 1))
        self.assertIn(("modified", "row 2, column pay"), places(self.verify("r.csv")))
