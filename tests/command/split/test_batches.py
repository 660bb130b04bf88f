"""Other threads hash a parser's blocks, and must leave them in order."""

import json

from support import Case


class Batches(Case):
    def test_the_signature_does_not_depend_on_the_threads(self):
        values = [f"value {i} " * (40_000 if i == 9000 else 4) for i in range(22_000)]
        self.write("f.json", json.dumps(values))
        for threads in (1, 3):
            self.sign("f.json", "-d", 1, "--threads", threads, "-o", f"{threads}.mlss",
                      env={"SOURCE_DATE_EPOCH": "1"})
        self.assertEqual(self.inspect("3.mlss")["n"], len(values))
        self.assertEqual(self.read("1.mlss"), self.read("3.mlss"))
