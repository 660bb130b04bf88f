"""GF(q), as docs/format/cff.md numbers its elements."""

from functools import lru_cache

from .wire import require


class Field:
    def __init__(self, q):
        require(2 <= q <= 65536, "q is from 2 to 65536")
        self.q = q
        self.p = next(p for p in range(2, q + 1) if q % p == 0)
        self.places = [self.p**i for i in range(16) if self.p**i < q]
        require(self.places[-1] * self.p == q, "q is a prime power")
        cycles = (self.powers_of_x(c) for c in range(1, q))
        self.power = next(cycle for cycle in cycles if len(set(cycle) - {0}) == q - 1)
        self.log = {element: i for i, element in enumerate(self.power)}

    def add(self, a, b, times=1):
        """a + times·b, for an integer `times`."""
        return sum((a // place + times * (b // place)) % self.p * place for place in self.places)

    def powers_of_x(self, c):
        """The first q − 1 powers of x, modulo x^e + c(x)."""
        powers = [1]
        while len(powers) < self.q - 1:
            top, shifted = divmod(powers[-1] * self.p, self.q)
            powers.append(self.add(shifted, c, -top))
        return powers

    def sub(self, a, b):
        return self.add(a, b, -1)

    def mul(self, a, b):
        return a and b and self.power[(self.log[a] + self.log[b]) % (self.q - 1)]

    def div(self, a, b):
        return self.mul(a, self.power[-self.log[b]])

    def dot(self, left, right):
        total = 0
        for a, b in zip(left, right):
            total = self.add(total, self.mul(a, b))
        return total


field = lru_cache(maxsize=None)(Field)
