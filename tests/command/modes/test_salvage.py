"""--salvage writes no mark that was not signed, and says what it wrote."""

import itertools

from support import Case

WAYS = [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("", "utf-16-be")]


class Salvage(Case):
    def salvaged(self, name, before, after, *args):
        self.write(name, before)
        self.sign(name, *args)
        self.write(name, after)
        (self.dir / "out").unlink(missing_ok=True)
        detail = self.verify(name, "--salvage", "out")["detail"]
        return self.read("out"), detail

    def test_the_encoding_and_its_mark_are_the_signed_ones(self):
        for then, now in itertools.product(WAYS, WAYS):
            name = "f.csv" if then == WAYS[1] else "f"
            last = "é€😀 and more" * (20_000 if then == WAYS[2] or now == WAYS[2] else 1) + "\n"
            with self.subTest(name=name, then=then, now=now):
                kept, _ = self.salvaged(name, (then[0] + "a\nb\n" + last).encode(then[1]),
                                        (now[0] + "x\nb\n" + last).encode(now[1]))
                self.assertTrue(kept == (then[0] + "b\n" + last).encode(then[1]))

    def test_a_sep_line_stays_if_it_was_signed(self):
        for signed, kept in [("a;b\n1;2\n", "a;b\n"), ("sep=;\na;b\n1;2\n", "sep=;\na;b\n"),
                             ("sep=|\na|b\n1|2\n", "a;b\n"), ("\ufeffa;b\n1;2\n", "\ufeffa;b\n")]:
            self.assertEqual(self.salvaged("f.csv", signed, "\ufeffsep=;\na;b\n1;9\n")[0].decode(),
                             kept)

    def test_the_detail(self):
        self.write("starts", "0\n2\n")
        for after, split, kept, detail in [
                ("a\nb\n", "lines", b"a\nb\n", "salvaged 2 lines to out, which has 4 bytes"),
                ("a\nb\nc", "lines", b"a\nb\n", "salvaged 2 lines to out, which has 4 bytes"),
                ("a\nc\n", "lines", b"a\n", "salvaged 1 line to out, which has 2 bytes"),
                ("\ufeffx\n", "lines", b"", "no line is proven, so out is empty"),
                ("a\nc\n", "offsets:starts", b"a\n\0\0", "4 bytes, with 2 zeros in place of")]:
            found = self.salvaged("f", "a\nb\n", after, "--split", split)
            self.assertEqual(found[0], kept)
            self.assertIn(detail, found[1])
