"""Which changes to a form earn the verdict `filled`."""

from split.pdf.documents import CATALOG, HELVETICA, Document, PdfCase, refs, says, stream

NAME, NOTES, ZIP, AGREE, SIZE, COLOUR, DAYS, PRICE = range(50, 58)
SMALL, LARGE, ON, OWN_FONT, CMAP, DRAWN = range(60, 66)
WIDGETS = [NAME, NOTES, ZIP, AGREE, SMALL, LARGE, COLOUR, DAYS, PRICE]
LABELS = {NAME: "Last Name", NOTES: "Notes", ZIP: "Zip", COLOUR: "Colour", DAYS: "Days"}
BACKDROP = "0.9 g 0 0 100 20 re f 0 G 0.5 0.5 99 19 re S 0 g "


def form():
    def widget(entries, height=20):
        return f"<</Subtype/Widget/Rect[50 600 150 {600 + height}]/F 4{entries}>>"
    d = Document().put({
        NAME: widget("/FT/Tx/T(Last Name)/MK<</BG[0.9]>>"),
        NOTES: widget("/FT/Tx/T(Notes)/Ff 4096", 60),
        ZIP: widget("/FT/Tx/T(Zip)/Ff 16777216/MaxLen 4"),
        AGREE: widget(f"/FT/Btn/T(Agree)/V/Off/AS/Off/AP<</N<</Yes {ON} 0 R>>>>"),
        SIZE: f"<</FT/Btn/T(Size)/Ff 32768/Opt[(small)(large)]/Kids{refs([SMALL, LARGE])}>>",
        SMALL: widget(f"/Parent {SIZE} 0 R/AS/Off/AP<</N<</0 {ON} 0 R>>>>"),
        LARGE: widget(f"/Parent {SIZE} 0 R/AS/Off/AP<</N<</1 {ON} 0 R>>>>"),
        COLOUR: widget("/FT/Ch/T(Colour)/Ff 131072/Opt[[(r)(Red)][(g)(Green)]]"),
        DAYS: widget("/FT/Ch/T(Days)/Ff 2097152/Opt[(Mon)(Tue)(Wed)]", 60),
        PRICE: widget("/FT/Tx/T(Price)/V(100)"),
        ON: stream("0 0 9 9 re f", "/BBox[0 0 100 20]"),
        OWN_FONT: f"<</Type/Font/Subtype/Type0/Encoding/Identity-H/ToUnicode {CMAP} 0 R>>",
        CMAP: stream("1 beginbfchar <0001> <0416> endbfchar "
                     "2 beginbfrange <0002> <0003> <0430> <0004> <0004> [<044F>] endbfrange")})
    d.add(10, f"/Annots{refs(WIDGETS)}")
    return d.add(CATALOG, f"/AcroForm<</Fields{refs(range(NAME, PRICE + 1))}/DA(/Helv 10 Tf 0 g)"
                          f"/DR<</Font<</Own {OWN_FONT} 0 R>>>>>>")


def text(operators):
    return f"/Tx BMC q BT /Helv 10 Tf 2 6 Td {operators} ET Q EMC"


def fill(value, drawing, field=NAME, font=HELVETICA, entries="", base=None):
    height = 60 if field in (NOTES, DAYS) else 20
    box = "" if "/BBox" in entries else f"/BBox[0 0 100 {height}]"
    d = (base or form()).add(field, f"/V{value}/AP<</N {DRAWN} 0 R>>")
    d[DRAWN] = stream(drawing, f"/Subtype/Form{box}/Resources<</Font<</Helv {font}>>>>{entries}")
    return d


def ada(base=None):
    return fill("(Ada)", text("(Ada) Tj"), base=base)


def redrawing(d):
    return d.swap(CATALOG, "/Fields", "/NeedAppearances true/Fields")


ROWS = "BT /Helv 10 Tf 12 TL 2 48 Td (Mon) Tj (Tue) ' (Wed) ' ET"


class Filling(PdfCase):
    def setUp(self):
        super().setUp()
        self.signed(form(), "--editable=field *")

    def fills(self, document, values):
        self.expect(document, "filled", [("filled", f"field {name}") for name in values],
                    values=list(values.values()))

    def test_each_kind_of_field_rewritten_or_appended(self):
        d = fill("<feff005a006f00eb>", BACKDROP + text("(Zo\\353) Tj"))
        d.swap(AGREE, "/V/Off/AS/Off", "/V/Yes/AS/Yes").add(SIZE, "/V/1").swap(LARGE, "/Off", "/1")
        d.add(COLOUR, "/V(g)/I[1]").add(DAYS, "/V[(Mon)(Wed)]")
        for saved in (d, d.appended_to(form()), self.qpdf(d, "--object-streams=generate")):
            self.fills(saved, {"Last Name": "Zoë", "Agree": "Yes", "Size": "large", "Colour": "g",
                               "Days": "Mon, Wed"})

    def test_what_fillers_draw(self):
        for field, value, drawing in [
            (NAME, "A b", "q 0 0 100 20 re Q 1 1 98 18 re W n " + text("(A b)Tj")),
            (NAME, "A b", text("[(A) -280 (b)] TJ")),
            (NAME, "", BACKDROP),
            (NAME, "A", "0.5 g 1 1 m 1 19 l 99 19 l 98 18 l 2 18 l 2 2 l f 0 g " + text("(A)Tj")),
            (NOTES, "one two", text("0 40 Td (one) Tj 0 -12 Td (two) Tj")),
            (NOTES, "0" * 18, text(f"0 40 Td ({'0' * 17}) Tj 0 -12 Td (0) Tj")),
            (ZIP, "12", "25 0 m 25 20 l S " + text("(1) Tj 25 0 Td (2) Tj")),
            (COLOUR, "g", text("(Green) Tj")),
            (DAYS, "Tue", "0.7 g 1 33 98 12 re f 0 g " + ROWS),
        ]:
            self.fills(fill(f"({value})", drawing, field), {LABELS[field]: value})

    def test_a_value_may_overflow_only_as_a_viewer_would_draw_it(self):
        long = "1" * 20
        self.expect(fill(f"({long})", text(f"({long}) Tj")), "filled",
                    [("filled", "field Last Name")], "too small to show all of its value")
        larger = text(f"/Helv 18 Tf ({long[:12]}) Tj")
        for d in (fill(f"({long[:12]})", larger),
                  fill(f"({long[:12]})", larger).add(NAME, "/DA(/Helv 18 Tf)"),
                  fill("(1 000)", text("(1) Tj 200 0 Td (000) Tj"))):
            self.modifies(d, "field Last Name", detail="outside its box")
        self.modifies(fill("(a b)", text("(a) Tj 0 -12 Td (b) Tj"), NOTES), "field Notes")

    def test_what_else_fillers_change(self):
        d = ada().add(NAME, "/Ff 0/DA(0 0 0 rg /Helvetica 12 Tf)/M(D:2025)/P 10 0 R")
        d.swap(CATALOG, "/Own", f"/Helv {HELVETICA}/Own")
        self.fills(redrawing(d), {"Last Name": "Ada"})

    def test_a_font_of_the_form(self):
        self.fills(fill("<feff04160431044f>", text("<000100030004> Tj"), font=f"{OWN_FONT} 0 R"),
                   {"Last Name": "Жбя"})

    def test_a_turned_widget(self):
        def turned():
            return form().swap(NAME, "/MK<<", "/MK<</R 90").swap(NAME, "150 620", "70 700")
        self.signed(turned(), "--editable=field *")
        self.fills(fill("(Ada)", text("(Ada) Tj"), entries="/Matrix[0 1 -1 0 0 0]", base=turned()),
                   {"Last Name": "Ada"})
        self.modifies(fill("(Ada)", text("(Ada) Tj"), entries="/Matrix[0 -1 1 0 0 0]",
                           base=turned()), "field Last Name", detail="not upright")

    def test_an_appearance_must_show_just_the_value(self):
        honest = text("(100) Tj")
        for drawing, reason in [
            (text("(900) Tj"), "other text"), (text("(1000) Tj"), "other text"),
            (text("(1) Tj 30 0 Td (00) Tj"), "other text"), ("", "not drawn"),
            (text("(10) Tj 0.9 g (0) Tj"), "hidden"), (text("87 0 Td (100) Tj"), "hidden"),
            (text("-8 0 Td (100) Tj"), "hidden"), (text("0 30 Td (100) Tj"), "hidden"),
            ("0 0 13 20 re W n " + honest, "hidden"),
            ("2.4 0 97 20 re W n " + text("/Helv 4 Tf -2 0 Td (100) Tj"), "hidden"),
            ("2 w 1 0 m 1 20 l S " + text("/Helv 4 Tf -2 0 Td (100) Tj"), "hidden"),
            ("q 0 0 m 0 20 l 100 20 l 100 0 l h Q 1 1 98 18 re W n " + honest, "hidden"),
            ("7 0 1 1 re f " + text("0 -6 Td (100) Tj"), "draws more"),
            ("[1 99] 93 d 0 1 m 100 1 l S " + honest, "draws more"),
            ("0 0 100 20 re 0 0 100 20 re W* n " + honest, "hidden"),
            (text("20 0 Td (1) Tj -12 0 Td (00) Tj"), "reading order"),
            (text("(10) Tj 6 0 Td (0) Tj"), "reading order"),
            (text("(10) Tj 12 3 Td (0) Tj"), "reading order"),
            (text("-1 0 0 1 50 6 Tm (100) Tj"), "reading order"),
            (text("(10) Tj /Helv 1 Tf (0) Tj"), "too small"),
            (text("(10) Tj 3 Tr (0) Tj"), "draws more"), (text("-5 Tc (100) Tj"), "draws more"),
            (honest + " 0.9 g 0 0 100 20 re f", "draws more"),
            ("0 0 100 20 re f " + honest, "draws more"), ("20 6 1 7 re f " + honest, "draws more"),
            ("20 6 m 20 13 l S " + honest, "draws more"), ("30 w 0 0 m 0 20 l S", "draws more"),
            ("0 0 m 100 0 l 100 18 l 0 0 m h f " + honest, "draws more"),
            (honest + " /X Do", "draws more"), ("/G gs " + honest, "draws more"),
            ("/OC /L BDC " + honest, "draws more"), ("Q " + honest, "malformed"),
        ]:
            self.modifies(fill("(100)", drawing), "field Last Name", detail=reason)

    def test_an_appearance_may_bring_nothing_of_its_own(self):
        for options, reason in [
            ({"font": HELVETICA.replace("/WinAnsiEncoding", "<</Differences[49/nine]>>")}, "other"),
            ({"font": HELVETICA.replace("Helvetica", "ZapfDingbats")}, "its font"),
            ({"font": HELVETICA.replace(">>", f"/FontDescriptor<</FontFile {ON} 0 R>>>>")}, "font"),
            ({"font": HELVETICA.replace(">>", "/FirstChar 48/Widths[0 0]>>")}, "its font"),
            ({"entries": "/BBox[0 0 13 20]"}, "size of its box"),
            ({"entries": "/OC<</Type/OCG>>"}, "malformed"),
        ]:
            self.modifies(fill("(100)", text("(100) Tj"), **options), "field Last Name",
                          detail=reason)
        hovered = ada().swap(NAME, "/AP<<", f"/AP<</R {ON} 0 R")
        self.modifies(hovered, "field Last Name", detail="draws more")

    def test_a_value_must_be_one_that_the_field_can_take(self):
        for d, name, reason in [
            (form().add(ZIP, "/V(12345)"), "Zip", "MaxLen"),
            (form().add(NAME, f"/V {ON} 0 R"), "Last Name", "not plain text"),
            (form().add(NAME, "/V(a\\000b)"), "Last Name", "not plain text"),
            (form().add(NAME, "/V(a)/DA(/ZaDb 10 Tf)"), "Last Name", "cannot be read"),
            (form().add(NAME, "/V(a)/DA(/Helv 0.1 Tf)"), "Last Name", "too small"),
            (form().add(COLOUR, "/V(b)"), "Colour", "none of its options"),
            (form().add(COLOUR, "/V(g)/I[0]"), "Colour", "/I selects"),
            (fill("(g)", text("(Red) Tj"), COLOUR), "Colour", "other text"),
            (fill("(Mon)", "0.7 g 1 33 98 12 re f 0 g " + ROWS, DAYS), "Days", "other text"),
            (fill("(Mon)", ROWS.replace("2 48", "92 48"), DAYS), "Days", "outside its box"),
            (fill("(100)", text("0 40 Td (1) Tj 0 -12 Td (00) Tj"), NOTES), "Notes", "other text"),
            (form().swap(AGREE, "/AS/Off", "/AS/Yes"), "Agree", "another state"),
            (form().swap(AGREE, "/V/Off", "/V/No"), "Agree", "none of its states"),
            (form().add(SIZE, "/V/1").swap(SMALL, "/Off", "/0"), "Size", "another state"),
            (form().add(SMALL, "/V/0"), "Size", "a value of its own"),
        ]:
            self.modifies(d, f"field {name}", detail=reason)

    def test_the_rest_of_a_field_is_fixed(self):
        for entries in ("/Ff 8192", "/DA(/Helv 10 Tf 1 g)", "/DA(/Helv 10 Tf 3 Tr)", "/RV(x)",
                        "/A<</S/URI/URI(x)>>", "/Q 2", "/DV(x)"):
            self.modifies(form().add(NAME, "/V(Ada)" + entries), "field Last Name")
        self.modifies(ada().swap(NAME, "50 600 150", "60 600 160"), "field Last Name")
        self.modifies(ada().swap(NAME, "/F 4", "/F 2"), "field Last Name")
        self.modifies(form().swap(ON, "9 9", "8 8"), "field Agree", "field Size")

    def test_the_rest_of_the_document_is_fixed(self):
        for d, change in [
            (ada().put({21: says("Other")}), ("modified", "page 2")),
            (ada().swap(10, "R]", "R<</Subtype/Text>>]"), ("inserted", "page 1, annotation 10")),
            (ada().add(CATALOG, "/OpenAction<</S/JavaScript/JS(x)>>"), ("inserted", "open action")),
            (ada().swap(CMAP, "0416", "0417"), ("modified", "form, font Own")),
            (ada().swap(CATALOG, "/Own", "/Helv<</Subtype/Type1/Encoding<<>>>>/Own"),
             ("inserted", "form, font Helv")),
            (ada().swap(CATALOG, "/Fields", "/XFA(x)/Fields"), ("inserted", "form, XFA")),
        ]:
            for saved in (d, d.appended_to(form())):
                self.expect(saved, "modified", [change, ("filled", "field Last Name")])

    def test_only_declared_fields(self):
        self.signed(form(), "--editable=field Last Name")
        self.fills(ada(), {"Last Name": "Ada"})
        self.modifies(form().swap(PRICE, "100", "900"), "field Price")

    def test_an_empty_appearance_needs_redrawing(self):
        self.fills(redrawing(fill("(Ada)", "")), {"Last Name": "Ada"})
        self.modifies(redrawing(fill("(Ada)", text("(Bob) Tj"))), "field Last Name")

    def test_what_only_filling_may_change_is_not_layout(self):
        self.modifies(redrawing(form()), detail="/NeedAppearances")
        self.modifies(form().swap(CATALOG, "/Own", f"/Helv {HELVETICA}/Own"), detail="fonts")

    def test_a_signed_field_may_break_the_rules_until_it_is_touched(self):
        def ornate():
            return form().add(NAME, f"/V(Bob)/AP<</N {ON} 0 R>>")
        self.signed(ornate(), "--editable=field *")
        self.fills(ornate().add(ZIP, "/V(1)"), {"Zip": "1"})
        self.fills(ada(), {"Last Name": "Ada"})
        self.modifies(ornate().swap(NAME, "Bob", "Ada"), "field Last Name")
        # The shadow attack "replace via overlay": redrawing would bring out the value.
        self.expect(redrawing(ornate().add(ZIP, "/V(1)")), "modified", [("filled", "field Zip")],
                    "looks different when it is redrawn")

    def test_however_many_there_are(self):
        def many():
            d = Document().put({n: f"<</FT/Tx/T({n})/V/NoText>>" for n in range(100, 1300)})
            return d.add(CATALOG, f"/AcroForm<</Fields{refs(range(100, 1300))}>>")
        self.signed(many(), "--editable=field *")
        self.fills(many().swap(1200, "/NoText", "(a)"), {"1200": "a"})
        self.modifies(many().swap(1200, "/NoText", "/Other"), "field 1200")

    def test_fields_of_one_name_must_agree(self):
        def twins():
            return form().swap(NOTES, "(Notes)", "(Last Name)")
        self.signed(twins(), "--editable=field *")
        self.modifies(ada(twins()), "field Last Name", detail="another value")
        self.expect(ada(twins()).add(NOTES, "/V(Ada)"), "filled",
                    [("filled", "field Last Name")] * 2)

    def test_scripts_and_xfa_rule_filling_out(self):
        def scripted(script):
            return form().add(PRICE, f"/AA<</F<</S/JavaScript/JS({script})>>>>")
        usual = 'AFNumber_Format(2, 0, 0, 0, "$", true);'
        self.signed(scripted(usual), "--editable=field *")
        self.fills(ada(scripted(usual)), {"Last Name": "Ada"})
        for d, reason in [(scripted(usual + "run()"), "a script"),
                          (scripted("AFDate_Format(run())"), "a script"),
                          (form().swap(CATALOG, "/Fields", "/XFA(x)/Fields"), "an XFA form")]:
            self.assertIn(reason, self.signed(d, "--editable=field *").out)
            self.expect(ada(d), "modified", [("filled", "field Last Name")], reason)

    def test_a_signature_field_is_not_for_filling(self):
        def signable():
            return form().swap(NOTES, "/Tx", "/Sig")
        self.signed(signable(), "--editable=field *")
        self.modifies(signable().add(NOTES, "/V<</Type/Sig>>"), "field Notes")
        self.sign("f.pdf", "--editable=field Notes", code=2)
