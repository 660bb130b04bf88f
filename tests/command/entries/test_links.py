"""Symbolic links in a folder, and what else the signer is told about one."""

import os
import shutil

from support import Case, places

OUT = "out of the folder, and"


class Folder(Case):
    def link(self, links):
        for name, target in links.items():
            path = self.dir / "t" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_symlink():
                path.unlink()
            path.symlink_to(target)

    def setUp(self):
        super().setUp()
        for name in "t/file", "t/sub/file", "store/a", "store/deep/b":
            self.write(name, name)

    def shards(self, *args):
        for i in 1, 2:
            self.mlss("digest", f"--shard={i}/2", "-o", f"part{i}", *args, "t")


class Notices(Folder):
    def test_which_links_lead_out(self):
        self.link({"sub/up": ".."})
        real = self.dir.resolve()
        for target, outward in [
                ("file", 0), ("sub/../file", 0), ("missing", 0), ("x", 0), (".", 0),
                ("../t/file", 0), (f"{real}/t/sub", 0), (f"../../{real.name}/t", 0),
                ("sub/up/sub/up/file", 0), ("/../" + str(real / "t/file"), 0),
                ("../store/a", 1), ("..", 1), ("/", 1), ("../missing", 1), ("../tt", 1),
                (f"{real}/store", 1), ("sub/up/../store", 1), ("missing/../../store", 1)]:
            with self.subTest(target=target):
                self.link({"x": target})
                said = "1 link leads out of the folder, and its content is not signed"
                self.assertEqual(self.sign("t").out.count(said), outward)
                self.assertEqual(self.verify("t")["detail"], said if outward else None)

    def test_chains_count_and_changes_do_not_hide_them(self):
        self.link({"a": "b", "b": "../store", "sub/c": "../a/deep/b"})
        self.assertIn("3 links lead " + OUT, self.sign("t").out)
        self.assertIn("3 links lead " + OUT, self.mlss("verify", "-p", "k.pub", "t").out)
        self.write("t/file", "other")
        self.assertIn("3 links lead " + OUT, self.verify("t")["detail"])

    def test_a_link_to_what_is_excluded(self):
        self.link({"x": "sub/file"})
        self.assertIn("1 link leads to what is excluded", self.sign("t", "--exclude=sub/").out)
        self.assertIn("1 link leads to what is excluded", self.verify("t")["detail"])

    def test_shards_carry_the_count(self):
        self.link({"x": "../store/a", "y": "file"})
        self.shards()
        said = "1 link leads " + OUT
        self.assertIn(said, self.sign("part1", "part2", "--digests", "-o", "t.mlss").out)
        self.assertIn(said, self.verify("part1", "part2", "--digests", "-s", "t.mlss")["detail"])

    def test_a_folder_with_no_file_gets_a_warning(self):
        (self.dir / "empty").mkdir()
        for quiet in [], ["-q"]:
            self.assertIn("warning: no file is signed", self.sign("empty", *quiet).err)
            self.assertIn("not excluded", self.sign("t", "--exclude=file", *quiet).err)
            self.assertEqual(self.sign("t", *quiet).err, "")

    def test_git_is_mentioned(self):
        self.assertNotIn(".git", self.sign("t").out)
        self.write("t/sub/.git/HEAD", "ref")
        self.assertIn("--exclude .git", self.sign("t").out)
        self.assertNotIn(".git", self.sign("t", "--exclude=.git").out)


class Following(Folder):
    def test_the_content_is_signed_and_the_verifier_follows(self):
        self.link({"a": "../store/a", "d": "../store/deep", "again": "sub"})
        self.assertNotIn("note", self.sign("t", "--follow-links").out)
        self.assertEqual(self.inspect("t.mlss")["flags"], ["follow-links"])
        shutil.copytree(self.dir / "t", self.dir / "copy")
        for name in "t", "copy":
            self.assertEqual(self.verify(name, "-s", "t.mlss")["verdict"], "intact")
        self.write("store/deep/b", "STORE/deep/b")
        self.write("store/deep/new", "")
        os.remove(self.dir / "store/a")
        self.assertEqual(places(self.verify("t")),
                         [("modified", "a"), ("modified", "d/b"), ("inserted", "d/new")])

    def test_loops_and_dead_ends_stay_links(self):
        self.link({"self": "self", "here": ".", "top": "/", "up": "..", "sub/up": "..",
                   "gone": "missing", "through": "file/x", "d": "../store/deep",
                   "../store/deep/back": "../../t"})
        self.assertIn("8 links lead nowhere or in a loop", self.sign("t", "--follow-links").out)
        self.assertEqual(self.verify("t")["blocks"]["signed"], 11)
        self.link({"here": "./"})
        self.assertEqual(places(self.verify("t")), [("modified", "here")])

    def test_excludes_match_the_path_through_the_link(self):
        self.link({"d": "../store", "e": "../store"})
        self.sign("t", "--follow-links", "--exclude=d/deep", "--exclude=e/")
        self.write("store/deep/b", "other")
        self.assertEqual(self.verify("t")["verdict"], "intact")

    def bomb(self, levels):
        self.link({"bomb": "../b0"})
        self.link({f"../b{k}/{name}": f"../b{k + 1}" for k in range(levels) for name in "xy"})

    def test_a_bomb_of_names_is_refused(self):
        self.sign("t", "--follow-links")
        self.bomb(30)
        for k in range(2000):
            self.write(f"b30/{k}", "")
        self.assertIn("multiply", self.sign("t", "--follow-links", code=2).err)
        self.assertIn("multiply", self.mlss("verify", "-p", "k.pub", "t", code=2).err)

    def test_a_bomb_of_bytes_is_refused(self):
        self.bomb(8)
        large = self.write("b8/large", "")
        self.sign("t", "--follow-links")
        os.truncate(large, 1 << 30)
        self.assertIn("multiply", self.sign("t", "--follow-links", code=2).err)

    def test_shards_carry_the_choice(self):
        self.link({"a": "../store/a"})
        joined = ("part1", "part2", "--digests")
        self.shards()
        self.sign("t", "-o", "plain.mlss")
        self.assertIn("with --follow-links",
                      self.sign(*joined, "--follow-links", "-o", "t.mlss", code=2).err)
        self.mlss("digest", "--shard=1/2", "-o", "part1", "--follow-links", "t")
        self.assertIn("only one", self.sign(*joined, "-o", "t.mlss", code=2).err)
        self.shards("--follow-links")
        self.sign(*joined, "-o", "t.mlss")
        self.assertEqual(self.inspect("t.mlss")["flags"], ["follow-links"])
        self.assertEqual(self.verify("t")["verdict"], "intact")
        self.assertEqual(self.verify(*joined, "-s", "t.mlss")["verdict"], "intact")
        refusal = self.mlss("verify", "-p", "k.pub", *joined, "-s", "plain.mlss", code=2)
        self.assertIn("without --follow-links", refusal.err)
