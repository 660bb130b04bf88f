"""Signatures that earlier builds made must verify, and locate a known edit, for good.

tests/golden/add.py describes the cases.
"""

import json
import re
import sys
import tempfile
import unittest
from pathlib import Path

import oracle
from oracle import mlss_verify
from oracle.envelope import open_envelope
from oracle.scheme import piece_tests
from support import MINIMAL, ROOT, SANITIZED, Case

sys.path.append(str(ROOT / "tests" / "golden"))
import layout  # noqa: E402

NOT_IN_MINIMAL = {"xml", "sections", "sqlite", "tiles", "tree", "pdf", "office", "archive"}
SIGNATURES = {name: oracle.Signature(open_envelope(layout.signature_of(name).read_bytes()))
              for name in layout.CASES}
CASES = {name: case for name, case in layout.CASES.items()
         if not (MINIMAL and SIGNATURES[name].splitter in NOT_IN_MINIMAL)}


def cases_with(field):
    return [name for name, case in CASES.items() if field in case]


def unedited(case):
    return ("redacted", case["redacted"]) if "redact" in case else ("intact", [])


def edited(case):
    return case.get("verdict", "modified"), case["changes"]


def findings(report):
    return report["verdict"], [[change["kind"], change["signed"], change["label"]]
                               for change in report["changes"]]


def blocks_of(changes, kind):
    return {j for change in changes if change[0] == kind
            for j in range(change[1][0] - 1, change[1][1])}


def splits_itself(signature):
    return (signature.splitter in mlss_verify.SPLIT and "compression" not in signature.traits
            and not signature.flags & mlss_verify.UNORDERED)


class Golden(Case):
    def lay_out(self, name, **options):
        """The case's input, with its signature beside it."""
        path = layout.lay_out(name, Path(tempfile.mkdtemp(dir=self.dir)), **options)
        Path(f"{path}.mlss").write_bytes(layout.signature_of(name).read_bytes())
        return path

    def run_verify(self, name, *args):
        done = self.mlss("verify", "--json", "-p", layout.public_key_of(name), *args, code=None)
        self.assertIn(done.returncode, (0, 1), done.out + done.err)
        return [json.loads(line) for line in done.out.splitlines()]

    def reports(self, inputs):
        """Maps names of cases to reports. Under an emulator, starting mlss is what takes time."""
        reports, batches = {}, {}
        for name, path in inputs.items():
            if CASES[name].get("digests"):
                [reports[name]] = self.run_verify(name, "--digests", "-s", f"{path}.mlss", path)
            else:
                batches.setdefault(layout.public_key_of(name), []).append(name)
        for names in batches.values():
            reports.update(zip(names, self.run_verify(names[0], *map(inputs.get, names))))
        self.assertEqual(set(reports), set(inputs))
        return reports

    def test_each_verifies(self):
        for name, report in self.reports({name: self.lay_out(name) for name in CASES}).items():
            with self.subTest(name):
                self.assertEqual(findings(report), unedited(CASES[name]))
                comment = re.search(r"--comment=(\S+)", CASES[name]["sign"])
                self.assertEqual(report["comment"], comment and comment[1])
                self.assertEqual(report["time"], layout.MANIFEST["signed at"])

    def test_each_locates_its_edit(self):
        inputs = {name: self.lay_out(name, edited=True) for name in CASES}
        for name, report in self.reports(inputs).items():
            with self.subTest(name):
                self.assertEqual(findings(report), edited(CASES[name]))

    def test_damage_that_does_not_parse_is_located_by_byte_range(self):
        inputs, expected = {}, {}
        for name in cases_with("unparsable"):
            inputs[name] = path = self.lay_out(name)
            before = path.read_bytes()
            after = layout.replace_once(before, *CASES[name]["unparsable"], "utf-8")
            path.write_bytes(after)
            [at] = [i for i, byte in enumerate(after) if byte != before[i]]
            size = SIGNATURES[name].piece_size
            self.assertLess(size, len(after))
            start = at // size * size
            expected[name] = [("modified", start, min(size, len(after) - start))]
        found = {name: [(change["kind"], change["offset"], change["length"])
                        for change in report["changes"]]
                 for name, report in self.reports(inputs).items()}
        self.assertEqual(found, expected)

    def test_shard_files_still_open(self):
        for name in cases_with("shards"):
            [report] = self.run_verify(name, "--digests", "-s", layout.signature_of(name),
                                       *layout.shards_of(name))
            self.assertEqual(report["verdict"], "intact", name)

    def test_an_old_signature_can_still_be_redacted(self):
        self.mlss("redact", "--blocks=5", "-o", "copy", self.lay_out("redactable"))
        [report] = self.run_verify("redactable", "copy")
        self.assertEqual(findings(report), ("redacted", [["redacted", [5, 5], "line 5"]]))

    def test_the_encrypted_key_still_opens(self):
        self.write("f", "text\n")
        self.write("passphrase", layout.MANIFEST["passphrase"])
        self.mlss("sign", "-k", layout.FROZEN / "test.key", "--passphrase-file=passphrase", "f")
        self.mlss("verify", "-p", layout.FROZEN / "test.pub", "f")

    @unittest.skipIf(MINIMAL or SANITIZED, "it does not run the command, so one build will do")
    def test_the_oracle_reads_them(self):
        for name, case in CASES.items():
            with self.subTest(name):
                signature = oracle.open_signature(layout.signature_of(name).read_bytes(),
                                                  layout.public_key_of(name).read_bytes())
                if splits_itself(signature):
                    self.check_with_oracle(name, case, signature)
                if signature.splitter != "blocks":
                    self.check_as_a_recipient(name, case, signature)
                if signature.piece_matrix:
                    data = self.lay_out(name).read_bytes()
                    self.assertEqual(piece_tests(signature, data), signature.piece_tests)

    def check_as_a_recipient(self, name, case, signature):
        report = mlss_verify.check(signature, str(self.lay_out(name)))
        self.assertIn(report.verdict, ("redacted", "modified") if "redact" in case else ("intact",))
        report = mlss_verify.check(signature, str(self.lay_out(name, edited=True)))
        verdict, changes = edited(case)
        self.assertIn(report.verdict, (verdict, "modified"))
        if signature.splitter == "tree":
            self.assertEqual({change.label.partition(" (")[0] for change in report.changes},
                             {label for _, _, label in changes})
        elif splits_itself(signature) and signature.splitter not in ("csv", "cells"):
            self.assertEqual(report.verdict, verdict)
            self.assertEqual([(change.kind, change.label) for change in report.changes],
                             [(kind, label) for kind, _, label in changes])

    def check_with_oracle(self, name, case, signature):
        data = self.lay_out(name).read_bytes()
        reading = oracle.Reading(signature, data)
        self.assertEqual(reading.tests(), signature.tests)
        if signature.hint:
            c, bits = int.from_bytes(signature.hint[:4], "big"), signature.hint[4]
            self.assertEqual(reading.hints(c, bits), signature.hint)
        if signature.parity:
            self.assertTrue(signature.wide.are_those_of(reading.candidates()))
            self.assertTrue(signature.parity.is_that_of(reading.candidates()))
        self.assertEqual(oracle.verify(signature, data).verdict, unedited(case)[0])
        verdict, changes = edited(case)
        outcome = oracle.verify(signature, self.lay_out(name, edited=True).read_bytes())
        self.assertEqual(outcome.verdict, verdict)
        # Like the paper, the oracle does not follow blocks that have shifted.
        if not any(kind in ("inserted", "deleted") for kind, _, _ in changes):
            self.assertEqual(outcome.suspects, blocks_of(changes, "modified"))
            self.assertEqual(outcome.filled, blocks_of(changes, "filled"))
            self.assertEqual(outcome.redacted, blocks_of(changes, "redacted"))

    def choices(self, option):
        """The names that the command offers when it refuses a value."""
        refusal = self.sign(self.write("f", "text\n"), option, "?", code=2).err
        offered = re.search(r"; (?:use|choose from|choose one of:) (.*)", refusal)
        self.assertTrue(offered, refusal)
        return set(re.split(", | or ", offered[1]))

    def test_everything_that_can_be_signed_has_a_case(self):
        frozen = SIGNATURES.values()
        self.assertEqual(self.choices("--cff") - {"best", "paper"}, {s.matrix.name for s in frozen})
        self.assertEqual(self.choices("--hash"), {s.hash for s in frozen})
        self.assertLessEqual(self.choices("--split") - {"auto"}, {s.splitter for s in frozen})


if __name__ == "__main__":
    unittest.main()
