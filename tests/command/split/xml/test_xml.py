"""The `xml` splitter: what counts, labels, encodings, limits, forms and redaction."""

import random
import unittest
from xml.dom import minidom

from support import Case, places

SHOP = """\
<?xml version="1.0"?>
<shop xmlns:m="urn:money">
  <!-- in stock -->
  <item id="1" kind="tea">
    <name>Sencha</name>
    <m:price>12</m:price>
  </item>
  <item id="2" kind="pot">
    <name>Kyusu</name>
    <m:price>40</m:price>
  </item>
  <note>Ask <b>us</b> first</note>
</shop>
"""
EXTERNAL = '<!DOCTYPE a SYSTEM "a.dtd">'


def declared(encoding, text):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n<a><b k="{text}">{text}</b><c>1</c></a>'


class XmlCase(Case):
    def changed(self, before, after, *args):
        return self.edited("a.xml", before, after, "--split", "xml", *args)

    def refusal(self, text):
        self.write("a.xml", text)
        return self.sign("a.xml", "--split", "xml", code=2).err


class Content(XmlCase):
    def test_an_edit_is_named_by_its_path(self):
        for old, new, label, place in [
                ("40", "41", "/shop/item[2]/m:price", "<m:price>41</m:price>"),
                ("tea", "mug", "/shop/item[1]", '<item id="1" kind="mug">'),
                ("stock", "store", "/shop/item[1]", '<item id="1" kind="tea">'),
                ("first", "last", "/shop/note", "<note>"),
                (">us<", ">me<", "/shop/note/b", "<b>me</b>"),
                ("money", "time", "/shop", '<shop xmlns:m="urn:time">')]:
            with self.subTest(old):
                after = SHOP.replace(old, new)
                report = self.edited("a.xml", SHOP, after)
                self.assertEqual(places(report), [("modified", label)])
                self.assertEqual(report["blocks"]["proven"], 8)
                [change] = report["changes"]
                self.assertEqual(after[change["offset"]:][:change["length"]], place)

    def test_a_child_comes_and_goes_alone(self):
        for before, after, label in [
                (SHOP, SHOP.replace("  <!--", "  <item/>\n  <!--"), "/shop/item[1]"),
                (SHOP, SHOP.replace("</shop>", "  <end/>\n</shop>"), "/shop/end"),
                ("<a/>", "<a>\n <b/>\n</a>", "/a/b"),
                ("<a><b/><!--c--></a>", "<a><b/><c/><!--c--></a>", "/a/c")]:
            with self.subTest(label):
                self.assertEqual(places(self.changed(before, after)), [("inserted", label)])
                kinds = [kind for kind, _ in places(self.changed(after, before))]
                self.assertEqual(kinds, ["deleted"])

    def test_stray_text_changes_only_its_element(self):
        after = SHOP.replace("  <item id=\"2\"", "oops <item id=\"2\"")
        before = SHOP.replace("<!-- in stock -->", "")
        self.assertEqual(places(self.changed(before, after.replace("<!-- in stock -->", ""))),
                         [("modified", "/shop")])

    def test_formatting(self):
        for before, after in [
                ('<a x="1" y="2"/>', "<a  y = '2'\n x='1'></a >"),
                ("<a><b><c/></b><!--c--><d/></a>",
                 "<a>\r\n\t<b>\n<c/>\n</b> <!--c-->\n<d/>\n</a>\n"),
                ("<a>&lt;é\n</a>", "<a><![CDATA[<]]>&#xE9;\r\n</a>"),
                ("<a/>", '<?xml version="1.0" standalone="yes"?>\n<a/>'),
                ("<!DOCTYPE a SYSTEM 'x'><a/>", '<!DOCTYPE  a\nSYSTEM "x" []>\n<a/>'),
                ("<!DOCTYPE a [\n<!ENTITY e '<b>x</b>'>]><a>&e;</a>",
                 "<!DOCTYPE a [\r\n<!ENTITY e '<b>x</b>'>]><a><b>x</b></a>")]:
            with self.subTest(after):
                self.assertEqual(self.changed(before, after)["verdict"], "reformatted")

    def test_the_pieces_that_expat_is_fed_may_end_anywhere(self):
        row = '<b k="&e;é">€\r\n&e;&#65;<![CDATA[]]]]><!--c--><?p d?></b>\r\n'
        body = f'{EXTERNAL}<a l="{"x" * 300_000}">{row * 3000}</a>'
        self.write("a.xml", body)
        self.sign("a.xml")
        for shift in range(1, len(row.encode()), 7):
            self.write("a.xml", " " * shift + body)
            self.assertEqual(self.verify("a.xml")["verdict"], "reformatted")

    def test_what_a_reader_sees_counts(self):
        entities = '<!DOCTYPE a [<!ENTITY x SYSTEM "x"><!ENTITY y SYSTEM "y">]>'
        default = '<!DOCTYPE a [<!ATTLIST a fee CDATA "25">]>'
        early = ('<?xml version="1.0" standalone="yes"?><!DOCTYPE a ['
                 """<!ENTITY % p "<!ENTITY e 'x'>">%p;<!ENTITY e 'y'>]>""")
        inner = "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY x '<b k=\"&x1;\"/>'>]>"
        for before, after in [
                ("<a> x</a>", "<a>x</a>"),
                ("<a>\n</a>", "<a/>"),
                ("<p><b>a</b> <i>b</i></p>", "<p><b>a</b><i>b</i></p>"),
                ("<p>a<b/>c</p>", "<p>ac<b/></p>"),
                ("<p>a<b><i>c</i></b></p>", "<p>a<b>\n<i>c</i></b></p>"),
                ("<p>a<b><u>\n<i/></u></b></p>", "<p>a<b><u><i/>\n</u></b></p>"),
                ('<a xml:space="preserve"><b><c/></b></a>',
                 '<a xml:space="preserve"><b>\n<c/></b></a>'),
                ("<a><b/><c/></a>", "<a><b><c/></b></a>"),
                ("<a><!--c--><b/></a>", "<a><b/><!--c--></a>"),
                ("<a><!--c--><b/></a>", "<a><b><!--c--></b></a>"),
                ("<a>x<!--c-->y</a>", "<a>xy<!--c--></a>"),
                ("<!--c--><a/>", "<a/><!--c-->"),
                ("<a><!--c--></a>", "<a/><!--c-->"),
                ("<?p x?><a/>", "<?p y?><a/>"),
                ('<a x="1"/>', '<a x="1" y=""/>'),
                ('<a x="&#10;"/>', '<a x="\n"/>'),
                ("<a/>", '<?xml version="1.1"?><a/>'),
                ("<a/>", "<!DOCTYPE a><a/>"),
                ('<?xml version="1.1"?><a>&#x85;</a>', '<?xml version="1.1"?><a>\x85</a>'),
                (default + '<a fee="25"/>', default + "<a/>"),
                (early + "<a>y</a>", early + "<a>&e;</a>"),
                (EXTERNAL + "<a/>", '<!DOCTYPE a SYSTEM "b.dtd"><a/>'),
                ("<!DOCTYPE a [%p;<!ENTITY e 'x'>]><a/>", "<!DOCTYPE a [%p;<!ENTITY e 'y'>]><a/>"),
                (entities + "<a>&x;</a>", entities + "<a>&y;</a>"),
                (EXTERNAL + "<a>&x;</a>", EXTERNAL + "<a>&y;</a>"),
                (EXTERNAL + "<a>&x;</a>", EXTERNAL + "<a>&amp;x;</a>"),
                (EXTERNAL + '<a j="" k="&x;"/>', EXTERNAL + '<a j="" k="&y;"/>'),
                (EXTERNAL + '<a j="" k="&x;"/>', EXTERNAL + '<a k="" j="&x;"/>'),
                (inner + "<a>&x;</a>", inner + '<a><b k=""/></a>')]:
            with self.subTest(after):
                self.assertEqual(self.changed(before, after)["verdict"], "modified")

    def test_an_element_without_text_is_not_listed_for_its_indentation(self):
        for before, after, verdict, kinds in [
                ("<a><g><!--c--></g></a>", "<a>\n<g>\n <!--c-->\n</g></a>", "reformatted", []),
                ("<a><g>\n</g></a>", "<a>\n  <g>\n  </g>\n</a>", "reformatted", []),
                ("<a><g>\n <b/>\n</g><h/></a>", "<a><g>\n</g><h/></a>", "modified", ["deleted"]),
                ("<a><g>\n</g><h/></a>", "<a><g/><h>\n</h></a>", "modified", []),
                ("<a><g>\n</g></a>", "<a><g>\n&#32;</g></a>", "modified", ["modified"]),
                ("<a>x<g><!--c--></g></a>", "<a>x<g>\n<!--c--></g></a>", "modified", ["modified"])]:
            with self.subTest(after):
                report = self.changed(before, after)
                self.assertEqual((report["verdict"], [kind for kind, _ in places(report)]),
                                 (verdict, kinds))

    def test_a_changed_doctype_is_named(self):
        for before, after, detail in [
                (EXTERNAL, '<!DOCTYPE a SYSTEM "b.dtd">', "the DOCTYPE has changed"),
                ("", EXTERNAL, "DOCTYPE: absent when signed, present now"),
                (EXTERNAL, "", "DOCTYPE: present when signed, absent now"),
                (EXTERNAL, EXTERNAL + "<!--c-->", None)]:
            self.assertEqual(self.changed(before + "<a/>", after + "<a/>")["detail"], detail)

    def test_nothing_external_is_loaded(self):
        self.write("a.dtd", "not a DTD <")
        self.write("part", "<b/><b/>")
        self.write("a.xml", '<!DOCTYPE a SYSTEM "a.dtd" [<!ENTITY e SYSTEM "part">]><a>&e;</a>')
        self.sign("a.xml", "--split", "xml")
        self.assertEqual(self.inspect("a.xml.mlss")["n"], 1)


class Encodings(XmlCase):
    def test_the_encoding_is_formatting(self):
        for name, codec, text in [
                ("windows-1252", "cp1252", "é€"), ("ISO-8859-1", "latin-1", "é"),
                ("iso-8859-15", "iso8859-15", "€"), ("KOI8-R", "koi8-r", "да"),
                ("Shift_JIS", "shift_jis", "表ソ"), ("EUC-JP", "euc_jp", "日é"),
                ("UTF-16", "utf-16", "é😀"), ("UTF-16", "utf-16-be", "é"), ("utf8", "utf-8", "😀"),
                ("UTF-8", "utf-16", "é"), ("KOI8-R", "utf-8-sig", "e")]:
            with self.subTest(name=name, codec=codec):
                saved = declared(name, text).encode(codec)
                self.assertEqual(self.changed(declared("UTF-8", text), saved)["verdict"],
                                 "reformatted")
                after = declared(name, text).replace(">1<", ">2<").encode(codec)
                [change] = self.changed(saved, after)["changes"]
                place = after[change["offset"]:][:change["length"]]
                self.assertEqual((change["label"], place.decode(codec)), ("/a/c", "<c>2</c>"))

    def test_the_same_bytes_in_another_encoding_are_other_text(self):
        before = declared("ISO-8859-1", "Ã©").encode("latin-1")
        for after in [b"\xef\xbb\xbf" + before, before.replace(b"ISO-8859-1", b"KOI8-R")]:
            self.assertEqual(places(self.changed(before, after)), [("modified", "/a/b")])

    def test_an_overruled_declaration_cannot_smuggle_markup(self):
        # libxml2 follows the declaration, and finds a second <c> in the field.
        field = "+ADw-/b+AD4APA-c+AD4-0+ADw-/c+AD4APA-b+AD4-"
        smuggled = declared("UTF-7", "").replace("</b>", field + "</b>")
        report = self.changed(declared("UTF-8", ""), smuggled.encode("utf-8-sig"),
                              "--editable", "/a/b")
        self.assertEqual(report["verdict"], "modified")
        for codec in ("utf-8-sig", "utf-16"):
            self.assertIn("SHIFT_JIS", self.refusal(declared("Shift_JIS", "x").encode(codec)))

    def test_a_mark_cannot_turn_letters_into_markup(self):
        # In this code page the second byte of ü is a <.
        smuggled = declared("ISIRI-3342", "").replace("</b>", "ü/b>üc>0ü/c>üb></b>")
        report = self.changed(declared("UTF-8", ""), smuggled.encode("utf-8-sig"),
                              "--editable", "/a/b")
        self.assertEqual(report["verdict"], "modified")
        self.assertIn("declares another encoding", report["detail"])

    def test_a_wrong_declaration_counts_when_it_is_new(self):
        right, wrong = declared("UTF-8", "é"), declared("utf-16", "é")
        overruled = declared("KOI8-R", "é").encode("utf-8-sig")
        for before, after, verdict in [
                (right, wrong, "modified"), (wrong, right, "reformatted"),
                (wrong, wrong.replace("<c", "\n<c"), "reformatted"),
                (right, overruled, "modified"), (overruled, right, "modified")]:
            self.assertEqual(self.changed(before, after)["verdict"], verdict, after)
        self.write("a.xml", overruled)
        self.assertIn("cannot be a form", self.sign("a.xml", "--editable", "/a/b", code=2).err)

    def test_what_cannot_be_read_is_named(self):
        self.assertIn("NO-SUCH", self.refusal(declared("no-such", "x")))
        self.assertIn("ISO-2022-JP", self.refusal(declared("ISO-2022-JP", "x")))
        self.assertIn("encoding", self.refusal(declared("UTF-8", "é").encode("latin-1")))
        self.assertIn("UTF-8", self.refusal("<a/>".encode("utf-32")))


class Limits(XmlCase):
    def test_malformed_xml_is_refused_with_its_place(self):
        self.assertIn("line 2, column 6", self.refusal("<a>\n<b></a>"))
        self.assertIn("ends inside an element", self.refusal("<a><b/>"))
        self.assertIn("line 1", self.refusal(""))

    def test_a_name_that_expat_lacks_is_not_called_malformed(self):
        for text in ["<ሰላም/>", "<a><bሰ/></a>", '<a ሰ="1"/>', "<a><😀/></a>"]:
            self.assertIn("fifth edition", self.refusal(text))
        for text in ["<a/>ሰ", "<a b=ሰ/>", "<a×/>"]:
            self.assertIn("not well-formed", self.refusal(text))

    def test_nesting(self):
        deep = "<a>" * 10000 + "x" + "</a>" * 10000
        self.assertEqual(places(self.changed(deep, deep.replace("x", "y"))),
                         [("modified", "/a" * 10000)])
        self.assertIn("nested too deep", self.refusal("<a>" * 1000000 + "</a>" * 1000000))

    def test_a_dtd_cannot_multiply_the_work(self):
        laughs = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
        chain = "".join(f'<!ENTITY e{i + 1} "&e{i};">' for i in range(50000))
        implied = " ".join(f"k{i} CDATA #IMPLIED" for i in range(5000))
        for subset, body, cause in [
                ('<!ENTITY e0 "ha">' + laughs, "&e12;", "entities multiply"),
                ('<!ENTITY e0 "ha">' + laughs, '<b k="&e12;"/>', "entities multiply"),
                ('<!ENTITY e0 "ha">' + chain, "&e50000;", "refer to other entities"),
                (f'<!ATTLIST b k CDATA "{"x" * 50000}">', "<b/>" * 50000, "default attributes"),
                (f"<!ATTLIST b {implied}>", "<b/>", "too many attributes")]:
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(f"<!DOCTYPE a [{subset}]><a>{body}</a>"))

    def test_many_names(self):
        attributes = " ".join(f'k{i}=""' for i in range(30000))
        text = f"<a {attributes}>" + "".join(f"<e{i % 20000}/>" for i in range(30000)) + "</a>"
        after = text.replace("<e9999/></a>", "<e9999>x</e9999></a>")
        self.assertEqual(places(self.changed(text, after)), [("modified", "/a/e9999[2]")])


class Forms(XmlCase):
    FORM = '<f>\n<who>\n <name k="1"/>\n <!--c-->\n <town>?</town>\n</who>\n<fee>5</fee>\n</f>'

    def filled(self, old, new):
        return self.changed(self.FORM, self.FORM.replace(old, new), "--editable", "/f/who*")

    def test_filling(self):
        report = self.filled('k="1"/>', 'k="1">Ann &amp; <![CDATA[<Bo>]]></name>')
        self.assertEqual((report["verdict"], places(report)),
                         ("filled", [("filled", "/f/who/name")]))
        self.assertEqual(self.filled(">?<", "><")["verdict"], "filled")

    def test_all_else_is_fixed(self):
        for old, new in [(">5<", ">0<"), ('"1"', '"2"'), ("town", "city"), ("-c-", "-d-"),
                         (">?<", "><b/><"), (">?<", "><!--x--><"), (">?<", "><?p?><"),
                         ("<who>", "<who>x"), ('<name k="1"/>', "")]:
            with self.subTest(new):
                self.assertEqual(self.filled(old, new)["verdict"], "modified")


def random_element(rng, texts, depth=0):
    """Returns markup. Appends to `texts` the words of the text and attributes of each element."""
    words = []
    texts.append(words)

    def word():
        words.append(f"w{rng.getrandbits(40)}w")
        return words[-1]

    def gap(with_text):
        pieces = ["\n", "\n  ", "<!-- <a> -->\n", "\r<?p ?>\n", ""]
        if with_text:
            pieces = [" ", word(), f"<![CDATA[<{word()}]]>", f"&lt;<!--{word()}-->"]
        return rng.choice(pieces)

    name = rng.choice(["a", "n:b", "é"])
    tag = name + rng.choice(["", f" k='{word()}>' j = \"\"", ' xmlns:n="u"'])
    tag += rng.choice([""] * 7 + [' xml:space="preserve"']) + ' xmlns:n="u"' * ("xmlns" not in tag)
    children = rng.choice([0, 2, 3] if depth else [4]) if depth < 4 else 0
    if not children and rng.random() < 0.3:
        return f"<{tag} />"
    with_text = rng.random() < (0.3 if children else 0.8)
    inside = "".join(gap(with_text) + random_element(rng, texts, depth + 1)
                     for _ in range(children))
    return f"<{tag}>{inside}{gap(with_text)}</{name}>"


class Redaction(XmlCase):
    def redact(self, text, *args, code=0):
        self.write("a.xml", text)
        self.sign("a.xml", "--split", "xml", "--redactable")
        for name in ["b.xml", "b.xml.mlss"]:
            (self.dir / name).unlink(missing_ok=True)
        return self.mlss("redact", *args, "-o", "b.xml", "a.xml", code=code)

    def test_blanks(self):
        for text, label, blanked in [
                ("<a><b k='1' xmlns='u'>x<!--y--></b></a>", "/a/b",
                 "<a><b k=\"[REDACTED]\" xmlns='u'>[REDACTED]</b></a>"),
                ("<a><!--x--><b /><!--y--></a>", "/a/b", "<a><b>[REDACTED]</b><!--y--></a>"),
                ("<a>x<b>\n<c>y</c></b><?z?></a>", "/a", "<a><b><c>y</c></b></a>"),
                ('<?xml version="1.0"?><!--x--><!DOCTYPE a [<!--y-->]><a><b/><?z?></a><!--z-->',
                 "/a", '<?xml version="1.0"?><!DOCTYPE a [<!--y-->]><a><b/></a>'),
                (EXTERNAL + "<a>&nbsp;</a>", "/a", EXTERNAL + "<a>[REDACTED]</a>")]:
            with self.subTest(text):
                self.redact(text, "--select", label)
                self.assertEqual(self.read("b.xml").decode(), blanked)
                report = self.verify("b.xml")
                self.assertEqual((report["verdict"], places(report)),
                                 ("redacted", [("redacted", label)]))

    def test_a_redacted_place_holds_only_the_blank(self):
        self.redact("<a><b k='1'>x</b><c/></a>", "--select", "/a/b")
        blanked = self.read("b.xml").decode()
        for old, new in [(">[REDACTED]<", ">0<"), ('"[REDACTED]"', '"2"'), ("k=", "j="),
                         ("b", "d"), ("<b", "<!--x--><b"), ("</b>", "<e/></b>")]:
            with self.subTest(new):
                self.write("b.xml", blanked.replace(old, new))
                self.assertEqual(self.verify("b.xml")["verdict"], "modified")

    def test_a_secret_in_the_dtd_is_refused(self):
        for subset, body in [("<!ENTITY e 'secret'>", "<b>&e;</b>"),
                             ("<!ENTITY e 'secret'>", "<b k='&e;'/>"),
                             ("<!ENTITY e '<b>secret</b>'>", "&e;"),
                             ("<!ENTITY e '<!--secret-->'>", "&e;<b/>"),
                             ("<!ATTLIST b k CDATA 'secret'>", "<b/>")]:
            with self.subTest(body):
                done = self.redact(f"<!DOCTYPE a [{subset}]><a>{body}</a>", "--select", "/a/b",
                                   code=2)
                self.assertRegex(done.err, "/a/b.*DTD")
                self.assertFalse((self.dir / "b.xml").exists())

    def test_any_blanks_leave_the_other_blocks_alone(self):
        rng = random.Random(1)
        for trial in range(24):
            texts = []
            codec = ["utf-8", "utf-16", "windows-1252"][trial % 3]
            text = f'<?xml version="1.0" encoding="{codec}"?>' + random_element(rng, texts)
            hidden = sorted(rng.sample(range(len(texts)), rng.randint(1, len(texts))))
            with self.subTest(text=text, hidden=hidden):
                self.redact(text.encode(codec), "--blocks", ",".join(str(i + 1) for i in hidden))
                report = self.verify("b.xml")
                self.assertEqual(report["verdict"], "redacted")
                self.assertEqual([i - 1 for change in report["changes"] for i in
                                  range(change["signed"][0], change["signed"][1] + 1)], hidden)
                left = minidom.parseString(self.read("b.xml")).toxml()
                for i, words in enumerate(texts):
                    for word in words:
                        self.assertEqual(word in left, word in text and i not in hidden)


if __name__ == "__main__":
    unittest.main()
