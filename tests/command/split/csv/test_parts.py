"""A large table is read in parts. A short pipe is read whole, and must give the same blocks."""

import csv
import io
import json
import random

from support import Case, places

LARGE = 4_400_000
LONG_PIPE = 68_000_000


def table(seed, line_end="\r\n", separator=","):
    """Rows full of what could go wrong at the edge of a part."""
    rng = random.Random(seed)
    bits = ['"', '""', separator, "\n", "\r\n", "é", "\U0001F600", "word " * 30, "", "7"]
    values = ["".join(rng.choices(bits, k=rng.randrange(6))) for _ in range(300)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator=line_end, delimiter=separator)
    writer.writerow(["id", "name", "remark"])
    number = 0
    while text.tell() < LARGE:
        number += 1
        writer.writerow([f"n{number}n", rng.choice(values), rng.choice(values)])
    return text.getvalue()


class Parts(Case):
    def assert_same_as_whole(self, data, *args):
        self.write("t.csv", data)
        self.sign("t.csv", *args, env={"SOURCE_DATE_EPOCH": "1"})
        self.sign("-", "--split", "csv", "-o", "whole.mlss", *args, input=data,
                  env={"SOURCE_DATE_EPOCH": "1"})
        self.assertEqual(self.read("t.csv.mlss"), self.read("whole.mlss"))

    def test_the_signature_is_that_of_the_whole(self):
        long_cell = table(5).replace("n9000n", '"' + 'x\r\n""' * 500_000 + '"')
        late_header = "\r\n" * 1_300_000 + table(6)
        decimals = "price\n" + "1234567,25\n" * 400_000
        for name, data in [("CRLF", table(1).encode()),
                           ("UTF-16", table(2, "\n", ";")[:LARGE // 2].rsplit("\nn", 1)[0]
                            .encode("utf-16")),
                           ("long cell", long_cell.encode("utf-8-sig")),
                           ("late header", late_header.encode()),
                           ("one column", decimals.encode())]:
            with self.subTest(name):
                self.assert_same_as_whole(data, "--changes", 8, "-d", 1)

    def test_the_report_is_that_of_the_whole(self):
        text = table(3)
        self.write("t.csv", text)
        self.sign("t.csv")
        edited = text.replace("n5n,", "five,").replace("n30000n,", "other,").encode()
        self.write("t.csv", edited)
        report = self.verify("t.csv", "--salvage", "kept.csv")
        self.assertEqual(places(report), [("modified", "row 6"), ("modified", "row 30001")])
        self.assertEqual(report["changes"][1]["offset"], edited.index(b"other,"))
        whole = self.mlss("verify", "-p", "k.pub", "--json", "-s", "t.csv.mlss", "-", input=edited,
                          code=1)
        self.assertEqual(report["changes"], json.loads(whole.out)["changes"])
        rows = list(csv.reader(io.StringIO(text, newline="")))
        kept = list(csv.reader(io.StringIO(self.read("kept.csv").decode(), newline="")))
        self.assertTrue(kept == rows[:5] + rows[6:30000] + rows[30001:])

    def test_a_conversion_is_checked_to_the_end(self):
        text = table(4).encode()
        self.assertEqual(self.edited("t.csv", text, b"\xef\xbb\xbf" + text)["verdict"],
                         "reformatted")
        text += b"last,\xe9,row\r\n"
        self.assertEqual(self.edited("t.csv", text, b"\xef\xbb\xbf" + text)["verdict"], "modified")

    def test_a_quote_at_the_edge_of_a_part_casts_no_doubt_on_the_separator(self):
        numbers = ["1234567890" * 10 + ",25"] * 45_000
        bare = "price\n" + "".join(f"{number}\n" for number in numbers)
        quoted = "price\n" + "".join(f'"{number}"\n' for number in numbers)
        self.assertEqual(self.edited("t.csv", bare.encode(), quoted.encode())["verdict"],
                         "reformatted")

    def test_a_fault_is_named_by_its_row(self):
        self.write("t.csv", table(1).replace("n30000n,", '"a"b,'))
        self.assertIn("row 30001: text follows a closing quote",
                      self.sign("t.csv", "--split", "csv", code=2).err)


class LongPipe(Case):
    """It is parsed as it passes, once."""

    def setUp(self):
        super().setUp()
        filler = b"x" * 100_000
        self.rows = [b"id,text\r\n"]
        self.rows += [b'n%d,"%s"\r\n' % (k, filler) for k in range(LONG_PIPE // len(filler))]
        self.sign("-", "--split", "csv", "-o", "t.mlss", input=b"".join(self.rows))

    def piped(self, rows, *args, code=1):
        return json.loads(self.mlss("verify", "-p", "k.pub", "--json", "-s", "t.mlss", "-", *args,
                                    input=b"".join(rows), code=code).out)

    def test_its_report_is_that_of_a_file(self):
        rows = self.rows[:3] + [b"n2,short\r\n"] + self.rows[4:670] + self.rows[671:] + [b"end,"]
        report = self.piped(rows, "--salvage", "kept.csv")
        self.assertEqual(places(report), [("modified", "row 4"), ("deleted", "after row 670"),
                                          ("inserted", "row 681")])
        self.assertEqual(report["changes"][0]["columns"], ["text"])
        self.assertTrue(self.read("kept.csv") == b"".join(rows[:3] + rows[4:-1]))
        self.write("t.csv", b"".join(rows))
        of_file = self.verify("t.csv", "-s", "t.mlss")
        for piped, stored in zip(report["changes"], of_file["changes"]):
            self.assertEqual([piped.get(key) for key in ("label", "offset", "length")],
                             [stored.get(key) for key in ("label", "offset", "length")])

    def test_its_verdicts(self):
        self.assertEqual(self.piped(self.rows, code=0)["verdict"], "intact")
        self.assertEqual(self.piped(self.rows + [b"a,b\r\n"])["verdict"], "appended")
        self.assertEqual(self.piped(row[:-2] + b"\n" for row in self.rows)["verdict"],
                         "reformatted")
        report = self.piped(self.rows[:5] + [self.rows[5].replace(b'"x', b'""', 1)] + self.rows[6:])
        self.assertIn("row 6: text follows a closing quote", report["detail"])
        (change,) = report["changes"]
        self.assertIn(len(b"".join(self.rows[:5])) + 4 - change["offset"], range(change["length"]))
        self.assertEqual(change["length"], 16384)
