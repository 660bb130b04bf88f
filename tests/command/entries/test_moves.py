"""Directories: moved files and folders, what --accept lets pass, and the counts of files."""

import ctypes.util
import os
import random
import shutil
import unittest

from entries import test_tree
from entries.test_tree import Tree, noise, sha256

# With parity and groups, with the identity matrix, and with groups alone.
SIGNATURES = ((), ("-d", "all"), ("-d", 2))


def story(report):
    return sorted((c["kind"], c["label"], *([c["signed_label"]] if "signed_label" in c else []))
                  for c in report["changes"])


class Moving(Tree):
    def move(self, *names):
        for old, new in zip(names[::2], names[1::2]):
            os.renames(self.dir / "t" / old, self.dir / "t" / new)

    def sign_each_way(self, *args):
        for k, way in enumerate(SIGNATURES):
            self.sign("t", *way, *args, "-o", f"{k}.mlss")

    def expect(self, *changes, ways=(0, 1, 2)):
        for k in ways:
            report = self.verify("t", "-s", f"{k}.mlss")
            self.assertEqual(story(report), sorted(changes), SIGNATURES[k])
        return report


class Moves(Moving):
    def test_a_large_folder_with_changes_inside(self):
        self.folder("old/a", 1500)
        self.folder("old/b/c", 500)
        self.fill({"keep": "1", "old/big": noise(5000)})
        self.sign_each_way("--split", "tree:1K")
        self.move("old", "new")
        report = self.expect(("moved", "new", "old"))
        self.assertEqual(report["changes"][0]["signed"], [2, 2006])
        self.assertEqual(report["changes"][0]["note"], "folder with 2,001 unchanged files")
        self.flip("new/a/0700", 0)
        self.flip("new/big", 3000)
        self.fill({"new/b/extra": "x"})
        os.remove(self.dir / "t/new/b/c/0003")
        self.move("new/a/0001", "out")
        report = self.expect(("moved", "new", "old"), ("modified", "new/a/0700", "old/a/0700"),
                             ("modified", "new/big", "old/big"), ("inserted", "new/b/extra"),
                             ("deleted", "old/b/c/0003"), ("moved", "out", "old/a/0001"))
        self.assertEqual(report["files"], {"signed": 2002, "current": 2002, "proven": 1,
                                           "moved": 1998, "unproven": 0, "differences":
                                           ["added-files", "other"]})
        self.assertEqual(report["moved"], 1998 + 4)
        by_label = {c["label"]: c for c in report["changes"]}
        self.assertIsNone(by_label["new"]["signed"])
        self.assertEqual((by_label["new/big"]["offset"], by_label["new/big"]["length"]),
                         (2048, 1024))
        text = self.mlss("verify", "-p", "k.pub", "-s", "0.mlss", "t", code=1).out
        self.assertRegex(text, r"new +moved from old \(folder with 1,997 unchanged files\)")
        self.assertRegex(text, "new/a/0700 +modified, was old/a/0700")
        self.assertIn("Counting those that moved, 1,999 files are as signed", text)

    def test_equal_and_empty_files_keep_to_their_folders(self):
        for top in "ab":
            self.fill({f"{top}/lib/{k}": "same" * (k % 2) for k in range(60)})
            self.fill({f"{top}/own": top})
        self.fill({f"void/{k}": "" for k in range(20)})
        self.sign_each_way()
        self.move("a", "z", "b", "y", "void", "nothing")
        os.remove(self.dir / "t/nothing/7")
        self.expect(("moved", "z", "a"), ("moved", "y", "b"), ("moved", "nothing", "void"),
                    ("deleted", "void/7"))

    def test_one_file_serves_one_signed_file(self):
        self.fill({"a": "same", "b": "same", "c": "same"})
        self.sign_each_way()
        os.remove(self.dir / "t/b")
        self.move("a", "d")
        self.expect(("moved", "d", "a"), ("deleted", "b"))

    def test_swaps_and_rotations(self):
        self.folder("a", 300)
        self.folder("b", 300)
        self.fill({"x": "1", "y": "2", "log": "new", "log.1": "older"})
        self.sign_each_way()
        self.move("a", "c", "b", "a", "c", "b", "x", "z", "y", "x", "z", "y")
        self.move("log.1", "log.2", "log", "log.1")
        self.fill({"log": ""})
        self.expect(("moved", "a", "b"), ("moved", "b", "a"), ("moved", "x", "y"),
                    ("moved", "y", "x"), ("moved", "log.1", "log"), ("moved", "log.2", "log.1"),
                    ("inserted", "log"))

    def test_a_copy_is_no_move(self):
        self.fill({"d/a": "1", "d/b": "2"})
        self.sign_each_way()
        shutil.copytree(self.dir / "t/d", self.dir / "t/backup")
        self.fill({"d/a": "3", "d/b": "4"})
        self.expect(("modified", "d/a"), ("modified", "d/b"), ("inserted", "backup/a"),
                    ("inserted", "backup/b"))

    def test_folders_moved_into_others(self):
        for name in ("a", "b", "c", "c/inner", "d"):
            self.folder(name, 20)
        self.sign_each_way()
        self.move("a", "b/a", "c/inner", "inner", "c", "e/f", "d", "g", "g", "d/d")
        self.expect(("moved", "b/a", "a"), ("moved", "inner", "c/inner"), ("moved", "e/f", "c"),
                    ("moved", "d/d", "d"))

    def test_folders_with_the_same_names_and_sizes(self):
        tops = [f"{k:02}" for k in range(20)]
        for top in tops:
            self.folder(top, 60)
        self.sign_each_way()
        expected = []
        for top, new in zip(tops, random.Random(1).sample(tops, len(tops))):
            self.move(top, "n" + new)
            self.flip(f"n{new}/0009", 0)
            expected += [("moved", "n" + new, top), ("modified", f"n{new}/0009", f"{top}/0009")]
        self.expect(*expected)

    def test_files_that_were_spread_out_or_all_renamed(self):
        spread = {name: f"{k % 3}/{name[-4:]}" for k, name in enumerate(self.folder("old", 300))}
        spread.update({name: name + ".jpg" for name in self.folder("pictures", 300)})
        self.sign_each_way()
        for old, new in spread.items():
            self.move(old, new)
        self.expect(*[("moved", new, old) for old, new in spread.items()])

    def test_a_lookalike_is_no_move_and_costs_nothing(self):
        self.folder("d", 50)
        self.sign_each_way()
        old = self.read("t/d/0007")
        forged = (b"%*d" % (len(old), k) for k in range(10000))
        self.fill({"e/0007": next(new for new in forged if sha256(new)[0] == sha256(old)[0])})
        os.remove(self.dir / "t/d/0007")
        report = self.expect(("deleted", "d/0007"), ("inserted", "e/0007"))
        self.assertEqual(report["files"]["proven"], 49)

    def test_spellings_of_a_name(self):
        cases = [("README", "Readme", "letter case"), ("a", "b", None),
                 (os.fsdecode(b"\xc9"), os.fsdecode(b"\xe9"), None)]
        if ctypes.util.find_library("unistring"):
            cases += [("e\u0301", "\xe9", "Unicode form"), ("\u0416", "\u0436", "letter case"),
                      ("\u1112\u1161\u11ab", "\ud55c", "Unicode form"), ("\xe8", "\xea", None),
                      ("O\u0308", "\xf6", "Unicode form and letter case")]
        for old, new, how in cases:
            note = how and f"the names differ only in {how}"
            for suffix in ("", "/file"):
                shutil.rmtree(self.dir / "t", ignore_errors=True)
                self.fill({old + suffix: "1", "keep": "0"})
                self.sign("t")
                self.move(old, new)
                [change] = self.verify("t")["changes"]
                self.assertEqual(change["kind"], "moved")
                notes = (suffix and "folder with 1 unchanged file", note)
                self.assertEqual(change["note"], "; ".join(filter(None, notes)) or None)
                self.fill({new + suffix: "2"})
                changes = self.verify("t")["changes"]
                self.assertEqual(sorted((c["kind"], c["note"]) for c in changes),
                                 [("modified", note)] if how else
                                 [("deleted", None), ("inserted", None)])

    def shuffle(self, rng, files):
        files = dict(files)
        for _ in range(rng.randrange(1, 8)):
            name, other = rng.sample(sorted(files), 2)
            top, how = name[:name.rindex("/") + 1], rng.randrange(7)
            new = rng.choice(("", other[:other.index("/") + 1])) + f"n{rng.randrange(10 ** 6)}/"
            if how < 2:
                there = other[:other.rindex("/") + 1]
                swaps = how and not (there.startswith(top) or top.startswith(there))
                to = {top: there, there: top} if swaps else {top: new}
                files = {next((b + n[len(a):] for a, b in to.items() if n.startswith(a)), n): data
                         for n, data in files.items()}
            elif how == 2:
                files[name], files[other] = files[other], files[name]
            elif how == 3:
                files[rng.choice((new + "f", other))] = files.pop(name)
            elif how == 4:
                files[new + "copy"] = files[name]
            elif how == 5:
                files[name] = rng.randbytes(2)
            else:
                del files[name]
        return files

    def check_story(self, report, before, after):
        """Every signed and every current file is accounted for, once and truly."""
        fates = {c.get("signed_label", c["label"]): c for c in report["changes"]
                 if c["kind"] != "inserted"}
        served = [c["label"] for c in report["changes"] if c["kind"] == "inserted"]
        moved = 0
        for name, data in before.items():
            if name in fates:
                kind, now = fates[name]["kind"], fates[name]["label"]
            elif after.get(name) == data:
                kind, now = "proven", name
            else:
                top = max((n for n in fates if name.startswith(n + "/")), key=len)
                kind, now = fates[top]["kind"], fates[top]["label"] + name[len(top):]
            served += [now] * (kind != "deleted")
            moved += kind == "moved"
            if kind in ("moved", "modified"):
                self.assertEqual(after[now] == data, kind == "moved", name)
        self.assertEqual(sorted(served), sorted(after))
        self.assertEqual(report["files"]["moved"], moved)

    def test_against_the_truth(self):
        rng = random.Random(7)
        before = {f"{top}/{k}": rng.choice((b"", b"aa", rng.randbytes(2), rng.randbytes(2)))
                  for top in ("a", "a/s", "a/t", "b", "b/s", "c/s/u", "d")
                  for k in range(rng.choice((1, 3, 12)))}
        self.fill(before)
        self.sign_each_way()
        for _ in range(20):
            after = self.shuffle(rng, before)
            shutil.rmtree(self.dir / "t")
            self.fill(after)
            for k in range(len(SIGNATURES)):
                self.check_story(self.verify("t", "-s", f"{k}.mlss"), before, after)


class Accepting(Moving):
    as_user = test_tree.Unreadable.as_user

    def start(self, *args):
        shutil.rmtree(self.dir / "t", ignore_errors=True)
        self.fill({"a": "1", "d/b": "2", "big": noise(2048)})
        os.mkdir(self.dir / "t/empty")
        os.symlink("a", self.dir / "t/link")
        self.sign("t", "--split", "tree:1K", *args)

    def accepts(self, words, *args, **options):
        return self.mlss("verify", "-p", "k.pub", "--accept", words, *args, "t", code=None,
                         **options).returncode == 0

    def test_each_word_accepts_only_its_own(self):
        self.start()
        self.assertEqual(self.verify("t")["files"], {
            "signed": 4, "current": 4, "proven": 4, "moved": 0, "unproven": 0, "differences": []})
        words = ("added-files", "modes", "added-files,modes")
        os.chmod(self.dir / "t/a", 0o755)
        self.assertEqual([self.accepts(w) for w in words], [False, True, True])
        self.fill({"empty/new": "1", "n/e/w": "2"})
        self.assertEqual([self.accepts(w) for w in words], [False, False, True])
        os.chmod(self.dir / "t/a", 0o644)
        self.assertEqual([self.accepts(w) for w in words], [True, False, True])
        self.assertFalse(self.accepts("added-files", "--no-locate"))

    def test_nothing_else_passes_beside_them(self):
        t = self.dir / "t"
        for k, spoil in enumerate((
                lambda: self.flip("a", 0), lambda: self.flip("big", 2000),
                lambda: self.fill({"big": noise(2048) + b"+"}),
                lambda: os.truncate(t / "big", 1024),
                lambda: self.move("a", "c"), lambda: self.move("d", "e"),
                lambda: self.move("empty", "void"), lambda: self.move("d/b", "empty/b"),
                lambda: os.remove(t / "d/b"), lambda: os.rmdir(t / "empty"),
                lambda: (os.rmdir(t / "empty"), self.fill({"empty": ""})),
                lambda: (os.remove(t / "a"), self.fill({"a/a": "1"})),
                lambda: (os.remove(t / "link"), self.fill({"link": "a"})),
                lambda: (shutil.rmtree(t / "d"), os.symlink(".", t / "d")))):
            self.start(*SIGNATURES[k % 3])
            self.fill({"new": "3"})
            for name in ("a", "big"):
                os.chmod(t / name, 0o755)
            spoil()
            self.assertFalse(self.accepts("added-files,modes"), k)

    def test_what_cannot_be_read_does_not_pass(self):
        for name, mode in (("a", 0o100), ("new", 0), ("more", 0), ("empty", 0)):
            self.start()
            self.fill({"new": "3", "more/new": "4"})
            os.chmod(self.dir / "t" / name, mode)
            self.assertFalse(self.accepts("added-files,modes", **self.as_user()), name)
            os.chmod(self.dir / "t" / name, 0o700)

    def test_inspect_counts_files_and_shows_the_excludes(self):
        self.start("--exclude", "*.tmp", "--exclude", "\x1b")
        info = self.inspect("t.mlss")
        self.assertEqual((info["files"], info["n"], info["excludes"]), (4, 6, ["\x1b", "*.tmp"]))
        self.assertRegex(self.mlss("inspect", "t.mlss").out,
                         r"(?s)files +4\n.*exclude +\\x1b\n +exclude +\*\.tmp\n")
        self.sign(self.write("f", "1"))
        info = self.inspect("f.mlss")
        self.assertEqual((info["files"], info["excludes"]), (0, []))
        self.assertIsNone(self.verify("f")["files"])


if __name__ == "__main__":
    unittest.main()
