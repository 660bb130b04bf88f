"""Redaction: the copy verifies, and gives nothing away."""

import hashlib
import os
import struct

from support import Case, places

LINES = [f"clause {number}\n" for number in range(1, 101)]
LINES[40] = "salary 52000\n"


def sha(*parts):
    return hashlib.sha256(b"".join(parts)).digest()


def loose_part(signature):
    at = 16
    for _ in range(2):
        at += 4 + struct.unpack_from(">I", signature, at)[0]
    return signature[at + 4:-8]


def confirms(signature, guess, levels=8):
    """Whether a guess at a line shows in a signature with an identity matrix: unsalted, or under
    any salt that some 32 bytes of the loose part derive."""
    block = sha(guess)
    if sha(block) in signature or block in signature or block[:7] in signature:
        return True
    loose = loose_part(signature)[:400]
    salts = [loose[at:at + 32] for at in range(len(loose) - 31)]
    stored = {signature[at:at + 32] for at in range(len(signature) - 31)}
    for _ in range(levels):
        if any(sha(sha(sha(b""), sha(salt, block))) in stored for salt in salts):
            return True
        salts = [sha(salt, side) for salt in salts for side in (b"\0", b"\1")]
    return False


class Redaction(Case):
    def setUp(self):
        super().setUp()
        self.write("f", "".join(LINES))

    def redact(self, blocks, source="f", output="g", code=0):
        return self.mlss("redact", "--blocks", blocks, "-o", output, source, code=code)

    def test_guessing(self):
        secret = b"salary 52000"
        self.sign("f", "-d", "all")
        self.assertTrue(confirms(self.read("f.mlss"), secret))
        self.assertFalse(confirms(self.read("f.mlss"), b"salary 52001"))
        self.sign("f", "-d", "all", "--redactable", "--no-align")
        self.assertTrue(confirms(self.read("f.mlss"), secret), "the holder has every salt")
        self.sign("f", "-d", "all", "--redactable")
        self.redact("41")
        self.assertFalse(confirms(self.read("g.mlss"), secret))
        self.assertTrue(confirms(self.read("g.mlss"), b"clause 42"))

    def test_only_salted_digests_differ_between_two_secrets(self):
        facts = []
        for secret in ("a\n", "b" * 2_000_000 + "\n"):
            self.write("f", "".join(LINES[:40] + [secret] + LINES[41:]))
            self.sign("f", "--redactable", env=dict(os.environ, SOURCE_DATE_EPOCH="1"))
            output = f"g{len(facts)}"
            self.redact("41", output=output)
            info = self.inspect(output + ".mlss")
            del info["whole_digest"]
            info.pop("input", None)
            signature = self.read(output + ".mlss")
            facts.append((self.read(output), info, signature[:signature.index(b"data") + 24]))
        self.assertEqual(facts[0], facts[1])

    def test_one_column_does_not_tell_what_its_values_look_like(self):
        heads = []
        for values in ("1,5\n2,5\n", "15\n25\n"):
            self.write("f.csv", "rate\n" + values)
            self.sign("f.csv", "--redactable", env=dict(os.environ, SOURCE_DATE_EPOCH="1"))
            output = f"g{len(heads)}.csv"
            self.redact("2", source="f.csv", output=output)
            self.assertEqual(self.verify(output)["verdict"], "redacted")
            heads.append(self.read(output + ".mlss").partition(b"data")[0])
        self.assertEqual(heads[0], heads[1])

    def test_any_number_in_steps_whatever_d_is(self):
        self.sign("f", "-d", 1, "--redactable")
        self.assertEqual(self.verify("f")["verdict"], "intact")
        self.redact("3,7-60")
        self.redact("60-61,100", source="g", output="h")
        report = self.verify("h")
        self.assertEqual((report["verdict"], report["blocks"]["proven"]), ("redacted", 43))
        self.assertEqual(places(report), [("redacted", "line 3"), ("redacted", "lines 7-61"),
                                          ("redacted", "line 100")])
        self.mlss("verify", "-p", "k.pub", "h", code=1)
        self.mlss("verify", "-p", "k.pub", "--accept", "redacted", "h")
        self.assertEqual(self.read("f"), "".join(LINES).encode())

    def test_a_redacted_place_holds_the_blank_and_no_other_does(self):
        self.sign("f", "-d", 2, "--redactable")
        self.redact("41-50")
        lines = self.read("g").decode().splitlines(keepends=True)
        lines[40], lines[4], lines[69] = LINES[40], lines[41], "changed\n"
        self.write("g", "".join(lines))
        report = self.verify("g")
        self.assertEqual((report["verdict"], report["located"]), ("modified", "exact"))
        self.assertEqual(places(report), [("modified", "line 5"), ("modified", "line 41"),
                                          ("redacted", "lines 42-50"), ("modified", "line 70")])

    def test_the_copy_is_saved_as_the_original_was(self):
        self.write("f", "\ufeffa\r\nsecret\r\nlast".encode("utf-16-be"))
        self.sign("f", "--redactable", "--armor")
        self.redact("2-3")
        self.assertEqual(self.read("g"), "\ufeffa\r\n[REDACTED]\r\n[REDACTED]".encode("utf-16-be"))
        self.assertTrue(self.read("g.mlss").startswith(b"-----BEGIN"))
        self.assertEqual(self.verify("g")["verdict"], "redacted")

    def test_the_cost_grows_with_log_n(self):
        self.write("f", "x\n" * 65536)
        self.sign("f", "--redactable", "--no-align")
        self.redact("5,30000,60000")
        self.assertLess(len(self.read("g.mlss")) - len(self.read("f.mlss")), 3 * 17 * 32)

    def test_refusals_leave_nothing(self):
        self.sign("f")
        self.assertIn("not redactable", self.redact("1", code=2).err)
        self.sign("f", "--redactable")
        self.redact("1", output="f", code=2)
        self.assertIn("no block 101", self.redact("101", code=2).err)
        self.write("f", "".join(LINES[1:]))
        self.assertIn("does not match", self.redact("1", code=2).err)
        self.assertEqual(places(self.verify("f")), [("deleted", "before line 1")])
        self.assertEqual(sorted(os.listdir(self.dir)), ["f", "f.mlss", "k.key", "k.pub"])
