"""The paper's MLSS-Verify. As there, the candidate for signed block j is block j."""

from collections import namedtuple
from io import BytesIO

from mlss_verify import SPLIT, UNITS, Blocks, Proof, has_signed_bytes, pieces

from .hints import hint_section

# Sets of signed blocks, counted from 0. `suspects` is the paper's I, and `wrong` is the part of it
# that has certainly changed.
Outcome = namedtuple("Outcome", "verdict suspects wrong filled redacted", defaults=[set()] * 4)


def tests_over(matrix, digests, h):
    return [h(b"".join(digests[j] for j in row)) for row in matrix.rows]


class Reading(Blocks):
    """What a signer would compute from `data`, with the parameters of `signature`."""

    def __init__(self, signature, data):
        self.blocks = list(SPLIT[signature.splitter](BytesIO(data), signature, signature.traits))
        super().__init__(signature, self.blocks, UNITS.get(signature.splitter, "byte"))

    def candidates(self):
        return [self.tested(j, j) for j in range(self.signature.n)]

    def tests(self):
        return tests_over(self.signature.matrix, self.candidates(), self.signature.h)

    def hints(self, c, bits):
        return hint_section([self.frames[j] if j in self.editable else digest
                             for j, digest in enumerate(self.digests)], c, bits)


def piece_tests(signature, data):
    """The tests of the second matrix, which need no splitter."""
    digests = list(map(signature.h, pieces(BytesIO(data), signature.piece_size)))
    return tests_over(signature.piece_matrix, digests, signature.h)


def verify(signature, data):
    """Steps 3 to 7 of "Verifying", without the rules of each splitter on what is harmless."""
    if has_signed_bytes(signature, BytesIO(data)):
        return Outcome("intact")
    reading = Reading(signature, data)
    proof = Proof(reading.candidates())
    proof.use_parity(signature)
    proof.test(signature.matrix, signature.h)
    kinds = {j: reading.kind_of_pair(j, j) if proof.proven(j) else
             "modified" if proof.decided(j) else "unproven" for j in range(signature.n)}
    wrong, unproven, filled, redacted = ({j for j in kinds if kinds[j] == kind}
                                         for kind in ("modified", "unproven", "filled", "redacted"))
    if not wrong | unproven and len(reading.blocks) == signature.n:
        verdict = "filled" if filled else "redacted" if redacted else "reformatted"
    elif has_signed_bytes(signature, BytesIO(data), signature.length):
        verdict = "appended"
    else:
        verdict = "modified"
    return Outcome(verdict, wrong | unproven, wrong, filled, redacted)
