"""<mlss/mlss.h> in ctypes, under the header's own names. tests/test_header.py compares the two."""

import ctypes
import os
from ctypes import (CFUNCTYPE, POINTER, Structure, c_char_p, c_int, c_int64, c_size_t, c_uint8,
                    c_uint32, c_uint64, c_void_p)
from functools import lru_cache
from typing import Any, Optional, Union

from . import _errors

MLSS_OK, MLSS_CHANGED, MLSS_E_USAGE, MLSS_UNAUTHENTIC, MLSS_E_IO, MLSS_E_MEMORY = range(6)
MLSS_E_KEY, MLSS_E_FORMAT, MLSS_E_LIMIT, MLSS_E_UNSUPPORTED = range(6, 10)
MLSS_D_ALL = MLSS_CHANGES_MAX = 2**64 - 1
MLSS_VERIFY_NO_LOCATE, MLSS_VERIFY_DECOMPRESS = 1, 2
MLSS_REPAIR_PARTIAL = 1

# Words for the header's MLSS_SIGN_*, MLSS_FILES_*, MLSS_LOCATED_* and MLSS_SCOPE_*.
SIGN = {"no_align": 1, "plain_digest": 2, "redactable": 4, "armor": 8, "follow_links": 16,
        "unordered": 32, "growing": 64}
FILES = {"added": 1, "modes": 2, "other": 4}
LOCATED = {"none": 0, "exact": 1, "partial": 2}
SCOPE = {"blocks": 0, "group": 1, "column": 2}

ERRORS: dict[int, type[Exception]] = {
    MLSS_E_USAGE: _errors.UsageError, MLSS_UNAUTHENTIC: _errors.UnauthenticError,
    MLSS_E_IO: _errors.FileError, MLSS_E_MEMORY: MemoryError, MLSS_E_KEY: _errors.BadKeyError,
    MLSS_E_FORMAT: _errors.FormatError, MLSS_E_LIMIT: _errors.LimitError,
    MLSS_E_UNSUPPORTED: _errors.UnsupportedError, MLSS_CHANGED: _errors.ChangedError}

progress_fn = CFUNCTYPE(c_int, c_void_p, c_uint64, c_uint64)
passphrase_fn = CFUNCTYPE(c_int, c_void_p, c_void_p, c_size_t)
warn_fn = CFUNCTYPE(None, c_void_p, c_char_p)
missing_fn = CFUNCTYPE(None, c_void_p, c_char_p, c_char_p, c_uint64, c_uint64)


def fields(**types: Any) -> list[tuple[str, Any]]:
    return list(types.items())


OPTIONS = fields(size=c_size_t, flags=c_uint32, threads=c_uint32, progress=progress_fn,
                 progress_arg=c_void_p)


class mlss_block(Structure):
    _fields_ = fields(data=c_void_p, size=c_size_t)


class mlss_info(Structure):
    _fields_ = fields(
        format=c_uint32, flags=c_uint32, n=c_uint64, d=c_uint64, t=c_uint64, w=c_uint64,
        construction=c_char_p, hash=c_char_p, split=c_char_p, unit=c_char_p, algorithm=c_char_p,
        fingerprint=c_char_p, comment=c_char_p, time=c_int64, length=c_int64, size=c_uint64,
        editable=c_uint64, redacted=c_uint64, whole_digest=c_uint8 * 32, changes=c_uint64,
        files=c_uint64, excludes=POINTER(c_char_p))


class mlss_sign_options(Structure):
    _fields_ = OPTIONS + fields(
        d=c_uint64, max_size=c_uint64, time=c_int64, split=c_char_p, cff=c_char_p, hash=c_char_p,
        comment=c_char_p, editable=POINTER(c_char_p), exclude=POINTER(c_char_p), changes=c_uint64,
        warn=warn_fn, recovery_path=c_char_p, recovery_size=c_uint64, recovery_share=c_uint64,
        previous=c_void_p)


class mlss_change(Structure):
    _fields_ = fields(
        kind=c_int, signed_first=c_uint64, signed_last=c_uint64, current_first=c_uint64,
        current_last=c_uint64, offset=c_int64, length=c_int64, label=c_void_p, label_size=c_size_t,
        text=c_void_p, text_size=c_size_t, value=c_void_p, value_size=c_size_t, scope=c_int,
        note=c_char_p, columns=c_void_p, columns_size=c_size_t, signed_label=c_char_p)


class mlss_files(Structure):
    _fields_ = fields(differences=c_uint32, signed_count=c_uint64, current=c_uint64,
                      proven=c_uint64, moved=c_uint64, unproven=c_uint64)


class mlss_report(Structure):
    _fields_ = fields(
        verdict=c_int, located=c_int, info=POINTER(mlss_info), signer=c_char_p, detail=c_char_p,
        advice=c_char_p, proven=c_uint64, current_blocks=c_uint64, current_length=c_int64,
        threshold_passed=c_int, change_count=c_size_t, moved=c_uint64, unproven=c_uint64,
        proven_columns=c_uint64, files=POINTER(mlss_files))


class mlss_verify_options(Structure):
    _fields_ = OPTIONS + fields(html_path=c_char_p, salvage_path=c_char_p)


class mlss_repair_options(Structure):
    _fields_ = OPTIONS + fields(recovery_path=c_char_p, warn=warn_fn, missing=missing_fn)


class mlss_repair_result(Structure):
    _fields_ = fields(size=c_size_t, unit=c_char_p, missing=c_uint64, total=c_uint64,
                      recovery_short=c_uint64, written=c_int, proven=c_int)


HANDLE, HANDLES, STATUS = c_void_p, POINTER(c_void_p), c_int

# The result, and then the parameters.
FUNCTIONS: dict[str, list[Any]] = {
    "mlss_last_error": [c_char_p],
    "mlss_key_generate": [STATUS, c_char_p, HANDLES],
    "mlss_key_save": [STATUS, HANDLE, c_char_p, c_char_p, c_char_p],
    "mlss_key_load_private": [STATUS, c_char_p, passphrase_fn, c_void_p, HANDLES],
    "mlss_key_load_public": [STATUS, c_char_p, HANDLES],
    "mlss_key_load_signers": [STATUS, c_char_p, HANDLES],
    "mlss_key_load_revoked": [STATUS, c_char_p, HANDLES],
    "mlss_key_fingerprint": [c_char_p, HANDLE],
    "mlss_key_free": [None, HANDLE],
    "mlss_input_path": [STATUS, c_char_p, HANDLES],
    "mlss_input_buffer": [STATUS, c_void_p, c_size_t, HANDLES],
    "mlss_input_blocks": [STATUS, POINTER(mlss_block), c_size_t, HANDLES],
    "mlss_input_free": [None, HANDLE],
    "mlss_signature_load": [STATUS, c_char_p, HANDLES],
    "mlss_signature_from_bytes": [STATUS, c_void_p, c_size_t, HANDLES],
    "mlss_signature_bytes": [c_void_p, HANDLE, POINTER(c_size_t)],
    "mlss_signature_save": [STATUS, HANDLE, c_char_p],
    "mlss_signature_notice": [c_char_p, HANDLE],
    "mlss_signature_free": [None, HANDLE],
    "mlss_sign": [STATUS, HANDLE, HANDLE, POINTER(mlss_sign_options), HANDLES],
    "mlss_verify": [STATUS, HANDLES, c_size_t, HANDLE, HANDLE, POINTER(mlss_verify_options),
                    POINTER(POINTER(mlss_report))],
    "mlss_report_change": [POINTER(mlss_change), POINTER(mlss_report), c_size_t],
    "mlss_report_free": [None, POINTER(mlss_report)],
    "mlss_verdict_name": [c_char_p, c_int],
    "mlss_kind_name": [c_char_p, c_int],
    "mlss_repair": [STATUS, HANDLES, c_size_t, HANDLE, HANDLES, c_size_t,
                    POINTER(mlss_repair_options), c_char_p, POINTER(mlss_repair_result)],
}


@lru_cache(maxsize=None)
def library() -> ctypes.CDLL:
    name = os.environ.get("MLSS_LIBRARY") or "libmlss.so.1"
    try:
        loaded = ctypes.CDLL(name)
    except OSError as error:
        raise _errors.LibraryError(f"cannot load libmlss: {error}. Install mlss, or set "
                                   "MLSS_LIBRARY to the path of libmlss.so.1") from None
    # An older library also has shorter structs, which must not be read past their end.
    for function, (result, *parameters) in FUNCTIONS.items():
        if not hasattr(loaded, function):
            raise _errors.LibraryError(f"{name} has no {function}; this package needs a newer mlss")
        getattr(loaded, function).restype = result
        getattr(loaded, function).argtypes = parameters
    return loaded


def check(status: int) -> None:
    if status != MLSS_OK:
        cause = library().mlss_last_error().decode(errors="backslashreplace")
        raise ERRORS.get(status, _errors.Error)(cause)


Path = Union[str, "os.PathLike[str]"]


def c_string(text: Union[Path, bytes, None]) -> Optional[bytes]:
    if text is None:
        return None
    data = os.fsencode(text)
    if 0 in data:
        raise _errors.UsageError("a path or an option holds a NUL")
    return data


def c_path(path: Path) -> Optional[bytes]:
    return c_string(os.fspath(path))  # which refuses None


def decode(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def optional_text(data: Optional[bytes]) -> Optional[str]:
    return None if data is None else decode(data)
