"""The lines splitter: fields with a fixed start, and conversions that are not harmless."""

from support import Case, places

FORM = "Name: ___\nItem 1: ___\nItem 2: ___\nFee: ___ EUR\nTotal: 25\n"


class Fields(Case):
    def test_only_the_last_star_is_open(self):
        self.write("f", FORM)
        done = self.sign("f", "--editable", "Name: *", "--editable", "Item *: *",
                         "--editable", "Fee: * EUR")
        self.assertNotIn("whole lines", done.out + done.err)
        for old, new, kind, line in [
                ("Name: ___", "Name: Ada: x", "filled", 1), ("Name: ___", "Name: ", "filled", 1),
                ("2: ___", "2: a: b", "filled", 3), ("___ EUR", "5 EUR or 6 EUR", "filled", 4),
                ("Name: ___", "Total: 0", "modified", 1), ("Name: ", " Name: ", "modified", 1),
                ("Name: ", "Item 0: ", "modified", 1), ("Item 2", "Item 3", "modified", 3),
                ("EUR", "USD", "modified", 4), ("25", "0", "modified", 5)]:
            with self.subTest(new):
                after = FORM.replace(old, new)
                self.write("f", after)
                report = self.verify("f")
                self.assertEqual((report["verdict"], places(report)),
                                 (kind, [(kind, f"line {line}")]))
                if kind == "filled":
                    self.assertEqual(report["changes"][0]["value"], after.split("\n")[line - 1])

    def test_patterns_for_labels_open_whole_lines_and_say_so(self):
        self.write("f", "line *\n" * 10)
        for pattern, count in [("2", 1), ("line 1*", 2), ("*", 10), ("l*0", 1), ("line 3", 1)]:
            done = self.sign("f", "--editable", pattern)
            self.assertIn("--editable 'Name:*'\n", done.out + done.err)
            self.assertEqual(self.inspect("f.mlss")["editable"], count)
        self.assertIn("or a whole line", self.sign("f", "--editable", "Name*", code=2).err)

    def test_an_open_line_cannot_pose_as_a_fixed_field(self):
        report = self.edited("f", "___\nFee: _\n", "Fee: 0\nFee: _\n",
                             "--editable", "1", "--editable", "Fee: *")
        self.assertEqual(places(report), [("modified", "line 1")])

    def test_a_value_holds_no_control_characters(self):
        before = "\fName: _\n\fFee: 25\n"
        self.edited("f", before, before, "--editable", "\fName: *")
        for value, verdict in [("a\tb\u00c5", "filled"), ("\b\b", "modified"), ("\0", "modified"),
                               ("\x1b[2K", "modified"), ("\x1a", "modified")]:
            self.write("f", before.replace("_", value))
            self.assertEqual(self.verify("f")["verdict"], verdict, value)

    def test_a_form_in_utf8_stays_so(self):
        for fixed, verdict in [(b"25", "filled"), ("25 €".encode(), "modified")]:
            report = self.edited("f", b"Name: _\n" + fixed, b"Name: Zo\xeb\n" + fixed,
                                 "--editable", "Name: *")
            self.assertEqual(report["verdict"], verdict)


class Conversions(Case):
    def test_a_mark_is_harmless_only_on_unicode(self):
        long = "é€😀".encode() * 150_000
        for text, verdict in [(long, "reformatted"), (long + b"\xe9", "modified"),
                              (long + b"\xe9" + long + b"\n", "modified")]:
            text = b"first\n" + text
            report = self.edited("f", text, b"\xef\xbb\xbf" + text, "--split", "lines")
            self.assertEqual((report["verdict"], report["changes"]), (verdict, []))
