#!/usr/bin/env python3
"""Checks that everything which lists the library's functions, or the command's flags, agrees.

Usage: check_interface.py COMMAND SHARED-LIBRARY STATIC-LIBRARY NM
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FLAG = re.compile(r"(?<![\w-])(?:--[a-z][a-z-]+|-[a-z])(?![\w-])")


def output_of(*words: str) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def read(path: str) -> str:
    return (ROOT / path).read_text(encoding="utf-8")


def found(pattern: str, text: str) -> list[str]:
    return re.findall(pattern, text, re.MULTILINE)


def symbols(nm: str, which: str, library: str) -> set[str]:
    return set(found(r"^\w+ \w (\S+)$", output_of(nm, which, "--defined-only", library)))


def functions(shared: str, static: str, nm: str) -> dict[str, set[str]]:
    headers = "".join(read(str(path)) for path in (ROOT / "include/mlss").glob("*.h"))
    return {
        "the headers": set(found(r"^MLSS_API [^(]*\b(mlss_\w+)\(", headers)),
        "the shared library": symbols(nm, "-D", shared),
        "the static library": symbols(nm, "-g", static),
        "man/libmlss.3": set(found(r"^\.TP\n\.BI? \"[^(\n]*\b(mlss_\w+)\(", read("man/libmlss.3"))),
        "tests/exports.txt": set(found(r"^[^#\s]+", read("tests/exports.txt"))),
    }


def flags_by_command(text: str, start: str, end: str, entry: str) -> set[str]:
    """Each "COMMAND FLAG" in the entries of the parts that run from `start` to `end`."""
    parts = re.findall(f"^{start}$(.*?)(?=^(?:{end}))", text, re.MULTILINE | re.DOTALL)
    return {f"{command} {flag}" for command, part in parts
            for line in found(entry, part) for flag in FLAG.findall(line)}


def flags(mlss: str) -> dict[str, set[str]]:
    commands = found(r"^  ([a-z]+)  ", output_of(mlss, "--help"))
    helps = "".join(output_of(mlss, command, "--help") for command in commands)
    manual = read("man/mlss.1").replace("\\-", "-")
    lists = {
        "--help": flags_by_command(helps, r"Usage: mlss (\w+)[^\n]*", "Examples:",
                                   r"^ {2,6}(-\w, --\S+|--\S+(?: \S+)+$|-\S+)"),
        "man/mlss.1": flags_by_command(manual, r"\.SS mlss (\w+)", r"\.S[SH]", r"^\.TP\n(.*)"),
        "docs/command.md": flags_by_command(read("docs/command.md"), r"## mlss (\w+)", "## ",
                                            r"^\| (`-[^|]*)"),
        "completions/mlss.bash": flags_by_command(read("completions/mlss.bash"), r"    (\w+)\)",
                                                  r" +;;", r"(?s)flags='([^']*)'"),
        "completions/mlss.zsh": flags_by_command(read("completions/mlss.zsh"), r"    (\w+)\)",
                                                 r" +;;", r"^([^\[\n]*)\["),
    }
    # Every command takes these, and the other lists say so once.
    everywhere = {f"{command} {flag}" for command in commands for flag in ("-h", "--help")}
    return {name: items if name == "--help" else items | everywhere
            for name, items in lists.items()}


def disagreements(lists: dict[str, set[str]]) -> list[str]:
    everything: set[str] = set().union(*lists.values())
    if not everything:
        return [f"nothing was found in {', '.join(lists)}"]
    return [f"missing from {name}: {item}"
            for name, items in lists.items() for item in sorted(everything - items)]


def main() -> None:
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    mlss, shared, static, nm = sys.argv[1:]
    problems = disagreements(functions(shared, static, nm)) + disagreements(flags(mlss))
    if problems:
        sys.exit("\n".join(problems))
    print("The lists of functions agree, and so do the lists of flags.")


if __name__ == "__main__":
    main()
