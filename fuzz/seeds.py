"""Writes the first inputs of every fuzz target: seeds.py MLSS FOLDER."""

import base64
import hashlib
import struct
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Iterator

from documents import Document, documents, open_databases, with_scanlines

Seeds = Iterator[tuple[str, bytes]]

MARK = b"<8<>"
SPLITTERS = "bytes chunks delimiter offsets lines csv cells json xml sections sqlite tiles".split()
CUTTERS = {"chunks", "delimiter", "offsets", "lines"}
REDACTABLE = {"lines", "csv", "cells", "json", "xml", "tiles"}
EDITABLE = {"lines", "cells", "json", "xml"}
MATRICES = [("sperner", 1), ("steiner", 2), ("rs", 2), ("rs-extra", 2), ("pps", 2), ("pr", 2),
            ("identity", 3)]
TRIVIAL_KEY = b"\x07trivial" + hashlib.sha256(b"trivial").digest()
ED25519_KEY = bytes.fromhex("302e020100300506032b657004220420") + bytes(32)
# Edits as fuzz_soundness.c reads them: a line moved, a line doubled and another deleted, one byte.
SCRIPTS = [b"\x84\0\x20\x09\0\x80", b"\x83\0\x30\x01\0\x30\x80\0\x70\x01", b"\x02\0\x40\x01x"]
# Folders as folder.c reads them: files alone, then one entry of each other kind, and some edits.
FILES = [bytes([slot, 1, 200 if slot == 5 else slot, 0]) for slot in range(14)]
ENTRIES = b"".join(FILES + [bytes([18 + kind, kind, 9, 1]) for kind in range(2, 6)])
FOLDER_EDITS = [b"\5\1\xc8\x50", b"\3\0\0\0\7\0\0\0\x0b\0\0\0\x21\1\1\0", b"\4\2\4\1\6\3\0\0"]


def samples(doc: Document) -> Iterator[bytes]:
    """The document in each of its modes, as sample.c reads it."""
    content = with_scanlines(doc.before) if doc.splitter == "tiles" else doc.before
    yield bytes(4) + doc.argument + MARK + doc.before
    yield b"\xa9\0\0\0" + doc.argument + MARK + doc.before  # with parity
    if doc.splitter in REDACTABLE:
        yield b"\0\1\2\1" + doc.argument + MARK + content
    if doc.splitter in EDITABLE:
        yield b"\0\2\0\0" + doc.argument + MARK + content


def document_seeds(docs: list[Document]) -> Seeds:
    for number, doc in enumerate(docs):
        splitter = bytes([SPLITTERS.index(doc.splitter)])
        for sample in samples(doc):
            yield doc.splitter, sample
            yield "soundness", splitter + b"\x09" + sample + MARK + doc.after
            yield "soundness", splitter + b"\2" + sample + MARK + SCRIPTS[number % len(SCRIPTS)]
        if doc.splitter in CUTTERS:
            yield doc.splitter, b"\0\0\xff\x0c" + doc.argument + MARK + doc.before
    for files in open_databases():
        yield "sqlite", MARK.join([bytes(4), *files])
    for d, edits in enumerate(FOLDER_EDITS):
        for pattern in b"", b"./a/*1":
            yield "tree", bytes([d]) + MARK.join([pattern, ENTRIES, edits])


def golden_seeds() -> Seeds:
    """The golden inputs in a folder that has a splitter's name, as they are and as forms."""
    for path in sorted((Path(__file__).parent / "../tests/golden/inputs").glob("*/*")):
        for mode in bytes(4), b"\0\2\0\0":
            yield path.parent.name, mode + MARK + path.read_bytes()


def fields(data: bytes, tag_size: int) -> Iterator[tuple[bytes, bytes]]:
    """The (tag, body) pairs of a payload, or with no tags, of an envelope."""
    while data:
        start = tag_size + 4
        end = start + struct.unpack_from(">I", data, tag_size)[0]
        yield data[:tag_size], data[start:end]
        data = data[end:]


def take_varint(data: bytes) -> tuple[int, bytes]:
    size = next(at for at, byte in enumerate(data) if byte < 128) + 1
    return sum((byte & 127) << 7 * at for at, byte in enumerate(data[:size])), data[size:]


def section_part(tag: bytes, body: bytes) -> bytes:
    if tag != b"tree":
        return tag + (TRIVIAL_KEY if tag == b"keyi" else body)
    excluded, body = take_varint(body)
    packed, rest = take_varint(take_varint(body[excluded:])[1])
    return MARK.join([b"TREE" + body[:excluded], zlib.decompress(rest[:packed]), rest[packed:]])


def payload_parts(signature: bytes) -> list[bytes]:
    """The sections as fuzz_payload.c reads them, with the trivial key for the signer."""
    payload, _, loose = (body for _, body in fields(signature[16:-8], 0))
    return ([section_part(tag, body) for tag, body in fields(payload, 4)]
            + [(tag if tag == b"salt" else tag.upper()) + body for tag, body in fields(loose, 4)])


class Signer:
    def __init__(self, mlss: str, folder: Path):
        self.mlss = Path(mlss).resolve()
        self.folder = folder
        (folder / "key").write_bytes(ED25519_KEY)
        (folder / "key").chmod(0o600)

    def run(self, *args: str) -> None:
        subprocess.run([self.mlss, *args], cwd=self.folder, check=True, stdout=subprocess.DEVNULL,
                       env={"SOURCE_DATE_EPOCH": "1"})

    def read(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def split(self, doc: Document) -> str:
        if doc.splitter == "offsets":
            (self.folder / "offsets").write_bytes(doc.argument)
            return "offsets:offsets"
        if doc.splitter == "delimiter":
            return "delimiter:" + doc.argument.decode()
        least = 256 if doc.splitter == "chunks" else 1
        return doc.splitter + (f":{doc.argument[0] + least}" if doc.argument else "")

    def sign(self, doc: Document, *args: str) -> bytes:
        (self.folder / "input").write_bytes(doc.before)
        self.run("sign", "-q", "-k", "key", "--split", self.split(doc), *args, "input")
        return self.read("input.mlss")


def signed(signer: Signer, docs: list[Document]) -> Iterator[tuple[bytes, bytes]]:
    """Signatures of every splitter, matrix and mode, each with an input to verify."""
    first = {doc.splitter: doc for doc in reversed(docs)}
    for doc in first.values():
        yield signer.sign(doc, "-d", "2"), doc.after
    lines = first["lines"]
    for name, d in MATRICES:
        yield signer.sign(lines, "--cff", name, "-d", str(d)), lines.after[7:]
    each_byte = lines._replace(splitter="bytes", argument=b"\0")
    yield signer.sign(each_byte, "--cff", "rs-nested", "-d", "2"), lines.after
    yield signer.sign(lines, "-d", "1", "--no-align", "--whole-digest", "plain", "--hash",
                      "sha3-256", "--comment", "note"), lines.before + b"more"
    # A named construction keeps the parity, where one digest for each block would be smaller.
    parity = "--changes", "1", "--cff", "sperner"
    many = lines._replace(before=b"".join(b"%d\n" % number for number in range(900)))
    yield signer.sign(many, *parity), many.before[9:-9]
    yield signer.sign(many, *parity, "--redactable"), many.before[:500] + many.before[504:]
    yield signer.sign(each_byte, *parity), b"+" + lines.before
    for doc in first["csv"], first["json"]:
        yield signer.sign(doc, *parity), doc.after
        yield signer.sign(doc), doc.after
    for doc in first["cells"], first["xml"]:
        yield signer.sign(doc, "-d", "1", "--editable", "*a*"), doc.after
    for doc in lines, first["json"], first["tiles"]:
        yield signer.sign(doc, "-d", "1", "--redactable"), doc.before
        signer.run("redact", "-q", "--blocks", "2,4-5", "-o", doc.splitter, "input")
        yield signer.read(doc.splitter + ".mlss"), signer.read(doc.splitter)


def signature_seeds(signer: Signer, docs: list[Document]) -> Seeds:
    for number, (signature, data) in enumerate(signed(signer, docs)):
        switches = b"\x14" if number % 4 == 0 else b"\x18"
        yield "envelope", signature
        yield "payload", switches + MARK.join([*payload_parts(signature), b"DATA" + data])
    armored = signer.sign(docs[0], "-d", "1", "--armor")
    for text in (armored, b"Dear Bo,\r\n" + armored.replace(b"\n", b"\r\n") + b"Ann",
                 armored.decode().encode("utf-16"), armored.decode().encode("utf-16-be")):
        yield "armor", text
        yield "envelope", text
    for kind in b"PGP SIGNATURE", b"SSH SIGNATURE", b"PUBLIC KEY":
        yield "envelope", b"-----BEGIN " + kind + b"-----\n" + base64.encodebytes(bytes(40))


def write_files(folder: Path) -> None:
    for slot, _, size, _ in FILES:
        path = folder / ("", "a", "a/b", "c")[slot % 4] / str(slot)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"\1".ljust(16 * size, b"\0")[:16 * size])


def tree_seeds(signer: Signer) -> Seeds:
    for d, edits in zip(("-dall", "-d1", "--changes=2"), FOLDER_EDITS):
        signer.run("sign", "-q", "-k", "key", "--split", "tree:1K", "--exclude", "*3", d,
                   "--cff=rs", "tree")
        yield "envelope", signer.read("tree.mlss")
        parts = payload_parts(signer.read("tree.mlss"))
        yield "payload", b"\x20" + MARK.join([*parts, b"DATA" + b"".join(FILES) + edits])


def shard_seeds(signer: Signer) -> Seeds:
    def shard(share: str, name: str, *args: str) -> bytes:
        signer.run("digest", "-q", "--shard", share, "-o", "shard", *args, name)
        return signer.read("shard")

    (signer.folder / "file").write_bytes(bytes(range(100)))
    for name, *args in (["file", "--split", "bytes:8"],
                        ["tree", "--split", "tree:1K", "--exclude", "c/"]):
        whole, *halves = (shard(share, name, *args) for share in ("1/1", "2/2", "1/2"))
        yield "shards", b"\x0c" + MARK.join([whole, whole])
        yield "shards", b"\x05" + MARK.join([*halves, whole])
    digests = [hashlib.sha256(bytes([number])).digest() for number in range(9)]
    for form, encoding in ("{}  name\n", "ascii"), ('"\\x{}",1\r\n', "utf-16"), ("0x{}\r", "ascii"):
        lines = [form.format(digest.hex()) for digest in digests]
        lists = ("".join(version).encode(encoding) for version in (lines[1:], lines[:-2]))
        yield "shards", b"\0" + MARK.join(lists)
    (signer.folder / "list").write_text("".join(lines))
    signer.run("sign", "-q", "-k", "key", "-d", "1", "--digests", "-o", "list.mlss", "list")
    parts = payload_parts(signer.read("list.mlss"))
    yield "payload", b"\2" + MARK.join([*parts, b"DATA" + b"".join(digests[1:])])


def recovery_seeds(docs: list[Document]) -> Seeds:
    for number, doc in enumerate(docs[:24]):
        data = doc.before * (1 + 5000 // max(len(doc.before), 1) * (number % 2))
        middle = len(data) // 2
        one, other = data[:9] + b"new" + data[9:], data[:middle] + data[middle + 2:]
        edits = b"".join(at.to_bytes(2, "big") + b"\1" for at in (number * 3, 200 + 40 * number))
        yield "recovery", bytes([number * 11 % 256]) + MARK.join([data, one, other, edits])


def main(mlss: str, out: str) -> None:
    docs = documents()
    with tempfile.TemporaryDirectory() as folder:
        signer = Signer(mlss, Path(folder))
        write_files(Path(folder) / "tree")
        seeds = [*document_seeds(docs), *signature_seeds(signer, docs), *tree_seeds(signer),
                 *shard_seeds(signer), *recovery_seeds(docs), *golden_seeds()]
    for number, (target, seed) in enumerate(seeds):
        (Path(out) / target).mkdir(parents=True, exist_ok=True)
        (Path(out) / target / f"{number:04}").write_bytes(seed)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
