"""Directories: what is covered, how changes are named, and the format of the tree section."""

import hashlib
import os
import random
import resource
import shutil
import socket
import struct
import subprocess
import unittest
import zlib

from support import MLSS, SANITIZED, Case, places

PIECE = 65536


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def sha256(data):
    return hashlib.sha256(data).digest()


def extents(report):
    return [(c["kind"], c["label"], c["offset"], c["length"]) for c in report["changes"]]


class Tree(Case):
    def fill(self, files):
        (self.dir / "t").mkdir(exist_ok=True)
        for name, content in files.items():
            self.write("t/" + name, content)

    def folder(self, name, count):
        files = {f"{name}/{k:04}": f"file {k} of {name}" for k in range(count)}
        self.fill(files)
        return list(files)

    def signed(self, *args):
        self.sign("t", *args)
        self.assertEqual(self.verify("t")["verdict"], "intact")

    def flip(self, name, *offsets):
        data = bytearray(self.read("t/" + name))
        for offset in offsets:
            data[offset] ^= 1
        self.write("t/" + name, bytes(data))

    def exact(self, expected):
        report = self.verify("t")
        self.assertEqual((report["verdict"], report["located"]), ("modified", "exact"))
        self.assertEqual(sorted(places(report)), sorted(expected))
        return report

    def text(self):
        return self.mlss("verify", "-p", "k.pub", "t", code=1).out


class Entries(Tree):
    def test_modified_added_missing_and_moved_files_are_named(self):
        self.fill({"a": "1", "b/c": "2", "b/d": "3", "b/e/f": "4", "g": "5"})
        self.signed()
        self.fill({"b/c": "x", "b/new/h": "6"})
        os.remove(self.dir / "t/a")
        os.rename(self.dir / "t/b/e", self.dir / "t/z")
        report = self.exact([("modified", "b/c"), ("inserted", "b/new/h"), ("deleted", "a"),
                             ("moved", "z")])
        self.assertEqual(report["blocks"], {"signed": 5, "proven": 2, "current": 5})

    def test_an_empty_tree(self):
        self.fill({})
        self.signed()
        self.fill({"a": ""})
        self.exact([("inserted", "a")])

    def test_the_names_count_although_the_digests_stay(self):
        self.fill({"a": "same", "b": ""})
        self.signed()
        os.rename(self.dir / "t/b", self.dir / "t/c")
        self.exact([("moved", "c")])
        self.assertEqual(self.verify("t", "--no-locate")["verdict"], "modified")

    def test_a_folder_is_named_only_when_nothing_in_it_is(self):
        self.fill({"emptied/a": "1", "gone/b": "2"})
        for name in ("filled", "removed"):
            (self.dir / "t" / name).mkdir()
        self.signed()
        os.remove(self.dir / "t/emptied/a")
        shutil.rmtree(self.dir / "t/gone")
        os.rename(self.dir / "t/removed", self.dir / "t/added")
        self.fill({"filled/c": "3"})
        self.exact([("deleted", "emptied/a"), ("deleted", "gone/b"), ("moved", "added"),
                    ("inserted", "filled/c")])

    def test_a_change_of_kind(self):
        self.fill({"a": "", "b": "target", "c": "", "d": "1", "e/f": "2"})
        self.signed()
        for name in "abcd":
            os.remove(self.dir / "t" / name)
        shutil.rmtree(self.dir / "t/e")
        os.mkdir(self.dir / "t/a")
        os.symlink("target", self.dir / "t/b")
        os.mkfifo(self.dir / "t/c")
        self.fill({"d/g": "3", "e": "4"})
        self.exact([("modified", "a"), ("modified", "b"), ("modified", "c"), ("deleted", "d"),
                    ("inserted", "d/g"), ("deleted", "e/f"), ("inserted", "e")])
        self.assertIn("was a file, is a symbolic link", self.text())

    def test_of_the_mode_and_times_only_the_executable_bit_counts(self):
        self.fill({"run": "echo", "data": "1"})
        self.signed()
        os.chmod(self.dir / "t/data", 0o600)
        os.utime(self.dir / "t/data", (1, 1))
        self.assertEqual(self.verify("t")["verdict"], "intact")
        os.chmod(self.dir / "t/run", 0o755)
        self.exact([("modified", "run")])
        self.assertIn("(executable bit set)", self.text())
        self.assertEqual(self.verify("t")["changes"][0]["note"], "executable bit set")
        self.fill({"run": "exit"})
        self.assertIn("(executable bit set; content changed)", self.text())

    def test_links_count_by_target_and_are_not_followed(self):
        self.fill({})
        self.write("outside/secret", "1")
        for name, target in (("f", "../outside/secret"), ("d", "../outside"), ("loop", "loop")):
            os.symlink(target, self.dir / "t" / name)
        self.signed()
        self.write("outside/secret", "2")
        self.assertEqual(self.verify("t")["verdict"], "intact")
        os.remove(self.dir / "t/loop")
        os.symlink("pool", self.dir / "t/loop")
        self.exact([("modified", "loop")])

    def test_a_folder_swapped_for_a_link_to_its_copy(self):
        self.fill({"d/a": "1"})
        self.signed()
        os.rename(self.dir / "t/d", self.dir / "copy")
        os.symlink("../copy", self.dir / "t/d")
        self.exact([("deleted", "d/a"), ("inserted", "d")])

    def test_fifos_and_sockets_are_not_opened(self):
        self.fill({})
        os.mkfifo(self.dir / "t/fifo")
        with socket.socket(socket.AF_UNIX) as s:
            s.bind(str(self.dir / "t/socket"))
        self.signed()
        os.remove(self.dir / "t/socket")
        os.mkfifo(self.dir / "t/socket")
        self.exact([("modified", "socket")])

    def test_any_bytes_in_a_name(self):
        names = ["a\nb", "\x1b[31m", "-rf", " ", "a\\b", "é", "x" * 255, "*", "...", "a.b", "a0"]
        self.fill({name: "1" for name in names + ["a/" + os.fsdecode(b"\xff\xfe")]})
        self.signed()
        self.fill({name: "2" for name in names})
        self.exact([("modified", name) for name in names])
        self.assertNotIn("\x1b", self.text())

    def test_excludes_are_signed(self):
        left_out = ["a.tmp", "d/b.tmp", "d/.git/x", "d/cache/x", "top", "d/log1"]
        kept = ["a", "cache", "d/top", "log1", "e/d/log1"]
        self.fill({name: "1" for name in left_out + kept})
        patterns = ("*.tmp", ".git", "cache/", "./top", "d/log*")
        self.signed(*[word for pattern in patterns for word in ("--exclude", pattern)])
        self.fill({name: "2" for name in left_out + ["new.tmp"]})
        report = self.verify("t")
        self.assertEqual(report["verdict"], "intact")
        self.assertIn("'*.tmp'", report["detail"])
        self.fill({name: "2" for name in kept})
        self.exact([("modified", name) for name in kept])

    def test_a_file_and_a_folder_do_not_stand_for_each_other(self):
        self.fill({"a": "1"})
        self.signed()
        self.sign(self.write("f", "1"))
        for signature, name, cause in (("t.mlss", "f", "is a file"), ("t.mlss", "no", "No such"),
                                       ("f.mlss", "t", "is a directory")):
            self.assertIn(cause, self.mlss("verify", "-p", "k.pub", "-s", signature, name,
                                           code=2).err)

    def test_depth_needs_few_descriptors_and_has_a_limit(self):
        def few():
            resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))

        self.fill({})
        self.addCleanup(subprocess.run, ["rm", "-rf", self.dir / "t"], check=True)
        fd = os.open(self.dir / "t", os.O_RDONLY)
        for _ in range(1000):
            os.mkdir("level", dir_fd=fd)
            fd, above = os.open("level", os.O_RDONLY, dir_fd=fd), fd
            os.close(above)
        self.addCleanup(os.close, fd)
        self.sign("t", "--threads", 2, preexec_fn=few)
        self.assertEqual(self.verify("t", "--threads", 2, preexec_fn=few)["verdict"], "intact")
        os.mkdir("more", dir_fd=fd)
        self.assertEqual(places(self.verify("t")), [("unproven", "/".join(["level"] * 1000))])
        self.assertIn("the limit is 1000 levels", self.sign("t", code=2).err)


class Unreadable(Tree):
    def as_user(self):
        """Options that run the command without root's right to read everything."""
        if os.geteuid() != 0:
            return {}
        shutil.copy(MLSS, self.dir / "mlss")
        self.dir.chmod(0o777)
        os.chown(self.dir / "k.key", 65534, 65534)
        return {"user": 65534, "group": 65534, "executable": self.dir / "mlss"}

    def test_is_unproven_and_the_rest_is_checked(self):
        self.folder("many", 300)
        self.fill({"shut/a": "1", "shut/d/b": "2", "dark/c": "3"})
        self.signed()
        self.flip("many/0007", 0)
        for name, mode in (("many/0005", 0), ("shut", 0), ("dark", 0o444)):
            os.chmod(self.dir / "t" / name, mode)
        report = self.verify("t", **self.as_user())
        self.assertEqual(sorted(places(report)), [("modified", "many/0007")] + [
            ("unproven", name) for name in ("dark/c", "many/0005", "shut", "shut/a", "shut/d/b")])
        self.assertEqual((report["located"], report["advice"]), ("partial", None))
        self.assertIn("3 entries could not be read", report["detail"])

    def test_cannot_be_signed(self):
        self.fill({"d/a": "1"})
        os.chmod(self.dir / "t/d/a", 0)
        self.assertIn("cannot read t/d/a", self.sign("t", code=2, **self.as_user()).err)
        self.assertFalse((self.dir / "t.mlss").exists())


class LargeFiles(Tree):
    def setUp(self):
        super().setUp()
        self.data = noise(40 * PIECE + 100)
        self.fill({"big": self.data, "small": "1"})

    def test_changed_pieces_are_ranges_of_the_file(self):
        self.signed()
        self.flip("big", 3 * PIECE, 4 * PIECE + 5, 40 * PIECE + 99)
        self.assertEqual(extents(self.verify("t")), [("modified", "big", 3 * PIECE, 2 * PIECE),
                                                     ("modified", "big", 40 * PIECE, 100)])
        self.assertIn(f"bytes {3 * PIECE}-{5 * PIECE - 1}", self.text())

    def test_growing_and_shrinking(self):
        self.signed()
        for size, start in ((43 * PIECE, 40), (38 * PIECE + 7, 38), (39 * PIECE, 39), (0, 0)):
            self.fill({"big": (self.data * 2)[:size]})
            self.assertEqual(extents(self.verify("t")),
                             [("modified", "big", start * PIECE, size - start * PIECE)])

    def test_the_piece_size_is_signed(self):
        self.signed("--split", "tree:4K")
        self.assertEqual(self.inspect("t.mlss")["split"], "tree:4096")
        self.flip("big", 5000)
        self.assertEqual(extents(self.verify("t")), [("modified", "big", 4096, 4096)])

    def test_holes_threads_and_order_of_creation_leave_no_trace(self):
        env = {**os.environ, "SOURCE_DATE_EPOCH": "1"}
        names = self.folder("d", 600)
        with open(self.dir / "t/sparse", "wb") as f:
            f.seek(20 * PIECE + 5)
            f.write(b"x")
            f.truncate(50 * PIECE + 9)
        self.sign("t", "--threads", 5, "-o", "first", env=env)
        files = {name: self.read("t/" + name) for name in ["sparse", *reversed(names)]}
        shutil.rmtree(self.dir / "t/d")
        self.fill(files)
        self.sign("t", "--threads", 1, env=env)
        self.assertEqual(self.read("t.mlss"), self.read("first"))


class ManyChanges(Tree):
    def test_a_removed_folder_and_edits_elsewhere(self):
        gone = self.folder("gone", 500)
        edited = self.folder("a", 200)[::40] + self.folder("z", 200)[3:7]
        self.fill({"a/large": noise(300 * 1024), "z/large": noise(200 * 1024)})
        self.signed("-d", 2, "--split", "tree:1K")
        shutil.rmtree(self.dir / "t/gone")
        os.remove(self.dir / "t/z/large")
        for name in edited + ["a/large"]:
            self.flip(name, 2)
        report = self.exact([("deleted", name) for name in gone + ["z/large"]] +
                            [("modified", name) for name in edited + ["a/large"]])
        self.assertTrue(report["threshold_passed"])

    def test_an_edit_that_keeps_its_check_byte(self):
        gone = self.folder("gone", 500)
        self.folder("a", 100)
        self.signed("-d", 1)
        shutil.rmtree(self.dir / "t/gone")
        old = self.read("t/a/0050")
        forged = (b"%*d" % (len(old), k) for k in range(10000))
        self.fill({"a/0050": next(new for new in forged if sha256(new)[0] == sha256(old)[0])})
        self.flip("a/0060", 0)
        self.exact([("deleted", name) for name in gone] +
                   [("modified", "a/0050"), ("modified", "a/0060")])

    def test_max_size_counts_the_groups(self):
        self.folder("a", 600)
        self.sign("t", "-d", 3)
        size = len(self.read("t.mlss"))
        for limit, d in ((size, 3), (size - 1, 2)):
            self.signed("--max-size", limit)
            self.assertEqual(self.inspect("t.mlss")["d"], d)
            self.assertLessEqual(len(self.read("t.mlss")), limit)

    def mutate(self, rng, files, count):
        """Changes `count` files, and returns the kind of change for each."""
        truth = {}
        for name in rng.sample(sorted(files), count):
            how = rng.randrange(4)
            truth[name] = "modified" if how else "deleted"
            if how == 0:
                os.remove(self.dir / "t" / name)
            elif how == 1:
                self.fill({name: files[name] + b"+"})
            else:
                self.flip(name, rng.randrange(len(files[name])))
        return truth

    def test_against_the_truth(self):
        rng = random.Random(5)
        files = {f"d{f}/{k}": rng.randbytes(rng.randrange(1, 1000))
                 for f, size in enumerate((1, 2, 3, 5, 20, 60, 130, 200)) for k in range(size)}
        self.fill(files)
        for d in (4, "all"):
            self.signed("-d", d)
            for trial in range(24 if d == 4 else 3):
                gone = [name for name in files if trial % 3 == 2 and name.startswith("d7/")]
                count = rng.randrange(1, 5) if trial % 3 == 0 else rng.randrange(5, 80)
                truth = self.mutate(rng, {n: files[n] for n in files.keys() - gone}, count)
                for name in gone:
                    os.remove(self.dir / "t" / name)
                    truth[name] = "deleted"
                report = self.verify("t")
                found = {label: kind for kind, label in places(report)}
                sure = {name: kind for name, kind in found.items() if kind != "unproven"}
                self.assertLessEqual(truth.keys(), found.keys())
                self.assertLessEqual(sure.items(), truth.items())
                self.assertEqual(report["blocks"]["proven"], len(files) - len(found))
                if d == "all" or len(truth) <= d:
                    self.assertEqual(found, truth)
                self.fill({name: files[name] for name in truth})


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def take_varint(data):
    end = next(k for k, byte in enumerate(data) if byte < 128) + 1
    return sum((byte & 127) << 7 * k for k, byte in enumerate(data[:end])), data[end:]


def parity(digests, r):
    total = bytes(32)
    for digest in reversed(digests):
        for _ in range(r):
            total = bytes(b << 1 ^ (0x11D if b & 0x80 else 0) for b in total)
        total = bytes(a ^ b for a, b in zip(total, digest))
    return total


class Format(Tree):
    """docs/format/entries.md, written out a second time."""

    def sections(self):
        data = self.read("t.mlss")
        payload, found = data[20:20 + struct.unpack_from(">I", data, 16)[0]], {}
        while payload:
            end = 8 + struct.unpack_from(">I", payload, 4)[0]
            found[payload[:4]], payload = payload[8:end], payload[end:]
        return found

    def test_the_list_the_groups_and_the_whole_digest(self):
        big = noise(131 * 1024)
        self.fill({"a/k": "k", "b": big, **{f"c{k}": str(k) for k in range(5)}})
        os.mkdir(self.dir / "t/e")
        os.symlink("to", self.dir / "t/l")
        os.chmod(self.dir / "t/c4", 0o700)
        self.signed("-d", 1, "--split", "tree:1K", "--exclude", "y", "--exclude", "x")
        section = self.sections()[b"tree"]
        self.assertEqual(section[:5], b"\4x\0y\0")
        size, rest = take_varint(section[5:])
        packed, rest = take_varint(rest)
        listed = (b"\x0ada\0fb\0fc0\0fc1\0fc2\0fc3\0xc4\0ee\0ll\0\0fk\0\0" + varint(len(big)) +
                  b"\1\1\1\1\1\2\1")
        self.assertEqual((size, zlib.decompress(rest[:packed])), (len(listed), listed))
        pieces = [sha256(big[k:k + 1024]) for k in range(0, len(big), 1024)]
        small = [sha256(content) for content in (b"0", b"1", b"2", b"3", b"4", b"", b"to", b"k")]
        groups = ((small[:7], 2), (small[7:], 0), (pieces[:128], 2), (pieces[128:], 1))
        self.assertEqual(rest[packed:], b"".join(
            sha256(b"".join(group)) + b"".join(parity(group, r) for r in range(e)) +
            bytes(digest[0] for digest in group) for group, e in groups))
        self.assertEqual(self.sections()[b"data"],
                         struct.pack(">QQ", len(big) + 6, 0) + sha256(b"".join(pieces + small)))

    def refusal(self, packed, size):
        """What verify says of an authentic signature that has this list."""
        sections = {**self.sections(), b"tree": b"\0" + varint(size) + varint(len(packed)) + packed}
        payload = b"".join(tag + struct.pack(">I", len(s)) + s for tag, s in sections.items())
        message = self.read("t.mlss")[:16] + struct.pack(">I", len(payload)) + payload
        sigma = subprocess.run(["openssl", "pkeyutl", "-sign", "-rawin", "-inkey", "k.key", "-in",
                                self.write("message", message)], cwd=self.dir, check=True,
                               stdout=subprocess.PIPE).stdout
        body = message + struct.pack(">I", len(sigma)) + sigma + bytes(4)
        self.write("bad.mlss", body + sha256(body)[:8])

        def one_gib():
            resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

        return self.mlss("verify", "-p", "k.pub", "-s", "bad.mlss", "t", code=2,
                         preexec_fn=None if SANITIZED else one_gib).err

    @unittest.skipUnless(shutil.which("openssl"), "needs the openssl command")
    def test_a_malformed_list_is_refused(self):
        self.fill({"a": "", "b": ""})
        self.signed()
        for listed, cause in ((b"\2f..\0fb\0\0\0\0", "no file can have"),
                              (b"\2f/etc\0fb\0\0\0\0", "no file can have"),
                              (b"\2f\0fb\0\0\0\0", "no file can have"),
                              (b"\2fb\0fa\0\0\0\0", "not sorted"),
                              (b"\2fa\0fa\0\0\0\0", "not sorted"),
                              (b"\2?a\0fb\0\0\0\0", "broken"),
                              (b"\2da\0fb\0\0\0\0", "broken"),
                              (b"\2fa\0fb\0\0\0", "broken"),
                              (b"\2fa\0fb\0\0\0\1", "does not fit"),
                              (b"\2fa\0fb\0\0\0" + varint(2 ** 64 - 1), "limit"),
                              (varint(2000) + b"da\0\0" * 2000, "too deeply"),
                              (varint(2 ** 40), "too many names")):
            with self.subTest(listed[:20]):
                self.assertIn(cause, self.refusal(zlib.compress(listed), len(listed)))
        bomb = zlib.compress(bytes(1 << 22))
        self.assertIn("claims a size", self.refusal(bomb, 1 << 40))
        self.assertIn("does not inflate", self.refusal(bomb, 1000))
