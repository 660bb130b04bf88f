"""The `office` splitter on .xlsx and .ods files."""

import itertools
import unittest

from split.office.files import (SHEET, SHEET1, OfficeCase, changed, odf_cell, odf_row, ods, pack,
                                xlsx)

STRINGS = "xl/sharedStrings.xml"


def table(numbers, formula="=B{0}*$B$1+Other!A7"):
    return [[f"item {n}", n * 3, formula.format(row)] for row, n in enumerate(numbers, 1)]


def inserted(*names):
    return [("inserted", "Sheet1!" + name) for name in names]


class Excel(OfficeCase):
    def test_an_edit_names_its_cell_alone(self):
        rows = table(range(10))
        self.signed(xlsx(rows))
        rows[6][1] = 5
        rows[2][0] = "another"
        self.expect(xlsx(rows), "modified", "Sheet1!A3", "Sheet1!B7")

    def test_how_strings_are_stored_is_harmless(self):
        rows = table(range(10))
        self.signed(xlsx(rows))
        self.expect(xlsx(rows, lambda texts: sorted(texts, reverse=True)), "reformatted")
        self.expect(xlsx(rows, None), "reformatted")
        self.expect(changed(xlsx(rows), STRINGS, "item 4", "item X"), "modified", "Sheet1!A5")
        self.expect(changed(xlsx(rows), STRINGS, "</sst>", "<si><t>x</t></si></sst>"), "modified",
                    "unused shared strings")
        self.expect(changed(xlsx(rows), STRINGS, '"10"', '"9"'), "modified",
                    "unused shared strings")
        self.expect(changed(xlsx(rows), STRINGS, "<t>item 4</t>",
                            "<r><rPr><b/></rPr><t>it</t></r><r><t>em 4</t></r>"), "modified",
                    "Sheet1, formatting")

    def test_an_inserted_row_marks_nothing_after_it(self):
        self.signed(xlsx(table(range(10))))
        self.expect(xlsx(table([0, 1, 2, 99, *range(3, 10)])), "modified",
                    *inserted("A4", "B4", "C4"))
        rows = table([0, 1, 2, 99, 99, *range(3, 10)])
        self.expect(xlsx(rows[:3] + [[], []] + rows[5:]), "modified",
                    ("inserted", "Sheet1, empty rows 4-5"))

    def test_a_formula_that_was_not_moved_along_has_changed(self):
        self.signed(xlsx([[1, "=A1"]]))
        self.expect(xlsx([[], [1, "=A1"]]), "modified", ("inserted", "Sheet1, empty row 1"),
                    "Sheet1!B2")

    def test_only_references_move(self):
        text = '=LOG10(A{0})&amp;"B{1}"&amp;\'C{2}\'!$A$1&amp;T[D{3}]&amp;SUM({0}:{0})&amp;x.E{4}'
        self.signed(xlsx([[1, text.format(1, 1, 1, 1, 1)]]))
        gap = ("inserted", "Sheet1, empty row 1")
        self.expect(xlsx([[], [1, text.format(2, 1, 1, 1, 1)]]), "modified", gap)
        for moved in range(4):
            numbers = [1 + (k == moved) for k in range(4)]
            self.expect(xlsx([[], [1, text.format(2, *numbers)]]), "modified", gap, "Sheet1!B2")

    def test_shared_formulas_are_written_out(self):
        self.signed(xlsx([["=C1+$C1+SUM(C:C)+O!C1", "=D1+$C1+SUM(D:D)+O!D1"],
                          ["=C2+$C2+SUM(C:C)+O!C2"]]))
        other = '<f t="shared" si="0"/>'
        first = '<f t="shared" si="0" ref="A1:B2">C1+$C1+SUM(C:C)+O!C1</f>'
        self.expect(xlsx([[first, other], [other]]), "modified", "Sheet1, formatting")
        self.expect_text(xlsx([[first.replace("C1+$", "C1-$"), other], [other]]),
                         "Sheet1!A1", "Sheet1!B1", "Sheet1!A2")

    def test_results_stand_apart_from_formulas(self):
        self.signed(xlsx([["<f>1+1</f><v>2</v>"]]))
        self.expect(xlsx([["<f>1+1</f><v>3</v>"]]), "modified", "Sheet1, computed values")
        self.expect_text(xlsx([['<f t="array" ref="A1">1+1</f><v>2</v>']]), "Sheet1!A1")

    def test_numbers(self):
        written = "Sheet1, numbers as written"
        for before, after, label in [("2.2000000000000002", "2.20", written),
                                     ("1E-3", "0.0010", written), ("-0.0", "0e5", written),
                                     ("0.99999999999999999", "1.0", written),
                                     ("1.5e2", "150.", written),
                                     ("1234567890123456", "1234567890123457", "Sheet1!B1"),
                                     ("0.123456789012345", "0.123456789012346", "Sheet1!B1"),
                                     ("10", "100", "Sheet1!B1"), ("0.1", "0.01", "Sheet1!B1"),
                                     ("1", "-1", "Sheet1!B1")]:
            with self.subTest(before):
                self.signed(xlsx([[1, f"<v>{before}</v>"]]))
                self.expect(xlsx([[1, f"<v>{after}</v>"]]), "modified", label)

    def test_a_value_has_a_type(self):
        self.signed(xlsx([[' t="b"><v>1</v>']]))
        self.expect(xlsx([[1]]), "modified", "Sheet1!A1")
        self.expect(xlsx([["1"]]), "modified", "Sheet1!A1")
        self.expect(xlsx([[' t="b"><f>TRUE()</f><v>1</v>']]), "modified", "Sheet1, formatting")
        self.expect(xlsx([[' t="b"><f>FALSE()</f><v>1</v>']]), "modified", "Sheet1!A1",
                    "Sheet1, computed values")

    def test_the_blocks_determine_every_place(self):
        """Two equal values are put into three rows and columns, in all ways."""
        def build(cells):
            return xlsx([[7 if (row, column) in cells else None for column in range(3)]
                         for row in range(3)])
        layouts = list(itertools.combinations(itertools.product(range(3), repeat=2), 2))
        for k in range(0, len(layouts), 5):
            self.signed(build(layouts[k]))
            reports = self.reports([build(cells) for cells in layouts if cells != layouts[k]])
            self.assertEqual({report["verdict"] for report in reports}, {"modified"})

    def test_a_dimension_that_cuts_cells_off_counts(self):
        def build(reach):
            return changed(xlsx(table(range(3))), SHEET1, "<sheetData>",
                           f'<dimension ref="{reach}"/><sheetData>')
        self.signed(build("A1:C3"))
        self.expect(build("A1:Z9"), "reformatted")
        self.expect(build("A1:C2"), "modified", "Sheet1, formatting")

    def test_what_programs_may_read_differently_is_never_reformatted(self):
        plain = xlsx([["a", "b"]])
        for parts in [
                xlsx([["<v>1</v><v>2</v>"]]), xlsx([['<f t="shared" si="3"/>']]),
                plain | {"xl/worksheets/sheet2.xml": plain[SHEET1]},
                plain | {"xl/more.xml": f"<sst {SHEET}/>"},
                changed(plain, "[Content_Types].xml", "/xl/sharedS", "/xl/s"),
                changed(plain, SHEET1, "</sheetData>", "</sheetData><sheetData/>"),
                changed(plain, STRINGS, "<si>", '<si xmlns="urn:x"/><si>')]:
            self.signed(parts)
            report = self.expect(pack(parts, 0), "modified")
            self.assertIn("programs may read it differently", report["detail"])

    def test_cells_out_of_order_are_refused(self):
        parts = xlsx([[1, 2], [3]])
        for old, new in [('"B1"', '"A1"'), ('"B1"', '"B2"'), ('r="2"', 'r="1"')]:
            self.assertIn("out of order", self.refusal(changed(parts, SHEET1, old, new)))

    def test_a_form(self):
        def build(name=None, age=' s="1">', fee=10, more=()):
            return xlsx([["Name", name], ["Age", age], ["Fee", "=C3*2", fee], *more])
        self.signed(build(), "--editable", "Sheet1!B*", "--editable", "Sheet1!A6")
        filled = build("Ann", ' s="1"><v>0.30000000000000004</v>', more=[[], [], ["x"]])
        report = self.expect(filled, "filled", ("filled", "Sheet1!B1"), ("filled", "Sheet1!B2"),
                             ("filled", "Sheet1!A6"))
        self.assertEqual(report["changes"][0]["value"], "Ann")
        self.expect(build("Ann", fee=1), "modified", ("filled", "Sheet1!B1"), "Sheet1!C3")
        self.expect(build(age=5), "modified", ("filled", "Sheet1!B2"), "Sheet1, formatting")
        self.expect(changed(build(), SHEET1, "<f>C3*2</f>", "<v>1</v>"), "modified", "Sheet1!B3")
        for value in ["=1+1", "<v>1+1</v>", ' t="e"><v>#N/A</v>', ' t="b"><f>TRUE()</f>']:
            self.expect_text(build(value), "Sheet1!B1")

    def test_a_star_after_a_column_is_that_column(self):
        def build(value):
            return changed(xlsx([[1, 2, value]]), SHEET1, "C1", "BA1")
        self.signed(build(3), "--editable", "Sheet1!B*")
        self.expect(build(4), "modified", "Sheet1!BA1")
        self.assertIn('such as "Sheet1!A1"', self.refusal(build(3), "--editable", "B1"))
        self.assertIn("matches nothing", self.refusal(xlsx([["=1"]]), "--editable", "Sheet1!A1"))
        self.assertIn("by their labels", self.refusal(build(3), "--editable", "2"))


class OpenDocument(OfficeCase):
    def test_edits_and_insertions(self):
        def build(numbers):
            return ods(*(odf_row(*row) for row in table(numbers, "=[.B{0}]*[.$B$1]+[$O.A7:.B9]")))
        self.signed(build(range(10)))
        self.expect(changed(build(range(10)), "content.xml", '"18"><text:p>18', '"5"><text:p>5'),
                    "modified", "Sheet1!B7")
        self.expect_text(build([0, 1, 2, 99, *range(3, 10)]), *inserted("A4", "B4", "C4"))

    def test_repeats_are_written_out(self):
        padding = odf_row(odf_cell(None, 16384), times=1048000)
        self.signed(ods(odf_row(odf_cell(1, 3), times=2), padding))
        self.expect(ods(odf_row(1, 1, 1), odf_row(1, odf_cell(1, 2)), padding), "reformatted")
        self.expect(ods(odf_row(1, 1, 1), odf_row(1, 2, 1), padding), "modified", "Sheet1!B2")
        self.expect(ods(odf_row(odf_cell(1, 3)), odf_row(odf_cell(1, 4)), padding), "modified",
                    *inserted("D2"))

    def test_the_text_beside_a_value_counts(self):
        parts = ods(odf_row(5, "a"))
        self.signed(parts)
        self.expect(changed(parts, "content.xml", ">5<", ">5000<"), "modified",
                    "Sheet1, computed values")
        self.expect(changed(parts, "content.xml", '"string"', '"string" office:string-value="b"'),
                    "modified", "Sheet1!B1")

    def test_a_form(self):
        self.signed(ods(odf_row("Name", odf_cell(None, 99)), odf_row(odf_cell(None, 100), times=9)),
                    "--editable", "Sheet1!B1", "--editable", "Sheet1!C4")

        def build(name):
            blank = odf_cell(None, 100)
            return ods(odf_row("Name", name, odf_cell(None, 98)), odf_row(blank, times=2),
                       odf_row(odf_cell(None, 2), 5, odf_cell(None, 97)), odf_row(blank, times=6))
        self.expect(build("Ann"), "filled", ("filled", "Sheet1!B1"), ("filled", "Sheet1!C4"))
        self.expect(build("=1+1"), "modified", "Sheet1!B1", ("filled", "Sheet1!C4"))

    def test_bombs_by_repeating(self):
        self.assertIn("200 times", self.refusal(ods(odf_row(odf_cell(1, 16384), times=1048576))))
        self.assertIn("16777216 rows", self.refusal(ods(odf_row(None, times=10**8))))


if __name__ == "__main__":
    unittest.main()
