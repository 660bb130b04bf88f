"""The tests' second opinion: python/mlss_verify.py, and what a signer computes besides.

It shares no code with the library. When the two disagree, settle it by the docs: do not copy from
the C.
"""

from .recipient import mlss_verify
from .scheme import Reading, verify
from .signature import Signature, open_signature

Refused, Unauthentic = mlss_verify.Refused, mlss_verify.Unauthentic

__all__ = ["Reading", "Refused", "Signature", "Unauthentic", "mlss_verify", "open_signature",
           "verify"]
