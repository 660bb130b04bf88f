from mlss_verify import Reader, Refused, require  # noqa: F401
