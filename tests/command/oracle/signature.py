"""A signature with every section read at once, and the rules that only a signer can break."""

from itertools import islice

import mlss_verify
from mlss_verify import HASHES, NO_ALIGN, PLAIN, REDACTABLE, read_matrix, require  # noqa: F401

from .parity import Parity, WideHints


def check_distance(recipe, d):
    """The condition on a `pr` recipe that a recipient's Python has no time for."""
    recipe.take(16)
    recipe.varint()
    q, k, m = (recipe.varint() for _ in range(3))
    require(m * (q**k - 1) // (q - 1) <= 2**28, "pr's cost")
    generator = [recipe.numbers(k, 1 if q <= 256 else 2) for _ in range(m)]
    words = mlss_verify.codewords(mlss_verify.finite_field(q), generator, [q] * k)
    require(all(d * word.count(0) < m for word in islice(words, 1, None)), "pr's distance")


class Signature(mlss_verify.Signature):
    def __init__(self, envelope):
        super().__init__(envelope)
        found = self.sections
        self.matrix = read_matrix(self, "cffm", "test")
        self.tests = self.matrix.tests
        if self.matrix.name == "pr":
            check_distance(self.section("cffm"), self.matrix.d)
        self.piece_matrix = read_matrix(self, "pcff", "ptst") if "pcff" in found else None
        self.piece_tests = self.piece_matrix and self.piece_matrix.tests
        self.editable = self.section("form").blocks_with_digests(self.n) if "form" in found else {}
        self.hint = found.get("hint") or self.loose.get("hint")
        self.tree, self.marks, self.columns, self.slices = map(found.get,
                                                               ("tree", "mark", "cols", "slic"))
        require(("wide" in found) == ("prty" in found), "wide hints and parity go together")
        self.wide = WideHints(found["wide"], self.n) if "wide" in found else None
        self.parity = Parity(found["prty"], self.n, self.h) if "prty" in found else None
        self.loose_wide = WideHints(self.loose["wide"], self.n) if "wide" in self.loose else None
        if self.flags & REDACTABLE:
            require(not {"hint", "pcff", "form", "mark", "cols", "slic"} & set(found),
                    "a section that would leak")
            require(not self.flags & PLAIN, "a redactable signature has no plain h*")


def open_signature(file, public_key):
    mlss_verify.open_signature(file, public_key)
    return Signature(mlss_verify.open_envelope(file))
