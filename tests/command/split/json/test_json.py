"""The json splitter: a block is a scalar or an empty container."""

import json

from support import Case, places

DOC = {"name": "Zoë \U0001F600", "a/b~": [1, 2.5, True, None, [], {}], "in": {"x": "", "y": [[0]]}}


class Values(Case):
    def check(self, before, after, *args):
        texts = [v if isinstance(v, (str, bytes)) else json.dumps(v) for v in (before, after)]
        return self.edited("d.json", *texts, *args)

    def test_a_value_is_named_and_placed(self):
        text = json.dumps(DOC, indent=1, ensure_ascii=False)
        for encoding in ("utf-8", "utf-8-sig", "utf-16-le"):
            after = text.replace("2.5", "-7e1").encode(encoding)
            report = self.check(text.encode(encoding), after)
            self.assertEqual((report["blocks"]["signed"], report["blocks"]["proven"]), (9, 8))
            self.assertEqual(places(report), [("modified", "/a~1b~0/1")])
            change = report["changes"][0]
            self.assertEqual(after[change["offset"]:][:change["length"]].decode(encoding), "-7e1")

    def test_space_escapes_and_key_order_are_formatting(self):
        after = json.dumps(DOC, indent="\t", sort_keys=True, ensure_ascii=False)
        after = after.replace("[]", "[ ]").replace("a/b", "\\u0061\\/b").replace("\n", "\r\n")
        self.assertEqual(self.check(DOC, after)["verdict"], "reformatted")

    def test_everything_else_is_a_change(self):
        for before, after in [("[1]", "[1.0]"), ("[1]", '["1"]'), ("[[]]", "[{}]"),
                              ('[""]', "[null]"), ('["[]"]', "[[]]"), ("[1]", "[[1]]"),
                              ("[1]", '{"0":1}'), ('{"a":{"b":1}}', '{"a/b":1}'),
                              ("[[1,2],[3]]", "[[1],[2,3]]"),
                              ('[{"a":1,"b":2}]', '[{"a":1},{"b":2}]'),
                              ('{"a":1,"a":2}', '{"a":2,"a":1}'), ('{"a":1}', '{"a":1,"a":1}'),
                              ('{"a":[1,2]}', '{"a":[1],"a":[2]}'),
                              (r'["\ud800"]', r'["\ud801"]'), (r'["\ud800"]', r'["\ufffd"]'),
                              (r'["\ud800"]', b'["\xed\xa0\x80"]'),
                              (r'["\ud800"]', b'["\xff\xed\xa0\x80"]'),
                              (b'["\xe9"]', r'["\u00e9"]'), (r'{"a\u0000b":1}', '{"a":1}')]:
            with self.subTest(before=before, after=after):
                self.assertEqual(self.check(before, after)["verdict"], "modified")

    def test_an_inserted_element_changes_no_neighbour(self):
        for make, tails in [(lambda i: i, [""]), (lambda i: [i], ["/0"]),
                            (lambda i: {"id": i, "tags": [i]}, ["/id", "/tags/0"])]:
            items = [make(i) for i in range(200)]
            for at in (0, 77, 200):
                with self.subTest(item=items[0], at=at):
                    report = self.check({"l": items}, {"l": items[:at] + [make(-1)] + items[at:]})
                    self.assertEqual(places(report), [("inserted", f"/l/{at}{t}") for t in tails])

    def test_the_head_of_any_array_is_one_change(self):
        row = list(range(1, 100))
        for before, after, label in [([row], [[0] + row], "/0/0"),
                                     ([{"t": [7]}, {"t": row}], [{"t": [7]}, {"t": [0] + row}],
                                      "/1/t/0"),
                                     ([{"b": 1}], [{"a": 0}, {"b": 1}], "/0/a")]:
            self.assertEqual(places(self.check(before, after)), [("inserted", label)])

    def test_a_new_key_is_one_change(self):
        for key in "amz":
            before = [{"k": i, "p": i} for i in range(5)]
            after = [{**item, key: 0} if item["k"] == 2 else item for item in before]
            self.assertEqual(places(self.check(before, after)), [("inserted", f"/2/{key}")])

    def test_long_paths_count_whole(self):
        key = "k" * 5000
        report = self.check({key + "a": [[1, 2]], "z": 0}, {key + "a": [[3, 2]], "z": 0})
        self.assertEqual(places(report), [("modified", f"/{key}a/0/0")])
        self.assertEqual(self.check({key + "a": [1]}, {key + "b": [1]})["verdict"], "modified")

    def test_errors_name_their_place(self):
        for text, words in [('{\r\n"é": 01}', "line 2, column 7: a number"),
                            ("[1,\n]", "line 2, column 1: JSON allows no comma"),
                            ("[1] // one", "line 1, column 5: JSON allows no comments"),
                            ('{"a":1}\n{"a":2}\n', "line 2, column 1: more follows"),
                            ('["C:\\dir"]', "line 1, column 5: unknown escape"),
                            ('[1, "open', "line 1, column 5: this string"),
                            ("[-Infinity]", "line 1, column 3: JSON has no NaN"),
                            ("```json\n1\n```", "line 1, column 1: a Markdown"),
                            ("", "line 1, column 1: the JSON ends")]:
            with self.subTest(text=text):
                self.write("d.json", text)
                self.assertIn(words, self.sign("d.json", "--split", "json", code=2).err)

    def test_nesting_has_a_limit(self):
        deep = "[" * 10000 + "%d" + "]" * 10000
        self.assertEqual(places(self.check(deep % 1, deep % 2)), [("modified", "/0" * 10000)])
        for text in ("[" + deep % 1 + "]", '{"a":' * 1000000):
            self.write("d.json", text)
            self.assertIn("limit of 10000", self.sign("d.json", "--split", "json", code=2).err)

    def test_a_form_takes_any_scalar_and_no_structure(self):
        def form(**fields):
            return {"terms": "fixed", "you": {"age": None, "name": "", "pets": [], **fields}}

        report = self.check(form(), form(age=30, name="Ann"), "--editable", "/you/*")
        self.assertEqual(report["verdict"], "filled")
        self.assertEqual(places(report), [("filled", "/you/age"), ("filled", "/you/name")])
        for fields in ({"age": []}, {"age": [1]}, {"name": {"a": 1}}, {"pets": 1}, {"pets": {}},
                       {"extra": 1}):
            with self.subTest(fields=fields):
                self.write("d.json", json.dumps(form(**fields)))
                self.assertEqual(self.verify("d.json")["verdict"], "modified")

    def test_redaction_leaves_keys_and_valid_json(self):
        self.write("d.json", '{"z": {"pay": 100, "none": [], "boss": "Ann"}, "a": true}')
        self.sign("d.json", "--redactable")
        self.mlss("redact", "--select", "/z/*", "-o", "r.json", "d.json")
        blanked = '{"z": {"pay": "[REDACTED]", "none": [], "boss": "[REDACTED]"}, "a": true}'
        self.assertEqual(self.read("r.json").decode(), blanked)
        self.assertEqual(self.verify("r.json")["verdict"], "redacted")
        for old, new in [("pay", "pax"), ('"[REDACTED]"', "100"),
                         ('"[REDACTED]"', '["[REDACTED]"]')]:
            self.write("r.json", blanked.replace(old, new, 1))
            self.assertEqual(self.verify("r.json")["verdict"], "modified")
