"""The paper's MLSS-Verify. As there, the candidate for signed block j is block j."""

from collections import namedtuple

from .hints import hint_section
from .signature import PLAIN, REDACTABLE
from .splitters import BLANK, SPLITTERS, line_frame, pieces

# Sets of signed blocks, counted from 0. `suspects` is the paper's I, and `wrong` is the part of it
# that has certainly changed.
Outcome = namedtuple("Outcome", "verdict suspects wrong filled redacted", defaults=[set()] * 4)


def whole_digest(signature, data):
    """h*, or None if the seed that it needs is withheld."""
    h = signature.h
    if signature.flags & PLAIN:
        whole = h(data)
    else:
        whole = h(b"".join(map(h, pieces(data, signature.piece_size))))
    if signature.flags & REDACTABLE:
        seed = signature.seed
        return seed and h(h(seed + b"\2") + whole + len(data).to_bytes(8, "big"))
    return whole


def tests_over(matrix, digests, h):
    """T. A row with a block that has no digest gives None."""
    return [h(b"".join(digests[j] for j in row)) if max(row, default=-1) < len(digests) else None
            for row in matrix.rows]


def decode(matrix, signed, current):
    """The set I, and the blocks in it that are alone in a failing test."""
    suspects, failing = set(range(matrix.n)), []
    for row, before, after in zip(matrix.rows, signed, current):
        if before == after:
            suspects -= set(row)
        else:
            failing.append(row)
    blamed = (suspects.intersection(row) for row in failing)
    return suspects, {j for blocks in blamed if len(blocks) == 1 for j in blocks}


class Reading:
    """What a signer would compute from `data`, with the parameters of `signature`."""

    def __init__(self, signature, data):
        self.signature, self.data = signature, data
        self.blocks = SPLITTERS[signature.splitter](data, signature)
        self.digests = [signature.h(block) for block in self.blocks]
        self.whole = whole_digest(signature, data)

    def frame_digest(self, j):
        return self.signature.h(line_frame(self.blocks[j], self.signature.argument))

    def hinted(self, j):
        return self.frame_digest(j) if j in self.signature.editable else self.digests[j]

    def tested(self, j):
        signature = self.signature
        if not signature.flags & REDACTABLE:
            return self.hinted(j)
        commitment = signature.hidden.get(j) or signature.h(signature.salts[j] + self.digests[j])
        return signature.h(self.frame_digest(j) + commitment)

    def candidates(self):
        return [self.tested(j) for j in range(min(self.signature.matrix.n, len(self.blocks)))]

    def tests(self):
        return tests_over(self.signature.matrix, self.candidates(), self.signature.h)

    def restored(self):
        """The signed digests that parity proves."""
        signature, candidates = self.signature, self.candidates()
        if not signature.parity:
            return {}
        candidates += [bytes(32)] * (signature.matrix.n - len(candidates))
        erased = signature.wide.changed_in_place(candidates)
        return signature.parity.restore({j: digest for j, digest in enumerate(candidates)
                                         if j not in erased})

    def hints(self, c, bits):
        return hint_section([self.hinted(j) for j in range(len(self.blocks))], c, bits)


def piece_tests(signature, data):
    """The tests of the second matrix, which need no splitter."""
    digests = [signature.h(piece) for piece in pieces(data, signature.piece_size)]
    return tests_over(signature.piece_matrix, digests, signature.h)


def verify(signature, data):
    """Steps 3 to 7 of "Verifying", for an authentic signature."""
    reading = Reading(signature, data)
    if reading.whole == signature.whole:
        return Outcome("intact")
    candidates, restored = reading.candidates(), reading.restored()
    differing = {j for j, digest in restored.items() if candidates[j:j + 1] != [digest]}
    best = [restored.get(j, digest) for j, digest in enumerate(candidates)]
    suspects, wrong = decode(signature.matrix, signature.tests,
                             tests_over(signature.matrix, best, signature.h))
    suspects, wrong = suspects - set(restored) | differing, wrong - set(restored) | differing
    filled = {j for j, digest in signature.editable.items()
              if j not in suspects and reading.digests[j] != digest}
    covered = set(signature.hidden) - suspects
    redacted = {j for j in covered if reading.blocks[j] == BLANK + line_frame(reading.blocks[j])}
    suspects, wrong = suspects | (covered - redacted), wrong | (covered - redacted)
    if not suspects and len(reading.blocks) == signature.matrix.n:
        verdict = "filled" if filled else "redacted" if redacted else "reformatted"
    elif (len(data) > signature.length
          and whole_digest(signature, data[:signature.length]) == signature.whole):
        verdict = "appended"
    else:
        verdict = "modified"
    return Outcome(verdict, suspects, wrong, filled, redacted)
