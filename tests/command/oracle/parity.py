"""docs/format/locate/parity.md: the sections that a signer writes."""

import mlss_verify
from mlss_verify import number_of

from .hints import fingerprint


class WideHints(mlss_verify.WideHints):
    def level(self, digests, height):
        blocks = [number_of(digest) >> 256 - self.bits for digest in digests]
        return [fingerprint(blocks[at:at + 2**height]) for at in range(0, len(blocks), 2**height)]

    def are_those_of(self, digests):
        return self.top == self.level(digests, self.height) and all(
            cells == self.code.encode(h, dict(enumerate(self.level(digests, h - 1)[::2])))
            for h, cells in self.cells.items())


class Parity(mlss_verify.Parity):
    def is_that_of(self, digests):
        nodes = dict(enumerate(map(number_of, digests)))
        for level, cells in enumerate(self.cells):
            if cells != self.codes[level].encode(64 + level, nodes):
                return False
            nodes = self.parents(level + 1, nodes)
        return list(nodes.values()) == self.top
