"""Imports python/mlss_verify.py."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[3] / "python"))
import mlss_verify  # noqa: E402, F401
