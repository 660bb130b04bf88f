"""docs/format/locate/parity.md: the sparse code, wide hints, and restoring the signed digests."""

from .hints import PRIME, X, fingerprint
from .wire import Reader, require

MASK = 2**64 - 1
HINTS, DIGESTS, MARKS = 0, 64, 128


def word(use, index, number):
    z = (number * 2**40 + use * 2**32 + index + 1) * 0x9E3779B97F4A7C15 & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


def number_of(data):
    return int.from_bytes(data, "big")


class Code:
    """Symbols are Python's integers here, since adding them is XOR."""

    def __init__(self, reader):
        self.shares, self.parts, self.size = reader.number(4), reader.number(1), reader.number(4)
        self.count = self.shares * self.parts * self.size
        require(self.parts <= 16 and self.parts * self.size <= 2560 and 0 < self.count <= 2**27,
                "a code within the limits")

    def cells_of(self, use, index):
        share = (word(use, index, 0) >> 32) * self.shares >> 32
        return [(share * self.parts + part) * self.size
                + ((word(use, index, 1 + part // 5) >> 12 * (part % 5) & 4095) * self.size >> 12)
                for part in range(self.parts)]

    def encode(self, use, symbols):
        cells = [0] * self.count
        for index, symbol in symbols.items():
            for cell in self.cells_of(use, index):
                cells[cell] ^= symbol
        return cells

    def solve(self, use, cells, known, unknown):
        """The unknown symbols that the cells determine."""
        if len(unknown) > self.count:
            return {}
        rows = [[0, a ^ b] for a, b in zip(cells, self.encode(use, known))]
        for column, index in enumerate(unknown):
            for cell in self.cells_of(use, index):
                rows[cell][0] |= 1 << column
        basis = {}
        for ones, value in rows:
            while ones.bit_length() in basis:
                other = basis[ones.bit_length()]
                ones, value = ones ^ other[0], value ^ other[1]
            if ones:
                basis[ones.bit_length()] = ones, value
        for low in sorted(basis):
            for high, (ones, value) in basis.items():
                if high > low and ones >> low - 1 & 1:
                    basis[high] = ones ^ basis[low][0], value ^ basis[low][1]
        return {unknown[top - 1]: value for top, (ones, value) in basis.items()
                if ones == 1 << top - 1}


def numbers(reader, count, size):
    return [number_of(reader.take(size)) for _ in range(count)]


class WideHints:
    def __init__(self, section, n):
        reader = Reader(section)
        self.n, self.capacity, self.code = n, reader.number(4), Code(reader)
        self.bits, self.ends = reader.number(1), numbers(reader, 2, 8)
        self.height = next(h for h in range(32) if -(-n // 2**h) <= 2 * self.code.count)
        self.top = numbers(reader, -(-n // 2**self.height), 8)
        self.cells = {level: numbers(reader, self.code.count, 8)
                      for level in range(self.height, 0, -1)}
        reader.end()

    def level(self, digests, height):
        blocks = [number_of(digest) >> 256 - self.bits for digest in digests]
        return [fingerprint(blocks[at:at + 2**height]) for at in range(0, len(blocks), 2**height)]

    def are_those_of(self, digests):
        return self.top == self.level(digests, self.height) and all(
            cells == self.code.encode(HINTS + h, dict(enumerate(self.level(digests, h - 1)[::2])))
            for h, cells in self.cells.items())

    def changed_in_place(self, digests):
        """The blocks that do not seem to be as signed, among n that stand where they stood."""
        signed = dict(enumerate(self.top))
        for height in range(self.height, -1, -1):
            now = self.level(digests, height)
            missing = [i for i in signed if signed[i] != now[i]]
            if height == 0:
                return set(missing)
            left = dict(enumerate(self.level(digests, height - 1)[::2]))
            solved = self.code.solve(HINTS + height, self.cells[height],
                                     {i: left[i] for i in left.keys() - missing}, missing)
            if len(solved) < len(missing):
                return {j for j in range(self.n) if j >> height in missing}
            parents, signed = signed, {2 * i: solved[i] for i in missing}
            for i in missing:
                rest = min(2**height, self.n - i * 2**height) - 2**(height - 1)
                if rest > 0:
                    signed[2 * i + 1] = (parents[i] - solved[i] * pow(X, rest, PRIME)) % PRIME


class Parity:
    def __init__(self, section, n, h):
        reader = Reader(section)
        self.h, self.changes = h, reader.number(4)
        self.codes = [Code(reader)] + [Code(reader)] * 8
        self.counts = [-(-n // 16**level) for level in range(9)]
        self.height = next(k for k in range(9) if self.counts[k] <= self.codes[k].count)
        self.top = numbers(reader, self.counts[self.height], 32)
        self.cells = [numbers(reader, code.count, 32) for code in self.codes[:self.height]]
        reader.end()

    def children(self, level, i):
        return range(16 * i, min(16 * i + 16, self.counts[level - 1]))

    def parents(self, level, below):
        """The nodes of `level` whose children are all there."""
        return {i: number_of(self.h(b"".join(below[k].to_bytes(32, "big")
                                             for k in self.children(level, i))))
                for i in range(self.counts[level])
                if all(k in below for k in self.children(level, i))}

    def is_that_of(self, digests):
        nodes = dict(enumerate(map(number_of, digests)))
        for level, cells in enumerate(self.cells):
            if cells != self.codes[level].encode(DIGESTS + level, nodes):
                return False
            nodes = self.parents(level + 1, nodes)
        return list(nodes.values()) == self.top

    def restore(self, candidates):
        """The signed digests that can be proved, given candidates for most of them."""
        if self.height == 0:
            return {j: value.to_bytes(32, "big") for j, value in enumerate(self.top)}
        computed, levels = [{j: number_of(digest) for j, digest in candidates.items()}], []
        for level, cells in enumerate(self.cells):
            missing = [i for i in range(self.counts[level]) if i not in computed[level]]
            levels.append(computed[level] | self.codes[level].solve(DIGESTS + level, cells,
                                                                    computed[level], missing))
            computed.append(self.parents(level + 1, levels[level]))
        signed = dict(enumerate(self.top))
        for level in range(self.height, 0, -1):
            signed = {k: levels[level - 1][k] for i in signed if computed[level].get(i) == signed[i]
                      for k in self.children(level, i)}
        return {j: value.to_bytes(32, "big") for j, value in signed.items()}
