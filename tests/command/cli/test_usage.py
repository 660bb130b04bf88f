"""Reading the command line: help, suggestions, bad values, and the commands with no data."""

import json
import re
import shlex

from support import Case

COMMANDS = ("keygen", "sign", "verify", "repair", "inspect", "plan", "redact", "digest")


class Help(Case):
    def test_version(self):
        self.assertRegex(self.mlss("--version").out, r"\Amlss \d+\.\d+\.\d+\n\Z")

    def test_overview_names_every_command(self):
        overview = self.mlss("--help").out
        self.assertEqual(tuple(re.findall(r"(?m)^  (\w+)  ", overview)), COMMANDS)
        bare = self.mlss(code=2)
        self.assertEqual((bare.out, bare.err), ("", overview))

    def test_each_command_has_help_with_examples(self):
        for command in COMMANDS:
            text = self.mlss(command, "--help").out
            self.assertTrue(text.startswith(f"Usage: mlss {command} "))
            self.assertIn(f"Examples:\n  mlss {command} ", text)
            self.assertEqual(text, self.mlss("help", command).out)
            self.assertEqual(text, self.mlss(command, "-h").out)
            self.assertLessEqual(max(map(len, text.splitlines())), 80, text)

    def test_examples_use_flags_that_exist(self):
        for command in COMMANDS:
            for example in re.findall(r"(?m)^  (?:.*\| )?mlss (.*)", self.mlss(command, "-h").out):
                # The words before --help are parsed, and nothing is run.
                self.assertIn("Usage:", self.mlss(*shlex.split(example), "--help").out)


class Mistakes(Case):
    def refused(self, line, message):
        done = self.mlss(*shlex.split(line), code=2)
        self.assertEqual(done.out, "", line)
        self.assertIn(message, done.err, line)
        return done.err

    def test_suggestions(self):
        for line, meant in [("verfiy", "verify"), ("sing", "sign"), ("--verison", "--version"),
                            ("version", "--version"), ("sign --armour", "--armor"),
                            ("sign --slpit=csv", "--split"), ("sign -output x", "--output"),
                            ("verify -json", "--json"), ("sign --d 3", "-d"),
                            ("verify -p k.pub --accept apended f", "appended")]:
            self.refused(line, f"did you mean {meant}?")
        self.assertNotIn("did you mean", self.refused("sign --zebra", "unknown option --zebra"))
        self.assertNotIn("did you mean", self.refused("zebra", "unknown command zebra"))

    def test_abbreviations_are_refused(self):
        self.refused("verify --no-loc", "unknown option --no-loc; did you mean --no-locate?")

    def test_bad_numbers(self):
        for d in ("0", "-1", "+1", "1.5", "8x", "' 8'", "0x10", "18446744073709551616"):
            self.refused(f"sign -k k.key -d {d} f", "-d takes a whole number from 1")
        for threads in ("0", "many", "4294967297"):
            self.refused(f"sign -k k.key --threads {threads} f", "--threads takes")
        for size in ("0", "K", "16Q", "16KK", "1.5K", "99999999999T"):
            self.refused(f"sign -k k.key --max-size {size} f", "--max-size takes a size")
        for shard in ("0/4", "5/4", "1", "1/", "/4", "1/2/3", "1/4294967296"):
            self.refused(f"digest --shard {shard} -o s f", "--shard takes I/N")
        self.refused("plan -n 4294967297 -d 1", "from 0 to 4294967296")

    def test_missing_and_surplus_words(self):
        for line, message in [("sign f", "needs -k KEY"), ("sign -k k.key", "needs a file"),
                              ("sign f -k", "-k needs a value"), ("verify f", "-p PUB"),
                              ("sign -k a -k b f", "only once"), ("sign -k '' f", "empty"),
                              ("sign -k k.key ''", "empty"), ("plan -d 5", "needs -n"),
                              ("sign --armor=yes", "takes no value"),
                              ("inspect a b", "unexpected argument 'b'"),
                              ("keygen -o a b", "unexpected argument 'b'"),
                              ("redact -o out f", "--blocks LIST or --select PATTERN"),
                              ("sign -k k.key --whole-digest odd f", "pieces or plain")]:
            self.assertIn("--help", self.refused(line, message))

    def test_options_that_clash(self):
        for line in ("sign -k k.key -d 3 --max-size 4K f", "plan -n 9 -d 1 --json --matrix",
                     "verify -p k.pub -q --json f", "verify -p k.pub --no-locate --salvage s f",
                     "keygen -o a --passphrase --passphrase-file p"):
            self.refused(line, "cannot be used together")
        for line in ("sign -k k.key -o s", "verify -p k.pub -s s", "verify -p k.pub --report r",
                     "verify -p k.pub --salvage r"):
            self.refused(f"{line} a b", "several inputs")
        self.refused("verify -p k.pub --accept modified,unauthentic f", "never be accepted")
        self.refused("verify -p k.pub --accept modified, f", "--accept takes")
        self.refused("verify -p k.pub --report - f", "standard output")

    def test_ways_to_spell_options(self):
        self.write("-f", "one\ntwo\n")
        self.write("f", "one\ntwo\n")
        self.assertEqual(self.mlss("sign", "f", "-qkk.key", "--split=bytes:4", "-d1").out, "")
        info = self.inspect("f.mlss")
        self.assertEqual((info["n"], info["d"]), (2, 1))
        self.mlss("sign", "--key=k.key", "--comment", "--help", "--", "-f")
        self.assertEqual(self.inspect("./-f.mlss")["comment"], "--help")


class Keygen(Case):
    def test_says_what_it_made(self):
        said = self.mlss("keygen", "-o", "me").out
        for part in ("SHA256:", "me.key", "me.pub", "--passphrase"):
            self.assertIn(part, said)
        self.assertEqual((self.dir / "me.key").stat().st_mode & 0o777, 0o600)
        self.assertEqual(self.mlss("keygen", "-q", "-o", "other").out, "")

    def test_replaces_nothing(self):
        self.write("half.pub", "mine")
        self.assertIn("half.pub exists", self.mlss("keygen", "-o", "half", code=2).err)
        self.assertEqual(self.read("half.pub"), b"mine")
        self.assertFalse((self.dir / "half.key").exists())

    def test_passphrase_is_the_first_line(self):
        self.write("f", "data\n")
        self.write("windows", b"\xef\xbb\xbfopen sesame\r\nsecond line\r\n")
        self.mlss("keygen", "-o", "e", "--passphrase-file", "windows")
        self.assertIn(b"ENCRYPTED", self.read("e.key"))
        sign = ("sign", "-k", "e.key", "f", "--passphrase-file")
        self.mlss(*sign, "/dev/stdin", input=b"open sesame")
        self.mlss("verify", "-p", "e.pub", "f")
        self.assertIn("passphrase", self.mlss(*sign, "/dev/stdin", input=b"shut\n", code=2).err)
        self.assertEqual(self.mlss(*sign, "absent", code=2).err.count("\n"), 1)
        alone = self.mlss("sign", "-k", "e.key", "f", start_new_session=True, code=2)
        self.assertIn("--passphrase-file", alone.err)

    def test_unusable_passphrases(self):
        for content, message in [(b"\n", "empty"), ("secret".encode("utf-16"), "UTF-16"),
                                 (b"x" * 1024, "longer"), (b"x" * 100000, "longer")]:
            self.write("p", content)
            done = self.mlss("keygen", "-o", "e", "--passphrase-file", "p", code=2)
            self.assertIn(message, done.err)
        done = self.mlss("keygen", "-o", "e", "--passphrase", start_new_session=True, code=2)
        self.assertIn("no terminal", done.err)
        self.assertFalse((self.dir / "e.key").exists())


class Plan(Case):
    def plan(self, *args):
        return json.loads(self.mlss("plan", "--json", *args).out)

    def test_best_beats_its_alternatives(self):
        plan = self.plan("-n", 100000, "-d", 3)
        others = {other["cff"]: other for other in plan["alternatives"]}
        self.assertEqual((plan["n"], plan["d"]), (100000, 3))
        self.assertLessEqual({"identity", "pps", "pr", "paper", "rs"}, set(others))
        self.assertNotIn("sperner", others)
        self.assertEqual(plan["t"], min(other["t"] for other in others.values()))
        self.assertEqual(self.plan("-n", 100000, "-d", 3, "--cff", "pps")["t"], others["pps"]["t"])
        text = self.mlss("plan", "-n", 100000, "-d", 3).out
        self.assertIn(f"{plan['signature_bytes']:,} bytes", text.splitlines()[0])
        self.assertRegex(text, rf"(?m)^  pps +{others['pps']['t']:,} ")

    def test_size_is_that_of_a_real_signature(self):
        self.write("f", "".join(f"line {i}\n" for i in range(5000)))
        plan = self.plan("-n", 5000, "-d", 4)
        self.sign("f", "-d", 4)
        self.assertAlmostEqual(len(self.read("f.mlss")), plan["signature_bytes"], delta=64)
        self.write("f", bytes(5000 * 64))
        self.sign("f", "-d", 4, "--split", "bytes:64")
        self.assertAlmostEqual(len(self.read("f.mlss")), plan["signature_bytes_no_align"], delta=64)

    def test_extremes(self):
        self.assertEqual(self.plan("-n", 0, "-d", 1)["t"], 0)
        self.assertEqual(self.plan("-n", 50, "-d", "all")["t"], 50)
        self.assertEqual(self.plan("-n", 2**32, "-d", 10)["n"], 2**32)
        self.mlss("plan", "-n", 100, "-d", 2, "--cff", "sperner", code=2)

    def test_matrix_matches_the_plan(self):
        for n, d in [(12, 2), (40000, 1)]:
            plan = self.plan("-n", n, "-d", d)
            rows = self.mlss("plan", "-n", n, "-d", d, "--matrix").out.splitlines()
            self.assertEqual([len(row) for row in rows], [n] * plan["t"])
            self.assertEqual(set("".join(rows)), {"0", "1"})
            self.assertEqual("".join(rows).count("1"), plan["w"])
            self.assertEqual(len(set(zip(*rows))), n)
