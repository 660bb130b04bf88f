"""The ctypes declarations against <mlss/mlss.h>, as the C compiler sees it."""

import ctypes
import importlib.metadata
import os
import re
import subprocess
import unittest
from pathlib import Path
from typing import Any

from mlss import _c

INCLUDE = os.environ["MLSS_SOURCE"] + "/include"
HEADER = re.sub(r"/\*.*?\*/", "", Path(INCLUDE, "mlss/mlss.h").read_text(), flags=re.S)
STRUCTS: dict[str, Any] = {name: value for name, value in vars(_c).items() if name[:5] == "mlss_"}


def scalar(declaration: str) -> Any:
    """The ctypes type of a C parameter or result, with one type for all pointers."""
    words = declaration.replace("MLSS_CHECK", "").split()
    if "*" in declaration or words[0].endswith("_fn"):
        return ctypes.c_void_p
    if words[0] == "void":
        return None
    name = "int" if words[0].startswith("mlss_") else words[0]
    return getattr(ctypes, "c_" + name, None) or getattr(ctypes, "c_" + name.removesuffix("_t"))


def plain(kind: Any) -> Any:
    is_number = getattr(kind, "_type_", None) in list("iIlLqQ")
    return kind if kind is None or is_number else ctypes.c_void_p


def prototype(result: str, parameters: str) -> list[Any]:
    return [scalar(result)] + [scalar(each) for each in parameters.split(",") if each != "void"]


class Header(unittest.TestCase):
    def assert_in_c(self, claims: list[str]) -> None:
        source = "#include <mlss/mlss.h>\n" + "".join(
            f'_Static_assert({claim}, "{claim}");\n' for claim in claims)
        done = subprocess.run(["cc", "-I", INCLUDE, "-fsyntax-only", "-xc", "-"], input=source,
                              text=True, capture_output=True)
        self.assertEqual(done.returncode, 0, done.stderr)

    def test_structs_have_every_field_in_its_place(self) -> None:
        claims = []
        for name, struct in STRUCTS.items():
            [body] = re.findall(r"typedef struct %s \{(.*?)\}" % name, HEADER, re.S)
            body = re.sub(r"\(\*(\w+)\)\(.*?\)", r"\1", body, flags=re.S)
            self.assertEqual([field for field, _ in struct._fields_],
                             re.findall(r"(\w+)(?:\[\w+\])?[,;]", body))
            claims.append(f"sizeof({name}) == {ctypes.sizeof(struct)}")
            for field, kind in struct._fields_:
                member = f"(({name} *)0)->{field}"
                claims += [f"offsetof({name}, {field}) == {getattr(struct, field).offset}",
                           f"sizeof({member}) == {ctypes.sizeof(kind)}",
                           f"_Generic({member}, int64_t: 1, uint64_t: 2, default: 0) == "
                           f"{({ctypes.c_int64: 1, ctypes.c_uint64: 2}).get(kind, 0)}"]
        self.assert_in_c(claims)

    def test_constants(self) -> None:
        constants = {name: value for name, value in vars(_c).items() if name[:5] == "MLSS_"}
        for family in "SIGN", "FILES", "LOCATED", "SCOPE":
            constants |= {f"MLSS_{family}_{word.upper()}": value
                          for word, value in getattr(_c, family).items()}
        families = r"\bMLSS_(?:SIGN|FILES|LOCATED|SCOPE|VERIFY|REPAIR)_\w+"
        self.assertEqual(set(re.findall(families, HEADER)) - set(constants), set())
        self.assert_in_c([f"{name} == {value}u" for name, value in constants.items()])

    def test_functions(self) -> None:
        for name, kinds in _c.FUNCTIONS.items():
            [found] = re.findall(r"MLSS_API([^;(]*)\b%s\(([^)]*)\);" % name, HEADER)
            self.assertEqual(list(map(plain, kinds)), prototype(*found), name)

    def test_callbacks(self) -> None:
        for name in "progress", "passphrase", "warn", "missing":
            callback = getattr(_c, name + "_fn")
            [found] = set(re.findall(r"(\w+) \(\*(?:mlss_)?%s(?:_fn)?\)\(([^)]*)\)" % name, HEADER))
            self.assertEqual(list(map(plain, (callback._restype_, *callback._argtypes_))),
                             prototype(*found), name)

    def test_the_version(self) -> None:
        self.assertIn(f'MLSS_VERSION "{importlib.metadata.version("mlss")}"', HEADER)
