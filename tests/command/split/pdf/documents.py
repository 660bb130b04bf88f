"""Small PDFs, written object by object, and a base for the tests that sign them."""

import json
import subprocess
import unittest
import zlib

from support import MINIMAL, Case, places

HELVETICA = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>"
CATALOG, PAGES, FONT, INFO = 1, 2, 3, 4


def raw(text):
    return text.encode("latin-1") if isinstance(text, str) else text


def stream(data, entries=""):
    return raw(f"<<{entries}/Length {len(data)}>>\nstream\n") + raw(data) + b"\nendstream"


def define(number, body):
    return b"%d 0 obj\n%s\nendobj\n" % (number, raw(body))


def refs(numbers):
    return "[" + " ".join(f"{number} 0 R" for number in numbers) + "]"


def says(text):
    return stream(f"BT /F 12 Tf 72 720 Td ({text}) Tj ET")


def table(data, offsets, trailer):
    """Appends a cross-reference table. An offset of None frees its object."""
    rows = "".join(f"{number} 1\n{offset or 0:010} {0 if offset else 65535:05} "
                   f"{'n' if offset else 'f'} \n" for number, offset in sorted(offsets.items()))
    return data + raw(f"xref\n{rows}trailer\n<<{trailer}>>\nstartxref\n{len(data)}\n%%EOF\n")


def last_section(data):
    return int(data.rsplit(b"startxref", 1)[1].split()[0])


class Document(dict):
    """Objects by number. The page called n is object 10 n, and its contents are 10 n + 1."""

    def __init__(self, pages=(1, 2, 3)):
        super().__init__({CATALOG: "<</Type/Catalog/Pages 2 0 R>>", FONT: HELVETICA,
                          INFO: "<</Title(Lease)/Producer(one)/ModDate(D:2024)>>"})
        self.order(pages)

    def order(self, pages):
        self[PAGES] = (f"<</Type/Pages/Kids{refs(10 * n for n in pages)}/Count {len(pages)}"
                       "/MediaBox[0 0 612 792]>>")
        for n in pages:
            self.setdefault(10 * n, f"<</Type/Page/Parent 2 0 R/Contents {10 * n + 1} 0 R"
                                    "/Resources<</Font<</F 3 0 R>>>>>>")
            self.setdefault(10 * n + 1, says(f"Text {n}"))
        return self

    def add(self, number, entries):
        self[number] = self[number][:-2] + entries + ">>"
        return self

    def swap(self, number, old, new):
        assert raw(old) in raw(self[number]), (old, self[number])
        self[number] = raw(self[number]).replace(raw(old), raw(new)).decode("latin-1")
        return self

    def put(self, objects):
        self.update(objects)
        return self

    def trailer(self):
        return f"/Size {max(self) + 1}/Root 1 0 R/Info 4 0 R"

    def body(self, data=b"%PDF-1.7\n", numbers=None):
        offsets = {}
        for number in sorted(self if numbers is None else numbers):
            offsets[number] = len(data)
            data += define(number, self[number])
        return data, offsets

    def __bytes__(self):
        data, offsets = self.body()
        return table(data, {0: None} | offsets, self.trailer())

    def appended_to(self, before):
        """An incremental update of another document, with the objects that differ."""
        old = bytes(before)
        data, offsets = self.body(old, [n for n in self if self[n] != before.get(n)])
        return table(data, offsets, f"{self.trailer()}/Prev {last_section(old)}")

    def packed(self, numbers, padding=b"", index_padding=b"", extra=()):
        """With these objects in an object stream. `extra` are members that nothing lists."""
        container, head, members = max(self) + 1, b"", b""
        for number, body in [(n, self[n]) for n in numbers] + list(extra):
            head += b"%d %d " % (number, len(members))
            members += raw(body) + b" "
        data, offsets = self.body(numbers=set(self) - set(numbers))
        offsets[container] = len(data)
        data += define(container, stream(
            zlib.compress(head + members + padding, 1),
            f"/Type/ObjStm/N {len(numbers) + len(extra)}/First {len(head)}/Filter/FlateDecode"))
        offsets[container + 1] = len(data)
        rows = b""
        for number in range(container + 2):
            kind, place, index = ((2, container, numbers.index(number)) if number in numbers else
                                  (1, offsets[number], 0) if number in offsets else (0, 0, 0))
            rows += bytes([kind]) + place.to_bytes(4, "big") + bytes([index])
        data += define(container + 1, stream(
            zlib.compress(rows + index_padding, 1),
            f"/Type/XRef/W[1 4 1]/Size {container + 2}/Root 1 0 R/Info 4 0 R/Filter/FlateDecode"))
        return data + b"startxref\n%d\n%%%%EOF\n" % offsets[container + 1]


@unittest.skipIf(MINIMAL, "the minimal build has no PDF")
class PdfCase(Case):
    """Loading qpdf is slow, so a test's expectations are all checked in one run, at its end."""

    def setUp(self):
        super().setUp()
        self.expected = []

    def tearDown(self):
        names = [name for name, _, _ in self.expected]
        out = self.mlss("verify", "-p", "k.pub", "--json", *names, code=1).out if names else ""
        reports = [json.loads(line) for line in out.splitlines()]
        self.assertEqual(len(reports), len(names))
        for (name, wanted, detail), report in zip(self.expected, reports):
            with self.subTest(name, detail=detail):
                values = [c["value"] for c in report["changes"] if c["kind"] == "filled"]
                found = (report["verdict"], places(report), values)
                self.assertEqual(found[:len(wanted)], wanted, report["detail"])
                self.assertIn(detail, report["detail"] or "")

    def signed(self, document, *args):
        self.write("f.pdf", bytes(document))
        done = self.sign("f.pdf", "-d", "all", *args)
        self.assertIn("(split: pdf)", done.out)
        return done

    def expect(self, document, verdict, changes=(), detail="", values=None):
        name = f"case-{len(self.expected) + 1}.pdf"
        self.write(name, bytes(document))
        self.write(name + ".mlss", self.read("f.pdf.mlss"))
        self.expected.append((name, (verdict, list(changes), values)[:3 if values else 2], detail))

    def modifies(self, document, *labels, detail=""):
        self.expect(document, "modified", [("modified", label) for label in labels], detail)

    def qpdf(self, document, *options):
        self.write("in.pdf", bytes(document))
        subprocess.run(["qpdf", *options, "in.pdf", "out.pdf"], cwd=self.dir, check=True)
        return self.read("out.pdf")
