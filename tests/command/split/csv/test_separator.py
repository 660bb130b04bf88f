"""A separator that is given, and one that is hard to guess."""

from support import Case, places

TOSS_UP = "1001,042;250,25\n1002,487;274,30\n"


class Given(Case):
    def test_spellings(self):
        for typed, byte, shown in [(";", ";", ";"), ("\\t", "\t", "tab"), ("tab", "\t", "tab"),
                                   ("\t", "\t", "tab"), (":", ":", ":"), (" ", " ", " "),
                                   ("comma", ",", ","), ("\\x1f", "\x1f", "\\x1f")]:
            self.write("t", f"a{byte}b|c|d\n1{byte}2|3|4\n")
            self.sign("t", "--split", "cells:" + typed)
            info = self.inspect("t.mlss")
            self.assertEqual((info["split"], info["n"]), ("cells:" + shown, 4))
        for typed in ["", '"', "a", ";;", "\n", "§"]:
            self.assertIn("one ASCII", self.sign("t", "--split", "csv:" + typed, code=2).err)

    def test_it_decides_which_cells_are_open(self):
        self.edited("t.csv", TOSS_UP, TOSS_UP, "--split", "cells:,", "--editable", "*column 2")
        for old, new, kind, column in [("042;250", "7", "filled", 2), (",25", ",0", "modified", 3)]:
            self.write("t.csv", TOSS_UP.replace(old, new))
            report = self.verify("t.csv")
            self.assertEqual((report["verdict"], places(report)),
                             (kind, [(kind, f"row 1, column {column}")]))

    def test_no_other_is_read(self):
        for after in ("a;b\n", "sep=;\na;b\n"):
            self.assertEqual(self.edited("t", "a,b\n", after, "--split", "csv:,")["verdict"],
                             "modified")


class Guessed(Case):
    def test_a_close_guess_is_told_or_refused(self):
        for text in (TOSS_UP, "a,b;c\n1,x;y\n", "x|y,z\n" * 30 + "x,z\n"):
            self.write("t.csv", text)
            done = self.sign("t.csv")
            self.assertIn("--split 'csv:,'", done.out + done.err)
            self.assertIn("--split 'csv:,'", self.sign("t.csv", "--redactable", code=2).err)
            self.assertIn("--split 'cells:,'", self.sign("t.csv", "--editable", "2", code=2).err)

    def test_a_header_or_quotes_make_it_clear(self):
        for text in ("name;city\n" + "Lee, Ann;1,5\n" * 300, 'a,"b;c"\n1,"x;y"\n',
                     "sep=;\n" + TOSS_UP, "name\na\nb|c\nd\ne\n"):
            self.write("t.csv", text)
            done = self.sign("t.csv", "--redactable")
            self.assertNotIn("separator", done.out + done.err)

    def test_no_conversion_may_make_it_a_toss_up(self):
        quoted = '"1001,042";"250,25"\n"1002,487";"274,30"\n'
        self.assertEqual(self.edited("t.csv", quoted, TOSS_UP)["verdict"], "modified")
        self.assertEqual(self.edited("t.csv", TOSS_UP, TOSS_UP.replace("\n", "\r\n"))["verdict"],
                         "reformatted")

    def test_one_redactable_column_keeps_its_quotes(self):
        for before in ('"a,b"\n"c,d"\n', 'rate\n"1,5"\n"2,5"\n', '"a;b"\n"c;d"\n'):
            report = self.edited("t.csv", before, before.replace('"', ""), "--redactable")
            self.assertEqual(report["verdict"], "modified", before)

    def test_what_a_field_may_hold(self):
        form = "Sum;\nTax;\n"
        self.edited("t.csv", form, form, "--editable", "1,2,4")
        for after, verdict in [("Sum;1,5\nTax;2,5\n", "filled"), ('Sum;"a\nb"\nTax;\n', "filled"),
                               ("Sum;a,b,c,d\nTax;a\n", "filled"), ("SEP=;\nTax;\n", "modified"),
                               ('Sum;"a\\"\nTax;\n', "modified"), ("Sum;\0\nTax;\n", "modified")]:
            self.write("t.csv", after)
            self.assertEqual(self.verify("t.csv")["verdict"], verdict, after)
