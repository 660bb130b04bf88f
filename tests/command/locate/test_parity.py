"""--changes, and the default signature, on each kind of input."""

import hashlib
import json
import random
import unittest

import oracle
from support import MINIMAL, Case, places, ranges

LINES = [f"line {number}\n" for number in range(3000)]


def changed(lines, numbers):
    return "".join("changed " + line if at in numbers else line for at, line in enumerate(lines))


def blocks_in(report, kind):
    return {j - 1 for found, signed, _ in ranges(report) if found == kind
            for j in range(signed[0], signed[1] + 1)}


class Choosing(Case):
    def signed(self, count, *args):
        self.write("f", "".join(f"{number}\n" for number in range(count)))
        done = self.sign("f", *args)
        return self.inspect("f.mlss"), done

    def test_the_default_grows_with_the_input(self):
        for count, changes in (1000, 64), (6400, 200), (50_000, 1000):
            info, done = self.signed(count)
            self.assertEqual((info["d"], info["changes"]), (8, changes))
            self.assertIn(f"up to {changes:,} changes", done.out)

    def test_a_small_input_gets_a_digest_for_each_block(self):
        info, done = self.signed(300)
        self.assertEqual((info["construction"], info["changes"]), ("identity", 300))
        self.assertIn("any number", done.out)
        self.assertRegex(self.mlss("inspect", "f.mlss").out, "changes +any number")

    def test_the_papers_options_bring_no_parity(self):
        for args in ("-d", 8), ("--cff", "rs"), ("--max-size", "20K"):
            self.assertEqual(self.signed(5000, *args)[0]["changes"], 0)

    def test_max_fills_a_size(self):
        info, _ = self.signed(50_000, "--changes", "max", "--max-size", "64K")
        self.assertEqual(info["d"], 8)
        self.assertTrue(63 << 10 < info["size"] <= 64 << 10, info)
        planned = self.mlss("plan", "--json", "-n", 50_000, "--changes", "max",
                            "--max-size", "64K").out
        self.assertEqual(json.loads(planned)["signature_bytes"], info["size"])

    def test_a_costly_d_is_warned_of(self):
        self.assertIn("--changes 200 would take", self.signed(50_000, "-d", 200)[1].err)
        self.assertEqual(self.signed(50_000, "-d", 10)[1].err, "")

    def test_refusals(self):
        self.write("f", "".join(LINES))
        for args, words in ((["--changes=0"], "whole number"), (["--changes=max"], "--max-size"),
                            (["--changes=99999999"], "limit"),
                            (["--changes=900", "--max-size=4K"], "no signature fits")):
            self.assertIn(words, self.sign("f", *args, code=2).err)


class Kinds(Case):
    def setUp(self):
        super().setUp()
        self.some = set(random.Random(1).sample(range(10, 3000), 93))

    def check(self, report, others=()):
        self.assertEqual(report["located"], "exact")
        self.assertEqual(blocks_in(report, "modified"), self.some)
        self.assertEqual({kind for kind, _ in places(report)}, {"modified", *others})

    def check_with_oracle(self, name):
        signature = oracle.open_signature(self.read(name + ".mlss"), self.read("k.pub"))
        outcome = oracle.verify(signature, self.read(name))
        self.assertEqual((outcome.suspects, outcome.wrong), (self.some, self.some))

    def test_lines(self):
        for args in (), ("--no-align",), ("--hash", "sha3-256"), ("--redactable",):
            self.check(self.edited("f", "".join(LINES), changed(LINES, self.some), *args))
            self.check_with_oracle("f")

    def test_bytes(self):
        before = random.Random(2).randbytes(3000 * 16)
        after = bytes(byte ^ (at // 16 in self.some) for at, byte in enumerate(before))
        self.check(self.edited("f", before, after, "--split", "bytes:16"))
        self.check_with_oracle("f")

    def test_a_code_of_several_shares_is_as_the_format_says(self):
        self.write("f", random.Random(5).randbytes(6000))
        self.sign("f", "--split=bytes:1", "--changes=2100", "--cff=sperner")
        signature = oracle.open_signature(self.read("f.mlss"), self.read("k.pub"))
        digests = oracle.Reading(signature, self.read("f")).candidates()
        self.assertEqual(signature.parity.codes[0].shares, 2)
        self.assertTrue(signature.parity.is_that_of(digests))
        self.assertTrue(signature.wide.are_those_of(digests))

    def test_a_form(self):
        after = changed(LINES, self.some | {2, 3})
        self.check(self.edited("f", "".join(LINES), after, "--editable", "1-5"), ["filled"])

    def test_a_form_or_a_redactable_text_that_has_shifted(self):
        after = "".join("new\n" + line if at in self.some else line
                        for at, line in enumerate(LINES))
        for args in ("--editable", "1-5,2000"), ("--redactable",):
            report = self.edited("f", "".join(LINES), after, *args)
            self.assertEqual([kind for kind, _ in places(report)], ["inserted"] * 93)

    def test_a_redacted_copy_keeps_its_parity_and_no_hints_of_its_content(self):
        self.write("f", "".join(LINES))
        self.sign("f", "--redactable")
        self.mlss("redact", "--blocks", "2-4", "-o", "copy", "f")
        signature = oracle.open_signature(self.read("copy.mlss"), self.read("k.pub"))
        self.assertIsNone(signature.loose_wide)
        # All that is signed follows from what the copy shows, so it tells nothing more.
        shown = oracle.Reading(signature, self.read("copy")).candidates()
        self.assertTrue(signature.parity.is_that_of(shown) and signature.wide.are_those_of(shown))
        self.write("copy", changed(self.read("copy").decode().splitlines(True), self.some))
        self.check(self.verify("copy"), ["redacted"])

    def test_a_list_of_digests(self):
        def hexes(text):
            return "".join(hashlib.sha256(line.encode()).hexdigest() + "\n"
                           for line in text.splitlines())

        self.write("list", hexes("".join(LINES)))
        self.sign("list", "--digests", "-o", "s.mlss")
        self.write("list", hexes(changed(LINES, self.some)))
        self.check(self.verify("list", "--digests", "-s", "s.mlss"))

    @unittest.skipIf(MINIMAL, "needs trees")
    def test_neighbours_in_a_folder_and_its_shards(self):
        for number in range(1500):
            self.write(f"d/{number:04}", f"{number:04}")
        self.sign("d")
        self.some = set(range(200, 264))
        for number in self.some:
            self.write(f"d/{number:04}", f"x{number:03}")
        self.check(self.verify("d"))
        self.mlss("digest", "--shard=1/1", "-o", "shard", "d")
        self.check(self.verify("shard", "--digests", "-s", "d.mlss"))


class Repeats(Case):
    def test_edits_in_a_text_that_repeats_itself_are_no_moves(self):
        lines = [f"line {number % 1500}\n" for number in range(150_000)]
        edited = list(lines)
        chosen = sorted(random.Random(1).sample(range(0, len(lines), 40), 900), reverse=True)
        for k, at in enumerate(chosen):
            edited[at] = ("", f"new {k}\n", f"new {k}\n" + lines[at])[k % 3]
        report = self.edited("f", "".join(lines), "".join(edited))
        self.assertEqual((report["located"], report["moved"], len(report["changes"])),
                         ("exact", 0, 900))


class Shifts(Case):
    data = random.Random(3).randbytes(2000 * 256 - 100)

    def test_one_run_inserted_or_removed(self):
        generator = random.Random(4)
        for args in (), ("-d", 8), ("-d", "all"):
            self.write("f", self.data)
            self.sign("f", "--split", "bytes:256", *args)
            for removed, added in (0, 1), (1, 0), (0, 700), (700, 0), (3, 256), (0, 100_000):
                at = generator.randrange(len(self.data) - 2000)
                self.write("f", self.data[:at] + bytes(added) + self.data[at + removed:])
                (self.dir / "kept").unlink(missing_ok=True)
                report = self.verify("f", "--salvage", "kept")
                (change,) = report["changes"]
                start = at // 256 * 256
                end = -(-(at + removed) // 256) * 256
                self.assertEqual((change["kind"], change["offset"], change["length"]),
                                 ("modified", start, end - start + added - removed), args)
                self.assertEqual(self.read("kept"),
                                 self.data[:start] + bytes(end - start) + self.data[end:])

    def test_whole_blocks(self):
        for after, expected in ((self.data[:512] + b"new" + self.data[512:],
                                 [("inserted", "bytes 512-514")]),
                                (self.data[:512] + self.data[1024:], [("deleted", "at byte 512")])):
            report = self.edited("f", self.data, after, "--split", "bytes:256")
            self.assertEqual(places(report), expected)

    def test_with_other_changes_on_both_sides(self):
        after = bytearray(self.data)
        for at in range(1000, len(after), 10_000):
            after[at] ^= 1
        report = self.edited("f", self.data, after[:255_000] + b"x" + after[255_000:],
                             "--split", "bytes:256")
        self.assertEqual((report["located"], report["blocks"]["proven"]), ("exact", 2000 - 53))
