"""Extreme inputs and signatures finish, or get a clear refusal, in 1 GiB of address space."""

import hashlib
import resource
import struct
import subprocess
import unittest
import zlib

import png
from support import MINIMAL, SANITIZED, Case, ranges

MAGIC = b"mlss signature\x1a\n"
TAGS = "head keyi note splt trts data side cffm test hint pcff ptst form tree".split()
HUGE = 2**30
DEEP = 10**6


def limit():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))


def varint(*values):
    out = bytearray()
    for value in values:
        while value >= 0x80:
            out.append(value & 0x7F | 0x80)
            value >>= 7
        out.append(value)
    return bytes(out)


def string(data):
    return varint(len(data)) + data


def sized(data):
    return struct.pack(">I", len(data)) + data


def take(data):
    """Splits off a field that starts with its length."""
    end = 4 + struct.unpack_from(">I", data)[0]
    return data[4:end], data[end:]


def matrix(n, d, t, *recipe):
    return {"cffm": struct.pack(">QQ", n, d) + varint(*recipe), "test": bytes(32 * t)}


SPERNER = matrix(HUGE, 1, 33, 2, 33, 16)


@unittest.skipIf(SANITIZED, "sanitizers need terabytes of address space")
class Limited(Case):
    def mlss(self, *args, **options):
        return super().mlss(*args, preexec_fn=limit, **options)

    def refuses(self, cause, *words):
        self.assertRegex(self.mlss(*words, code=2).err, cause)


class HostileSigner(Limited):
    """Authentic signatures that mlss itself would never write."""

    def start(self, name, *args):
        """Signs `name`, and keeps the sections of that signature for `resign` to change."""
        self.name = name
        self.sign(name, *args)
        payload, rest = take(self.read(f"{name}.mlss")[len(MAGIC):])
        self.loose = take(take(rest)[1])[0]
        self.sections = {}
        while payload:
            tag = payload[:4].decode()
            self.sections[tag], payload = take(payload[4:])

    def start_text(self, *args):
        self.write("f", "one\ntwo\nthree\n")
        self.start("f", *args)
        self.write("f", "one\n2\nthree\n")

    def resign(self, **changes):
        sections = {**self.sections, **changes}
        message = MAGIC + sized(b"".join(tag.encode() + sized(sections[tag])
                                         for tag in TAGS if sections.get(tag)))
        self.write("message", message)
        sigma = subprocess.run("openssl pkeyutl -sign -rawin -inkey k.key -in message".split(),
                               cwd=self.dir, check=True, stdout=subprocess.PIPE).stdout
        body = message + sized(sigma) + sized(self.loose)
        self.write(f"{self.name}.mlss", body + hashlib.sha256(body).digest()[:8])

    def is_refused(self, cause):
        self.refuses(cause, "verify", "-p", "k.pub", self.name)

    def proves_nothing(self, n, present):
        report = self.verify(self.name, "--report", "page.html")
        self.assertEqual(report["blocks"], {"signed": n, "proven": 0, "current": present})
        self.assertEqual(ranges(report), [("unproven", [1, present], [1, present]),
                                          ("deleted", [present + 1, n], None)])
        self.assertEqual(self.inspect(f"{self.name}.mlss")["n"], n)

    def test_a_billion_lines(self):
        self.start_text()
        self.resign(**SPERNER)
        self.proves_nothing(HUGE, 3)
        self.write("f", "")
        self.assertEqual(ranges(self.verify("f")), [("deleted", [1, HUGE], None)])

    def test_a_billion_lines_with_hints(self):
        self.start_text()
        self.resign(**SPERNER, hint=struct.pack(">IB", 1, 61) + bytes(8 * 33))
        self.proves_nothing(HUGE, 3)

    def test_a_billion_lines_in_short_rows(self):
        self.start_text()
        self.resign(**matrix(HUGE, 1, 2**16, 3, 2**15, 2))
        self.write("f", "\n" * 100000)
        self.proves_nothing(HUGE, 100000)

    def test_half_a_billion_ones(self):
        self.start_text()
        self.resign(**matrix(2**21, 1, 2**16, 5, 256, 3, 256, 256, 256, 256))
        self.proves_nothing(2**21, 3)

    def test_a_billion_bytes_blocks(self):
        self.start_text("--split", "bytes:16")
        self.resign(**SPERNER, data=struct.pack(">QQ32x", 16 * HUGE, 16))
        self.proves_nothing(HUGE, 1)

    def test_a_billion_pieces(self):
        self.start_text("--split", "csv")
        self.resign(pcff=SPERNER["cffm"], ptst=SPERNER["test"],
                    data=struct.pack(">QQ32x", 256 * HUGE, 256))
        self.write("f", '"never closed')
        self.assertEqual([c["kind"] for c in self.verify("f")["changes"]], ["unproven", "deleted"])

    def test_a_form_of_a_billion_lines(self):
        self.start_text("--editable", "2")
        self.resign(**SPERNER)
        self.proves_nothing(HUGE, 3)

    def test_a_billion_redactable_lines(self):
        self.start_text("--redactable")
        self.loose = b"salt" + sized(take(self.loose[4:])[0])  # without the hints
        self.resign(**SPERNER)
        self.proves_nothing(HUGE, 3)
        for content in ("one\n2\nthree\n", "one\ntwo\nthree\n"):
            self.write("f", content)
            self.refuses("does not match its signature", "redact", "--blocks", 1, "-o", "out", "f")

    def test_more_blocks_than_the_limit(self):
        self.start_text()
        for n in (HUGE + 1, 2**64 - 1):
            self.resign(**matrix(n, 1, 60, 2, 60, 30))
            self.is_refused(f"claims {n} blocks; the limit is {HUGE}")

    def test_more_tests_than_it_holds(self):
        self.start_text()
        for claim in (matrix(HUGE, HUGE, 3, 1), matrix(HUGE, 9, 3, 3, 2**16, 2**16)):
            self.resign(**claim)
            self.is_refused("matrix")

    def test_a_million_tests(self):
        self.start_text()
        self.resign(**matrix(2**20, 2**20, 2**20, 1))
        self.assertEqual(self.verify("f")["blocks"], {"signed": 2**20, "proven": 0, "current": 3})

    def test_a_signature_file_past_the_limit(self):
        self.start_text()
        with open(self.dir / "f.mlss", "ab") as file:
            file.truncate(2**31)
        self.is_refused("too large for a signature")

    @unittest.skipIf(MINIMAL, "needs trees")
    def test_huge_lists_of_names(self):
        def tree(names, size=None):
            return string(b"") + varint(size or len(names)) + string(zlib.compress(names, 1))

        self.write("d/f", "one")
        self.start("d")
        for section, cause in [
                (tree(b"\0\0", 2**40), "claims a size that it cannot have"),
                (tree(varint(2**40) + b"\0"), "too many names"),
                (tree(varint(10**7) + bytes(2**26)), "list of names is broken"),
                (tree(varint(DEEP) + b"da\0\0" * DEEP), "nested too deeply"),
                (tree(varint(1) + b"ff\0\0" + varint(2**62)), "more than the limit")]:
            self.resign(tree=section)
            self.is_refused(cause)


class HostileInput(Limited):
    def check(self, name, tame, hostile, split, cause):
        """The splitter refuses the input, `auto` signs it another way, and a verifier says why."""
        self.write(name, tame)
        self.sign(name, "-o", "tame.mlss")
        self.assertEqual(self.inspect("tame.mlss")["split"].split(":")[0], split)
        self.write(name, hostile)
        self.refuses(cause, "sign", "-k", "k.key", "--split", split, name)
        done = self.sign(name)
        self.assertRegex(done.out + done.err, cause)
        self.assertEqual(self.verify(name)["verdict"], "intact")
        report = self.verify(name, "-s", "tame.mlss", "--report", "page.html")
        self.assertEqual(report["verdict"], "modified")
        self.assertRegex(report["detail"], cause)

    def test_deep_json(self):
        self.check("a.json", "[1]", "[" * DEEP + "]" * DEEP, "json", "deep")
        self.check("a.json", "[1]", '{"a":' * DEEP + "1" + "}" * DEEP, "json", "deep")

    @unittest.skipIf(MINIMAL, "needs xml")
    def test_deep_xml(self):
        self.check("a.xml", "<a/>", "<a>" * DEEP + "</a>" * DEEP, "xml", "deep")

    @unittest.skipIf(MINIMAL, "needs xml")
    def test_entity_bombs(self):
        laughs = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
        for body in ("<a>&e12;</a>", '<a b="&e12;"/>'):
            self.check("a.xml", "<a/>", f'<!DOCTYPE a [<!ENTITY e0 "ha">{laughs}]>{body}', "xml",
                       "entit")
        wide = f'<!DOCTYPE a [<!ENTITY e "{"x" * DEEP}">]><a>{"&e;" * DEEP}</a>'
        self.check("a.xml", "<a/>", wide, "xml", "entit")

    @unittest.skipIf(MINIMAL, "needs tiles")
    def test_png_bombs(self):
        tame = png.write([[(1, 2, 3)]])
        for side in (2**16, 2**31 - 1):
            bomb = png.assemble(side, side, png.GREY, 1, zeros_deflated(512))
            self.check("a.png", tame, bomb, "tiles", "limit")


def zeros_deflated(mebibytes):
    """A zlib stream of zeros. After a full flush, each mebibyte deflates to the same bytes."""
    packer = zlib.compressobj(9, wbits=-15)
    piece = packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)
    checksum = (mebibytes * 2**20 % 65521) << 16 | 1
    return b"\x78\xda" + piece * mebibytes + packer.flush() + struct.pack(">I", checksum)


class LongLine(Limited):
    SIZE = 2 * 10**9

    def sparse(self, name):
        with open(self.write(name, b"[" + b"1" * 2**17), "ab") as file:
            file.truncate(self.SIZE)

    def test_as_a_line(self):
        self.sparse("f")
        self.sign("f", "--split", "lines")
        self.assertEqual(self.inspect("f.mlss")["n"], 1)
        with open(self.dir / "f", "r+b") as file:
            file.write(b"]")
        with subprocess.Popen(["cat", self.dir / "f"], stdout=subprocess.PIPE) as feeder:
            report = self.verify("-", "-s", "f.mlss", stdin=feeder.stdout)
        self.assertEqual([(c["kind"], c["label"], c["length"]) for c in report["changes"]],
                         [("modified", "line 1", self.SIZE)])

    def test_as_a_document(self):
        for split in ("json", "csv"):
            name = f"a.{split}"
            self.write(name, "[1]\n")
            self.sign(name, "-o", "tame.mlss")
            self.sparse(name)
            cause = "does not fit in memory"
            self.refuses(f"{name}.*{cause}.*--split", "sign", "-k", "k.key", name)
            self.refuses(f"{name}.*{cause}", "verify", "-p", "k.pub", "-s", "tame.mlss", name)
        self.assertEqual(self.verify(name, "-s", "tame.mlss", "--no-locate")["verdict"], "modified")
