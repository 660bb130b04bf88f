"""A second verifier, in plain Python, written from the paper and docs/format.md.

It shares no code with the library, and prefers the obvious way to the fast one. When the two
disagree, settle it by the docs: do not copy from the C.
"""

from .envelope import Unauthentic
from .scheme import Reading, verify
from .signature import Signature, open_signature
from .wire import Refused

__all__ = ["Reading", "Refused", "Signature", "Unauthentic", "open_signature", "verify"]
