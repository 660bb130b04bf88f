"""Keys, signatures and inputs: what the library holds for us."""

import ctypes
import os
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Union

from ._c import Path, c_path, c_string, check, decode, library, mlss_block, passphrase_fn

Bytes = Union[bytes, bytearray, memoryview]
Data = Union[Path, Bytes, Sequence[Bytes]]


class Handle:
    """Calls a function whose last parameter receives a handle. Its arguments live as long."""

    def __init__(self, kind: str, function: str, *arguments: Any) -> None:
        self._as_parameter_, self.arguments = ctypes.c_void_p(), arguments
        check(getattr(library(), function)(*arguments, ctypes.byref(self._as_parameter_)))
        free = getattr(library(), f"mlss_{kind}_free")
        # Not at exit, when a daemon thread may still be using it.
        weakref.finalize(self, free, self._as_parameter_).atexit = False

    def __reduce__(self) -> str:
        raise TypeError("a key cannot be pickled; give each process its path")


def array_of(handles: Sequence[Handle]) -> Any:
    return (ctypes.c_void_p * len(handles))(*(handle._as_parameter_ for handle in handles))


class Key:
    """Made by the static methods. Threads may share a key."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle

    @staticmethod
    def generate(type: str = "ed25519") -> "Key":
        """The types are those of `mlss keygen --type`."""
        return Key(Handle("key", "mlss_key_generate", c_string(type)))

    @staticmethod
    def load_private(path: Path, passphrase: Union[str, bytes, None] = None) -> "Key":
        secret = c_string(passphrase)

        def ask(_: object, buffer: int, capacity: int) -> int:
            if secret is None or len(secret) > capacity:
                return -1
            ctypes.memmove(buffer, secret, len(secret))
            return len(secret)

        callback = passphrase_fn(0) if secret is None else passphrase_fn(ask)
        return Key(Handle("key", "mlss_key_load_private", c_path(path), callback, None))

    @staticmethod
    def load_public(path: Path) -> "Key":
        return Key(Handle("key", "mlss_key_load_public", c_path(path)))

    @staticmethod
    def load_signers(path: Path) -> "Key":
        """All the signers of an OpenSSH allowed-signers file."""
        return Key(Handle("key", "mlss_key_load_signers", c_path(path)))

    @staticmethod
    def load_revoked(path: Path) -> "Key":
        """Among the keys that verify, this one refuses the keys that the file lists."""
        return Key(Handle("key", "mlss_key_load_revoked", c_path(path)))

    def save(self, private: Path, public: Path, passphrase: Union[str, bytes, None] = None) -> None:
        """Writes a generated key as two new PEM files."""
        check(library().mlss_key_save(self._handle, c_path(private), c_path(public),
                                      c_string(passphrase)))

    @property
    def fingerprint(self) -> str:
        return decode(library().mlss_key_fingerprint(self._handle))


@dataclass(frozen=True)
class Signature:
    """What `sign` returns. `bytes(signature)` is the content of its file."""

    data: bytes = field(repr=False)
    notices: tuple[str, ...] = ()  # what the signer should know

    def __bytes__(self) -> bytes:
        return self.data

    def save(self, path: Path) -> None:
        """Replaces an older signature at `path`, and no other kind of file."""
        check(library().mlss_signature_save(open_signature(self), c_path(path)))


def open_signature(signature: Union[Signature, Path, Bytes]) -> Handle:
    if isinstance(signature, (Signature, bytes, bytearray, memoryview)):
        data = bytes(signature)
        return Handle("signature", "mlss_signature_from_bytes", data, len(data))
    return Handle("signature", "mlss_signature_load", c_path(signature))


def open_input(data: Data) -> Handle:
    if isinstance(data, (bytes, bytearray, memoryview)):
        content = bytes(data)  # It is copied only if another thread could change it.
        return Handle("input", "mlss_input_buffer", content, len(content))
    if isinstance(data, (str, os.PathLike)):
        return Handle("input", "mlss_input_path", c_path(data))
    return open_records(data)


def open_records(records: Sequence[Bytes]) -> Handle:
    if not isinstance(records, Sequence):
        raise TypeError(f"data must be a path, bytes or a list, not {type(records).__name__}")
    sizes: list[int] = []
    for record in records:
        # A str is refused, or a list of paths would be signed by its names alone.
        if not isinstance(record, (bytes, bytearray, memoryview)):
            raise TypeError(f"record {len(sizes)} must be bytes, not {type(record).__name__}")
        sizes.append(record.nbytes if isinstance(record, memoryview) else len(record))
    content = b"".join(records)
    if len(content) != sum(sizes):
        raise RuntimeError("the records changed while they were read")
    blocks = (mlss_block * len(sizes))()
    at = ctypes.cast(ctypes.c_char_p(content), ctypes.c_void_p).value or 0
    for block, size in zip(blocks, sizes):
        block.data, block.size = at, size
        at += size
    handle = Handle("input", "mlss_input_blocks", blocks, len(blocks))
    handle.arguments += (content,)
    return handle
