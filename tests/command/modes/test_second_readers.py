"""Whenever a text is reformatted, filled or redacted, another reader sees the signed content."""

import codecs
import csv
import io
import json
import os
import random
import re
import subprocess
import unittest
from collections import Counter
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

from support import MINIMAL, Case

TRIALS = int(os.environ.get("MLSS_TRIALS", 60))
MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
         (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
# These get past mlss's own reading of a field more often than random bytes would.
VALUES = ["Ada", "Zoë", "", " ", "a,b", "a;b", '"', '""', "\\", '\\"', "\n", "\r", "\f", "\v",
          "\x1c", "\x85", "\u2028", "\0", "\ufeff", "sep=;", "&amp;", "<![CDATA[<]]>", "&e;",
          "ü/name>", "<!--", "-->", "\\u0041", "\u0a0a"]
BYTES = [mark for mark, _ in MARKS] + [b"\xe9", b"\x85", b"\0", b"\r", b"\n", b" ", b'"']


def decoded(data):
    """As an editor does: by the mark, or else as UTF-8 if it is that."""
    marked = [codec for mark, codec in MARKS if data.startswith(mark)]
    try:
        return data.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise
        return data.decode("latin-1")


def read_lines(data):
    return decoded(data).splitlines()


def read_table(data):
    text = decoded(data)
    separator = re.search("[,;\t|]", text)[0]
    rows = csv.reader(io.StringIO(text, newline=None), delimiter=separator, strict=True)
    return [value for row in rows for value in [len(row), *row]]


def read_json(data):
    def leaves(value):
        if isinstance(value, (tuple, list)):
            return [type(value), len(value)] + [leaf for item in value for leaf in leaves(item)]
        return [value]

    def by_key(pairs):
        return tuple(sorted(pairs, key=lambda pair: pair[0]))

    return leaves(json.loads(data, parse_int=str.encode, parse_float=str.encode,
                             object_pairs_hook=by_key))


def read_xml(data):
    """xmllint does the reading. Its output is plain UTF-8, with no DTD left to apply."""
    plain = subprocess.run(["xmllint", "--nonet", "--noent", "--dropdtd", "--encode", "UTF-8", "-"],
                           input=data, capture_output=True, check=True).stdout
    found = []
    for element in ElementTree.fromstring(plain).iter():
        texts = [element.text or ""] + [child.tail or "" for child in element]
        indented = len(element) > 0 and not "".join(texts).strip()
        found += [element.tag, sorted(element.items()), len(element), None if indented else texts]
    return found


class SecondReaders(Case):
    def setUp(self):
        super().setUp()
        self.rng = random.Random(self._testMethodName)

    def mutant(self, data, spellings, field):
        rng, text = self.rng, data.decode("latin-1")
        if field:
            value = "".join(rng.choices(VALUES, k=rng.randint(1, 2)))
            text = text.replace(field, value.encode().decode("latin-1"))
        for old, new in rng.sample(spellings, rng.randint(0, 2)):
            text = text.replace(old, new, rng.choice([1, -1, -1]))
        data = text.replace("\n", rng.choice(["\n", "\n", "\r\n", "\r"])).encode("latin-1")
        codec = rng.choice([None, None, None, "utf-8-sig", "utf-16", "cp1252"])
        if codec:
            data = data.decode(errors="ignore").encode(codec, "xmlcharrefreplace")
        if rng.random() < 0.3:
            at = rng.choice([0, 0, len(data), rng.randrange(len(data))])
            data = data[:at] + rng.choice(BYTES) + data[at:]
        return data

    def attack(self, data, signature, spellings, field=None):
        """Returns the mutants that got a narrower verdict."""
        mutants = {f"m{i}": self.mutant(data, spellings, field) for i in range(TRIALS)}
        for name, mutant in mutants.items():
            self.write(name, mutant)
            self.write(name + ".mlss", signature)
        lines = self.mlss("verify", "-p", "k.pub", "--json", *mutants, code=1).out.split("\n")
        verdicts = [json.loads(line)["verdict"] for line in lines if line]
        self.assertEqual(len(verdicts), TRIALS)
        self.seen.update(verdicts)
        return [mutant for mutant, verdict in zip(mutants.values(), verdicts)
                if verdict in ("reformatted", "filled", "redacted")]

    def check(self, read, split, text, spellings, editable, hidden):
        """The text has ___ for its one field. `hidden` is the number of a block."""
        self.seen = Counter()
        data = self.write("f", text).read_bytes()
        self.sign("f", "--split", split, "--redactable", "-d", "all")
        self.mlss("redact", "--blocks", hidden, "-o", "g", "f")
        runs = [(self.read("g"), self.read("g.mlss"), None)]
        for options, field in [((), None)] + [(("--editable", editable), "___")] * bool(editable):
            self.sign("f", "--split", split, "-d", "all", *options)
            runs.append((data, self.read("f.mlss"), field))
        for signed, signature, field in runs:
            expected = read(signed)
            fixed = [i for i, part in enumerate(expected) if not field or field not in str(part)]
            for mutant in self.attack(signed, signature, spellings, field):
                with self.subTest(mutant):
                    found = read(mutant)
                    self.assertEqual(len(found), len(expected))
                    self.assertEqual([found[i] for i in fixed], [expected[i] for i in fixed])
        for verdict in ["modified", "reformatted", "redacted"] + ["filled"] * bool(editable):
            self.assertGreater(self.seen[verdict], 1, self.seen)

    def test_lines(self):
        self.check(read_lines, "lines", "___\nFee: 25 €\n\nPaid\n",
                   [("\n\n", "\n"), ("\n", "\r\n"), ("\n", "\r")], "1", "4")

    def test_lines_in_a_code_page(self):
        self.check(read_lines, "lines", b"Name: ___\nCaf\xe9: 25\nPaid\n",
                   [("\xe9", "\xc3\xa9"), ("\n", "\r\n")], "Name: *", "3")

    TABLE = 'name,fee,note\n___,25,"a,b"\nZoë,"1;2","x\ny"\nDee,,"5"" disk"\n'
    QUOTES = [("25", '"25"'), ('"a,b"', "a,b"), ('"1;2"', "1;2"), ("name", "sep=,\nname"),
              (",", ";"), (",,", ',"",'), ('"5"" disk"', '5" disk'), ("Dee", '"Dee"'),
              ('disk"\n', 'disk"'), ("name", '"name"')]

    def test_csv(self):
        self.check(read_table, "csv", self.TABLE, self.QUOTES, None, "3")

    def test_cells(self):
        self.check(read_table, "cells", self.TABLE, self.QUOTES, "4", "9")

    def test_json(self):
        text = '{"name": "___",\n"fee": 25, "fee": 26,\n"z": ["é", [], 1e3]}'
        spellings = [(": ", ":"), ('"fee": 25, "fee": 26', '"fee": 26, "fee": 25'), ("[]", "[ ]"),
                     ("\xc3\xa9", "\\u00e9"), ("fee", "f\\u0065e"), ("1e3", "1000"),
                     ("z", "\\u007A")]
        self.check(read_json, "json", text, spellings, "/name", "4")

    @unittest.skipIf(MINIMAL, "this build has no xml")
    def test_xml(self):
        text = ('<?xml version="1.0" encoding="UTF-8"?>\n'
                '<!DOCTYPE f [<!ENTITY e "25"><!ATTLIST fee in CDATA "EUR">]>\n'
                '<f>\n<name>___</name>\n<fee in="EUR">25</fee><g/>\n<p>é<b>x</b></p><h>1</h></f>')
        names = "UTF-16 ISO-8859-1 windows-1252 ISIRI-3342 UCS-2 UTF-16BE CP1258".split()
        spellings = [("UTF-8", name) for name in names] + [
            (' in="EUR"', ""), (">25<", ">&e;<"), ("<g/>", "<g>\n</g>"), ("><g", ">\n<g"),
            ("<g/>", "<g></g >"), ("\xc3\xa9", "&#233;"), ("</b>", "</b>\n"),
            (' encoding="UTF-8"', ""), (">x<", "><![CDATA[x]]><")]
        self.check(read_xml, "xml", text, spellings, "/f/name", "7")


class HiddenValues(Case):
    """Two documents that differ only in hidden values give one copy, and one set of traits."""

    SECRETS = ["", 'say "hi" <&>', "it's 1,5;2", "é" * 300]

    def check(self, split, write, *choice, secrets=SECRETS):
        results = set()
        for i, secret in enumerate(secrets):
            self.write("f", write(secret))
            self.sign("f", "--split", split, "--redactable",
                      env=dict(os.environ, SOURCE_DATE_EPOCH="1"))
            self.mlss("redact", *choice, "-o", f"{split}{i}", "f")
            results.add((self.read(f"{split}{i}"),
                         self.read(f"{split}{i}.mlss").partition(b"data")[0]))
        self.assertEqual(len(results), 1, results)

    def test_lines(self):
        self.check("lines", "a\r\n{}\r\nb".format, "--blocks", "2")

    def test_tables(self):
        def table(secret):
            out = io.StringIO()
            csv.writer(out).writerows([["a", "b"], [secret, secret], ["1", "2"]])
            return out.getvalue()

        self.check("csv", table, "--blocks", "2", secrets=self.SECRETS + ["x\ny"])
        self.check("cells", table, "--blocks", "3-4")

    def test_json(self):
        self.check("json", lambda secret: json.dumps({"a": secret, "b": [secret]}, indent=1),
                   "--select", "/*", secrets=self.SECRETS + [None, 1.5, True])

    @unittest.skipIf(MINIMAL, "this build has no xml")
    def test_xml(self):
        def document(secret):
            note = f"<!--{secret}-->\n  " if secret else ""
            rest = f">{escape(secret)}</b>" if secret else " />"
            return f"{note}<a>\n  {note}<b k={quoteattr(secret)}{rest}\n  {note}</a>\n  {note}"

        self.check("xml", document, "--select", "/*")
