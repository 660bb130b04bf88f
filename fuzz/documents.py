"""Small documents of every format, each with an edited version. seeds.py makes seeds of them."""

import importlib
import json
import random
import sqlite3
import struct
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Iterator, NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "command"))
png = importlib.import_module("png")


class Document(NamedTuple):
    splitter: str
    argument: bytes  # as sample.c reads it
    before: bytes
    after: bytes


LINES = "".join(f"line {number % 23}\n" for number in range(28))
CSV = ('id,name,"e-mail, work"\n1,Ann,ann@example.org\n2,"Bo ""B""","two\nlines"\n3,,\n\n'
       + "".join(f"{number},José,{number % 3}\n" for number in range(4, 14)))
VALUE: object = {"a": [1, -2.5e30, True, None, {}, [], [[0, 0], [0]]],
                 "b/~": {"c": "é\n\U0001F600"}, "long" * 20: {"x": [{"y": 2}, {"y": 2}]}}
XML = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE a [<!ENTITY e "t<i>2</i>"><!ENTITY f "é"><!ATTLIST b k CDATA "v" id ID #IMPLIED>
<!ELEMENT c (#PCDATA|i)*><!NOTATION n SYSTEM "n">]>
<?style x?><!-- note -->
<a xmlns="urn:a" xmlns:p="urn:p">
  <b id=" x " p:q='&f;&#10;'>one</b>
  <b/>
  <c xml:space="preserve"> &e; <![CDATA[<2>]]><!-- c -->tail<?pi d?></c>
  <p:d t="p:name">&lt;2&#x41;</p:d>
</a>
"""
MARKDOWN = """---
title: x
---
Intro 2

# One *a* `b`
text [r]

```
# no heading
```
Two
===
> ## quoted
- item

  ### nested
<div>
# html
</div>

[r]: /url "t"
## Three 2 ##
"""
TEXTS = {
    "lines": [LINES, "a\r\nb2\rc\n\n[REDACTED]\nlast"],
    "csv": [CSV, CSV.replace(",", ";"), "sep=|\na|b\n1|2\n", "a\tb\n1\t2"],
    "cells": [CSV, CSV.replace(",", "\t"), 'a;a;\n1;"2";3;4\n5\n'],
    "json": [json.dumps(VALUE, indent=1), json.dumps(VALUE, ensure_ascii=False), '"\\ud800 2"',
             '{"a":1,"a":2e-0}\n[2.0]\n'],
    "xml": [XML, "<a>\n<b>1</b>\n<b>2</b>\n<b x='2'/>\n</a>"],
    "sections": [MARKDOWN],
}
SCHEMAS = [
    "create table t(a integer primary key, b text, c blob, d real);"
    "insert into t values (1, 'x', x'00ff', 1.5), (2, zeroblob(700), null, -0.0), (9, 'é', 3, 4);",
    "create table t(a, b text collate nocase, c as (a + 1) stored, primary key(b, a desc))"
    " without rowid; create index i on t(lower(b)) where a > 0; create view v as select * from t;"
    "insert into t values (1, 'a'), (2, 'B');",
    "pragma encoding='UTF-16le'; pragma auto_vacuum=2; create table t(a unique, b default 3);"
    "with recursive n(i) as (select 1 union select i + 1 from n where i < 60)"
    " insert into t select i, 'row' || i from n; delete from t where a > 50 or a = 3;"
    "alter table t add column c default 'x'; create trigger g after insert on t begin select 1;end",
    "create table t(a integer primary key autoincrement, b); insert into t(b) values (1), (2);"
    "create table gone(x); create index i on t(b); analyze; drop table gone;",
    "create table t(a, b); insert into t values (2, 1); create virtual table f using fts5(x);",
]


def texts() -> Iterator[Document]:
    for splitter, versions in TEXTS.items():
        for text in versions:
            yield Document(splitter, b"", text.encode(), text.replace("2", "77", 1).encode())
        text = versions[0]
        yield Document(splitter, b"", text.encode(), text.replace("\n", "\r\n").encode())
        for encoding in ("utf-16", "utf-16-be", "utf-8-sig", "latin-1"):
            declared = {"latin-1": "ISO-8859-1", "utf-8-sig": "UTF-8"}.get(encoding, "UTF-16")
            saved = text.replace("UTF-8", declared).encode(encoding)
            yield Document(splitter, b"", saved, text.encode())


def plain() -> Iterator[Document]:
    noise = random.Random(1).randbytes(3000)
    lines = LINES.encode()
    yield Document("bytes", b"\x07", lines, lines.replace(b"12", b"21"))
    yield Document("bytes", b"\x63", noise[:900], noise[:1000])
    yield Document("chunks", b"\x00", noise, noise[:900] + b"new" + noise[900:])
    yield Document("delimiter", b"\\n", lines, lines[21:] + lines[:21])
    yield Document("delimiter", b"e\\x20", lines, lines[:100])
    yield Document("offsets", b"0, 7;20\r\n100 150\n", lines, lines + b"more")


def connect(path: Path, script: str) -> sqlite3.Connection:
    database = sqlite3.connect(path, isolation_level=None)
    database.executescript("pragma page_size=512; pragma synchronous=off;" + script)
    return database


def databases() -> Iterator[Document]:
    for schema in SCHEMAS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "db"
            database = connect(path, schema)
            before = path.read_bytes()
            database.execute("update t set b = 'new' where a = 2")
            database.close()
            yield Document("sqlite", b"", before, path.read_bytes())


def open_databases() -> Iterator[list[bytes]]:
    """A database, its log and its journal, as a crash would leave them."""
    for script in ("pragma journal_mode=wal; update t set b = 'new';",
                   "pragma cache_size=1; begin; update t set b = zeroblob(1500);"):
        with tempfile.TemporaryDirectory() as folder:
            database = connect(Path(folder) / "db", SCHEMAS[0] + script)
            paths = [Path(folder) / name for name in ("db", "db-wal", "db-journal")]
            yield [path.read_bytes() if path.exists() else b"" for path in paths]
            database.close()


def properties() -> list[bytes]:
    exif = b"MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0, 0)
    frame = struct.pack(">IIIIIHHBB", 0, 7, 5, 0, 0, 1, 1, 0, 0)
    groups: list[dict[str, bytes]] = [
        {"gAMA": struct.pack(">I", 45455), "sRGB": b"\0", "cHRM": bytes(range(32))},
        {"iCCP": b"p\0\0" + zlib.compress(bytes(140), 0), "cICP": b"\1\15\0\1"},
        {"pHYs": struct.pack(">IIB", 2, 4, 0), "tEXt": b"k\0v", "tIME": bytes(7), "prVt": b"x"},
        {"eXIf": exif, "bKGD": bytes(6), "sBIT": b"\1\1\1"},
        {"acTL": struct.pack(">II", 1, 0), "fcTL": frame},
        {},
    ]
    return [b"".join(png.chunk(*item) for item in group.items()) for group in groups]


def images() -> Iterator[Document]:
    chance = random.Random(2)
    extras = properties()
    kinds = [(colour, depth) for colour, depths in png.DEPTHS.items() for depth in depths]
    for number, (colour, depth) in enumerate(kinds):
        rows = [[tuple(chance.randrange(2 ** min(depth, 4 if colour == png.PALETTE else 16))
                       for _ in range(png.CHANNELS[colour])) for _ in range(7)] for _ in range(5)]
        before = extras[number % len(extras)]
        if colour == png.PALETTE:
            before += png.chunk("PLTE", chance.randbytes(3 * 2 ** min(depth, 4)))
        if colour in (png.GREY, png.RGB, png.PALETTE) and number % 2:
            before += png.chunk("tRNS", bytes(6 if colour == png.RGB else 2))
        first, second = (png.write(version, colour, depth, number % 3 == 0, before=before)
                         for version in (rows, rows[:4] + rows[:1]))
        yield Document("tiles", b"\x02", first, second)


def with_scanlines(image: bytes) -> bytes:
    """The form that png_mend.c compresses again."""
    parts = [("RAWS", zlib.decompress(data)) if kind == "IDAT" else (kind, data)
             for kind, data in png.chunks(image)]
    return image[:8] + b"".join(png.chunk(*part) for part in parts)


def documents() -> list[Document]:
    return [*plain(), *texts(), *databases(), *images()]
