"""The exceptions. Their messages are the library's, and may hold other people's text."""


class Error(Exception):
    """The base of them all."""


class UnauthenticError(Error):
    """The signature is forged, damaged, or another key's. Nothing is known of the data."""


class ChangedError(Error):
    """`sign` found the data neither intact nor appended under the previous signature."""


class UsageError(Error, ValueError):
    """An argument makes no sense."""


class FileError(Error, OSError):
    """A read or a write failed, or the input changed meanwhile."""


class BadKeyError(Error):
    """A key could not be read or used."""


class FormatError(Error):
    """An input, or an authentic signature, is malformed."""


class LimitError(Error):
    """The input is past a documented limit."""


class UnsupportedError(Error):
    """This needs a newer or fuller build of libmlss."""


class LibraryError(Error):
    """libmlss could not be loaded."""
