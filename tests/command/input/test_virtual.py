"""Files under /sys and /proc, whose stated size is not their length."""

import shutil
import unittest
from pathlib import Path

from support import MINIMAL, Case, places

FILES = [path for path in map(Path, ["/sys/devices/system/cpu/online", "/proc/version",
                                     "/proc/sys/kernel/pid_max"]) if path.exists()]


@unittest.skipUnless(FILES, "there is no /sys and no /proc")
class Virtual(Case):
    def test_a_file_is_signed_as_what_it_reads(self):
        for path in FILES:
            self.write("copy", path.read_bytes())
            self.mlss("digest", "--shard=1/1", "-o", "shard", path)
            for source in [path], [path, "--split=bytes"], ["shard", "--digests"]:
                self.sign(*source, "-o", "s.mlss")
                for name in path, "copy":
                    self.assertEqual(self.verify(name, "-s", "s.mlss")["verdict"], "intact")

    @unittest.skipIf(MINIMAL, "it has no folders")
    def test_in_a_folder(self):
        (self.dir / "t").mkdir()
        for path in FILES:
            (self.dir / "t" / path.name).symlink_to(path)
            self.write("copy/" + path.name, path.read_bytes())
        self.sign("t", "--follow-links")
        for name in "t", "copy":
            self.assertEqual(self.verify(name, "-s", "t.mlss")["verdict"], "intact")
        self.write("copy/" + FILES[0].name, "")
        self.assertEqual(places(self.verify("copy", "-s", "t.mlss")), [("modified", FILES[0].name)])

    @unittest.skipIf(MINIMAL, "it has no folders")
    def test_a_folder_of_them(self):
        folder = Path("/sys/devices/system/cpu/cpu0/topology")
        if not folder.exists():
            self.skipTest("there is no such folder")
        shutil.copytree(folder, self.dir / "copy")
        self.sign(folder, "-o", "s.mlss")
        for name in folder, "copy":
            self.assertEqual(self.verify(name, "-s", "s.mlss")["verdict"], "intact")
