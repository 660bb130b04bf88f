"""docs/format/locate/hints.md: the section that a signer writes."""

from mlss_verify import PRIME, X


def fingerprint(run):
    total = 0
    for f in run:
        total = (total * X + f) % PRIME
    return total


def hint_section(digests, c, bits):
    blocks = [int.from_bytes(digest, "big") >> (256 - bits) for digest in digests]

    def level(height):
        width = 2**height
        return [fingerprint(blocks[at:at + width]) for at in range(0, len(blocks), width)]

    levels = [level(0)]
    while len(levels[-1]) > c:
        levels.append(level(len(levels)))
    numbers = (blocks[:1] + blocks[-1:] or [0, 0]) + levels.pop()
    for below in reversed(levels):
        left = below[::2]
        numbers += [sum(pow(i + 1, r, PRIME) * f for i, f in enumerate(left)) % PRIME
                    for r in range(min(c, len(left)))]
    return c.to_bytes(4, "big") + bytes([bits]) + b"".join(f.to_bytes(8, "big") for f in numbers)
