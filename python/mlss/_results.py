"""What `verify` and `repair` return. These are plain values, which hold nothing of the library's.

Text is the data's own. Escape it before you show it. A byte that is not UTF-8 is a lone surrogate,
as in Python's file names.
"""

import ctypes
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Literal, Optional, cast

from . import _c
from ._c import decode, library, optional_text

Verdict = Literal["intact", "modified", "appended", "reformatted", "filled", "redacted"]
Kind = Literal["modified", "inserted", "deleted", "moved", "unproven", "filled", "redacted"]


@dataclass(frozen=True)
class Info:
    """What the signer vouched for. The names are those of `mlss inspect --json`."""

    format: int
    flags: frozenset[str]  # named as the arguments of `sign`
    n: int
    d: int
    t: int
    w: int
    construction: str
    hash: str
    split: str
    unit: str  # what one block is: "line", "row", "file"
    algorithm: str
    fingerprint: str
    comment: Optional[str]
    time: int  # seconds since 1970
    length: Optional[int]
    size: int  # of the signature
    editable: int
    redacted: int
    whole_digest: bytes
    changes: int  # that parity names
    files: int
    excludes: tuple[str, ...]


@dataclass(frozen=True)
class Change:
    kind: Kind
    label: str  # the place in the data's own terms, which count from 1
    signed: range  # indexes of blocks or records, from 0; empty where this side has none
    current: range
    offset: Optional[int]  # bytes of the current data
    length: Optional[int]
    scope: str  # what the kind is true of: each of the "blocks", their "group", or a "column"
    text: Optional[str]  # how the first current block begins
    value: Optional[str]  # what was filled in
    note: Optional[str]
    columns: tuple[str, ...]  # in which modified rows are known to differ
    signed_label: Optional[str]  # the name that a moved file had


@dataclass(frozen=True)
class Files:
    """The files of a folder or an archive, where Report counts blocks."""

    differences: frozenset[str]  # of "added", "modes" and "other"
    signed: int
    current: int
    proven: int
    moved: int
    unproven: int


@dataclass(frozen=True)
class Report:
    """True only if the data is intact. An unauthentic signature has no report."""

    verdict: Verdict
    changes: tuple[Change, ...]
    located: str  # "exact", "partial" or "none"
    info: Info
    signer: Optional[str]  # the name from an allowed-signers file
    detail: Optional[str]
    advice: Optional[str]
    proven: int  # signed blocks that are unchanged and in order
    moved: int
    unproven: int
    proven_columns: int
    current_blocks: int
    current_length: Optional[int]
    threshold_passed: bool  # more than d signed blocks are changed or unproven
    files: Optional[Files]

    def __bool__(self) -> bool:
        return self.verdict == "intact"


@dataclass(frozen=True)
class Missing:
    path: Optional[str]  # of a file in a folder
    unit: str  # "byte", or what one block is
    span: range  # indexes, from 0


@dataclass(frozen=True)
class Repair:
    """True only if the output is intact."""

    intact: bool
    written: bool  # there is an output, be it partial
    proven: bool  # signed digests prove all of it that is not missing
    missing: tuple[Missing, ...]
    unit: Optional[str]  # of the next two
    missing_count: int
    total: Optional[int]
    recovery_short: int  # about how many more bytes of recovery data it would take, or 0
    warnings: tuple[str, ...]
    records: tuple[bytes, ...] = field(default=(), repr=False)  # the output, for lists of records

    def __bool__(self) -> bool:
        return self.intact


def words_in(flags: int, words: dict[str, int]) -> frozenset[str]:
    """A flag of a later library goes by its number, so that it is not overlooked."""
    unknown = flags & ~sum(words.values())
    return frozenset(word for word, bit in {**words, hex(unknown): unknown}.items() if flags & bit)


def word_for(value: int, words: dict[str, int]) -> str:
    return next((word for word in words if words[word] == value), str(value))


def known(number: int) -> Optional[int]:
    return None if number < 0 else number


def text_at(address: Optional[int], size: int) -> Optional[str]:
    return decode(ctypes.string_at(address, size)) if address else None


def indexes(first: int, last: int) -> range:
    return range(first - 1, last) if first else range(0)


def info_from(c: _c.mlss_info) -> Info:
    return Info(
        c.format, words_in(c.flags, _c.SIGN), c.n, c.d, c.t, c.w, decode(c.construction),
        decode(c.hash), decode(c.split), decode(c.unit), decode(c.algorithm), decode(c.fingerprint),
        optional_text(c.comment), c.time, known(c.length), c.size, c.editable, c.redacted,
        bytes(c.whole_digest), c.changes, c.files,
        tuple(map(decode, takewhile(bool, c.excludes or ()))))


def change_from(c: _c.mlss_change) -> Change:
    return Change(
        cast(Kind, decode(library().mlss_kind_name(c.kind))), text_at(c.label, c.label_size) or "",
        indexes(c.signed_first, c.signed_last), indexes(c.current_first, c.current_last),
        known(c.offset), known(c.length), word_for(c.scope, _c.SCOPE), text_at(c.text, c.text_size),
        text_at(c.value, c.value_size), optional_text(c.note),
        tuple((text_at(c.columns, c.columns_size) or "").split("\0")[:-1]),
        optional_text(c.signed_label))


def files_from(c: _c.mlss_files) -> Files:
    return Files(words_in(c.differences, _c.FILES), c.signed_count, c.current, c.proven, c.moved,
                 c.unproven)


def report_from(pointer: Any) -> Report:
    c: _c.mlss_report = pointer.contents
    changes = (library().mlss_report_change(pointer, i).contents for i in range(c.change_count))
    return Report(
        cast(Verdict, decode(library().mlss_verdict_name(c.verdict))),
        tuple(map(change_from, changes)), word_for(c.located, _c.LOCATED),
        info_from(c.info.contents), optional_text(c.signer), optional_text(c.detail),
        optional_text(c.advice), c.proven, c.moved, c.unproven, c.proven_columns, c.current_blocks,
        known(c.current_length), bool(c.threshold_passed),
        files_from(c.files.contents) if c.files else None)
