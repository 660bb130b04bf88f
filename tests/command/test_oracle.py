"""The command against the oracle, a verifier that knows only the paper and docs/format.md."""

import hashlib
import io
import random
import re
import unittest

import oracle
from oracle.scheme import piece_tests
from support import ROOT, Case

from mlss_verify import (CONSTRUCTIONS, HASHES, NO_ALIGN, Matrix, Reader, finite_field,
                         has_signed_bytes)

# Between them: prime and extension fields, the point at infinity, both of Steiner's systems,
# two-byte varints, and several inner matrices.
SHAPES = [("identity", 9, 3), ("sperner", 2, 1), ("sperner", 130, 1), ("best", 1024, 1),
          ("pps", 16, 4), ("pps", 70, 3), ("pps", 150, 5), ("pr", 7, 2), ("pr", 90, 2),
          ("pr", 200, 3), ("paper", 128, 2), ("rs", 64, 2), ("rs", 700, 4), ("rs", 1024, 3),
          ("rs", 600, 24), ("rs", 2000, 8), ("steiner", 12, 2), ("steiner", 26, 2),
          ("steiner", 100, 2), ("steiner", 170, 2), ("rs-extra", 20, 3), ("rs-extra", 128, 2),
          ("rs-extra", 128, 10), ("rs-nested", 100, 2), ("rs-nested", 500, 1),
          ("rs-nested", 1500, 2), ("rs-nested", 1000, 3)]


def blocks_of(report, *kinds):
    """The signed blocks, counted from 0, that a report gives one of these kinds."""
    spans = [change["signed"] for change in report["changes"] if change["kind"] in kinds]
    return {j for first, last in spans for j in range(first - 1, last)}


def text_of(lines, end="\n"):
    return "".join(line + end for line in lines)


class OracleCase(Case):
    def setUp(self):
        super().setUp()
        self.random = random.Random(self._testMethodName)

    def lines(self, count):
        return [f"{j} {self.random.getrandbits(40):x}" for j in range(count)]

    def signed(self, data, *args):
        """Signs, and checks every digest in the signature against the oracle's."""
        data = self.write("f", data).read_bytes()
        self.sign("f", *args)
        signature = oracle.open_signature(self.read("f.mlss"), self.read("k.pub"))
        reading = oracle.Reading(signature, data)
        self.assertEqual(len(reading.blocks), signature.matrix.n)
        self.assertTrue(has_signed_bytes(signature, io.BytesIO(data)))
        self.assertEqual(reading.tests(), signature.tests)
        self.assertEqual(signature.length, 2**64 - 1 if "--redactable" in args else len(data))
        if signature.piece_matrix:
            self.assertEqual(piece_tests(signature, data), signature.piece_tests)
        d = signature.matrix.d
        hinted = (signature.splitter not in ("bytes", "offsets") and not signature.flags & NO_ALIGN
                  and (signature.matrix.name != "identity" or "--redactable" in args))
        hints = reading.hints(max(min(4 * d + 8, 1024), d + 8), 61) if hinted else None
        self.assertEqual(signature.hint, hints)
        return signature

    def agree(self, signature, data, name="f"):
        """Checks that the command and the oracle say the same of data that has not shifted."""
        outcome = oracle.verify(signature, self.write(name, data).read_bytes())
        report = self.verify(name)
        self.assertEqual(report["verdict"], outcome.verdict)
        self.assertEqual(blocks_of(report, "modified", "unproven"), outcome.suspects)
        self.assertEqual(blocks_of(report, "modified"), outcome.wrong)
        self.assertEqual(blocks_of(report, "filled"), outcome.filled)
        self.assertEqual(blocks_of(report, "redacted"), outcome.redacted)
        return outcome

    def damage(self, signature, blocks, spoil, join, counts):
        """Spoils each count of blocks in turn. I holds them all, and up to d no others."""
        for count in counts:
            chosen = set(self.random.sample(range(len(blocks)), min(count, len(blocks))))
            data = join([spoil(block) if j in chosen else block for j, block in enumerate(blocks)])
            outcome = self.agree(signature, data)
            self.assertLessEqual(outcome.wrong, chosen)
            self.assertLessEqual(chosen, outcome.suspects)
            if count <= signature.matrix.d:
                self.assertEqual(outcome.suspects, chosen)
                self.assertEqual(outcome.wrong, chosen)


def flip(block):
    return bytes([block[0] ^ 1]) + block[1:]


class Matrices(OracleCase):
    def test_every_construction_gives_the_same_matrix_tests_and_set_I(self):
        names = set()
        for cff, n, d in SHAPES:
            with self.subTest(cff=cff, n=n, d=d):
                blocks = [self.random.randbytes(8) for _ in range(n)]
                signature = self.signed(b"".join(blocks), "--split=bytes:8", "--cff", cff, "-d", d)
                names.add(signature.matrix.name)
                printed = self.mlss("plan", "-n", n, "-d", d, "--cff", cff, "--matrix").out.split()
                rows = [[j for j in range(n) if line[j] == "1"] for line in printed]
                self.assertTrue(rows == signature.matrix.rows)
                self.damage(signature, blocks, flip, b"".join, (d, d + 1, 3 * d + 2))
        self.assertEqual(len(names), len(CONSTRUCTIONS))

    def test_the_examples_in_the_docs(self):
        page = (ROOT / "docs/format/cff.md").read_text(encoding="utf-8")
        examples = re.findall(r"\| `(\S+)` \| (\d+) \| (\d+) \| `(.+)` \| (\d+) \| (.+) \|", page)
        moduli = re.findall(r"^\| (\d+) \| (\d+) \| x", page, re.MULTILINE)
        self.assertTrue(examples and moduli)
        for name, n, d, recipe, t, last in examples:
            matrix = Matrix(int(n), int(d), Reader(bytes.fromhex(recipe)))
            rows = ", ".join(str(i) for i, row in enumerate(matrix.rows) if matrix.n - 1 in row)
            self.assertEqual((matrix.name, len(matrix.rows), rows), (name, int(t), last))
        for q, c in moduli:
            gf = finite_field(int(q))
            self.assertEqual(gf.sub(0, gf.power[len(gf.places)]), int(c))


class Digests(OracleCase):
    def test_every_hash_with_both_kinds_of_whole_digest(self):
        for name in HASHES:
            for whole in ("pieces", "plain"):
                for split in ("bytes:100", "lines"):
                    with self.subTest(hash=name, whole=whole, split=split):
                        self.signed(text_of(self.lines(300)), "--hash", name, "-d", 2,
                                    "--whole-digest", whole, "--split", split)

    def test_plain_is_the_papers_whole_digest(self):
        data = self.random.randbytes(5000)
        signature = self.signed(data, "--split=bytes:64", "--whole-digest=plain")
        self.assertEqual(signature.whole, hashlib.sha256(data).digest())

    def test_empty_and_tiny_inputs(self):
        for split in ("bytes", "lines", "chunks", "delimiter:;"):
            for data in (b"", b"x", b";\n"):
                with self.subTest(split=split, data=data):
                    self.signed(data, "--split", split)

    def test_inputs_that_take_several_threads_and_buffers(self):
        self.signed(self.random.randbytes(3_000_001), "--split=bytes:4096", "--threads=3", "-d", 3)
        long_lines = [line * 150 for line in self.lines(1200)]
        self.signed(text_of(long_lines, "\r\n"), "--split=lines", "--threads=3", "-d", 3)


class Splitters(OracleCase):
    def test_lines_in_every_encoding_and_line_end(self):
        for codec in ("utf-8", "utf-16-le", "utf-16-be"):
            for end in ("\n", "\r\n", "\r"):
                with self.subTest(codec=codec, end=end):
                    mark = self.random.choice(("", "\ufeff"))
                    lines = [line + " é€😀" for line in self.lines(70)]

                    def join(lines):
                        return (mark + text_of(lines, end)).encode(codec)

                    self.signed(join(lines), "--split=lines", "-d", 2)
                    signature = self.signed(join(lines), "--split=lines", "-d", 2, "--no-align")
                    self.damage(signature, lines, "{} edited".format, join, (2, 3, 9))

    def test_odd_text(self):
        text = text_of(self.lines(40))
        wide = ("\ufeff" + text).encode("utf-16-le")
        for data in (text + "a\r\nb\rc\n\n\r\r\nno ending", text + "\r", text + "\ufeffinner\n",
                     "\ufeff", text.encode() + b"caf\xe9\n", wide + b"\x3d\xd8a\0\n\0\0\xdc",
                     wide + b"\xab", wide + b"a\0\x3d\xd8\x0a"):
            with self.subTest(end=data[-12:]):
                self.signed(data, "--split=lines", "-d", 1)

    def test_verdicts_on_lines(self):
        text = text_of(self.lines(50))
        signature = self.signed(text, "--split=lines", "-d", 2)
        self.assertEqual(self.agree(signature, text).verdict, "intact")
        self.assertEqual(self.agree(signature, "\ufeff" + text).verdict, "reformatted")
        self.assertEqual(self.agree(signature, text + "more\n").verdict, "appended")
        self.assertEqual(self.agree(signature, text.replace("\n", "\r\n", 1)).suspects, {0})
        self.assertEqual(self.agree(signature, text[:-1]).suspects, {49})

    def test_delimiters(self):
        for delimiter in ("aa", "aba", "b"):
            self.signed("".join(self.random.choices("ab", k=600)), "-d", 2,
                        "--split", "delimiter:" + delimiter)
        records = [line.encode() + b"\0\xff" for line in self.lines(90)]
        signature = self.signed(b"".join(records), r"--split=delimiter:\0\xff", "-d3", "--no-align")
        self.damage(signature, records, flip, b"".join, (3, 4, 12))

    def test_offsets(self):
        blocks = [self.random.randbytes(self.random.randint(4, 300)) for _ in range(60)]
        starts = [len(b"".join(blocks[:j])) for j in range(len(blocks))]
        self.write("starts", text_of(map(str, starts)))
        signature = self.signed(b"".join(blocks), "--split=offsets:starts", "-d", 2)
        self.damage(signature, blocks, flip, b"".join, (2, 3, 8))
        self.assertEqual(self.agree(signature, b"".join(blocks) + b"more").verdict, "appended")

    def test_chunks(self):
        data = self.random.randbytes(40_000) + bytes(5000) + self.random.randbytes(5000)
        for size in (256, 1001):
            self.signed(data, f"--split=chunks:{size}", "-d", 2)
        signature = self.signed(data[:40_000], "--split=chunks:512", "-d", 2, "--no-align")
        # The first byte of a chunk of this size is too far from its end to move the cut.
        chunks = oracle.Reading(signature, data[:40_000]).blocks
        self.damage(signature, chunks, flip, b"".join, (2, 3, 8))


class Modes(OracleCase):
    def test_forms(self):
        lines = self.lines(60)
        for options in ((), ("--no-align",)):
            signature = self.signed(text_of(lines), "--split=lines", "-d", 2,
                                    "--editable=1,7-9,60", *options)
            self.assertEqual(list(signature.editable), [0, 6, 7, 8, 59])
            filled = ["Ann"] + lines[1:7] + [""] + lines[8:]
            outcome = self.agree(signature, text_of(filled))
            self.assertEqual((outcome.verdict, outcome.filled), ("filled", {0, 7}))
            filled[30] = "not a field"
            self.assertEqual(self.agree(signature, text_of(filled)[:-1]).suspects, {30, 59})

    def test_redaction(self):
        for n, name in zip((1, 2, 37, 64, 65), [*HASHES, "sha256"]):
            with self.subTest(n=n):
                self.signed(text_of(self.lines(n))[:-1], "--split=lines", "-d", 2, "--redactable",
                            "--hash", name)
                source, hidden = "f", set()
                for copy in (f"once{n}", f"twice{n}"):
                    more = self.random.sample(range(n), (n + 5) // 6)
                    hidden.update(more)
                    self.mlss("redact", "--blocks", ",".join(str(j + 1) for j in sorted(more)),
                              "-o", copy, source)
                    signature = oracle.open_signature(self.read(copy + ".mlss"), self.read("k.pub"))
                    outcome = self.agree(signature, self.read(copy), copy)
                    self.assertEqual((outcome.verdict, outcome.redacted), ("redacted", hidden))
                    source = copy
                forged = self.read(copy).replace(b"[REDACTED]", b"invented", 1)
                self.assertEqual(self.agree(signature, forged, copy).wrong, {min(hidden)})


class Envelope(OracleCase):
    def test_armor_however_it_was_saved(self):
        signature = self.signed("a\nb\n", "--split=lines", "--armor", "--comment", "naïve")
        self.assertEqual(signature.comment.decode(), "naïve")
        mail = "\ufeffDear Bob,\n" + self.read("f.mlss").decode().replace("\n", " \r\n\t") + "Ann"
        for codec in ("utf-8", "utf-16-le", "utf-16-be"):
            file = self.write("f.mlss", mail.encode(codec)).read_bytes()
            signature = oracle.open_signature(file, self.read("k.pub"))
            self.assertEqual(self.agree(signature, "a\nb\n").verdict, "intact")

    def test_both_refuse_a_forgery_with_a_good_checksum(self):
        signature = self.signed("a\nb\n", "--split=lines")
        body = self.read("f.mlss")[:-8].replace(signature.tests[0], flip(signature.tests[0]))
        forged = self.write("f.mlss", body + hashlib.sha256(body).digest()[:8]).read_bytes()
        self.assertRaises(oracle.Unauthentic, oracle.open_signature, forged, self.read("k.pub"))
        self.assertEqual(self.verify("f")["verdict"], "unauthentic")


if __name__ == "__main__":
    unittest.main()
