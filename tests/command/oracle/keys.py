from mlss_verify import authenticate  # noqa: F401
