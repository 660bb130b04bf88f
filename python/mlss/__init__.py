"""Signatures that say where data changed, and prove the rest authentic.

    signature = mlss.sign("ledger.csv", "me.key")
    report = mlss.verify("ledger.csv", signature, "me.pub")
    if not report:
        for change in report.changes:
            print(change.kind, change.label)
"""

from ._calls import repair, sign, verify
from ._errors import (BadKeyError, ChangedError, Error, FileError, FormatError, LibraryError,
                      LimitError, UnauthenticError, UnsupportedError, UsageError)
from ._handles import Key, Signature
from ._results import Change, Files, Info, Missing, Repair, Report

__all__ = ["BadKeyError", "Change", "ChangedError", "Error", "FileError", "Files", "FormatError",
           "Info", "Key", "LibraryError", "LimitError", "Missing", "Repair", "Report", "Signature",
           "UnauthenticError", "UnsupportedError", "UsageError", "repair", "sign", "verify"]
