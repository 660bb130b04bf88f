"""sign, verify and repair. Their options are those of the command, and docs/command.md has them."""

import ctypes
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, Optional, Union

from . import _c
from ._c import Path, c_path, c_string, check, decode, library, optional_text
from ._errors import UsageError
from ._handles import Bytes, Data, Handle, Key, Signature, array_of, open_input, open_signature
from ._results import Missing, Repair, Report, indexes, report_from

Keys = Union[Key, Path, Sequence[Union[Key, Path]]]
Patterns = Union[str, Sequence[str]]
Progress = Callable[[int, int], object]  # bytes done in this pass, and its total or 0


def count(name: str, value: Optional[int], bits: int = 64) -> int:
    """ctypes would wrap a number that does not fit, and the library reads 0 as "not given"."""
    if value is not None and not (isinstance(value, int) and 0 < value < 1 << bits):
        raise UsageError(f"{name} must be a whole number from 1 to 2**{bits} - 1, not {value!r}")
    return value or 0


def c_patterns(patterns: Patterns) -> Any:
    strings = [c_string(each) for each in ([patterns] if isinstance(patterns, str) else patterns)]
    return (ctypes.c_char_p * (len(strings) + 1))(*strings) if strings else None


def public_keys(keys: Keys) -> list[Handle]:
    if isinstance(keys, (bytes, bytearray, memoryview)):
        raise TypeError("a key must be a Key or a path, not bytes")
    several = [keys] if isinstance(keys, (Key, str, os.PathLike)) else keys
    return [(key if isinstance(key, Key) else Key.load_public(key))._handle for key in several]


@contextmanager
def running(options: Any, threads: Optional[int], progress: Optional[Progress]) -> Iterator[None]:
    """Sets the options that all calls share. What `progress` raises cancels, and is raised here."""
    options.size, options.threads = ctypes.sizeof(options), count("threads", threads, 32)
    raised: list[BaseException] = []

    def tell(_: object, done: int, total: int) -> int:
        try:
            if progress and not raised:
                progress(done, total)
        except BaseException as error:
            raised.append(error)
        return len(raised)

    # Ctrl-C would be raised on entering a callback, outside its `try`, where ctypes drops it.
    defer = (threading.current_thread() is threading.main_thread()
             and signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    if progress is not None:
        options.progress = _c.progress_fn(tell)
    if defer:
        signal.signal(signal.SIGINT, lambda *_: raised.append(KeyboardInterrupt()))
    try:
        yield
    finally:
        if defer:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if raised:
            raise raised[0] from None


def sign(data: Data, key: Union[Key, Path], *, split: Optional[str] = None,
         changes: Union[int, Literal["max"], None] = None,
         d: Union[int, Literal["all"], None] = None, max_size: Optional[int] = None,
         cff: Optional[str] = None, hash: Optional[str] = None, comment: Optional[str] = None,
         time: Optional[int] = None, editable: Patterns = (), exclude: Patterns = (),
         armor: bool = False, redactable: bool = False, follow_links: bool = False,
         unordered: bool = False, no_align: bool = False, plain_digest: bool = False,
         growing: bool = False, previous: Union[Signature, Path, Bytes, None] = None,
         recovery: Optional[Path] = None, recovery_size: Optional[int] = None,
         recovery_percent: Optional[float] = None, threads: Optional[int] = None,
         progress: Optional[Progress] = None) -> Signature:
    """Signs a file or a folder by its path, some bytes, or a list of records that are bytes.

    With `previous`, as with `--update`, it keeps that signature's settings. It then raises
    UnauthenticError unless the key made it, and ChangedError unless the data is intact or appended.
    """
    flags = dict(armor=armor, redactable=redactable, follow_links=follow_links, unordered=unordered,
                 no_align=no_align, plain_digest=plain_digest, growing=growing)
    if recovery_percent is not None and not 0.0001 <= recovery_percent <= 10**6:
        raise UsageError(f"recovery_percent is out of range: {recovery_percent!r}")
    notices: list[bytes] = []
    options = _c.mlss_sign_options(
        flags=sum(_c.SIGN[name] for name in flags if flags[name]),
        changes=_c.MLSS_CHANGES_MAX if changes == "max" else count("changes", changes),
        d=_c.MLSS_D_ALL if d == "all" else count("d", d), max_size=count("max_size", max_size),
        time=count("time", time, 63), split=c_string(split), cff=c_string(cff), hash=c_string(hash),
        comment=c_string(comment), editable=c_patterns(editable), exclude=c_patterns(exclude),
        warn=_c.warn_fn(lambda _, warning: notices.append(warning)),
        recovery_path=c_string(recovery), recovery_size=count("recovery_size", recovery_size),
        recovery_share=round((recovery_percent or 0) * 10_000))
    private = key if isinstance(key, Key) else Key.load_private(key)
    older = None if previous is None else open_signature(previous)
    options.previous = older._as_parameter_ if older else None
    with running(options, threads, progress):
        made = Handle("signature", "mlss_sign", private._handle, open_input(data), options)
    notices.append(library().mlss_signature_notice(made))
    size = ctypes.c_size_t()
    address = library().mlss_signature_bytes(made, size)
    return Signature(ctypes.string_at(address, size.value),
                     tuple(decode(notice) for notice in notices if notice))


def verify(data: Data, signature: Union[Signature, Path, Bytes], key: Keys, *, locate: bool = True,
           decompress: bool = False, html: Optional[Path] = None, salvage: Optional[Path] = None,
           threads: Optional[int] = None, progress: Optional[Progress] = None) -> Report:
    """Returns a report that is true only for intact data. Of several keys, any one will do.

    Raises UnauthenticError if none of them made the signature.
    """
    options = _c.mlss_verify_options(
        flags=(0 if locate else _c.MLSS_VERIFY_NO_LOCATE)
        | (_c.MLSS_VERIFY_DECOMPRESS if decompress else 0),
        html_path=c_string(html), salvage_path=c_string(salvage))
    keys, opened, source = public_keys(key), open_signature(signature), open_input(data)
    report = ctypes.POINTER(_c.mlss_report)()
    try:
        with running(options, threads, progress):
            status = library().mlss_verify(array_of(keys), len(keys), opened, source, options,
                                           ctypes.byref(report))
            if status != _c.MLSS_CHANGED:
                check(status)
        return report_from(report)
    finally:
        library().mlss_report_free(report)


def proven_records(copy: Sequence[Bytes], report: Report) -> dict[int, bytes]:
    """By their signed indexes. What no change mentions is the same on both sides, and in order."""
    signed = {j for change in report.changes for j in change.signed}
    current = {i for change in report.changes for i in change.current}
    pairs = list(zip((j for j in range(report.info.n) if j not in signed),
                     (i for i in range(len(copy)) if i not in current)))
    for change in report.changes:
        pairs += zip(change.signed, change.current) if change.kind == "moved" else ()
    return {j: bytes(copy[i]) for j, i in pairs}


def repair_records(copies: Sequence[Sequence[Bytes]], partial: bool,
                   verified: Callable[[Sequence[Bytes]], Report]) -> Repair:
    """The library rebuilds only files and folders, so this takes what it proves of each copy."""
    found: dict[int, bytes] = {}
    for copy in copies:
        report = verified(copy)
        found |= proven_records(copy, report)
    n, records = report.info.n, tuple(found[j] for j in sorted(found))
    edges = [-1, *sorted(found), n]
    missing = tuple(Missing(None, "block", range(a + 1, b))
                    for a, b in zip(edges, edges[1:]) if b > a + 1)
    intact = not missing and bool(verified(records))
    given = intact or partial
    return Repair(intact, given, True, missing, "block", n - len(found), n, 0, (),
                  records if given else ())


def repair(*copies: Data, signature: Union[Signature, Path, Bytes], key: Keys,
           output: Optional[Path] = None, recovery: Optional[Path] = None, partial: bool = False,
           threads: Optional[int] = None, progress: Optional[Progress] = None) -> Repair:
    """Rebuilds what was signed at `output`, which must be new. The copies need no trust.

    The result is true only if the output is intact. If it is not, there is no output unless
    `partial` is set. Lists of records take no `output`, and are mended into `result.records`.
    Raises UnauthenticError as `verify` does.
    """
    if output is None:
        lists = [copy for copy in copies if isinstance(copy, (list, tuple))]
        if not lists or len(lists) < len(copies) or recovery is not None:
            raise UsageError("repair needs an output, unless it is given only lists of records")
        return repair_records(lists, partial, lambda records: verify(
            records, signature, key, threads=threads, progress=progress))
    warnings: list[str] = []
    missing: list[Missing] = []

    def note_missing(_: object, path: Optional[bytes], unit: bytes, first: int, last: int) -> None:
        span = range(first, last + 1) if unit == b"byte" else indexes(first, last)
        missing.append(Missing(optional_text(path), decode(unit), span))

    options = _c.mlss_repair_options(
        flags=_c.MLSS_REPAIR_PARTIAL if partial else 0, recovery_path=c_string(recovery),
        warn=_c.warn_fn(lambda _, warning: warnings.append(decode(warning))),
        missing=_c.missing_fn(note_missing))
    keys, opened = public_keys(key), open_signature(signature)
    sources = [open_input(copy) for copy in copies]
    result = _c.mlss_repair_result(size=ctypes.sizeof(_c.mlss_repair_result))
    with running(options, threads, progress):
        status = library().mlss_repair(array_of(keys), len(keys), opened, array_of(sources),
                                       len(sources), options, c_path(output), result)
        if status != _c.MLSS_CHANGED:
            check(status)
    intact: bool = status == _c.MLSS_OK
    return Repair(intact, intact or bool(result.written), intact or bool(result.proven),
                  tuple(missing), optional_text(result.unit), result.missing, result.total or None,
                  result.recovery_short, tuple(warnings))
