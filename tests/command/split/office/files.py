"""Small Office files, as dictionaries from the names of parts to their text."""

import io
import json
import warnings
import zipfile

from support import Case, places

OOXML = "http://schemas.openxmlformats.org"
RELATIONS = f"{OOXML}/officeDocument/2006/relationships"
WORD = f'xmlns:w="{OOXML}/wordprocessingml/2006/main" xmlns:r="{RELATIONS}"'
SHEET = f'xmlns="{OOXML}/spreadsheetml/2006/main"'
ODF = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
               for name in ("office", "text", "table", "style"))
MEDIA = "application/vnd.openxmlformats-officedocument"
DOCUMENT, SHEET1 = "word/document.xml", "xl/worksheets/sheet1.xml"


def pack(parts, method=zipfile.ZIP_DEFLATED, out=None, comment=b""):
    """`parts` may also be a list of pairs, whose names may be ZipInfo objects."""
    out = out or io.BytesIO()
    with warnings.catch_warnings(), zipfile.ZipFile(out, "w") as archive:
        warnings.simplefilter("ignore")
        archive.comment = comment
        for name, content in parts.items() if isinstance(parts, dict) else parts:
            info = name if isinstance(name, zipfile.ZipInfo) else zipfile.ZipInfo(name)
            archive.writestr(info, content, zipfile.ZIP_STORED if name == "mimetype" else method)
    return out.getvalue()


def changed(parts, name, old, new):
    assert old in parts[name], old
    return parts | {name: parts[name].replace(old, new, 1)}


def relationships(*targets):
    return (f'<Relationships xmlns="{OOXML}/package/2006/relationships">'
            + "".join(f'<Relationship Id="r{number}" Type="{RELATIONS}/{kind}" Target="{target}"/>'
                      for number, (kind, target) in enumerate(targets, 1)) + "</Relationships>")


def package(overrides, start):
    types = "".join(f'<Override PartName="/{name}" ContentType="{MEDIA}.{kind}+xml"/>'
                    for name, kind in overrides.items())
    return {"[Content_Types].xml":
            f'<Types xmlns="{OOXML}/package/2006/content-types"><Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
            "_rels/.rels": relationships(("officeDocument", start)),
            "docProps/core.xml":
            '<core xmlns:t="http://purl.org/dc/terms/"><t:creator>clerk</t:creator>'
            "<t:modified>2024-01-02T03:04:05Z</t:modified></core>"}


def run(text, properties=""):
    properties = properties and f"<w:rPr>{properties}</w:rPr>"
    return f'<w:r>{properties}<w:t xml:space="preserve">{text}</w:t></w:r>'


def paragraph(*runs):
    return "<w:p>" + "".join(r if r.startswith("<") else run(r) for r in runs) + "</w:p>"


def word_table(rows):
    return "<w:tbl>" + "".join(
        "<w:tr>" + "".join(f"<w:tc>{paragraph(c) if c else '<w:p/>'}</w:tc>" for c in row)
        + "</w:tr>" for row in rows) + "</w:tbl>"


def docx(*body, link="https://example.org/"):
    styles = ('<w:style w:styleId="Secret"><w:rPr><w:vanish/></w:rPr></w:style>'
              '<w:style w:styleId="Aside"><w:basedOn w:val="Secret"/></w:style>')
    return package({DOCUMENT: "wordprocessingml.document.main"}, DOCUMENT) | {
        DOCUMENT: f'<w:document {WORD}><w:body>{"".join(body)}</w:body></w:document>',
        "word/_rels/document.xml.rels": relationships(("styles", "styles.xml"),
                                                      ("hyperlink", link)),
        "word/styles.xml": f"<w:styles {WORD}>{styles}</w:styles>"}


def excel_cell(name, value, strings):
    """A string that starts with = is a formula, and one with < or a space the rest of the tag."""
    if not isinstance(value, str):
        return f'<c r="{name}"><v>{value}</v></c>'
    if value[0] in "< ":
        return f'<c r="{name}"{">" * (value[0] == "<")}{value}</c>'
    if value[0] == "=":
        return f'<c r="{name}"><f>{value[1:]}</f></c>'
    if strings is None:
        return f'<c r="{name}" t="inlineStr"><is><t>{value}</t></is></c>'
    return f'<c r="{name}" t="s"><v>{strings.index(value)}</v></c>'


def xlsx(rows, order=sorted):
    """`order` arranges the shared strings. With None, they stand in the cells."""
    texts = {v for row in rows for v in row if isinstance(v, str) and v[0] not in "< ="}
    strings = order and order(texts)
    data = "".join(
        f'<row r="{number}">' + "".join(excel_cell(f"{chr(65 + k)}{number}", value, strings)
                                        for k, value in enumerate(row) if value is not None)
        + "</row>" for number, row in enumerate(rows, 1) if row)
    items = "".join(f"<si><t>{text}</t></si>" for text in strings or [])
    return package({"xl/workbook.xml": "spreadsheetml.sheet.main",
                    SHEET1: "spreadsheetml.worksheet",
                    "xl/sharedStrings.xml": "spreadsheetml.sharedStrings"}, "xl/workbook.xml") | {
        "xl/workbook.xml": f'<workbook {SHEET} xmlns:r="{RELATIONS}"><sheets>'
                           '<sheet name="Sheet1" sheetId="1" r:id="r1"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": relationships(("worksheet", "/" + SHEET1),
                                                    ("sharedStrings", "sharedStrings.xml")),
        "xl/sharedStrings.xml": f'<sst {SHEET} uniqueCount="{len(strings or [])}">{items}</sst>',
        SHEET1: f"<worksheet {SHEET}><sheetData>{data}</sheetData></worksheet>"}


def open_document(kind, body, styles=""):
    media = f"application/vnd.oasis.opendocument.{kind}"
    return {"mimetype": media,
            "content.xml": f"<office:document-content {ODF}><office:automatic-styles>{styles}"
                           f"</office:automatic-styles><office:body><office:{kind}>{body}"
                           f"</office:{kind}></office:body></office:document-content>",
            "META-INF/manifest.xml":
            '<m:manifest xmlns:m="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0">'
            f'<m:file-entry m:full-path="/" m:media-type="{media}"/>'
            '<m:file-entry m:full-path="content.xml" m:media-type="text/xml"/></m:manifest>'}


def odt(*paragraphs):
    styles = ('<style:style style:name="Secret"><style:text-properties text:display="none"/>'
              '</style:style><style:style style:name="Bold"/>')
    body = "".join(p if p.startswith("<") else f"<text:p>{p}</text:p>" for p in paragraphs)
    return open_document("text", body, styles)


def odf_cell(value, times=1, more=""):
    more += f' table:number-columns-repeated="{times}"' * (times != 1)
    if value is None:
        return f"<table:table-cell{more}/>"
    if isinstance(value, str) and value[0] == "=":
        return f'<table:table-cell table:formula="of:{value}"{more}/>'
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    return (f"<table:table-cell office:value-type={kind}{more}><text:p>{value}</text:p>"
            "</table:table-cell>")


def odf_row(*cells, times=1):
    more = f' table:number-rows-repeated="{times}"' * (times != 1)
    return (f"<table:table-row{more}>"
            + "".join(c if str(c).startswith("<") else odf_cell(c) for c in cells)
            + "</table:table-row>")


def odf_table(*rows):
    return f'<table:table table:name="Sheet1">{"".join(rows)}</table:table>'


def ods(*rows):
    return open_document("spreadsheet", odf_table(*rows))


class OfficeCase(Case):
    """The file has no extension, so only its content can tell what it is."""

    def signed(self, parts, *args):
        self.write("f", parts if isinstance(parts, bytes) else pack(parts))
        done = self.sign("f", "-d", "all", *args)
        self.assertIn("split: office", done.out + done.err)

    def reports(self, versions):
        """For many versions at once, which is much quicker."""
        names = [f"v{k}" for k in range(len(versions))]
        for name, parts in zip(names, versions):
            self.write(name, parts if isinstance(parts, bytes) else pack(parts))
            self.write(name + ".mlss", self.read("f.mlss"))
        lines = self.mlss("verify", "-p", "k.pub", "--json", *names, code=None).out.splitlines()
        self.assertEqual(len(lines), len(names))
        return [json.loads(line) for line in lines]

    def report(self, parts):
        return self.reports([parts])[0]

    def expect(self, parts, verdict, *changes):
        """A change is a pair, or the label of a modified block."""
        report = self.report(parts)
        pairs = [("modified", c) if isinstance(c, str) else c for c in changes]
        self.assertEqual((report["verdict"], places(report)), (verdict, pairs))
        return report

    def expect_text(self, parts, *changes):
        """As `expect` for a modified file, whatever became of its formatting."""
        report = self.report(parts)
        found = [c for c in places(report) if not c[1].endswith("formatting")]
        pairs = [("modified", c) if isinstance(c, str) else c for c in changes]
        self.assertEqual((report["verdict"], found), ("modified", pairs))

    def refusal(self, parts, *args):
        self.write("f", parts if isinstance(parts, bytes) else pack(parts))
        return self.sign("f", "--split", "office", *args, code=2).err
