"""`verify -- *` in a folder where each signature stands beside its data."""

import json
import unittest

from support import MINIMAL, Case


class Glob(Case):
    def setUp(self):
        super().setUp()
        for name in ("a", "-b", "folder/c"):
            self.write(name, "one\ntwo\n")
        self.mlss("sign", "-k", "k.key", "--", "a", "-b")

    def checked(self, *names, code=0):
        done = self.mlss("verify", "-p", "k.pub", "--json", "--", *names, code=code)
        return [json.loads(line)["input"] for line in done.out.splitlines()]

    def test_a_signature_is_skipped_when_its_data_is_named(self):
        self.assertEqual(self.checked("-b", "-b.mlss", "a.mlss", "./a"), ["-b", "./a"])
        self.write("a", "one\n2\n")
        self.assertEqual(self.checked("a", "a.mlss", code=1), ["a"])

    def test_one_whose_data_is_gone_is_an_error(self):
        (self.dir / "a").unlink()
        self.assertEqual(self.checked("-b", "-b.mlss", "a.mlss", code=2), ["-b", "a.mlss"])

    def test_one_that_is_signed_itself_is_checked(self):
        self.sign("a.mlss")
        self.assertEqual(self.checked("a", "a.mlss", "a.mlss.mlss"), ["a", "a.mlss"])

    @unittest.skipIf(MINIMAL, "needs folders")
    def test_a_folders_signature(self):
        self.sign("folder")
        self.assertEqual(self.checked("folder/", "folder.mlss"), ["folder/"])
