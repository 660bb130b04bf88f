"""A PDF like a typeset report, with an edited twin."""

import random
import zlib
from pathlib import Path
from typing import Optional

WORDS = """account basket cache device export folder gateway history invoice journal ledger message
network order payment queue report session ticket upload vendor worker the of and a to in""".split()
FONTS = 3
PAGES_A_NODE = 25
PAGES_A_CHAPTER = 10


class Writer:
    """Objects are numbered by name, at first mention."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.bodies: dict[int, bytes] = {}

    def number(self, name: str) -> int:
        return self.numbers.setdefault(name, len(self.numbers) + 1)

    def ref(self, name: str) -> str:
        return f"{self.number(name)} 0 R"

    def add(self, name: str, entries: str, data: Optional[bytes] = None) -> str:
        body = f"<<{entries}>>".encode()
        if data is not None:
            packed = zlib.compress(data)
            head = f"<<{entries}/Filter/FlateDecode/Length {len(packed)}>>stream\n"
            body = head.encode() + packed + b"\nendstream"
        self.bodies[self.number(name)] = body
        return self.ref(name)

    def save(self, path: Path) -> None:
        size = len(self.bodies) + 1
        out = bytearray(b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")
        table = f"xref\n0 {size}\n0000000000 65535 f \n"
        for number in range(1, size):
            table += f"{len(out):010} 00000 n \n"
            out += b"%d 0 obj\n%s\nendobj\n" % (number, self.bodies[number])
        table += f"trailer<</Size {size}/Root {self.ref('catalog')}>>\nstartxref\n{len(out)}\n"
        path.write_bytes(out + table.encode() + b"%%EOF\n")


def add_font(w: Writer, k: int, rng: random.Random) -> str:
    """Its program is noise of a real one's size."""
    program = w.add(f"program {k}", "/Length1 60000", rng.randbytes(30000) * 2)
    descriptor = w.add(f"descriptor {k}", f"/Type/FontDescriptor/Flags 32/FontFile2 {program}")
    widths = " ".join(str(rng.randrange(250, 900)) for _ in range(95))
    return w.add(f"font {k}", f"/Type/Font/Subtype/TrueType/BaseFont/Face{k}/FirstChar 32"
                 f"/LastChar 126/Widths[{widths}]/FontDescriptor {descriptor}")


def add_page(w: Writer, k: int, pages: int, fonts: str, edited: bool) -> None:
    """48 kerned lines and three links, and a picture on every twentieth page."""
    rng = random.Random(k)
    lines = ("".join(f"({word}){-rng.randrange(250, 400)}" for word in rng.choices(WORDS, k=12))
             for _ in range(48))
    text = "".join(f"/F{rng.randrange(FONTS)} 10 Tf 0 -13 Td [{line}]TJ\n" for line in lines)
    content = f"BT 72 730 Td\n{text}{'(Added later) Tj ' if edited else ''}ET\n"
    resources = f"/Font<<{fonts}>>"
    if k % 20 == 0:
        pixels = bytes(x // 900 + noise % 8 for x, noise in enumerate(rng.randbytes(180000)))
        resources += "/XObject<</Picture " + w.add(
            f"picture {k}", "/Subtype/Image/Width 300/Height 200/BitsPerComponent 8"
            "/ColorSpace/DeviceRGB", pixels) + ">>"
        content += "q 300 0 0 200 150 40 cm /Picture Do Q\n"
    links = " ".join(
        w.add(f"link {k} {i}", f"/Type/Annot/Subtype/Link/Rect[{x} {y} {x + 40} {y + 10}]"
              f"/Dest[{w.ref(f'page {rng.randrange(pages)}')}/XYZ 72 730 null]")
        for i, (x, y) in enumerate((rng.randrange(500), rng.randrange(700)) for _ in range(3)))
    w.add(f"page {k}", f"/Type/Page/Parent {w.ref(f'node {k // PAGES_A_NODE}')}"
          f"/MediaBox[0 0 612 792]/Resources<<{resources}>>/Annots[{links}]"
          f"/Contents {w.add(f'content {k}', '', content.encode())}")


def add_outline(w: Writer, chapters: int) -> str:
    for k in range(chapters):
        neighbours = "".join(f"/{key} {w.ref(f'chapter {other}')}" for key, other in
                             (("Prev", k - 1), ("Next", k + 1)) if 0 <= other < chapters)
        w.add(f"chapter {k}", f"/Title(Chapter {k + 1})/Parent {w.ref('outline')}{neighbours}"
              f"/Dest[{w.ref(f'page {k * PAGES_A_CHAPTER}')}/Fit]")
    return w.add("outline", f"/First {w.ref('chapter 0')}/Last {w.ref(f'chapter {chapters - 1}')}")


def write_report(path: Path, pages: int = 1000, edited_page: int = 0) -> None:
    """With `edited_page`, which counts from 1, the block "page N" differs and no other does."""
    w = Writer()
    fonts = "".join(f"/F{k} {add_font(w, k, random.Random(k))}" for k in range(FONTS))
    for k in range(pages):
        add_page(w, k, pages, fonts, k + 1 == edited_page)
    nodes: list[str] = []
    for first in range(0, pages, PAGES_A_NODE):
        kids = [w.ref(f"page {k}") for k in range(first, min(first + PAGES_A_NODE, pages))]
        nodes.append(w.add(f"node {len(nodes)}", f"/Type/Pages/Parent {w.ref('pages')}"
                           f"/Kids[{' '.join(kids)}]/Count {len(kids)}"))
    tree = w.add("pages", f"/Type/Pages/Kids[{' '.join(nodes)}]/Count {pages}")
    outline = add_outline(w, -(-pages // PAGES_A_CHAPTER))
    w.add("catalog", f"/Type/Catalog/Pages {tree}/Outlines {outline}")
    w.save(path)
