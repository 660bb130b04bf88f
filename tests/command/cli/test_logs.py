"""sign --growing and sign --update."""

import gzip
import os
import threading
import unittest

from support import MINIMAL, Case, places

LOG = b"".join(b"%06d the service did something\n" % i for i in range(3000))
MORE = b"a new line\n" * 50


class Growing(Case):
    def signed_length(self, content):
        self.write("log", content)
        self.sign("log", "--growing")
        return self.inspect("log.mlss")["length"]

    def test_text_ends_with_its_last_whole_line(self):
        wide = "one\r\n\u0a0a two\r\n".encode("utf-16")
        for whole, rest in [(LOG, b""), (LOG, b"half a li"), (b"a\r\nb\r\n", b"c\r"),
                            (b"a\rb\r", b"c"), (LOG, b"x" * 40000), (b"", b"no end"), (b"", b""),
                            (wide, "\u0a0a".encode("utf-16-le") + b"x"),
                            (bytes(range(256)) * 40, b"")]:
            with self.subTest(whole=whole[:12], rest=rest[:12]):
                self.assertEqual(self.signed_length(whole + rest), len(whole))
                self.assertEqual(self.verify("log")["verdict"], "appended" if rest else "intact")

    def while_writing(self, step, *args, code):
        """Signs a large log while `step` is called on its descriptor again and again."""
        fd = os.open(self.write("log", LOG * 200), os.O_WRONLY)
        done = threading.Event()

        def write():
            count = 0
            while not done.is_set():
                count += 1
                step(fd, count)

        writer = threading.Thread(target=write)
        writer.start()
        try:
            return self.sign("log", *args, code=code)
        finally:
            done.set()
            writer.join()
            os.close(fd)

    def test_the_writer_may_go_on(self):
        def append(fd, count):
            os.lseek(fd, 0, os.SEEK_END)
            os.write(fd, b"\n" if count % 7 == 0 else b"x")

        self.assertIn("--growing", self.while_writing(append, code=2).err)
        self.while_writing(append, "--growing", code=0)
        self.assertEqual(self.verify("log")["verdict"], "appended")
        self.assertEqual(self.read("log")[self.inspect("log.mlss")["length"] - 1], ord("\n"))

    def test_the_signed_bytes_may_not_change(self):
        def overwrite(fd, count):
            os.pwrite(fd, b"%09d" % count, len(LOG) * 100)

        self.assertIn("did not only grow", self.while_writing(overwrite, "--growing", code=2).err)
        self.assertFalse((self.dir / "log.mlss").exists())

    def test_it_needs_a_regular_file(self):
        self.write("folder/log", LOG)
        self.assertRegex(self.sign("folder", "--growing", code=2).err, "regular file|minimal build")
        self.assertIn("regular file", self.sign("-", "--growing", "-o", "s", input=LOG, code=2).err)


class Update(Case):
    def refused(self, name, code, *args, **options):
        before = self.read(name + ".mlss")
        done = self.sign(name, "--update", *args, code=code, **options)
        self.assertEqual(self.read(name + ".mlss"), before)
        return done

    def test_what_is_intact_or_appended_is_signed(self):
        cases = [("log", b"", LOG), ("log", LOG, b""), ("log", LOG[:-5], LOG[-5:] + MORE),
                 ("log", LOG[:2048], LOG * 12), ("t.csv", b"a,b\n1,2\n", b"3,4\n" * 1_100_000),
                 ("blob", bytes(range(256)) * 99, b"\0\1\2")]
        if not MINIMAL:
            cases.append(("log.gz", gzip.compress(LOG), gzip.compress(MORE)))
        for name, first, more in cases:
            with self.subTest(name=name, size=len(first)):
                self.write(name, first)
                self.sign(name)
                split = self.inspect(name + ".mlss")["split"]
                self.write(name, first + more)
                self.sign(name, "--update")
                self.assertEqual(self.verify(name)["verdict"], "intact")
                self.assertEqual(self.inspect(name + ".mlss")["split"], split)

    def test_a_change_is_reported_and_not_signed(self):
        self.write("log", LOG)
        self.sign("log")
        self.write("log", LOG.replace(b"000007 the", b"000007 THE") + MORE)
        self.assertIn("line 8", self.refused("log", 1, "--growing", "-q").out)
        for other in [LOG[:-1], LOG.replace(b"\n", b"\r\n"), b"", b"x" + LOG]:
            self.write("log", other)
            self.assertIn("old signature is kept", self.refused("log", 1).err)

    def test_a_table_that_no_longer_parses_has_changed(self):
        self.write("t.csv", "a,b\n1,2\n")
        self.sign("t.csv")
        self.write("t.csv", 'a,b\n"1,2\n')
        self.refused("t.csv", 1)

    def test_a_line_that_is_still_open_stays_signed(self):
        self.write("log", b"one\ntw")
        self.sign("log")
        self.write("log", b"one\ntwo")
        self.sign("log", "--update", "--growing")
        self.assertEqual(self.inspect("log.mlss")["length"], 6)

    def test_a_pipe_is_read_once(self):
        self.sign("-", "-o", "s", input=LOG)
        self.sign("-", "-o", "s", "--update", input=LOG[1:] + MORE, code=1)
        self.sign("-", "-o", "s", "--update", input=LOG + MORE)
        self.assertEqual(self.inspect("s")["length"], len(LOG + MORE))

    def test_the_old_signature_must_be_there_and_ours(self):
        self.write("log", LOG)
        self.assertIn("without --update", self.sign("log", "--update", code=2).err)
        self.mlss("keygen", "-o", "other")
        self.mlss("sign", "-k", "other.key", "log")
        self.refused("log", 3)
        self.sign("log")
        whole = bytearray(self.read("log.mlss"))
        whole[len(whole) // 2] ^= 1
        for broken in [bytes(whole), b"junk"]:
            self.write("log.mlss", broken)
            self.refused("log", 3)

    def test_the_settings_are_kept(self):
        kept = ["split", "hash", "flags", "comment", "d", "changes", "construction"]
        for args in [["-d", 3, "--hash", "sha3-256", "--comment", "hourly", "--armor"],
                     ["--changes", 5, "--split", "delimiter:the", "--whole-digest", "plain"],
                     ["--split", "bytes:256", "-d", 1, "--cff", "rs"]]:
            with self.subTest(args):
                self.write("log", LOG)
                self.sign("log", *args)
                before = self.inspect("log.mlss")
                self.write("log", LOG * 2)
                self.sign("log", "--update")
                after = self.inspect("log.mlss")
                self.assertEqual([after[key] for key in kept], [before[key] for key in kept])
                self.sign("log", "--update", *args)
        self.assertIn("keeps the splitter", self.refused("log", 2, "--split", "bytes:512").err)
        self.assertIn("keeps the hash", self.refused("log", 2, "--hash", "sha3-256").err)

    def test_a_default_keeps_up_with_the_log(self):
        for first, args, changes in [(LOG[:330], [], 937), (LOG, [], 937),
                                     (LOG, ["-d", "all"], 30000)]:
            self.write("log", first)
            self.sign("log", *args)
            self.write("log", LOG * 10)
            self.sign("log", "--update")
            self.assertEqual(self.inspect("log.mlss")["changes"], changes)

    def test_a_form_is_not_updated(self):
        self.write("f.json", '{"a": 1}')
        for args in [["--editable", "/a"], ["--redactable"]]:
            self.sign("f.json", *args)
            self.assertIn("cannot be updated", self.refused("f.json", 2).err)

    @unittest.skipIf(MINIMAL, "needs the full build")
    def test_a_folder_must_be_intact(self):
        self.write("d/a", "one")
        self.sign("d", "--exclude", "*.tmp")
        self.write("d/b.tmp", "left out")
        self.sign("d", "--update")
        self.write("d/c", "new")
        self.assertIn("c", self.refused("d", 1).out)
        self.assertEqual(places(self.verify("d")), [("inserted", "c")])

    @unittest.skipIf(MINIMAL, "needs the full build")
    def test_names_and_modes_in_a_folder_must_be_intact_too(self):
        changes = {"renamed": lambda d: (d / "a").rename(d / "a2"),
                   "executable": lambda d: (d / "a").chmod(0o755)}
        for name, change in changes.items():
            with self.subTest(name):
                self.write(name + "/a", "one")
                self.write(name + "/sub/b", "two")
                self.sign(name, "-d", 1)
                self.sign(name, "--update")
                change(self.dir / name)
                self.assertIn("MODIFIED", self.refused(name, 1).out)

    @unittest.skipIf(MINIMAL, "needs the full build")
    def test_shards_cannot_leave_out_what_was_added(self):
        def update(*args, code):
            self.mlss("digest", "--shard", "1/1", *args, "-o", "part", "d")
            self.sign("part", "--digests", "--update", "-o", "d.mlss", code=code)

        self.write("d/a", "one")
        self.sign("d")
        update(code=0)
        update("--follow-links", code=2)
        self.write("d/new", "two")
        update(code=1)
        update("--exclude", "new", code=2)

    def test_the_shards_of_a_file_that_grew_by_whole_blocks(self):
        self.write("log", LOG[:4096])
        self.sign("log", "--split", "bytes:1024")
        for content, code in [(b"x" + LOG[1:], 1), (LOG, 0)]:
            self.write("log", content)
            self.mlss("digest", "--shard", "1/1", "--split", "bytes:1024", "-o", "part", "log")
            self.sign("part", "--digests", "--update", "-o", "log.mlss", code=code)
        self.assertEqual(self.verify("log")["verdict"], "intact")
