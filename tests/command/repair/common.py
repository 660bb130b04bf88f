"""Inputs, damage, and ways to run `mlss repair`."""

import json
import os
import random

from support import Case


def noise(size, seed=1):
    return random.Random(seed).randbytes(size)


def log(count, seed=1):
    rng = random.Random(seed)
    return [b"%d,name %d,%x\n" % (i, rng.randrange(999), rng.getrandbits(96)) for i in range(count)]


def overwritten(data, offsets, size=1):
    data = bytearray(data)
    for at in offsets:
        data[at:at + size] = bytes(byte ^ 0x15 for byte in data[at:at + size])
    return bytes(data)


def spliced(data, offsets):
    """Bytes are inserted, deleted and overwritten in turn, each time a different number."""
    for k, at in enumerate(sorted(offsets, reverse=True)):
        new, old = [(b'"<\0' * (k % 5 + 1), 0), (b"", k % 7 + 1), (b'"<\0', 3)][k % 3]
        data = data[:at] + new + data[at + old:]
    return data


def edited(rows, indices):
    rows = list(rows)
    for k, i in enumerate(sorted(indices, reverse=True)):
        rows[i:i + 1] = [[b"9" + rows[i]], [], [b"0,new,%d\n" % i, rows[i]]][k % 3]
    return b"".join(rows)


def two_sets(population, count, seed=1):
    drawn = random.Random(seed).sample(population, 2 * count)
    return drawn[:count], drawn[count:]


class RepairCase(Case):
    def signed(self, name, content, *args):
        self.write(name, content)
        return self.sign(name, *args)

    def repair(self, name, *args, code=0, **options):
        """Returns the JSON, having checked that nothing is left behind but a stated output."""
        (self.dir / "out").unlink(missing_ok=True)
        before = set(os.listdir(self.dir))
        done = self.mlss("repair", "-p", "k.pub", "--json", "-o", "out", *args, name, code=code,
                         **options)
        result = json.loads(done.out)
        self.assertEqual(set(os.listdir(self.dir)) - before, {result.get("output")} - {None})
        return result | {"notes": done.err}

    def assert_repairs(self, name, original, damaged, *copies, args=()):
        self.write(name, damaged)
        for k, copy in enumerate(copies):
            args = [*args, "--from", self.write(f"copy{k}", copy)]
        result = self.repair(name, *args)
        self.assertEqual((result["verdict"], result["proven"]), ("repaired", True))
        self.assertTrue(self.read("out") == original)
        self.assertTrue(self.read(name) == damaged)
        return result


def gaps(result):
    return [(gap["path"], gap["first"], gap["last"]) for gap in result["gaps"]]
