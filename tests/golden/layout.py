"""Reads manifest.json, and lays a case's input out in a folder. add.py describes the fields."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
INPUTS, FROZEN = HERE / "inputs", HERE / "frozen"
MANIFEST = json.loads((HERE / "manifest.json").read_text(encoding="utf-8"))

Fields = dict[str, Any]
CASES: dict[str, Fields] = MANIFEST["cases"]
for more in sorted(HERE.glob("cases/*.json")):
    CASES |= json.loads(more.read_text(encoding="utf-8"))


def signature_of(name: str) -> Path:
    return FROZEN / f"{name}.mlss"


def public_key_of(name: str) -> Path:
    return FROZEN / (f"{name}.pub" if "key" in CASES[name] else "test.pub")


def recovery_of(name: str) -> Path:
    return FROZEN / f"{name}.mlss-recovery"


def copy_of(name: str) -> Path:
    return FROZEN / f"{name}.copy"


def shards_of(name: str) -> list[Path]:
    return [FROZEN / f"{name}.{i + 1}.shard" for i in range(CASES[name].get("shards", 0))]


def make_entry(path: Path, entry: Fields) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if "link" in entry:
        path.symlink_to(entry["link"])
    elif entry.get("kind") == "folder":
        path.mkdir()
    elif entry.get("kind") == "fifo":
        os.mkfifo(path)
    else:
        path.write_bytes(entry["text"].encode() * entry.get("times", 1))
        path.chmod(0o755 if entry.get("executable") else 0o644)


def replace_once(data: bytes, old: str, new: str, encoding: str) -> bytes:
    if data.count(old.encode(encoding)) != 1:
        raise ValueError(f"{old!r} must occur exactly once")
    return data.replace(old.encode(encoding), new.encode(encoding))


def lay_out(name: str, folder: Path, edited: bool = False) -> Path:
    """Writes the input, as it was signed or with the known edit, into an empty folder."""
    case = CASES[name]
    path: Path = folder / Path(case["input"]).name
    if case["input"] in MANIFEST["trees"]:
        entries = MANIFEST["trees"][case["input"]] | (case["entries"] if edited else {})
        for relative, entry in entries.items():
            if entry is not None:
                make_entry(path / relative, entry)
        return path
    stored = case.get("edited", {}) if edited else {}
    for companion in INPUTS.glob(case["input"] + "-*"):
        shutil.copyfile(INPUTS / stored.get(companion.name, companion), folder / companion.name)
    is_copy = "redact" in case and signature_of(name).exists()
    source = copy_of(name) if is_copy else INPUTS / case["input"]
    data = (INPUTS / stored[path.name] if path.name in stored else source).read_bytes()
    for old, new in case.get("replace", []) if edited else []:
        data = replace_once(data, old, new, case.get("encoding", "utf-8"))
    path.write_bytes(data)
    return path
