"""The payload and the loose part of a signature: docs/format.md and docs/format/modes.md."""

import hashlib

from .envelope import open_envelope
from .keys import authenticate
from .matrices import Matrix
from .parity import Parity, WideHints
from .wire import Reader, require, sections

PAYLOAD = "head keyi note splt trts data side cffm test hint pcff ptst form tree " \
    "wide prty mark cols slic"
HASHES = {"sha256": "sha256", "sha512-256": "sha512_256", "sha3-256": "sha3_256",
          "blake2s-256": "blake2s"}
NO_ALIGN, PLAIN, REDACTABLE, FOLLOW_LINKS, UNORDERED = 1, 2, 4, 16, 32


def read_tests(matrix_section, test_section):
    matrix = Matrix(matrix_section.number(8), matrix_section.number(8), matrix_section)
    return matrix, (test_section or Reader(b"")).digests(len(matrix.rows))


class Signature:
    """All that an envelope says. Only `open_signature` authenticates it."""

    def __init__(self, envelope):
        found = sections(envelope.payload, PAYLOAD)
        require({"head", "keyi", "splt", "data", "cffm"} <= set(found), "a section is missing")
        self.read_head(found["head"], found["keyi"])
        self.read_input(found["splt"], found.get("trts", Reader(b"")), found["data"])
        self.matrix, self.tests = read_tests(found["cffm"], found.get("test"))
        self.piece_matrix = self.piece_tests = None
        if "pcff" in found:
            self.piece_matrix, self.piece_tests = read_tests(found["pcff"], found.get("ptst"))
        self.editable = {}
        if "form" in found:
            self.editable = {j: found["form"].take(32) for j in found["form"].block_set()}
        self.comment, self.side, self.hint, self.tree = (
            found[tag].rest() if tag in found else None for tag in ("note", "side", "hint", "tree"))
        self.parity = self.wide = self.loose_wide = None
        require(("wide" in found) == ("prty" in found), "wide hints and parity go together")
        if "prty" in found:
            self.wide = WideHints(found["wide"].rest(), self.matrix.n)
            self.parity = Parity(found["prty"].rest(), self.matrix.n, self.h)
        self.marks, self.columns = (
            found[tag].rest() if tag in found else None for tag in ("mark", "cols"))
        self.slices = found["slic"].rest() if "slic" in found else None
        self.hidden, self.salts, self.seed = {}, {}, None
        if self.flags & REDACTABLE:
            require(not {"hint", "pcff", "form", "mark", "cols"} & set(found),
                    "a section that would leak")
            require(not self.flags & PLAIN, "a redactable signature has no plain h*")
            self.read_loose(sections(envelope.loose, "salt hint wide"))
        else:
            require(not envelope.loose, "the loose part is empty")
        for section in found.values():
            section.end()

    def h(self, data):
        return hashlib.new(HASHES[self.hash], data).digest()

    def read_head(self, head, keyi):
        require(head.number(4) == 1, "an unknown version")
        self.flags, self.time = head.number(4), head.number(8, signed=True)
        self.hash = head.string().decode()
        unknown = self.flags & ~(NO_ALIGN | PLAIN | REDACTABLE | FOLLOW_LINKS | UNORDERED)
        require(self.hash in HASHES and not unknown, "an unknown hash or flag")
        self.algorithm, self.fingerprint = keyi.string().decode(), keyi.take(32)

    def read_input(self, splt, trts, data):
        self.splitter, self.size = splt.string().decode(), splt.number(8)
        self.argument = splt.rest()
        self.traits = {}
        while trts.more():
            name = trts.string().decode()
            self.traits[name] = trts.string().decode()
        self.length, self.piece_size, self.whole = data.number(8), data.number(8), data.take(32)

    def read_loose(self, found):
        require("salt" in found, "a redactable signature has salts")
        salt, n = found["salt"], self.matrix.n
        self.hidden = {j: salt.take(32) for j in salt.block_set()}
        height = max(n - 1, 0).bit_length()
        if self.hidden:
            require(set(found) == {"salt"}, "hints would leak hidden blocks")
            for level in range(height - 1, -1, -1):
                tainted = {j >> level for j in self.hidden}
                for i in sorted({i ^ 1 for i in tainted} - tainted):
                    if i << level < n:
                        self.descend(salt.take(32), level, i)
        else:
            self.seed = salt.take(32)
            self.descend(self.seed, height, 0)
            self.hint = found["hint"].rest() if "hint" in found else None
            self.loose_wide = WideHints(found["wide"].rest(), n) if "wide" in found else None
        salt.end()

    def descend(self, node, level, i):
        if level == 0:
            self.salts[i] = node
        elif i << level < self.matrix.n:
            for side in (0, 1):
                self.descend(self.h(node + bytes([side])), level - 1, 2 * i + side)


def open_signature(file, public_key):
    """Steps 1 and 2 of "Verifying"."""
    envelope = open_envelope(file)
    signer = authenticate(envelope, public_key)
    signature = Signature(envelope)
    require((signature.algorithm, signature.fingerprint) == signer, "keyi names the key")
    return signature
