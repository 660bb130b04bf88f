"""verify --report: a folder as a tree."""

import shutil
import unittest

from report.page import PageCase, cells
from support import MINIMAL


def outline(branch):
    """A file is its line, and a folder is (its line, what it holds)."""
    found = []
    for item in cells(branch):
        if item.all("details"):
            summary, inside = cells(cells(item)[0])
            found.append((summary.text, outline(inside)))
        else:
            found.append(item.text.strip())
    return found


@unittest.skipIf(MINIMAL, "needs the tree splitter")
class Folders(PageCase):
    def signed(self, *names):
        for name in names:
            self.write(f"tree/{name}", f"old {name[-9:]}")
        self.sign("tree", "-d", "all")

    def tree(self):
        return self.page("tree").one("ul", **{"class": "tree"})

    def test_files_stand_in_their_folders(self):
        self.signed("<a>", "same/x", "src/lib/deep/b", "src/lib/deep/c", "src.txt", "src/z")
        self.write("tree/<a>", "longer than it was")
        self.write("tree/src/new", "x" * 2048)
        shutil.rmtree(self.dir / "tree/src/lib")
        (self.dir / "tree/src.txt").unlink()
        self.assertEqual(outline(self.tree()),
                         ["modified <a> size 18, was 7",
                          ("src/ 1 inserted 2 deleted",
                           [("lib/deep/ 2 deleted", ["deleted b", "deleted c"]),
                            "inserted new (2 KiB)"]),
                          "deleted src.txt"])

    def test_a_removed_folder_does_not_hide_an_edit(self):
        self.signed(*(f"cache/{n}" for n in range(1100)), "src/main")
        shutil.rmtree(self.dir / "tree/cache")
        self.write("tree/src/main", "new")
        tree = self.tree()
        cache, source = outline(tree)
        self.assertEqual((cache[0], len(cache[1]), cache[1][-1]),
                         ("cache/ 1,100 deleted", 1001, "and 100 more"))
        self.assertEqual(source, ("src/ 1 modified", ["modified main size 3, was 12"]))
        self.assertEqual(["open" in folder.attributes for folder in tree.all("details")],
                         [False, True])

    def test_depth_is_bounded(self):
        self.signed("keep")
        for depth in range(1, 31):
            self.write("tree/" + "d/" * depth + "f", "new")
        tree = self.tree()
        self.assertEqual(len(tree.all("details")), 12)
        self.assertIn("d/" * 18 + "f", [label.text for label in tree.all(**{"class": "label"})])


if __name__ == "__main__":
    unittest.main()
