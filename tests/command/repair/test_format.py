"""Frozen recovery data still repairs, and is what docs/format/repair.md says."""

import os
import shutil
import struct
import sys

import oracle
from oracle.envelope import open_envelope
from repair.common import RepairCase, noise, spliced
from support import MINIMAL, ROOT

sys.path.append(str(ROOT / "tests" / "golden"))
import layout  # noqa: E402

WORD = (1 << 64) - 1


def checksum(data):
    total = 0
    for [word] in struct.iter_unpack(">Q", data):
        x = (word ^ word >> 32) * 0xBF58476D1CE4E5B9 & WORD
        total = total * 0x9E3779B97F4A7C15 + (x ^ x >> 32) & WORD
    return total


def slices(string, size):
    padded = string.ljust(size, b"\0")
    return [padded[min(at, len(padded) - size):][:size] for at in range(0, len(string), size)]


def table(string, size):
    return b"".join(struct.pack(">Q", checksum(one)) for one in slices(string, size))


def code_word(number, index):
    z = ((number << 40) + (192 << 32) + index + 1) * 0x9E3779B97F4A7C15 & WORD
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB & WORD
    return z ^ z >> 31


def recovery_file(string, whole, size, shares, parts, part_size):
    cells = [0] * (shares * parts * part_size)
    for k, one in enumerate(slices(string, size)):
        share = (code_word(0, k) >> 32) * shares >> 32
        for p in range(parts):
            pick = (code_word(1 + p // 5, k) >> 12 * (p % 5) & 4095) * part_size >> 12
            cells[(p * part_size + pick) * shares + share] ^= int.from_bytes(one, "big")
    cells = [cell for q, cell in enumerate(cells)
             if q // shares < part_size or q // shares % part_size < part_size - 1]
    sums = table(string, size)
    pages = [sums[at:at + 128].ljust(128, b"\0") for at in range(0, len(sums), 128)]
    file = bytearray()
    for body in [None, *pages, None, *(cell.to_bytes(size, "big") for cell in cells), *pages, None]:
        body = body or struct.pack(">15sBQ32sQIIBI51x", b"mlss recovery\x1a\n", 1, len(file), whole,
                                   len(string), size, shares, parts, part_size)
        check = checksum(body) + (len(file) ^ int.from_bytes(whole[:8], "big")) & WORD
        file += body + struct.pack(">Q", check)
    return file


def string_of(path):
    if not path.is_dir():
        return path.read_bytes()
    entries = sorted(path.iterdir(), key=os.fsencode)
    own = [os.fsencode(os.readlink(e)) if e.is_symlink() else e.read_bytes() if e.is_file() else b""
           for e in entries]
    return b"".join(own + [string_of(e) for e in entries if e.is_dir() and not e.is_symlink()])


class Format(RepairCase):
    def assert_as_specified(self, recovery, signature, path):
        whole = oracle.Signature(open_envelope(signature)).whole
        shape = struct.unpack_from(">IIBI", recovery, 64)
        self.assertTrue(recovery == recovery_file(string_of(path), whole, *shape))
        return shape

    def test_golden_files(self):
        names = [name for name, case in layout.CASES.items()
                 if "recovery" in case and not (MINIMAL and "tree" in case["sign"])]
        self.assertTrue(names)
        for name in names:
            signed, changed = self.dir / name / "signed", self.dir / name / "changed"
            signed.mkdir(parents=True)
            changed.mkdir()
            original, signature = layout.lay_out(name, signed), layout.signature_of(name)
            self.assert_as_specified(layout.recovery_of(name).read_bytes(), signature.read_bytes(),
                                     original)
            self.mlss("repair", "-p", layout.public_key_of(name), "-s", signature, "-o",
                      signed / "out", layout.lay_out(name, changed, edited=True))
            self.assertEqual(string_of(signed / "out"), string_of(original))

    def test_the_golden_table_of_slices(self):
        data = (layout.INPUTS / "stock.json").read_bytes()
        signature = shutil.copy(layout.signature_of("json-slices"), self.dir / "f.mlss")
        self.assertEqual(oracle.Signature(open_envelope(self.read(signature))).slices,
                         struct.pack(">I", 512) + table(data, 512))
        self.assert_repairs("f", data, spliced(data, range(20, len(data), 200)),
                            spliced(data, range(120, len(data), 200)),
                            args=["-p", layout.public_key_of("json-slices")])

    def test_several_shares(self):
        self.signed("f", noise(180000), "--recovery=200%")
        shape = self.assert_as_specified(self.read("f.mlss-recovery"), self.read("f.mlss"),
                                         self.dir / "f")
        self.assertGreater(shape[1], 1)
