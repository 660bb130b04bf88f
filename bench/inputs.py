"""Seeded inputs, each with an edited twin. They are made once and kept in a cache folder."""

import itertools
import os
import random
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from edits import Edit, at_byte, at_label, deleted_line, new_line, places
from measuring import MIB, say

BATCH = 1000
POOL = 1 << 15
SPARSE_FACTOR = 100
WORDS = b"""account basket cache device export folder gateway history invoice journal ledger message
network order payment queue report session ticket upload vendor worker""".split()
MIXED_EDITS = ("replace", "insert", "delete", "replace", "insert", "replace", "delete", "insert")
NEW_LINE = b"This line was written later, in edit %d\n"

Batches = Iterable[list[bytes]]


@dataclass(frozen=True)
class Sample:
    original: Path
    edited: Path
    edits: list[Edit]


def cached(path: Path, make: Callable[[Path], None]) -> Path:
    """An interrupted run leaves nothing under the final name."""
    if not path.exists():
        say(f"making {path.name}")
        partial = path.with_name(path.name + ".partial")
        if partial.is_dir():
            shutil.rmtree(partial)
        partial.unlink(missing_ok=True)
        make(partial)
        partial.rename(path)
        os.sync()  # or the write-back would run during the measurements
    return path


def twins(path: Path, make: Callable[[Path, bool], None], edits: list[Edit]) -> Sample:
    """`make` writes the original, and then, given True, the edited twin."""
    return Sample(cached(path, lambda to: make(to, False)),
                  cached(path.with_name("edited-" + path.name), lambda to: make(to, True)), edits)


# ---- Binary data

def noise(size: int) -> Iterator[bytes]:
    """Runs of 1 MiB. Each is one random run under another substitution of bytes, which is fast."""
    rng = random.Random(size)
    run = rng.randbytes(min(size, MIB))
    for start in range(0, size, MIB):
        yield run[:size - start].translate(bytes(rng.sample(range(256), 256)))


def binary(cache: Path, size: int) -> Sample:
    def make(path: Path, edited: bool) -> None:
        with path.open("w+b") as file:
            file.writelines(noise(size))
            for offset in places(size) if edited else []:
                file.seek(offset)
                byte = file.read(1)[0]
                file.seek(offset)
                file.write(bytes([byte ^ 1]))

    return twins(cache / f"{size}.bin", make, [at_byte(offset) for offset in places(size)])


def sparse(cache: Path, data_size: int) -> Path:
    """An image SPARSE_FACTOR times as large as its data, which lies in runs of 1 MiB."""
    def make(path: Path) -> None:
        with path.open("wb") as file:
            file.truncate(data_size * SPARSE_FACTOR)
            for i, run in enumerate(noise(data_size)):
                file.seek(i * MIB * SPARSE_FACTOR)
                file.write(run)

    return cached(cache / f"sparse-{data_size}.img", make)


# ---- Text

def phrase(rng: random.Random, words: int) -> bytes:
    return b" ".join(rng.choices(WORDS, k=words))


def drawn(pool: list[bytes], count: int) -> Batches:
    """Records from a pool, with the batch's number in place of "@", so that few recur.

    Formatting each record on its own would take ten times as long.
    """
    rng = random.Random(count)
    for start in range(0, count, BATCH):
        batch = b"".join(rng.choices(pool, k=min(BATCH, count - start)))
        yield batch.replace(b"@", b"%07d" % (start // BATCH)).splitlines(keepends=True)


def log_lines(count: int) -> Batches:
    """About 100 bytes a line. 10% are lines of one stack trace, and 3% are blank."""
    rng = random.Random(1)
    trace = [b"    at service.%s.handle(%s.java:%d)\n" % (word, word, rng.randrange(900))
             for word in WORDS]
    pool = [b"179@.%03d INFO [worker-%d] request=%08x took=%dms %s\n"
            % (rng.randrange(1000), rng.randrange(16), rng.getrandbits(32), rng.randrange(500),
               phrase(rng, rng.randrange(4, 12))) for _ in range(POOL * 87 // 100)]
    return drawn(pool + rng.choices(trace, k=POOL // 10) + [b"\n"] * (POOL * 3 // 100), count)


def repeated_lines(period: int, count: int) -> Batches:
    cycle = itertools.cycle(b"%s is in good health\n" % word for word in WORDS[:period])
    for start in range(0, count, BATCH):
        yield list(itertools.islice(cycle, min(BATCH, count - start)))


LINE_KINDS: dict[str, Callable[[int], Batches]] = {
    "log": log_lines,
    "equal": lambda count: repeated_lines(1, count),
    "pattern": lambda count: repeated_lines(5, count),
}


def joined(batches: Batches, indices: list[int],
           edit: Callable[[int, bytes], bytes]) -> Iterator[bytes]:
    """Each batch as one string, with edit(i, record) in place of the record at indices[i]."""
    for number, batch in enumerate(batches):
        for i, index in enumerate(indices):
            if index // BATCH == number:
                batch[index % BATCH] = edit(i, batch[index % BATCH])
        yield b"".join(batch)


def edit_line(i: int, line: bytes) -> bytes:
    return {"replace": NEW_LINE % i, "insert": NEW_LINE % i + line, "delete": b""}[MIXED_EDITS[i]]


def line_edits(kind: str, count: int) -> list[Edit]:
    edits = []
    shift = 0
    for action, index in zip(MIXED_EDITS, places(count)):
        if action != "delete":
            edits.append(new_line(index + 1 + shift))
        elif kind != "equal":  # among equal lines, a deletion has no place of its own
            edits.append(deleted_line(index + 1))
        shift += (action == "insert") - (action == "delete")
    return edits


def lines(cache: Path, kind: str, count: int) -> Sample:
    def make(path: Path, edited: bool) -> None:
        with path.open("wb") as file:
            file.writelines(joined(LINE_KINDS[kind](count), places(count) if edited else [],
                                   edit_line))

    return twins(cache / f"{kind}-{count}.txt", make, line_edits(kind, count))


# ---- Orders, as documents, a database and a folder. An edit turns a status from open to void.

@dataclass(frozen=True)
class Layout:
    head: bytes
    record: bytes
    tail: bytes
    label: Callable[[int], str]


LAYOUTS = {
    "csv": Layout(b"id,customer,amount,status,note\n", b'@-%d,%s,%.2f,open,"%s, by post"\n', b"",
                  lambda index: f"row {index + 2}"),
    "json": Layout(b"[\n", b'{"id": "@-%d", "customer": "%s", "amount": %.2f, "status": "open", '
                   b'"note": "%s"},\n', b"null]\n", lambda index: f"/{index}/status"),
    "xml": Layout(b'<?xml version="1.0"?>\n<orders>\n',
                  b'  <order id="@-%d"><customer>%s</customer><amount>%.2f</amount>'
                  b"<status>open</status><note>%s</note></order>\n", b"</orders>\n",
                  lambda index: f"/orders/order[{index + 1}]/status"),
}


def orders(record: bytes) -> list[bytes]:
    rng = random.Random(2)
    return [record % (i, phrase(rng, 2), rng.uniform(1, 9999), phrase(rng, rng.randrange(3, 9)))
            for i in range(POOL)]


def void(record: bytes) -> bytes:
    return record.replace(b"open", b"void", 1)


def document(cache: Path, kind: str, size: int) -> Sample:
    layout = LAYOUTS[kind]
    pool = orders(layout.record)
    count = size * BATCH // sum(map(len, next(iter(drawn(pool, BATCH)))))

    def make(path: Path, edited: bool) -> None:
        body = joined(drawn(pool, count), places(count) if edited else [], lambda _, r: void(r))
        with path.open("wb") as file:
            file.writelines(itertools.chain([layout.head], body, [layout.tail]))

    return twins(cache / f"{size}.{kind}", make, [at_label(layout.label(i)) for i in places(count)])


def database(cache: Path, count: int) -> Sample:
    original = cache / f"{count}.sqlite"

    def fill(path: Path) -> None:
        rng = random.Random(3)
        notes = [phrase(rng, rng.randrange(5, 13)).decode() for _ in range(POOL)]
        rows = ((i, rng.choice(notes)[:16], rng.random() * 9999, rng.choice(notes))
                for i in range(count))
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("CREATE TABLE orders(id INTEGER PRIMARY KEY, customer TEXT, amount REAL,"
                       " status TEXT, note TEXT)")
            db.executemany("INSERT INTO orders VALUES(?, ?, ?, 'open', ?)", rows)

    def edit(path: Path) -> None:
        shutil.copyfile(original, path)
        with closing(sqlite3.connect(path)) as db, db:
            db.executemany("UPDATE orders SET status = 'void' WHERE id = ?", zip(places(count)))

    return twins(original, lambda path, edited: edit(path) if edited else fill(path),
                 [at_label(f"orders id={i}") for i in places(count)])


def file_name(index: int) -> str:
    return f"{index // 10000:02}/{index // 100 % 100:02}/order-{index:06}.txt"


def tree(cache: Path, count: int) -> Sample:
    """Files of 100 to 4,000 bytes, 100 to a folder. The twin shares those that are not edited."""
    original = cache / f"tree-{count}"

    def make(root: Path, edited: bool) -> None:
        rng = random.Random(4)
        text = phrase(rng, POOL)
        changed = places(count)
        for i in range(count):
            path = root / file_name(i)
            if i % 100 == 0:
                path.parent.mkdir(parents=True)
            if not edited:
                start = rng.randrange(len(text) - 4000)
                path.write_bytes(b"%d open\n" % i + text[start:start + rng.randrange(100, 4000)])
            elif i in changed:
                path.write_bytes(void((original / file_name(i)).read_bytes()))
            else:
                os.link(original / file_name(i), path)

    return twins(original, make, [at_label(file_name(i)) for i in places(count)])
