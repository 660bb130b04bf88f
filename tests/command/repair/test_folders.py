"""Repair of a folder."""

import os
import shutil
import socket
import unittest

from repair.common import RepairCase, gaps, noise, overwritten, spliced
from support import MINIMAL

BIG = noise(300000)


@unittest.skipIf(MINIMAL, "needs tree")
class Folders(RepairCase):
    def setUp(self):
        super().setUp()
        self.tree = self.dir / "t"
        for k in range(150):
            self.write(f"t/d{k % 5}/f{k}", noise(k * 37, k))
        self.write("t/big", BIG)
        self.write("t/run", "#!/bin/sh\n").chmod(0o755)
        (self.tree / "empty").mkdir()
        (self.tree / "link").symlink_to("d0/f5")
        os.mkfifo(self.tree / "fifo")

    def copy(self, name):
        shutil.copytree(self.tree, self.dir / name, symlinks=True, ignore=lambda *_: ["fifo"])
        return self.dir / name

    def assert_rebuilt(self, *args):
        self.repair("t", *args)
        self.assertEqual(self.verify("out", "-s", "t.mlss")["verdict"], "intact")
        shutil.rmtree(self.dir / "out")

    def test_from_recovery_data(self):
        self.sign("t", "--recovery=8%")
        for name in ("d1/f101", "d4/f9", "link", "fifo", "run"):
            (self.tree / name).unlink()
        (self.tree / "empty").rmdir()
        (self.tree / "d2").rename(self.tree / "moved")
        self.write("t/d0/added", "new")
        self.write("t/big", spliced(BIG, [7, 99999, 250000]))
        self.assert_rebuilt()

    def test_from_recovery_data_alone(self):
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(self.tree / "socket"))
        self.sign("t", "--recovery=200%")
        shutil.rmtree(self.tree)
        self.assert_rebuilt()

    def test_from_two_bad_copies(self):
        one, other = self.copy("one"), self.copy("other")
        shutil.rmtree(one / "d1")
        (one / "big").write_bytes(overwritten(BIG, [70000]))
        (one / "d3/f3").rename(one / "renamed")
        shutil.rmtree(other / "d2")
        (other / "d3/f3").unlink()
        (other / "big").write_bytes(b"shifted" + BIG[:5] + BIG[6:])
        for strength in ([], ["-d2"], ["-dall"]):
            self.sign("t", *strength)
            self.tree.rename(self.dir / "away")
            self.assert_rebuilt("--from=one", "--from=other")
            (self.dir / "away").rename(self.tree)

    def test_partial(self):
        self.sign("t")
        (self.tree / "d1/f1").unlink()
        (self.tree / "link").unlink()
        self.write("t/big", overwritten(BIG, [70000]))
        self.assertIsNone(self.repair("t", code=1)["output"])
        result = self.repair("t", "--partial", code=1)
        self.assertEqual(gaps(result), [("big", 65536, 131071), ("link", 0, 4), ("d1/f1", 0, 36)])
        self.assertTrue(result["proven"])
        self.assertTrue(self.read("out/big") == BIG[:65536] + bytes(65536) + BIG[131072:])
        changes = self.verify("out", "-s", "t.mlss")["changes"]
        self.assertEqual({change["label"] for change in changes}, {"big", "link", "d1/f1"})

    def test_links_are_made_and_never_followed(self):
        self.write("outside/f0", "mine")
        (self.tree / "a-way-out").symlink_to(self.dir / "outside")
        self.sign("t", "--recovery=60%")
        shutil.rmtree(self.tree / "d0")
        (self.tree / "d0").symlink_to(self.dir / "outside")
        self.assert_rebuilt()
        self.assertEqual([(p.name, p.read_text()) for p in (self.dir / "outside").iterdir()],
                         [("f0", "mine")])

    def test_followed_links_come_back_as_files_and_excludes_stay_out(self):
        self.sign("t", "--recovery=5%", "--follow-links", "--exclude=d1")
        (self.tree / "d0/f5").unlink()
        self.repair("t")
        self.assertEqual(self.read("out/link"), noise(5 * 37, 5))
        self.assertFalse((self.dir / "out/link").is_symlink() or (self.dir / "out/d1").exists())

    def test_the_output_is_new_and_outside(self):
        self.sign("t")
        self.copy("other")
        (self.dir / "there").mkdir()
        for output, why in (("t/out", "inside"), ("other/out", "inside"), ("there/", "exists")):
            done = self.mlss("repair", "-p", "k.pub", "--from=other", "-o", output, "t", code=2)
            self.assertIn(why, done.err)
