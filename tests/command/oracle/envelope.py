from mlss_verify import MAGIC, Envelope, Unauthentic, open_envelope  # noqa: F401
