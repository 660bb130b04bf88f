"""The `office` splitter on .docx and .odt files."""

import unittest

from split.office.files import (DOCUMENT, WORD, OfficeCase, changed, docx, odf_row, odf_table, odt,
                                paragraph, run, word_table)

CLAUSES = [f"Clause {number} holds." for number in range(1, 21)]
BODY = [paragraph(clause) for clause in CLAUSES]
ROWS = [["Name", ""], ["Town", "here"], ["Fee", "10"]]


def field(kind):
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


class Word(OfficeCase):
    def test_an_edit_names_its_paragraph_alone(self):
        self.signed(docx(*BODY))
        self.expect(changed(docx(*BODY), DOCUMENT, "12 holds", "12 is void"), "modified",
                    "paragraph 12")

    def test_an_insertion_marks_nothing_after_it(self):
        self.signed(docx(*BODY))
        self.expect(docx(*BODY[:3], paragraph("New."), *BODY[3:]), "modified",
                    ("inserted", "paragraph 4"), "formatting")

    def test_other_runs_and_styles_leave_the_text_proven(self):
        self.signed(docx(*BODY))
        saved = [paragraph('<w:pPr><w:jc w:val="left"/></w:pPr>', run(text[:4], "<w:b/>"),
                           '<w:proofErr w:type="spellStart"/>', text[4:]) for text in CLAUSES]
        saved = changed(docx(*saved), DOCUMENT, "7 holds", "7 fails")
        self.expect(changed(saved, "word/styles.xml", "Aside", "Note"), "modified",
                    "paragraph 7", "formatting", "styles")

    def test_where_a_run_ends_is_formatting(self):
        self.signed(docx(paragraph(run("ab", "<w:b/>"), "cd")))
        self.expect(docx(paragraph(run("abc", "<w:b/>"), "d")), "modified", "formatting")

    def test_tables(self):
        def build(rows):
            return docx(word_table([["x"]]), BODY[0], word_table(rows), BODY[1])
        self.signed(build(ROWS))
        self.expect(changed(build(ROWS), DOCUMENT, "Fee", "Tax"), "modified",
                    "table 2, row 3, cell 1")
        self.expect(changed(build(ROWS), DOCUMENT, "2 holds", "2"), "modified", "paragraph 2")
        self.expect_text(build([ROWS[0], ["a", "b"], *ROWS[1:]]),
                         ("inserted", "table 2, row 2, cell 1"),
                         ("inserted", "table 2, row 2, cell 2"))

    def test_headers_and_pictures(self):
        parts = docx(*BODY) | {"word/header1.xml": f"<w:hdr {WORD}>{paragraph('Draft')}</w:hdr>",
                               "word/media/image1.png": "pixels" * 30000}
        self.signed(parts)
        self.expect(changed(parts, "word/header1.xml", "Draft", "Final"), "modified",
                    "header1, paragraph 1")
        self.expect(changed(parts, "word/media/image1.png", "pix", "vox"), "modified",
                    "word/media/image1.png")

    def test_text_that_is_not_read_as_before_is_not_proven(self):
        self.signed(docx(BODY[0], paragraph("Do ", "not ", "pay."), BODY[1]))
        for middle in [
                f"<w:del>{run('not ')}</w:del>", f"<w:ins>{run('not ')}</w:ins>",
                f"<w:moveFrom>{run('not ')}</w:moveFrom>",
                run("not ").replace("w:t", "w:delText"), run("not ").replace("w:t", "w:instrText"),
                run("not ", "<w:vanish/>"), run("not ", "<w:strike/>"),
                run("not ", '<w:rStyle w:val="Aside"/>'),
                field("begin") + run("not ") + field("end"),
                f'<w:fldSimple w:instr="DATE">{run("not ")}</w:fldSimple>',
                f'<x:Fallback xmlns:x="urn:x">{run("not ")}</x:Fallback>',
                f"<w:sdt><w:sdtPr><w:dataBinding/></w:sdtPr>{run('not ')}</w:sdt>",
                '<w:r><w:rPr><w:t xml:space="preserve">not </w:t></w:rPr></w:r>',
                f"<w:r><w:drawing>{paragraph('not ')}</w:drawing></w:r>",
                "<w:r>not </w:r>", "<w:r><w:t>not </w:t></w:r>", run("n<!-- -->ot "),
                run("not ") + '<w:r><w:sym w:char="F04A"/></w:r>']:
            with self.subTest(middle):
                self.expect_text(docx(BODY[0], paragraph("Do ", middle, "pay."), BODY[1]),
                                 "paragraph 2")

    def test_what_is_around_a_paragraph_can_change_it(self):
        table = word_table([["Pay."]])
        self.signed(docx(BODY[0], table))
        for old, new in [("<w:tr>", "<w:tr><w:trPr><w:del/></w:trPr>"),
                         ("<w:tc>", "<w:tc><w:tcPr><w:vMerge/></w:tcPr>"),
                         ("<w:p>", "<w:p><w:pPr><w:rPr><w:del/></w:rPr></w:pPr>"),
                         ("<w:p>", '<w:p><w:pPr><w:pStyle w:val="Secret"/></w:pPr>'),
                         ("<w:tbl>", field("begin") + "<w:tbl>"),
                         (table, f"<w:unknown>{table}</w:unknown>")]:
            with self.subTest(new):
                self.expect_text(docx(BODY[0], table.replace(old, new)), "table 1, row 1, cell 1")

    def test_a_link_goes_by_its_target(self):
        linked = paragraph(f'<w:hyperlink r:id="r2">{run("here")}</w:hyperlink>')
        rels = "word/_rels/document.xml.rels"
        self.signed(docx(linked))
        self.expect(docx(linked, link="https://example.net/"), "modified", "paragraph 1", rels)
        self.expect(changed(docx(linked.replace("r2", "r9")), rels, "r2", "r9"), "modified",
                    "formatting", rels)

    def test_a_form(self):
        def build(name, town="here", fee="10"):
            return docx(word_table([["Name", name], ["Town", town], ["Fee", fee]]))
        first = "table 1, row 1, cell 2"
        self.signed(build(""), "--editable", first, "--editable", "table 1, row 2, cell 2")
        report = self.expect(build('<w:r w:rsidR="00A1B2C3"><w:t>A</w:t><w:br/></w:r>' + run("B"),
                                   ""),
                             "filled", ("filled", first), ("filled", "table 1, row 2, cell 2"))
        self.assertEqual(report["changes"][0]["value"], "A\nB")
        self.expect(build("A", fee="1"), "modified", ("filled", first), "table 1, row 3, cell 2")
        self.expect(build(run("A", '<w:color w:val="FFFFFF"/>')), "modified", ("filled", first),
                    "formatting")
        for value in [run("A", "<w:vanish/>"), field("begin") + field("end"), "<w:t>A</w:t>",
                      "<w:r><w:drawing/></w:r>", '<w:r><w:br w:type="page"/></w:r>']:
            with self.subTest(value):
                self.expect_text(build(value), first)

    def test_only_a_form_may_be_saved_at_another_time(self):
        parts = docx(word_table(ROWS))
        later = changed(parts, "docProps/core.xml", "2024", "2025")
        self.signed(parts)
        self.expect(later, "modified", "docProps/core.xml")
        self.signed(parts, "--editable", "*cell 2")
        self.expect(changed(later, DOCUMENT, "here", "there"), "filled",
                    ("filled", "table 1, row 2, cell 2"))
        self.expect(changed(parts, "docProps/core.xml", "clerk", "other"), "modified",
                    "docProps/core.xml")


class OpenDocument(OfficeCase):
    def test_edits_and_insertions(self):
        self.signed(odt(*CLAUSES))
        self.expect(odt(*CLAUSES[:11], "Void.", *CLAUSES[12:]), "modified", "paragraph 12")
        spanned = [f'C<text:span text:style-name="Bold">lause</text:span><text:s/>{c[7:]}'
                   for c in CLAUSES]
        self.expect(odt("New.", *spanned), "modified", ("inserted", "paragraph 1"), "formatting")

    def test_text_that_is_not_read_as_before_is_not_proven(self):
        self.signed(odt("First.", "Do not <text:s/>pay."))
        for text in ['Do <text:span text:style-name="Secret">not</text:span> <text:s/>pay.',
                     "Do <text:hidden-text>not</text:hidden-text> <text:s/>pay.",
                     "Do <text:change-start/>not<text:change-end/> <text:s/>pay.",
                     "Do not  pay.",
                     '<text:section text:display="none"><text:p>Do not <text:s/>pay.</text:p>'
                     "</text:section>"]:
            with self.subTest(text):
                self.expect_text(odt("First.", text), "paragraph 2")

    def test_a_space_between_spans_is_no_indentation(self):
        self.signed(odt("<text:p><text:span>a</text:span><text:span>b</text:span></text:p>"))
        self.expect_text(odt("<text:p><text:span>a</text:span>\n<text:span>b</text:span></text:p>"),
                         "paragraph 1")

    def test_a_form(self):
        def build(text):
            return odt(odf_table(odf_row("Name", f"<table:table-cell><text:p>{text}</text:p>"
                                                 "</table:table-cell>")))
        cell = "table 1, row 1, cell 2"
        self.signed(build(""), "--editable", cell)
        self.expect(build("A <text:s/>B"), "filled", ("filled", cell))
        self.expect_text(build("<text:date>A</text:date>"), cell)


if __name__ == "__main__":
    unittest.main()
