"""Seeded tar files, plain and under gzip, with many small members and a few large ones."""

import io
import random
import tarfile
from collections.abc import Collection, Iterator
from pathlib import Path

POOL_SIZE = 8 << 20
GIB = 1 << 30


def text_pool(rng: random.Random) -> bytes:
    """Lines like a log's, which gzip packs to about a quarter."""
    words = [rng.randbytes(rng.randint(2, 5)).hex().encode() for _ in range(500)]
    pool = bytearray()
    while len(pool) < POOL_SIZE:
        pool += b"%d %s\n" % (rng.randrange(10**6), b" ".join(rng.choices(words, k=10)))
    return bytes(pool)


def members(size: int) -> Iterator[tuple[str, bytes]]:
    """Their sizes are log-normal, with a median of 8 KiB and a mean of about 57 KiB."""
    rng = random.Random(17)
    pool = text_pool(rng)
    number = 0
    while size > 0:
        length = min(int(rng.lognormvariate(9, 2)) + 1, POOL_SIZE, size)
        start = rng.randint(0, len(pool) - length)
        yield f"data/{number // 100}/{number}.log", pool[start:start + length]
        size -= length + tarfile.BLOCKSIZE
        number += 1


def fill(archive: tarfile.TarFile, size: int, edited: Collection[int]) -> None:
    for number, (name, data) in enumerate(members(size)):
        data += b"edited\n" if number in edited else b""
        info = tarfile.TarInfo(name)
        info.size = len(data)
        archive.addfile(info, io.BytesIO(data))


def write_tar(path: Path, size: int = GIB, edited: Collection[int] = ()) -> None:
    """Each member whose number is in `edited` gains a line: 7 is data/0/7.log."""
    with tarfile.open(path, "w") as archive:
        fill(archive, size, edited)


def write_tar_gz(path: Path, size: int = GIB, edited: Collection[int] = ()) -> None:
    """`size` is that of the tar inside."""
    with tarfile.open(path, "w:gz", compresslevel=1) as archive:
        fill(archive, size, edited)
