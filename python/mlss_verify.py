#!/usr/bin/env python3
"""Checks a file or a folder against an mlss signature, without mlss.

    python3 mlss_verify.py -p KEY [-s SIGNATURE] INPUT

It needs Python 3.9, and `openssl` 3 or `ssh-keygen`, whichever made the key. It uses no network,
and writes only into a temporary folder of its own.

Exit codes: 0 intact, 1 changed, 2 trouble, 3 the signature is not authentic.
"""

# Part 1 decides whether the input is intact. Part 2 says where an input that is not has changed.
# Part 3 is the command. To trust exit code 0, you need only read the first and the last.
#
# This file is written from the pages docs/format*, which its headings name, and shares no code
# with mlss. Where the two disagree, those pages decide.

import sys

# Python looks for modules beside a script first, and the files there may be the ones in doubt.
if __name__ == "__main__" and not getattr(sys.flags, "safe_path", sys.flags.isolated):
    del sys.path[0]
if sys.hexversion < 0x03090000:
    print("mlss_verify: this needs Python 3.9 or later", file=sys.stderr)
    sys.exit(2)

import argparse
import base64
import codecs
import difflib
import errno
import hashlib
import os
import re
import stat
import struct
import subprocess
import tempfile
import time
import zlib
from bisect import bisect_left, bisect_right
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from itertools import accumulate, chain, groupby, islice, product, repeat
from math import comb, prod
from pathlib import Path
from typing import BinaryIO, Callable, Iterable, Iterator, NamedTuple, Optional, Sequence

# ==================================================================================================
# Part 1. Is it intact?
# ==================================================================================================


class Unauthentic(Exception):
    """The signature is forged, damaged, or another key's."""


class Refused(Exception):
    """Something breaks a rule of the format, or cannot be checked here."""


class Unknown(Refused):
    """The signature uses something that a later release added. That is never skipped."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Refused(complaint)


def require_known(condition: object, what: str) -> None:
    if not condition:
        raise Unknown(f"the signature has the unknown {what}; it may need a newer mlss_verify.py")


# ---- Notation and envelope (format.md) -----------------------------------------------------------

MAGIC = b"mlss signature\x1a\n"
BEGIN, END = "-----BEGIN MLSS SIGNATURE-----", "-----END MLSS SIGNATURE-----"


class Reader:
    """Takes fields from the front of some bytes, and never reads past their end."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def more(self) -> bool:
        return self.at < len(self.data)

    def end(self) -> None:
        require(not self.more(), "the signature has bytes left over")

    def take(self, count: int) -> bytes:
        require(self.at + count <= len(self.data), "the signature is cut short")
        self.at += count
        return self.data[self.at - count:self.at]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.at)

    def number(self, size: int, signed: bool = False) -> int:
        return int.from_bytes(self.take(size), "big", signed=signed)

    def numbers(self, count: int, size: int) -> list[int]:
        return [self.number(size) for _ in range(count)]

    def digests(self, count: int) -> list[bytes]:
        return [self.take(32) for _ in range(count)]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.number(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                require(value < 2**64 and (byte or not shift), "a number is badly written")
                return value
        raise Refused("a number is too long")

    def string(self) -> bytes:
        return self.take(self.varint())

    def text(self) -> str:
        return self.string().decode(errors="surrogateescape")

    def sized(self) -> bytes:
        return self.take(self.number(4))

    def blocks_with_digests(self, n: int) -> dict[int, bytes]:
        """A set of blocks, and then a digest for each (modes.md)."""
        ranges, at = [], 0
        for index in range(self.varint()):
            skip, length = self.varint(), self.varint()
            at += skip + length
            require(length and (skip or not index) and at <= n, "a set of blocks is malformed")
            ranges.append(range(at - length, at))
        return {j: self.take(32) for j in chain(*ranges)}


class Envelope(NamedTuple):
    message: bytes  # what the key signed: the magic and the payload
    payload: bytes
    value: bytes  # the key's signature of the message
    loose: bytes  # not signed


def unarmor(file: bytes) -> bytes:
    for encoding in ("latin-1", "utf-16-le", "utf-16-be"):
        body, end, _ = file.decode(encoding, "replace").partition(BEGIN)[2].partition(END)
        if end:
            return base64.b64decode(re.sub("[ \t\r\n]", "", body), validate=True)
    raise Refused("this is not an mlss signature")


def open_envelope(file: bytes) -> Envelope:
    try:
        file = file if file.startswith(MAGIC) else unarmor(file)
        reader = Reader(file)
        require(reader.take(len(MAGIC)) == MAGIC, "this is not an mlss signature")
        payload = reader.sized()
        message = file[:reader.at]
        value, loose = reader.sized(), reader.sized()
        checksum = hashlib.sha256(file[:reader.at]).digest()[:8]
        require(reader.rest() == checksum, "the signature is damaged")
    except Refused as error:
        raise Unauthentic(error) from error
    except ValueError as error:
        raise Unauthentic("the signature's base64 is damaged") from error
    return Envelope(message, payload, value, loose)


# ---- The key's signature (format/key.md) ---------------------------------------------------------

Signer = tuple[str, bytes]  # the name of the algorithm, and the fingerprint of the key
FORGED = "the signature was not made by this key, or was altered"


def run(folder: Path, command: str) -> "subprocess.CompletedProcess[bytes]":
    """Runs a command, with no shell, on the files in `folder`. Its input is the message."""
    words = command.split()
    with open(folder / "message", "rb") as message:
        try:
            return subprocess.run(words, cwd=folder, stdin=message, capture_output=True)
        except FileNotFoundError:
            raise Refused(f"this key needs the command {words[0]}, which was not found") from None


def openssl_algorithm(text: str) -> tuple[str, str]:
    """The algorithm's name and the options that check it, for a key as `openssl pkey` prints it."""
    if text.startswith(("ED25519 ", "ED448 ", "ML-DSA-", "SLH-DSA-")):
        return text.split()[0].lower(), ""
    size = re.search(r"\((\d+) bit\)", text)
    bits = int(size[1]) if size else 0
    if "ASN1 OID: SM2" in text:
        return "sm2-sm3", "-digest sm3 -pkeyopt distid:1234567812345678"
    if "ASN1 OID" in text and bits >= 256:
        digest = "sha256" if bits == 256 else "sha384" if bits <= 384 else "sha512"
        return "ecdsa-" + digest, "-digest " + digest
    if "\nQ:" in text and bits >= 2048:
        return "dsa-sha256", "-digest sha256"
    require("Modulus" in text and 2048 <= bits <= 16384,
            "the key is too weak, or of an unknown type: " + text.partition("\n")[0])
    if "No PSS parameter restrictions" in text:
        return "rsa-pss-sha256", "-digest sha256 -pkeyopt rsa_pss_saltlen:32"
    if "PSS parameter restrictions" in text:
        size = re.search(r"Hash Algorithm: SHA2?-?(256|384|512)\s", text)
        if not size:
            raise Refused("the RSA-PSS key is bound to a hash that mlss does not use")
        return "rsa-pss-sha" + size[1], "-digest sha" + size[1]
    return "rsa-pkcs1-sha256", "-digest sha256"


def check_with_openssl(folder: Path, value: bytes) -> Signer:
    readings = (run(folder, f"openssl {command} -in key -inform {form}").stdout
                for command in ("pkey -pubin -passin pass:", "x509 -pubkey -noout")
                for form in ("PEM", "DER"))
    public = next(filter(None, readings), b"")
    require(public, "the key is no public key or certificate that this openssl can read")
    (folder / "public").write_bytes(public)
    (folder / "value").write_bytes(value)
    text = run(folder, "openssl pkey -pubin -in public -text -noout").stdout
    if b"ASN1 OID" in text or b"Field Type" in text:  # A curve's key can be written in four ways.
        public = run(folder, "openssl ec -pubin -pubout -in public -conv_form uncompressed "
                             "-param_enc named_curve").stdout
        (folder / "public").write_bytes(public)
        text = run(folder, "openssl pkey -pubin -in public -text -noout").stdout
    algorithm, options = openssl_algorithm(text.decode())
    done = run(folder, "openssl pkeyutl -verify -pubin -inkey public -rawin -in message "
                       "-sigfile value " + options)
    if not value or b"Signature Verification Failure" in done.stdout:
        raise Unauthentic(FORGED)
    require(done.returncode == 0 and b"Signature Verified Successfully" in done.stdout,
            "openssl could not check the signature; it must be OpenSSL 3 or later: "
            + done.stderr.decode(errors="replace").partition("\n")[0])
    return algorithm, hashlib.sha256(base64.b64decode(public.split(b"-----")[2])).digest()


def check_with_ssh_keygen(folder: Path, kind: str, value: bytes) -> Signer:
    """ssh-keygen checks the value under the key that is inside it, which must then be ours."""
    listed = run(folder, "ssh-keygen -l -E sha256 -f key").stdout
    ours = re.match(rb"(\d+) SHA256:(\S{43}) ", listed)
    if not ours:
        raise Refused("the key is no public key that this ssh-keygen can read")
    kind = re.sub("-cert-v01@openssh.com$", "@openssh.com" if kind[:3] == "sk-" else "", kind)
    require(kind != "ssh-dss" and (kind != "ssh-rsa" or int(ours[1]) >= 2048),
            f"this {kind} key is too weak")
    (folder / "value").write_bytes(b"-----BEGIN SSH SIGNATURE-----\n" + base64.encodebytes(value)
                                   + b"-----END SSH SIGNATURE-----\n")
    done = run(folder, "ssh-keygen -Y check-novalidate -n mlss -s value")
    require(b"usage:" not in done.stderr, "ssh-keygen must be of OpenSSH 8.1 or later")
    theirs = re.fullmatch(rb'Good "mlss" signature with \S+ key SHA256:(\S{43})\s*', done.stdout)
    if done.returncode or not theirs or theirs[1] != ours[2]:
        raise Unauthentic(FORGED)
    return "sshsig:" + kind, base64.b64decode(ours[2] + b"=")


def authenticate(envelope: Envelope, key: bytes) -> Signer:
    """Raises Unauthentic unless `key` signed the message. The key alone decides the algorithm."""
    if key.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        key = key.decode("utf-16", "replace").encode()
    key = key.removeprefix(codecs.BOM_UTF8)
    require(b"PRIVATE KEY-----" not in key, "the key is a private one; give the public key")
    lines = list(re.finditer(rb"^[ \t]*(((?:ssh|sk|ecdsa)-[!-~]+)[ \t]+AAAA\S+)", key, re.M))
    require(len(lines) + key.count(b"PUBLIC KEY-----") // 2 <= 1,
            "the key file holds several keys; give one")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "message").write_bytes(envelope.message)
        (folder / "key").write_bytes(lines[0][1] + b"\n" if lines else key)
        if lines:
            return check_with_ssh_keygen(folder, lines[0][2].decode(), envelope.value)
        return check_with_openssl(folder, envelope.value)


# ---- The payload (format.md, format/modes.md) ----------------------------------------------------

SECTIONS = ("head keyi note splt trts data side cffm test hint pcff ptst form tree wide prty mark "
            "cols slic")
SPLITTERS = ("bytes offsets delimiter chunks blocks lines csv cells json xml sections sqlite tiles "
             "office pdf tree archive").split()
HASHES = {"sha256": "sha256", "sha512-256": "sha512_256", "sha3-256": "sha3_256",
          "blake2s-256": "blake2s"}
NO_ALIGN, PLAIN, REDACTABLE, FOLLOW_LINKS, UNORDERED = 1, 2, 4, 16, 32
NO_LENGTH = 2**64 - 1


@contextmanager
def reading_the_loose_part() -> Iterator[None]:
    try:
        yield
    except Unknown:
        raise
    except Refused as error:
        raise Unauthentic(f"the signature's unsigned part is damaged: {error}") from error


def sections(data: bytes, order: str) -> dict[str, bytes]:
    reader, found, allowed = Reader(data), {}, order.split()
    while reader.more():
        tag, body = reader.take(4).decode("latin-1"), reader.sized()
        require_known(tag in order.split(), f"section '{tag}'")
        require(tag in allowed and body, f"section '{tag}' is empty, repeated or out of order")
        allowed = allowed[allowed.index(tag) + 1:]
        found[tag] = body
    return found


class Signature:
    """What an envelope says. Only `open_signature` makes sure that it is authentic."""

    def __init__(self, envelope: Envelope) -> None:
        version = Reader(envelope.payload[8:]).number(4)
        require_known(version == 1, f"version {version}")
        self.sections = sections(envelope.payload, SECTIONS)
        self.read_head()
        self.read_input()
        self.n = self.section("cffm").number(8)
        self.comment, self.side = self.sections.get("note"), self.sections.get("side")
        self.loose: dict[str, bytes] = {}
        self.hidden: dict[int, bytes] = {}
        self.given: list[bytes] = []
        with reading_the_loose_part():
            self.read_loose(envelope.loose)
        self.seed = self.given[0] if self.given and not self.hidden else None

    def section(self, tag: str) -> Reader:
        require(tag in self.sections, f"the signature lacks the section '{tag}'")
        return Reader(self.sections[tag])

    def h(self, data: bytes) -> bytes:
        state = self.fresh.copy()
        state.update(data)
        return state.digest()

    def h_of_parts(self, parts: Iterable[bytes]) -> bytes:
        state = self.fresh.copy()
        for part in parts:
            state.update(part)
        return state.digest()

    def read_head(self) -> None:
        head, keyi = self.section("head"), self.section("keyi")
        head.take(4)
        self.flags, self.time, self.hash = head.number(4), head.number(8, signed=True), head.text()
        unknown = self.flags & ~(NO_ALIGN | PLAIN | REDACTABLE | FOLLOW_LINKS | UNORDERED)
        require_known(not unknown, f"flag {unknown & -unknown}")
        require_known(self.hash in HASHES, f"hash '{self.hash}'")
        self.fresh = hashlib.new(HASHES[self.hash])
        self.algorithm, self.fingerprint = keyi.text(), keyi.take(32)
        head.end()
        keyi.end()

    def read_input(self) -> None:
        splt, data = self.section("splt"), self.section("data")
        self.splitter, self.size, self.argument = splt.text(), splt.number(8), splt.rest()
        require_known(self.splitter in SPLITTERS, f"splitter '{self.splitter}'")
        self.length, self.piece_size, self.whole = data.number(8), data.number(8), data.take(32)
        data.end()
        require(self.splitter == "blocks" or 0 < (self.piece_size or self.size) <= 2**28
                and (self.piece_size == 0) == (self.splitter == "tree"), "the piece size is wrong")
        self.traits: dict[str, str] = {}
        traits = Reader(self.sections.get("trts", b""))
        while traits.more():
            name = traits.text()
            self.traits[name] = traits.text()

    def read_loose(self, loose: bytes) -> None:
        """The salts are not signed. They are proven, or not, by the digests that they go into."""
        if not self.flags & REDACTABLE:
            return require(not loose, "it should be empty")
        self.loose = sections(loose, "salt hint wide")
        salt = Reader(self.loose.get("salt", b""))
        self.hidden = salt.blocks_with_digests(self.n)
        self.given = salt.digests(len(self.given_nodes()))
        salt.end()
        require(not self.hidden or len(self.loose) == 1, "a redacted copy has no hints")

    def given_nodes(self) -> list[tuple[int, int]]:
        """The level and index of each node of the tree of salts that this copy holds."""
        height = max(self.n - 1, 0).bit_length()
        if not self.hidden:
            return [(height, 0)]
        nodes = []
        for level in reversed(range(height)):
            withheld = {j >> level for j in self.hidden}
            nodes += [(level, i) for i in sorted({i ^ 1 for i in withheld} - withheld)
                      if i << level < self.n]
        return nodes


def open_signature(file: bytes, key: bytes) -> Signature:
    """Nothing in the payload is read before the key has vouched for it."""
    envelope = open_envelope(file)
    signer = authenticate(envelope, key)
    signature = Signature(envelope)
    if (signature.algorithm, signature.fingerprint) != signer:
        raise Unauthentic("the signature names another key than the one that made it")
    return signature


# ---- A file (format.md, "The digests") -----------------------------------------------------------

def pieces(file: BinaryIO, size: int = 2**20, limit: int = NO_LENGTH) -> Iterator[bytes]:
    """The file from where it stands, up to `limit` bytes. Only the last piece can be short."""
    while piece := file.read(min(size, limit)):
        limit -= len(piece)
        yield piece


def has_signed_bytes(signature: Signature, file: BinaryIO, limit: int = NO_LENGTH) -> bool:
    """Whether the file, or its first `limit` bytes, has the signed length and h*."""
    state, length = signature.fresh.copy(), 0
    for piece in pieces(file, signature.piece_size, limit):
        state.update(piece if signature.flags & PLAIN else signature.h(piece))
        length += len(piece)
    if not signature.flags & REDACTABLE:
        return (length, state.digest()) == (signature.length, signature.whole)
    return signature.seed is not None and signature.whole == signature.h(
        signature.h(signature.seed + b"\2") + state.digest() + length.to_bytes(8, "big"))


# ---- The logs of a database, which change what a reader finds in it (format/split/sqlite.md) -----

def wal_checksum(data: bytes, order: str, sums: Sequence[int]) -> tuple[int, int]:
    a, b = sums
    for x, y in struct.iter_unpack(order + "II", data):
        a = (a + x + b) & 0xFFFFFFFF
        b = (b + y + a) & 0xFFFFFFFF
    return a, b


def wal_is_live(wal: BinaryIO, database: BinaryIO) -> bool:
    """Whether it commits something that the database lacks. The layout is SQLite's own."""
    header = wal.read(32).ljust(32, b"\0")
    magic, version, size = struct.unpack(">III", header[:12])
    order = ">" if magic & 1 else "<"
    sums = wal_checksum(header[:24], order, (0, 0))
    if (magic | 1 != 0x377F0683 or size not in [2**k for k in range(9, 17)]
            or sums != struct.unpack(">II", header[24:])):
        return False
    pending: dict[int, bool] = {}  # for each page, whether its latest frame is in the database
    committed: dict[int, bool] = {}
    pages = 0
    while len(frame := wal.read(24 + size)) == 24 + size:
        page, pages_after = struct.unpack(">II", frame[:8])
        sums = wal_checksum(frame[:8] + frame[24:], order, sums)
        if not page or frame[8:16] != header[16:24] or sums != struct.unpack(">II", frame[16:24]):
            break
        database.seek((page - 1) * size)
        pending[page] = database.read(size) == frame[24:]
        if pages_after:
            committed.update(pending)
            pages, pending = pages_after, {}
    return version != 3007000 or pages > 0 and (
        database.seek(0, os.SEEK_END) != pages * size
        or not all(there for page, there in committed.items() if page <= pages))


def logs_digest(signature: Signature, path: str, dead_too: bool = False) -> Optional[bytes]:
    """What the section `side` would hold now."""
    digests, live = [], dead_too
    for suffix in ("-journal", "-wal"):
        name, digest = os.path.realpath(path) + suffix, signature.h(b"")
        if os.path.exists(name):
            require(os.path.isfile(name), f"{name} is not a regular file")
            with open(name, "rb") as log, open(path, "rb") as database:
                live = live or (wal_is_live(log, database) if suffix == "-wal"
                                else log.read(1) not in (b"", b"\0"))
                log.seek(0)
                digest = signature.h_of_parts(pieces(log)) if live else digest
        digests.append(digest)
    journal, wal = digests
    return None if journal == wal == signature.h(b"") else signature.h(wal + journal)


def has_signed_logs(signature: Signature, path: Optional[str]) -> bool:
    covered = signature.splitter == "sqlite" or ".logs" in signature.traits
    if path is None or not covered or "compression" in signature.traits:
        return signature.side is None
    dead_too = ".logs" not in signature.traits and signature.side is not None
    return logs_digest(signature, path, dead_too) == signature.side


# ---- A folder (format/entries.md) ----------------------------------------------------------------

@dataclass
class Entry:
    path: bytes
    kind: str  # one of the letters fxldepscb
    size: int = 0
    digests: list[bytes] = field(default_factory=list, compare=False)  # of what is on the disk


class Listing:
    """The section `tree`. Its names are only ever compared, and never opened."""

    def __init__(self, signature: Signature) -> None:
        section = signature.section("tree")
        self.excludes = section.string().split(b"\0")[:-1]
        size, packed, self.groups = section.varint(), section.string(), section.rest()
        require(0 < size <= 2**28, "the list of files is too long")
        reader = Reader(zlib.decompressobj().decompress(packed, size))
        count, folders = reader.varint(), [b""]
        self.entries: list[Entry] = []
        while folders:
            folder, own = folders.pop(), []
            while line := reader.take(reader.data.index(0, reader.at) + 1 - reader.at)[:-1]:
                require(b"/" not in line, "a signed name holds a slash")
                own.append(Entry(folder + line[1:], chr(line[0])))
            self.entries += own
            folders += [entry.path + b"/" for entry in reversed(own) if entry.kind == "d"]
        for entry in self.entries:
            entry.size = reader.varint() if entry.kind in "fxl" else 0
        reader.end()
        require(count == len(self.entries), "the list of files is malformed")


@lru_cache(maxsize=None)
def literals(pattern: bytes) -> list[bytes]:
    """What stands between the stars of a pattern."""
    parts = [b""]
    for token in re.findall(rb"\\.|.", pattern, re.S):
        if token == b"*":
            parts.append(b"")
        else:
            parts[-1] += token[-1:]
    return parts


def match(pattern: bytes, text: bytes) -> Optional[tuple[int, int]]:
    """If the pattern matches all of the text: the start and end of what its last star takes."""
    parts = literals(pattern)
    if len(parts) == 1:
        return (len(text), len(text)) if text == parts[0] else None
    at, end = len(parts[0]), len(text) - len(parts[-1])
    if at > end or not text.startswith(parts[0]) or not text.endswith(parts[-1]):
        return None
    for part in parts[1:-1]:
        at = text.find(part, at, end)
        if at < 0:
            return None
        at += len(part)
    return at, end


def excludes(pattern: bytes, entry: Entry) -> bool:
    if pattern.endswith(b"/") and entry.kind != "d":
        return False
    pattern = pattern.removesuffix(b"/")
    if b"/" not in pattern and match(pattern, entry.path.rpartition(b"/")[2]):
        return True
    return match(re.sub(rb"^\.?/", b"", pattern), entry.path) is not None


Inode = tuple[int, int]
KINDS = {stat.S_IFREG: "f", stat.S_IFLNK: "l", stat.S_IFDIR: "d", stat.S_IFIFO: "p",
         stat.S_IFSOCK: "s", stat.S_IFCHR: "c", stat.S_IFBLK: "b"}


def inode(status: os.stat_result) -> Inode:
    return status.st_dev, status.st_ino


def look_at(path: bytes, follow: bool, above: set[Inode]) -> tuple[str, os.stat_result]:
    """The kind of an entry. A link that leads nowhere, or back to a folder above, stays a link."""
    status = os.lstat(path)
    if follow and stat.S_ISLNK(status.st_mode):
        try:
            end = os.stat(path)
            status = status if inode(end) in above else end
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG):
                raise
    kind = KINDS[stat.S_IFMT(status.st_mode)]
    return "x" if kind == "f" and status.st_mode & stat.S_IXUSR else kind, status


def list_folder(root: bytes, patterns: list[bytes], follow: bool) -> list[Entry]:
    real = Path(os.fsdecode(root)).resolve()
    folders = [(Entry(b"", "d"), inode(real.stat()), {inode(up.stat()) for up in real.parents})]
    entries: list[Entry] = []
    listed: set[Inode] = set()
    counts, sizes = [0, 0], [0, 0]  # in folders that are seen for the first time, and again
    while folders:
        folder, identity, above = folders.pop()
        again, above, inner = identity in listed, above | {identity}, []
        listed.add(identity)
        folder.kind = "e"
        for name in sorted(os.listdir(os.path.join(root, folder.path))):
            path = folder.path + b"/" + name if folder.path else name
            kind, status = look_at(os.path.join(root, path), follow, above)
            entry = Entry(path, kind)
            if any(excludes(pattern, entry) for pattern in patterns):
                continue
            folder.kind = "d"
            entries.append(entry)
            inner += [(entry, inode(status), above)] if kind == "d" else []
            counts[again] += 1
            sizes[again] += status.st_size if kind in "fxl" else 0
            require(counts[1] <= 100_000 + 100 * counts[0] and sizes[1] <= 2**30 + 100 * sizes[0],
                    "links lead to the same folders too many times")
        folders += reversed(inner)
    return entries


def read_entry(signature: Signature, root: bytes, entry: Entry) -> None:
    path = os.path.join(root, entry.path)
    if entry.kind in "fx":
        with open(path, "rb") as file:
            for piece in pieces(file, signature.size):
                entry.size += len(piece)
                entry.digests.append(signature.h(piece))
    elif entry.kind == "l":
        target = os.readlink(path)
        entry.size, entry.digests = len(target), [signature.h(target)]
    if entry.kind != "d" and not entry.digests:
        entry.digests = [signature.h(b"")]


# ---- The decision --------------------------------------------------------------------------------

class Change(NamedTuple):
    kind: str  # modified, inserted, deleted, unproven, filled or redacted
    label: str
    signed: range = range(0)  # blocks, counted from 0
    current: range = range(0)


@dataclass
class Report:
    verdict: str
    changes: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def check_folder(signature: Signature, path: str, locate: bool) -> Report:
    require(os.path.isdir(path), f"the signature is of a folder, and {path} is not one")
    signed, root = Listing(signature), os.fsencode(path)
    entries = list_folder(root, signed.excludes, bool(signature.flags & FOLLOW_LINKS))
    for entry in entries:
        read_entry(signature, root, entry)
    whole = signature.h_of_parts(digest for entry in entries for digest in entry.digests)
    if entries == signed.entries and whole == signature.whole:
        report = Report("intact")
    else:
        report = explain_folder(signature, signed, entries) if locate else Report("modified")
    if signed.excludes:
        report.notes.append("The signer left out: " + os.fsdecode(b" ".join(signed.excludes)))
    if any(entry.kind == "l" for entry in entries):
        report.notes.append("Of a link, only the name of its target is signed.")
    return report


def check_file(signature: Signature, path: str, locate: bool) -> Report:
    require(not os.path.isdir(path), f"the signature is of a file, and {path} is a folder")
    with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
        named = path != "-" and os.path.isfile(path)
        rewinds = file.seekable() and file.tell() == 0
        is_database = named and file.peek(16).startswith(b"SQLite format 3\0")
        same_bytes = has_signed_bytes(signature, file)
        if not has_signed_logs(signature, path if named else None):
            require(".logs" in signature.traits or not (same_bytes and is_database)
                    or logs_digest(signature, path),
                    "the signed -wal or -journal file is gone; only mlss can tell if it mattered")
            return Report("modified", notes=[
                "The database's -wal and -journal files are not as signed. The file itself "
                + ("is." if same_bytes else "differs too.")])
        if same_bytes:
            unsigned = is_database and signature.side is None and logs_digest(signature, path)
            return Report("intact", notes=["A live -wal or -journal file lies beside it, which "
                                           "is not signed."] if unsigned else [])
        return explain_file(signature, file) if locate and rewinds else Report("modified")


def check(signature: Signature, path: str, locate: bool = True) -> Report:
    """The verdict "intact" comes from the two functions above, and from nowhere else."""
    require(signature.splitter != "blocks",
            "the signature is of a program's own blocks, not of a file or a folder; use mlss")
    read_the_rest(signature)  # It can only raise an error.
    return (check_folder if signature.splitter == "tree" else check_file)(signature, path, locate)


# ==================================================================================================
# Part 2. Where has it changed?
#
# The input is split into blocks, and each signed block is given a current one as its candidate.
# That is guesswork. A block is then called unchanged only if a signed digest proves it, which
# happens in `Parity.restore`, `restore_group` and `Proof.test`.
# ==================================================================================================

MOST_BLOCKS = 2**21  # They take up to 1 KB of memory each.
MOST_BYTES = 2**28  # of what is held whole: a block, or a table
MASK = 2**64 - 1
Hash = Callable[[bytes], bytes]


def number_of(data: bytes) -> int:
    return int.from_bytes(data, "big")


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def string(data: bytes) -> bytes:
    return varint(len(data)) + data


def splitmix(k: int) -> int:
    z = (k + 1) * 0x9E3779B97F4A7C15 & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


# ---- Matrices (format/cff.md) --------------------------------------------------------------------

class Field:
    """GF(q)."""

    def __init__(self, q: int) -> None:
        require(2 <= q <= 65536, "a recipe's q is out of range")
        self.q, self.p = q, next(p for p in range(2, q + 1) if q % p == 0)
        self.places: list[int] = [self.p**i for i in range(16) if self.p**i < q]
        require(self.places[-1] * self.p == q, "a recipe's q is no prime power")

    def add(self, a: int, b: int, times: int = 1) -> int:
        """a + times * b, for an integer `times`."""
        if self.p == self.q:
            return (a + times * b) % self.p
        if self.p == 2:
            return a ^ b if times % 2 else a
        return sum((a // place + times * (b // place)) % self.p * place for place in self.places)

    @cached_property
    def power(self) -> list[int]:
        """The powers of x, under the first modulus for which they are all the nonzero elements."""
        for c in range(1, self.q):
            powers, element = {1: None}, 1
            while len(powers) < self.q - 1:
                top, shifted = divmod(element * self.p, self.q)
                element = self.add(shifted, c, -top)
                if not element or element in powers:
                    break
                powers[element] = None
            else:
                return list(powers)
        raise AssertionError("every finite field has a primitive modulus")

    @cached_property
    def log(self) -> dict[int, int]:
        return {element: i for i, element in enumerate(self.power)}

    def sub(self, a: int, b: int) -> int:
        return self.add(a, b, -1)

    def mul(self, a: int, b: int) -> int:
        return a and b and self.power[(self.log[a] + self.log[b]) % (self.q - 1)]

    def div(self, a: int, b: int) -> int:
        return self.mul(a, self.power[-self.log[b]])


finite_field = lru_cache(maxsize=None)(Field)

# A construction gives t, and for each column in turn the rows of its ones.
Columns = Iterator[list[int]]
Construction = tuple[int, Columns]


def codewords(gf: Field, generator: Iterable[list[int]], radices: list[int]) -> Columns:
    """The generator times the digits of each column, of which only one changes at a time."""
    rows = list(generator)
    word, digits = [0] * len(rows), [0] * len(radices)

    @lru_cache(maxsize=None)
    def step(i: int, by: int) -> list[int]:
        return [gf.mul(row[i], by) for row in rows]

    for j in range(prod(radices)):
        for i, radix in enumerate(radices):
            j, a = divmod(j, radix)
            digit = radix - 1 - a if j % 2 else a
            if digit != digits[i]:
                word = list(map(gf.add, word, step(i, gf.sub(digit, digits[i]))))
                digits[i] = digit
        yield word


def layered(heights: list[int], words: Columns) -> Construction:
    starts = [0, *accumulate(heights)]
    return starts[-1], ([start + s for start, s in zip(starts, word)] for word in words)


def identity(recipe: Reader, n: int, d: int) -> Construction:
    return n, ([j] for j in range(n))


def sperner(recipe: Reader, n: int, d: int) -> Construction:
    t, weight = recipe.varint(), recipe.varint()
    require(d == 1 and 1 <= weight <= t <= 60 and comb(t, weight) >= n, "a bad sperner recipe")

    def subsets(size: int, below: int) -> Columns:
        if size == 0:
            return iter([[]])
        return (rest + [top] for top in range(size - 1, below) for rest in subsets(size - 1, top))

    return t, subsets(weight, t)


def pps(recipe: Reader, n: int, d: int) -> Construction:
    q, m = recipe.varint(), recipe.varint()
    gf = finite_field(q)
    require(d < m <= q + 1 and q * q >= n, "a bad pps recipe")
    return layered([q] * m, codewords(gf, [[1, 0]] + [[i, 1] for i in range(m - 1)], [q, q]))


def pr(recipe: Reader, n: int, d: int) -> Construction:
    """The code's distance takes too long to check here. A poor one would only prove less."""
    q, k, m = (recipe.varint() for _ in range(3))
    require(1 <= k <= 32 and 1 <= m <= 65535 and q**(k - 1) < n <= q**k, "a bad pr recipe")
    generator = [recipe.numbers(k, 1 if q <= 256 else 2) for _ in range(m)]
    require(max(chain(*generator)) < q, "a bad pr recipe")
    return layered([q] * m, codewords(finite_field(q), generator, [q] * k))


def reed_solomon(q: int, m: int, radices: list[int], n: int, d: int) -> Columns:
    k, gf = len(radices), finite_field(q)
    require(2 <= k <= min(q, 32) and d * (k - 1) < m <= q + 1 and prod(radices) >= n
            and all(1 <= radix <= q for radix in radices), "a bad rs recipe")

    def lagrange(a: int, x: int) -> int:
        return reduce(gf.mul, (gf.div(1 if x == q else gf.sub(x, b), gf.sub(a, b))
                               for b in range(k) if b != a))

    return codewords(gf, ([lagrange(a, x) for a in range(k)] for x in range(m)), radices)


def rs(recipe: Reader, n: int, d: int) -> Construction:
    q, k, m = (recipe.varint() for _ in range(3))
    radices = [recipe.varint() for _ in range(k)]
    words = reed_solomon(q, m, radices, n, d)
    return layered(radices + [q] * (m - k), words)


def steiner(recipe: Reader, n: int, d: int) -> Construction:
    t = recipe.varint()
    require(d <= 2 and 3 <= t <= 2**18 and t % 6 in (1, 3) and t * (t - 1) // 6 >= n,
            "a bad steiner recipe")

    def triples(g: int) -> Columns:
        for x in range(g if g % 2 else g // 2):
            yield [3 * x, 3 * x + 1, 3 * x + 2]
        for x, level in product(range(0 if g % 2 else g // 2), range(3)):
            yield [3 * (g // 2 + x) + level, 3 * x + (level + 1) % 3, 3 * g]
        for y in range(1, g):
            for x, level in product(range(y), range(3)):
                s = (x + y) % g
                z = s // 2 + (g + 1) // 2 if s % 2 else s // 2
                yield [3 * x + level, 3 * y + level, 3 * z + (level + 1) % 3]

    return t, triples(t // 3)


def rs_extra(recipe: Reader, n: int, d: int) -> Construction:
    q, k, m = (recipe.varint() for _ in range(3))
    require(k <= 32 and q > d and q**k < n <= q**k + m, "a bad rs-extra recipe")
    words = reed_solomon(q, m, [q] * k, q**k, d)
    t, columns = layered([q] * m, words)
    layers = chain(range(m - 1, k - 1, -1), range(k))
    return t, chain(columns, ([layer * q + i for i in range(min(q, m))] for layer in layers))


def rs_nested(recipe: Reader, n: int, d: int) -> Construction:
    q, k, m = (recipe.varint() for _ in range(3))
    words = reed_solomon(q, m, [recipe.varint() for _ in range(k)], n, d)
    name, (u, columns) = construct(recipe, q, d)
    require(name in ("sperner", "steiner", "rs", "rs-extra") and u < q <= 4096,
            "a bad rs-nested recipe")
    inner = list(islice(columns, q))
    return m * u, ([i * u + v for i, s in enumerate(word) for v in inner[s]] for word in words)


CONSTRUCTIONS = dict(enumerate([identity, sperner, pps, pr, rs, steiner, rs_extra, rs_nested], 1))


def construct(recipe: Reader, n: int, d: int) -> tuple[str, Construction]:
    number = recipe.varint()
    require_known(number in CONSTRUCTIONS, f"construction {number}")
    return CONSTRUCTIONS[number].__name__.replace("_", "-"), CONSTRUCTIONS[number](recipe, n, d)


class Matrix:
    def __init__(self, n: int, d: int, recipe: Reader) -> None:
        require(n <= 2**30 and d >= 1, "the matrix has a bad n or d")
        self.n, self.d = n, d
        self.name, (self.t, self.columns) = construct(recipe, n, d)
        self.tests: list[bytes] = []
        recipe.end()

    @cached_property
    def rows(self) -> list[list[int]]:
        """For each test, its blocks in rising order."""
        rows: list[list[int]] = [[] for _ in range(self.t)]
        for j, column in zip(range(self.n), self.columns):
            for i in column:
                rows[i].append(j)
        return rows


def read_matrix(signature: Signature, recipe_tag: str, tests_tag: str) -> Matrix:
    recipe, tests = signature.section(recipe_tag), Reader(signature.sections.get(tests_tag, b""))
    matrix = Matrix(recipe.number(8), recipe.number(8), recipe)
    matrix.tests = tests.digests(matrix.t)
    tests.end()
    return matrix


# ---- Hints, which guess where blocks now stand (format/locate/hints.md, parity.md) ---------------

PRIME, X = 2**61 - 1, 0x1E3779B97F4A7C15
Places = list[Optional[int]]  # for each signed block, the current block that is its candidate


class Code:
    """The sparse code. Its symbols are integers, which it adds by XOR."""

    def __init__(self, reader: Reader) -> None:
        self.shares, self.parts, self.size = reader.number(4), reader.number(1), reader.number(4)
        self.count = self.shares * self.parts * self.size
        require(self.parts <= 16 and self.parts * self.size <= 2560 and 0 < self.count <= 2**27,
                "a code of the parity is out of range")

    def cells_of(self, use: int, index: int) -> list[int]:
        seed, size, cells, word = (use << 32) + index, self.size, [], 0
        first = (splitmix(seed) >> 32) * self.shares >> 32 if self.shares > 1 else 0
        for part in range(self.parts):
            word = word >> 12 if part % 5 else splitmix((1 + part // 5 << 40) + seed)
            cells.append((first * self.parts + part) * size + ((word & 4095) * size >> 12))
        return cells

    def encode(self, use: int, symbols: dict[int, int]) -> list[int]:
        cells = [0] * self.count
        for index, symbol in symbols.items():
            for cell in self.cells_of(use, index):
                cells[cell] ^= symbol
        return cells

    def solve(self, use: int, cells: list[int], known: dict[int, int],
              unknown: list[int]) -> dict[int, int]:
        """Those unknown symbols that the cells determine."""
        if not 0 < len(unknown) <= self.count:
            return {}
        values = [a ^ b for a, b in zip(cells, self.encode(use, known))]
        ones, width = [0] * self.count, self.parts * self.size
        shares: list[list[int]] = [[] for _ in range(self.shares)]
        for index in unknown:
            own = self.cells_of(use, index)
            share = shares[own[0] // width]
            for cell in own:
                ones[cell] |= 1 << len(share)
            share.append(index)
        return {share[bit]: value for at, share in zip(range(0, self.count, width), shares)
                for bit, value in eliminate(zip(ones[at:at + width], values[at:at + width]))}


def eliminate(equations: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Gauss over GF(2). An equation is a set of unknowns, as bits, and the XOR of their values."""
    basis: dict[int, tuple[int, int]] = {}
    for ones, value in equations:
        while other := basis.get(ones.bit_length()):
            ones, value = ones ^ other[0], value ^ other[1]
        if ones:
            basis[ones.bit_length()] = ones, value
    lower = 0
    for top, (ones, value) in sorted(basis.items()):
        while other := basis.get((ones & lower).bit_length()):
            ones, value = ones ^ other[0], value ^ other[1]
        basis[top] = ones, value
        lower |= 1 << top - 1
        if ones == 1 << top - 1:
            yield top - 1, value


class Runs:
    """The fingerprint of any run of some blocks."""

    def __init__(self, digests: Sequence[bytes], bits: int) -> None:
        self.count = len(digests)
        self.prefix = list(accumulate((number_of(digest[:8]) >> 64 - bits for digest in digests),
                                      lambda total, f: (total * X + f) % PRIME, initial=0))

    def of(self, at: int, length: int) -> int:
        if not 0 <= at <= self.count - length:
            return -1
        return (self.prefix[at + length] - self.prefix[at] * x_to_the(length)) % PRIME

    def find(self, wanted: set[int], length: int) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        factor = x_to_the(length)
        for at, (start, end) in enumerate(zip(self.prefix, islice(self.prefix, length, None))):
            if (fingerprint := (end - start * factor) % PRIME) in wanted:
                found.setdefault(fingerprint, []).append(at)
        return found


@lru_cache(maxsize=None)
def x_to_the(power: int) -> int:
    return pow(X, power, PRIME)


class Hints:
    """A binary tree of fingerprints. Its top is given, and the rest can be solved for."""

    n: int
    bits: int
    height: int
    top: list[int]

    def left_children(self, level: int, known: dict[int, int], lost: list[int]) -> dict[int, int]:
        """Those of the lost nodes of a level, given those of all its other nodes."""
        raise NotImplementedError

    def nodes(self, level: int) -> int:
        return -(-self.n >> level)

    def width(self, level: int, i: int) -> int:
        return min(1 << level, self.n - (i << level))

    def read_top(self, reader: Reader, n: int, most: int) -> None:
        self.n, self.bits, self.ends = n, reader.number(1), reader.numbers(2, 8)
        require(1 <= self.bits <= 61, "the hints are malformed")
        self.height = next(level for level in range(64) if self.nodes(level) <= most)
        self.top = reader.numbers(self.nodes(self.height), 8)

    def follow(self, digests: Sequence[bytes], shifts: bool = True) -> Places:
        runs, sought = Runs(digests, self.bits), dict(enumerate(self.top))
        places: Places = [None] * self.n
        for level in range(self.height, -1, -1):
            self.seek(runs, level, sought, places, shifts)
            starts = places[::1 << level]
            if level == 0 or None not in starts:
                break
            known = {i: runs.of(at, self.width(level - 1, 2 * i))
                     for i, at in enumerate(starts) if at is not None}
            lost = [i for i, at in enumerate(starts) if at is None]
            parents, sought = sought, {}
            for i, left in self.left_children(level, known, lost).items():
                sought[2 * i] = left
                if i in parents and (rest := self.width(level - 1, 2 * i + 1)) > 0:
                    sought[2 * i + 1] = (parents[i] - left * x_to_the(rest)) % PRIME
        return places

    def seek(self, runs: Runs, level: int, sought: dict[int, int], places: Places,
             shifts: bool) -> None:
        """Places each node beside a neighbour if it fits there, or else as near as it occurs."""
        found: dict[int, dict[int, list[int]]] = {}
        shift = 0
        for i in range(self.nodes(level)):
            first, width = i << level, self.width(level, i)
            if i in sought:
                after = places[first + width] if first + width < self.n else runs.count
                near = [first + shift] + ([after - width] if shifts and after is not None else [])
                fits = [at for at in near if runs.of(at, width) == sought[i]]
                if shifts and not fits:
                    if width not in found:
                        found[width] = runs.find(set(sought.values()), width)
                    fits = found[width].get(sought[i], [])
                    k = bisect_left(fits, near[0])
                    fits = sorted(fits[max(k - 1, 0):k + 1], key=lambda at: abs(at - near[0]))
                if fits:
                    places[first:first + width] = range(fits[0], fits[0] + width)
            # A single block that was found far off may be just a twin, so it sets no trend.
            if (start := places[first]) is not None and (level or i not in sought or start in near):
                shift = start - first


class SumHints(Hints):
    """The section `hint`."""

    def __init__(self, section: bytes, n: int, d: int) -> None:
        reader = Reader(section)
        c = reader.number(4)
        require(1 <= c <= min(2**16, 8 * d + 64), "the hints are malformed")
        self.read_top(reader, n, c)
        self.sums = {level: reader.numbers(min(c, self.nodes(level)), 8)
                     for level in range(self.height, 0, -1)}
        reader.end()

    def left_children(self, level: int, known: dict[int, int], lost: list[int]) -> dict[int, int]:
        if len(lost) > len(self.sums[level]):
            return {}
        sums, terms = [], list(known.values())
        for total in self.sums[level][:len(lost)]:
            sums.append(total - sum(terms))
            terms = [term * (i + 1) % PRIME for i, term in zip(known, terms)]
        # A Vandermonde system: weigh the sums by a polynomial that is 0 at all lost nodes but one.
        roots, solved = [1], {}
        for i in lost:
            roots = [(a - (i + 1) * b) % PRIME for a, b in zip(roots + [0], [0] + roots)]
        for i in lost:
            weight = total = value = 0
            for coefficient, power_sum in zip(roots, reversed(sums)):
                weight = (weight * (i + 1) + coefficient) % PRIME
                total, value = total + weight * power_sum, (value * (i + 1) + weight) % PRIME
            solved[i] = total * pow(value, -1, PRIME) % PRIME
        return solved


class WideHints(Hints):
    """The section `wide`."""

    def __init__(self, section: bytes, n: int) -> None:
        reader = Reader(section)
        self.capacity, self.code = reader.number(4), Code(reader)
        require(1 <= self.capacity <= self.code.count, "the hints are malformed")
        self.read_top(reader, n, 2 * self.code.count)
        self.cells = {level: reader.numbers(self.code.count, 8)
                      for level in range(self.height, 0, -1)}
        reader.end()

    def left_children(self, level: int, known: dict[int, int], lost: list[int]) -> dict[int, int]:
        return self.code.solve(level, self.cells[level], known, lost)


class ListHints(Hints):
    """The tests of the identity matrix, which are as good as a list of all the signed blocks."""

    def __init__(self, tests: list[bytes]) -> None:
        self.n, self.bits, self.height = len(tests), 61, len(tests).bit_length()
        self.signed = Runs(tests, self.bits)
        self.top = [self.signed.of(0, self.n)]

    def left_children(self, level: int, known: dict[int, int], lost: list[int]) -> dict[int, int]:
        return {i: self.signed.of(i << level, self.width(level - 1, 2 * i)) for i in lost}


def read_the_rest(signature: Signature) -> None:
    """Refuses an unknown or malformed matrix, and damaged hints, even if the input is intact."""
    d = read_matrix(signature, "cffm", "test").d
    if "pcff" in signature.sections:
        read_matrix(signature, "pcff", "ptst")
    with reading_the_loose_part():
        if "hint" in signature.loose:
            SumHints(signature.loose["hint"], signature.n, min(d, 256))
        if "wide" in signature.loose:
            WideHints(signature.loose["wide"], signature.n)


# ---- Proof (format/locate/parity.md; format.md, "Verifying") -------------------------------------

class Parity:
    """The section `prty`: a hash tree over the signed digests, and parity for each level."""

    def __init__(self, section: bytes, n: int, h: Hash) -> None:
        reader = Reader(section)
        self.h, self.changes = h, reader.number(4)
        self.codes = [Code(reader)] + [Code(reader)] * 8
        self.counts = [-(-n >> 4 * level) for level in range(9)]
        self.height = next(k for k in range(9) if self.counts[k] <= self.codes[k].count)
        self.top = reader.numbers(self.counts[self.height], 32)
        self.cells = [reader.numbers(code.count, 32) for code in self.codes[:self.height]]
        reader.end()

    def children(self, level: int, i: int) -> range:
        return range(16 * i, min(16 * i + 16, self.counts[level - 1]))

    def parents(self, level: int, below: dict[int, int]) -> dict[int, int]:
        """The nodes of a level whose children are all there."""
        return {i: number_of(self.h(b"".join(below[k].to_bytes(32, "big")
                                             for k in self.children(level, i))))
                for i in range(self.counts[level])
                if all(k in below for k in self.children(level, i))}

    def restore(self, candidates: dict[int, bytes]) -> dict[int, bytes]:
        """The signed digests that the signed top of the tree proves, given guesses at most."""
        computed, levels = [{j: number_of(digest) for j, digest in candidates.items()}], []
        for level, cells in enumerate(self.cells):
            known = computed[level]
            lost = [i for i in range(self.counts[level]) if i not in known]
            levels.append(known | self.codes[level].solve(64 + level, cells, known, lost))
            computed.append(self.parents(level + 1, levels[level]))
        signed = dict(enumerate(self.top))
        for level in range(self.height, 0, -1):
            signed = {k: levels[level - 1][k] for i in signed if computed[level].get(i) == signed[i]
                      for k in self.children(level, i)}
        return {j: value.to_bytes(32, "big") for j, value in signed.items()}


class Proof:
    """What is certain of some candidates. A block that has none is given as no bytes."""

    def __init__(self, candidates: list[bytes]) -> None:
        self.candidates = candidates
        self.signed: dict[int, bytes] = {}  # the digests that are known to be the signed ones
        self.blamed: set[int] = set()  # blocks that are the only unknown one in a failing test

    def proven(self, j: int) -> bool:
        return self.signed.get(j) == self.candidates[j]

    def decided(self, j: int) -> bool:
        return j in self.signed or j in self.blamed

    def best(self) -> list[bytes]:
        return [self.signed.get(j, digest) for j, digest in enumerate(self.candidates)]

    def use_parity(self, signature: Signature) -> None:
        if "prty" in signature.sections and len(self.signed) < signature.n:
            best = self.best()
            places = WideHints(signature.section("wide").rest(), signature.n).follow(best, False)
            parity = Parity(signature.sections["prty"], signature.n, signature.h)
            self.signed |= parity.restore({j: best[j] for j in places if j is not None and best[j]})

    def test(self, matrix: Matrix, h: Hash) -> None:
        """The paper's MLSS-Verify: every block of a passing test is as signed."""
        if len(self.signed) == matrix.n:
            return
        best, passed, failing = self.best(), set(), []
        for row, test in zip(matrix.rows, matrix.tests):
            if h(b"".join([best[j] for j in row])) == test:
                passed.update(row)
            else:
                failing.append(row)
        self.signed |= {j: best[j] for j in passed if best[j]}
        for row in failing:
            unknown = list(islice((j for j in row if j not in self.signed), 2))
            self.blamed.update(unknown if len(unknown) == 1 else [])


# ---- Splitters (format/split/plain.md, lines.md, csv.md) -----------------------------------------

Traits = dict[str, str]
ENDINGS = {"LF": b"\n", "CRLF": b"\r\n", "CR": b"\r"}
CODECS = {"UTF-8 or 8-bit": "utf-8", "UTF-16LE": "utf-16-le", "UTF-16BE": "utf-16-be"}
SEPARATORS = {"comma": b",", "semicolon": b";", "tab": b"\t", "bar": b"|"}
TEXT_TRAITS = {"encoding", "byte-order mark", "line ends", ".text"}
BLANK = b"[REDACTED]"
UNFIT = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x85\u2028\u2029\udc85]")
GEAR = [splitmix(k) for k in range(256)]


def records(parts: Iterable[bytes], ending: bytes, longest: int) -> Iterator[tuple[bytes, bytes]]:
    """Each record and its ending, which is a regular expression of at most `longest` bytes."""
    buffer, search, at = bytearray(), re.compile(ending).search, 0
    for part in chain(filter(None, parts), [b""]):
        buffer += part
        start, sure = 0, len(buffer) - (longest if part else 0)
        while (found := search(buffer, at)) and found.start() <= sure:
            yield bytes(buffer[start:found.start()]), bytes(found[0])
            start = at = found.end()
        at = max(at, sure) - start
        del buffer[:start]
        require(len(buffer) <= MOST_BYTES, "a block is too long")
    if buffer:
        yield bytes(buffer), b""


def split_bytes(file: BinaryIO, signature: Signature, traits: Traits) -> Iterator[bytes]:
    return pieces(file, signature.piece_size)


def split_offsets(file: BinaryIO, signature: Signature, traits: Traits) -> Iterator[bytes]:
    argument, lengths = Reader(signature.argument), []
    while argument.more():
        lengths.append(argument.varint())
    lengths.append(max(signature.length - sum(lengths), 0))
    require(max(lengths) <= MOST_BYTES, "a block is too long")
    return chain(filter(None, map(file.read, lengths)), pieces(file, MOST_BYTES))


def split_delimiter(file: BinaryIO, signature: Signature, traits: Traits) -> Iterator[bytes]:
    require(signature.argument, "the delimiter is empty")
    return map(b"".join, records(pieces(file), re.escape(signature.argument), 256))


def split_chunks(file: BinaryIO, signature: Signature, traits: Traits) -> Iterator[bytes]:
    require(256 <= signature.size <= 2**26, "the size of chunks is out of range")
    least, data = signature.size // 4, b""
    bound = MASK // (signature.size - least)
    while data := data + file.read(4 * signature.size - len(data)):
        gear, end = 0, len(data)
        for end, byte in enumerate(data[least - 64:], least - 63):
            gear = (2 * gear + GEAR[byte]) & MASK
            if gear < bound and end >= least:
                break
        yield data[:end]
        data = data[end:]


def decoded(file: BinaryIO, encoding: str) -> Iterator[bytes]:
    """The text as UTF-8, without its byte-order mark."""
    codec, parts = CODECS[encoding], pieces(file)
    parts = chain([next(parts, b"").removeprefix("\ufeff".encode(codec))], parts)
    if codec == "utf-8":
        yield from parts
        return
    decoder, odd = codecs.getincrementaldecoder(codec)("surrogatepass"), b""
    for part in parts:
        odd = part[len(part) & ~1:]
        yield decoder.decode(part[:len(part) & ~1]).encode("utf-8", "surrogatepass")
    yield decoder.decode(b"", True).encode("utf-8", "surrogatepass")
    yield b"\xff%02x" % odd[0] if odd else b""


def split_lines(file: BinaryIO, signature: Signature, traits: Traits) -> Iterator[bytes]:
    marks = {ENDINGS[traits["line ends"]]: b"", b"": b"\n\n"}
    for text, end in records(decoded(file, traits["encoding"]), rb"\r\n|\n|\r", 2):
        yield text + marks.get(end, end)


def split_cells(file: BinaryIO, signature: Signature, traits: Traits) -> Iterator[bytes]:
    require(file.seek(0, os.SEEK_END) <= MOST_BYTES, "the table is too large")
    file.seek(0)
    text, own = b"".join(decoded(file, traits["encoding"])), ENDINGS[traits["line ends"]]
    # Where none is signed, any will do that splits no row.
    separator = signature.argument or SEPARATORS.get(traits.get("separator", ""), b"\0")
    at, first = 0, True
    named = re.match(rb"sep=([,;\t|])(\r\n|\n|\r)", text)
    if named and signature.argument in (b"", named[1]):
        separator, at = named[1], named.end()
    cell = re.compile(rb'(?:"([^"]*(?:""[^"]*)*)"|(?!")([^%s\r\n]*))(%s|\r\n|\n|\r|\Z)'
                      % (re.escape(separator), re.escape(separator)))
    while at < len(text) or not first:
        found = cell.match(text, at)
        if not found:
            raise Refused("a quote in the table is not closed, or has text after it")
        quoted, value, end = found.groups()
        last = end != separator
        flags = first | 4 * (last and end != b"" and (end == b"\r") != (own == b"\r"))
        if quoted is None:
            flags |= 2 * (first and last and not value)
            flags |= 8 * (value.count(b'"') % 2 or value.lstrip(b" \t")[:1] == b'"')
            flags |= 16 * (".commas" in traits and b"," in value)
        else:
            value = re.sub(rb"\r\n|\r", lambda e: b"\n" if e[0] == own else e[0],
                           quoted.replace(b'""', b'"'))
        yield bytes([flags]) + value
        at, first = found.end(), last


def split_csv(file: BinaryIO, signature: Signature, traits: Traits) -> Iterator[bytes]:
    row: list[bytes] = []
    for cell in chain(split_cells(file, signature, traits), [b"\1"]):
        if cell[0] & 1 and row:
            yield b"".join(row)
            row = []
        row.append(cell[:1] + string(cell[1:]))


SPLIT = {"bytes": split_bytes, "offsets": split_offsets, "delimiter": split_delimiter,
         "chunks": split_chunks, "lines": split_lines, "csv": split_csv, "cells": split_cells}
UNITS = {"delimiter": "record", "lines": "line", "csv": "row", "cells": "cell"}


def frame_and_value(signature: Signature, content: bytes) -> tuple[bytes, bytes]:
    """The part of a block that filling or redacting leaves alone, and the other (modes.md)."""
    if signature.splitter == "lines":
        text = content.rstrip(b"\r\n")
        spans = filter(None, (match(p, text) for p in signature.argument.split(b"\0")[:-1]))
        span = min(spans, key=lambda span: span[1] - span[0], default=None)
        fixed = string(text[:span[0]]) + string(text[span[1]:]) if span else b""
        return fixed + content[len(text):], text[span[0]:span[1]] if span else text
    if signature.splitter == "cells":
        if not signature.flags & REDACTABLE:
            return content[:1], content[1:]
        return bytes([content[0] & 7]), BLANK if content[0] & 2 else content[1:]
    require(signature.splitter == "csv", f"the frames of {signature.splitter} are not known here")
    reader, flags, values = Reader(content), 0, []
    while reader.more():
        flags = reader.number(1)
        values.append(reader.string())
    blank = flags & 2 or set(values) == {BLANK}
    return bytes([flags & 6]) + varint(len(values)), BLANK if blank else b""


# ---- Changes in a file ---------------------------------------------------------------------------

def leaves_of_salts(signature: Signature) -> dict[int, bytes]:
    salts: dict[int, bytes] = {}
    for (level, i), node in zip(signature.given_nodes(), signature.given):
        nodes = [node]
        for below in reversed(range(level)):
            nodes = [signature.h(parent + side) for parent in nodes for side in (b"\0", b"\1")]
            del nodes[-((i << level) - signature.n >> below):]
        salts.update(enumerate(nodes, i << level))
    return salts


class Blocks:
    """The input as it is now, in one way of reading it."""

    def __init__(self, signature: Signature, contents: Iterable[bytes], unit: str) -> None:
        self.signature, self.unit = signature, unit
        self.digests: list[bytes] = []
        self.frames: list[bytes] = []
        self.offsets = [0]  # of each block, where the unit is the byte
        self.row_starts: list[int] = []  # where it is the cell
        self.blank: set[int] = set()
        self.unfit: set[int] = set()
        self.editable: dict[int, bytes] = {}
        self.salts = leaves_of_salts(signature)
        if "form" in signature.sections and unit != "byte":
            self.editable = signature.section("form").blocks_with_digests(signature.n)
        for i, content in enumerate(contents):
            require(i < 2 * MOST_BLOCKS, "the input has too many blocks")
            self.digests.append(signature.h(content))
            if unit == "byte":
                self.offsets.append(self.offsets[-1] + len(content))
            if unit == "cell" and content[0] & 1:
                self.row_starts.append(i)
            if self.editable or signature.flags & REDACTABLE:
                self.add_frame(i, *frame_and_value(signature, content))

    def add_frame(self, i: int, frame: bytes, value: bytes) -> None:
        self.frames.append(self.signature.h(frame))
        if value == BLANK:
            self.blank.add(i)
        # A value with a quote might be written with \" in it, which is unfit for a cell.
        if UNFIT.search(value.decode(errors="surrogateescape")) or self.unit == "cell" and (
                b'\\"' in value + b'"' or i == 0 and value.lower().startswith(b"sep=")):
            self.unfit.add(i)

    def tested(self, j: int, i: Optional[int]) -> bytes:
        """What the tests take in for signed block j, if it is now block i."""
        if i is None or not 0 <= i < len(self.digests):
            return b""
        h, hidden = self.signature.h, self.signature.hidden
        if self.signature.flags & REDACTABLE:
            return h(self.frames[i] + (hidden.get(j) or h(self.salts[j] + self.digests[i])))
        return self.frames[i] if j in self.editable else self.digests[i]

    def kind_of_pair(self, j: int, i: int) -> str:
        """What is left to say of a proven block, of which only the frame may have been tested."""
        if j in self.signature.hidden:
            return "redacted" if i in self.blank else "modified"
        if self.editable.get(j, self.digests[i]) != self.digests[i]:
            return "modified" if i in self.unfit else "filled"
        return ""

    def name(self, i: int) -> str:
        if self.unit != "cell":
            return f"{self.unit} {i + 1}"
        row = bisect_right(self.row_starts, i)
        return f"row {row}, column {i - self.row_starts[row - 1] + 1}"

    def label(self, blocks: range) -> str:
        first, end = blocks.start, blocks.stop
        if not blocks:
            last = f"byte {self.offsets[first] - 1}" if self.unit == "byte" else ""
            return "after " + (last or self.name(first - 1)) if first else "at the start"
        if self.unit == "byte":
            return f"bytes {self.offsets[first]}-{self.offsets[end] - 1}"
        if len(blocks) > 1 and self.unit == "cell":
            return f"{self.name(first)} to {self.name(end - 1)}"
        return f"{self.unit}s {first + 1}-{end}" if len(blocks) > 1 else self.name(first)


def guesses(blocks: Blocks, matrix: Matrix) -> Iterator[Places]:
    """Ways to give each signed block a candidate, the most promising first."""
    signature = blocks.signature
    found = signature.loose if signature.flags & REDACTABLE else signature.sections
    if signature.splitter not in ("bytes", "offsets") and not signature.flags & NO_ALIGN:
        hinted = [blocks.frames[i] if i in blocks.editable else digest
                  for i, digest in enumerate(blocks.digests)]
        if "wide" in found:
            yield fill_gaps(WideHints(found["wide"], matrix.n).follow(hinted))
        if "hint" in found:
            yield fill_gaps(SumHints(found["hint"], matrix.n, matrix.d).follow(hinted))
        elif matrix.name == "identity" and not signature.flags & REDACTABLE:
            yield fill_gaps(ListHints(matrix.tests).follow(list(map(signature.h, hinted))))
    yield list(range(matrix.n))


def fill_gaps(places: Places) -> Places:
    """A block that was not found is tried just after the block before it."""
    kept, at = dict(rising([(j, i) for j, i in enumerate(places) if i is not None])), -1
    for j, place in enumerate(places):
        at = kept.get(j, at + 1)
        places[j] = at if place is None else place
    return places


def rising(pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The most pairs whose second numbers strictly rise."""
    ends: list[int] = []
    lengths = []
    for _, i in pairs:
        lengths.append(bisect_left(ends, i))
        ends[lengths[-1]:lengths[-1] + 1] = [i]
    kept: list[tuple[int, int]] = []
    for pair, length in zip(reversed(pairs), reversed(lengths)):
        if length == len(ends) - len(kept) - 1:
            kept.append(pair)
    return kept[::-1]


def gaps(pairs: list[tuple[int, int]], n: int, count: int) -> Iterator[tuple[range, range]]:
    """The signed and the current blocks that lie between two pairs."""
    for (a, b), (j, i) in zip([(-1, -1)] + pairs, pairs + [(n, count)]):
        if j > a + 1 or i > b + 1:
            yield range(a + 1, j), range(b + 1, i)


class Comparison:
    """Steps 5 to 7 of "Verifying", for one choice of candidates."""

    def __init__(self, blocks: Blocks, matrix: Matrix, places: Places, parity: bool = True) -> None:
        self.blocks, self.places = blocks, places
        self.proof = proof = Proof([blocks.tested(j, i) for j, i in enumerate(places)])
        if parity:
            proof.use_parity(blocks.signature)
        proof.test(matrix, blocks.signature.h)
        self.complete = all(map(proof.decided, range(matrix.n)))
        self.pairs = rising([(j, i) for j, i in enumerate(places)
                             if i is not None and proof.proven(j)])
        for signed, current in list(gaps(self.pairs, matrix.n, len(blocks.digests))):
            if 0 < len(signed) * len(current) <= 10**6 and not blocks.frames:
                matcher = difflib.SequenceMatcher(None, [proof.signed.get(j) for j in signed],
                                                  blocks.digests[current.start:current.stop], False)
                self.pairs += [(signed[a + k], current[b + k])
                               for a, b, size in matcher.get_matching_blocks() for k in range(size)]
        self.pairs.sort()

    def kind_of(self, j: int, i: int) -> str:
        """Of two blocks that stand in each other's place, and were not paired."""
        if j in self.proof.signed:
            same = self.proof.signed[j] == self.blocks.tested(j, i)
            return self.blocks.kind_of_pair(j, i) if same else "modified"
        return "modified" if j in self.proof.blamed and self.places[j] == i else "unproven"

    def changes(self) -> list[Change]:
        found = [(kind, range(j, j + 1), range(i, i + 1)) for j, i in self.pairs
                 if (kind := self.blocks.kind_of_pair(j, i))]
        for signed, current in gaps(self.pairs, len(self.places), len(self.blocks.digests)):
            if len(signed) == len(current):
                found += [(kind, range(j, j + 1), range(i, i + 1)) for j, i in zip(signed, current)
                          if (kind := self.kind_of(j, i))]
            elif not signed or not current:
                found.append(("deleted" if signed else "inserted", signed, current))
            else:
                sure = all(map(self.proof.decided, signed))
                found.append(("modified" if sure else "unproven", signed, current))
        merged: list[tuple[str, range, range]] = []
        for kind, signed, current in sorted(found, key=lambda c: (c[2].start, c[1].start)):
            if merged and (kind, signed.start, current.start) == (
                    merged[-1][0], merged[-1][1].stop, merged[-1][2].stop):
                _, a, b = merged.pop()
                signed, current = range(a.start, signed.stop), range(b.start, current.stop)
            merged.append((kind, signed, current))
        return [Change(kind, self.blocks.label(current), signed, current)
                for kind, signed, current in merged]


def best_of(comparisons: Iterable[Comparison]) -> Comparison:
    return max(comparisons, key=lambda comparison: len(comparison.pairs))


def find_shift(matrix: Matrix, h: Hash, before: list[bytes], after: list[bytes]) -> int:
    """How many blocks stand before the one place where bytes came or went, as the tests suggest."""
    low, high, work = 0, matrix.n, 0
    for row, test in zip(matrix.rows, matrix.tests):
        cuts = range(bisect_left(row, low), bisect_left(row, high) + 1)
        work += len(cuts) * len(row)
        if work > 10**8:
            break
        left, right = ([digests[j] for j in row] for digests in (before, after))
        for k in cuts:
            if h(b"".join(left[:k] + right[k:])) == test:
                low, high = max([low] + [j + 1 for j in row[:k][-1:]]), min([high] + row[k:k + 1])
                break
    return low


def compare_pieces(signature: Signature, file: BinaryIO, matrix: Matrix,
                   parity: bool = True) -> Iterator[Comparison]:
    """Blocks of a fixed size: where they stood, and then with one shift (parity.md)."""
    size, n = signature.piece_size, matrix.n
    shift = file.seek(0, os.SEEK_END) - signature.length
    file.seek(0)
    blocks = Blocks(signature, pieces(file, size), "byte")
    yield Comparison(blocks, matrix, list(range(n)), parity)
    if shift and shift <= MOST_BYTES:
        lost = max(-(shift // size), 0)
        file.seek(lost * size + shift)
        after = [b""] * lost + [signature.h(piece) for piece in islice(pieces(file, size), n)]
        stay = find_shift(matrix, signature.h, blocks.digests + [b""] * n, after + [b""] * n)
        between = lost * size + shift
        file.seek(0)
        contents = chain(islice(pieces(file, size), stay), filter(None, map(file.read, [between])),
                         pieces(file, size))
        places: Places = [*range(stay), *repeat(None, lost), *range(stay + (between > 0), n + 1)]
        yield Comparison(Blocks(signature, contents, "byte"), matrix, places[:n], parity)


def saved_as(file: BinaryIO, signed: Traits) -> Traits:
    """How a text seems to be saved now."""
    file.seek(0)
    head = file.read(2**20)
    marked = [name for name, codec in CODECS.items() if head.startswith("\ufeff".encode(codec))]
    encoding = marked[0] if marked else signed["encoding"] if 0 in head else "UTF-8 or 8-bit"
    text = head.decode(CODECS[encoding], "replace")
    both = text.count("\r\n")
    counts = {"LF": text.count("\n") - both, "CRLF": both, "CR": text.count("\r") - both}
    usual = max(counts, key=lambda end: (counts[end], end == signed["line ends"]))
    now = signed | {"encoding": encoding, "line ends": usual,
                    "byte-order mark": "present" if marked else "absent"}
    if signed.get("separator") in SEPARATORS:
        heading = text.partition("\n")[0].encode()
        now["separator"] = max([signed["separator"], *SEPARATORS],
                               key=lambda name: heading.count(SEPARATORS[name]))
    return now


def compare_blocks(signature: Signature, file: BinaryIO, matrix: Matrix) -> Iterator[Comparison]:
    """Reads the file as it seems to be saved, and as it was saved when it was signed."""
    readings, failures = [signature.traits], []
    if "encoding" in signature.traits and saved_as(file, signature.traits) != signature.traits:
        readings.insert(0, saved_as(file, signature.traits))
    for traits in readings:
        file.seek(0)
        try:
            blocks = Blocks(signature, SPLIT[signature.splitter](file, signature, traits),
                            UNITS.get(signature.splitter, "byte"))
        except Refused as reason:
            failures.append(reason)
            continue
        for places in guesses(blocks, matrix):
            yield (comparison := Comparison(blocks, matrix, places))
            if comparison.complete and 2 * len(comparison.pairs) >= matrix.n:
                break
    if len(failures) == len(readings):
        raise failures[-1]


def narrower_verdict(signature: Signature, file: BinaryIO, best: Comparison,
                     kinds: set[str]) -> Optional[str]:
    """Only for lines of well-formed text, where none of the exceptions of lines.md can apply."""
    signed = signature.traits
    if (best.blocks.unit != "line" or not set(signed) <= TEXT_TRAITS
            or not kinds <= {"filled", "redacted"}):
        return None
    now = saved_as(file, signed)
    if now["byte-order mark"] == "absent" and now["encoding"] != "UTF-8 or 8-bit":
        return None
    changed = {name for name in TEXT_TRAITS if now.get(name) != signed.get(name)}
    if kinds and (changed - {"line ends"} or changed and now["line ends"] == "CR"):
        return None
    file.seek(0)
    digests = []
    for line in split_lines(file, signature, now):
        if 0 in line or line.decode(errors="replace").encode() != line:
            return None
        digests.append(signature.h(line))
    if digests != best.blocks.digests:
        return None
    return kinds.pop() if kinds else "reformatted"


def compare(signature: Signature, file: BinaryIO, notes: list[str]) -> Optional[Comparison]:
    """By the signer's own blocks where that is possible, and else by the second matrix."""
    name = signature.splitter
    try:
        require(name in SPLIT, f"only mlss itself can split a file as '{name}'")
        require("compression" not in signature.traits, "only mlss itself unpacks a file")
        require(not signature.flags & UNORDERED, "only mlss itself can compare unordered rows")
        require(signature.n <= MOST_BLOCKS, f"it has more than {MOST_BLOCKS:,} blocks")
        first = read_matrix(signature, "cffm", "test")
        return best_of(compare_pieces(signature, file, first) if name == "bytes" else
                       compare_blocks(signature, file, first))
    except Refused as reason:
        matrix = read_matrix(signature, "pcff", "ptst") if "pcff" in signature.sections else None
        if not matrix or matrix.n > MOST_BLOCKS:
            notes.append(f"The changes are not located: {reason}.")
            return None
        notes.append(f"The changes are given as ranges of bytes: {reason}.")
        return best_of(compare_pieces(signature, file, matrix, parity=False))


def explain_file(signature: Signature, file: BinaryIO) -> Report:
    report, length = Report("modified"), file.seek(0, os.SEEK_END)
    file.seek(0)
    if length > signature.length and has_signed_bytes(signature, file, signature.length):
        # In a format such as PDF or zip, what is appended can replace all that came before.
        doubts = {".irregular", "compression"} & set(signature.traits)
        return Report("appended" if signature.splitter in SPLIT and not doubts else "modified",
                      [Change("inserted", f"bytes {signature.length}-{length - 1}")],
                      [f"The first {signature.length:,} bytes are as signed."])
    if signature.hidden:
        report.notes.append("The signature is that of a redacted copy, which is never intact.")
    if best := compare(signature, file, report.notes):
        report.changes = best.changes()
        kinds = {change.kind for change in report.changes}
        same = len(best.places) - sum(len(change.signed) for change in report.changes)
        unit = "block" if best.blocks.unit == "byte" else best.blocks.unit
        report.notes.append(f"Proven unchanged: {same:,} of {len(best.places):,} signed {unit}s.")
        if verdict := narrower_verdict(signature, file, best, set(kinds)):
            report.verdict = verdict
        elif kinds <= {"filled", "redacted"}:
            report.notes.append("Only mlss itself can tell whether the way in which the file is "
                                "now saved could change its meaning.")
    return report


# ---- Changes in a folder (format/entries.md) -----------------------------------------------------

@lru_cache(maxsize=None)
def products(factor: int) -> bytes:
    return bytes(finite_field(256).mul(factor, byte) for byte in range(256))


def weighted_sum(terms: Iterable[tuple[int, bytes]]) -> bytes:
    """Over GF(256), for each of the 32 bytes of the digests apart."""
    total = 0
    for factor, digest in terms:
        total ^= number_of(digest.translate(products(factor)))
    return total.to_bytes(32, "big")


def solve_group(digests: list[bytes], parity: list[bytes], lost: list[int]) -> list[bytes]:
    gf, solved = finite_field(256), list(digests)
    sums = [weighted_sum([(1, total)] + [(gf.power[r * k % 255], digest)
                                         for k, digest in enumerate(digests) if k not in lost])
            for r, total in enumerate(parity[:len(lost)])]
    for k in lost:
        weights = [1]  # of the polynomial that is 1 at x^k, and 0 at the other lost blocks
        for other in (gf.power[i] for i in lost if i != k):
            weights = [gf.div(a ^ gf.mul(other, b), gf.power[k] ^ other)
                       for a, b in zip([0] + weights, weights + [0])]
        solved[k] = weighted_sum(zip(weights, sums))
    return solved


def restore_group(proof: Proof, group: Sequence[int], most: int, record: Reader, h: Hash) -> None:
    size, digests = len(group), [proof.candidates[j] for j in group]
    test, parity = record.take(32), record.digests(min(most, -(-size // 4)) if size > 1 else 0)
    lost = [k for k, byte in enumerate(record.take(size)) if digests[k][:1] != bytes([byte])]
    proof.blamed.update(group[k] for k in (lost if size > 1 or h(digests[0]) == test else [0]))
    for erased in [lost] + [lost + [k] for k in range(size) if k not in lost]:
        if len(erased) <= len(parity):
            solved = solve_group(digests, parity, erased)
            if h(b"".join(solved)) == test:
                return proof.signed.update(zip(group, solved))


def prove_folder(signature: Signature, signed: Listing, spans: list[range], proof: Proof) -> None:
    matrix, record = read_matrix(signature, "cffm", "test"), Reader(signed.groups)
    if signed.groups:
        folders = groupby(zip(signed.entries, spans), lambda e: e[0].path.rpartition(b"/")[0])
        runs: list[tuple[Sequence[int], int]] = [
            ([span[0] for _, span in own if len(span) == 1], 8) for _, own in folders]
        for run, most in runs + [(span, 2) for span in spans if len(span) > 1]:
            for at in range(0, len(run), 128):
                restore_group(proof, run[at:at + 128], most, record, signature.h)
        record.end()
    proof.use_parity(signature)
    proof.test(matrix, signature.h)


def entry_change(before: Entry, now: Entry, span: range, proof: Proof,
                 piece: int) -> Optional[Change]:
    name = os.fsdecode(before.path)
    if before.kind != now.kind and {before.kind, now.kind} != {"d", "e"}:
        what = "executable bit" if {before.kind, now.kind} == {"f", "x"} else "kind"
        same = before.size == now.size and all(map(proof.proven, span))
        also = "" if same or what == "kind" else ", and its content is not proven"
        return Change("modified", f"{name} (another {what}{also})", span)
    if before.size != now.size:
        return Change("modified", f"{name} (size {now.size}, was {before.size})", span)
    suspects = [j for j in span if not proof.proven(j)]
    if not suspects:
        return None
    if len(span) > 1:
        first, end = (suspects[0] - span[0]) * piece, (suspects[-1] + 1 - span[0]) * piece
        name += f" (within bytes {first}-{min(end, now.size) - 1})"
    return Change("modified" if any(map(proof.decided, suspects)) else "unproven", name, span)


def explain_folder(signature: Signature, signed: Listing, entries: list[Entry]) -> Report:
    if signature.n > MOST_BLOCKS:
        return Report("modified", notes=[f"More than {MOST_BLOCKS:,} blocks are not located here."])
    present, spans = {entry.path: entry for entry in entries}, []
    candidates: list[bytes] = []
    for entry in signed.entries:
        count = max(-(-entry.size // signature.size), 1) if entry.kind in "fx" else 1
        spans.append(range(len(candidates), len(candidates) + count * (entry.kind != "d")))
        require(spans[-1].stop <= signature.n, "the list of files has too many blocks")
        digests = present[entry.path].digests if entry.path in present else []
        digests = [signature.h(b"")] if entry.kind not in "fxl" else digests
        candidates += islice(chain(digests, repeat(b"")), len(spans[-1]))
    require(len(candidates) == signature.n, "the list of files has too few blocks")
    proof = Proof(candidates)
    prove_folder(signature, signed, spans, proof)
    changes, same = [], 0
    for entry, span in zip(signed.entries, spans):
        now = present.pop(entry.path, None)
        if now is None:
            changes += [Change("deleted", os.fsdecode(entry.path), span)] if span else []
        elif change := entry_change(entry, now, span, proof, signature.size):
            changes.append(change)
        else:
            same += entry.kind not in "de"
    changes += [Change("inserted", os.fsdecode(path)) for path in present
                if present[path].kind != "d"]
    files = sum(entry.kind not in "de" for entry in signed.entries)
    return Report("modified", sorted(changes, key=lambda change: change.label),
                  [f"Proven unchanged: {same:,} of {files:,} signed files."])


# ==================================================================================================
# Part 3. The command
# ==================================================================================================

def say(line: str, error: bool = False) -> None:
    """Names and comments are other people's text, so a terminal must not obey them."""
    text = line.encode(errors="surrogateescape").decode(errors="backslashreplace")
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    stream = sys.stderr if error else sys.stdout
    print(text.encode(stream.encoding, "backslashreplace").decode(stream.encoding), file=stream,
          flush=True)


def show(name: str, signature: Signature, report: Report) -> None:
    say(f"{name}: {'intact' if report.verdict == 'intact' else report.verdict.upper()}")
    for kind, label, signed, current in report.changes:
        was = ""
        if signed and current != signed and signature.splitter != "tree":
            numbers = f"s {signed[0] + 1}-{signed.stop}" if len(signed) > 1 else f" {signed.stop}"
            was = f" (signed block{numbers})"
        say(f"  {kind:9} {label}{was}")
    kinds = {change.kind for change in report.changes}
    for note in report.notes:
        say(note)
    if "unproven" in kinds:
        say("What is unproven may or may not have changed.")
    if "filled" in kinds:
        say("The signer does not vouch for what was filled in.")
    when = f"at time {signature.time}"
    if 0 <= signature.time < 2**35:
        when = time.strftime("on %Y-%m-%d", time.gmtime(signature.time))
    say(f"Signed {when} by key SHA256:{base64.b64encode(signature.fingerprint).decode()[:43]}")
    if signature.comment:
        say("Comment: " + signature.comment.decode(errors="surrogateescape"))


def read_at_most(path: str, limit: int) -> bytes:
    with open(path, "rb") as file:
        data = b"".join(pieces(file, limit=limit + 1))
    require(len(data) <= limit, f"{path} is too large to be what it should")
    return data


def signature_beside(path: str) -> str:
    require(path != "-", "standard input needs -s to name the signature")
    path = path.rstrip("/" + os.sep)
    return (os.path.realpath(path) if os.path.basename(path) in (".", "..") else path) + ".mlss"


def verify(path: str, signature_path: str, key_path: str, locate: bool) -> int:
    key, file = read_at_most(key_path, 2**20), read_at_most(signature_path, 2**30)
    try:
        signature = open_signature(file, key)
        report = check(signature, path, locate)
    except Unauthentic as error:
        say(f"{path}: NOT AUTHENTIC: {error}. Nothing is known of the data.")
        return 3
    show(path, signature, report)
    return 0 if report.verdict == "intact" else 1


def main(words: Optional[list[str]] = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-p", "--public-key", required=True, metavar="KEY",
                        help="the signer's public key or certificate: PEM, DER or OpenSSH")
    parser.add_argument("-s", "--signature", help="default: INPUT.mlss")
    parser.add_argument("--no-locate", action="store_true", help="say whether, and not where")
    parser.add_argument("input", metavar="INPUT", help="a file, a folder, or - for standard input")
    try:
        options = parser.parse_args(words)
    except SystemExit:
        return 2  # also after --help: a name that reads as an option must not pass for intact
    try:
        return verify(options.input, options.signature or signature_beside(options.input),
                      options.public_key, not options.no_locate)
    except OSError as error:
        name = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        say(f"mlss_verify: {name}{error.strerror or error}", error=True)
    except Exception as error:  # Left to Python, it would exit 1, which means "changed".
        say(f"mlss_verify: {error if isinstance(error, Refused) else repr(error)}", error=True)
    return 2


if __name__ == "__main__":
    sys.exit(main())
