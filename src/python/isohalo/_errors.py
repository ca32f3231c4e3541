"""What the library's errors become."""


class Error(RuntimeError):
    """Any failure that isohalo reports."""


class InputError(Error, ValueError):
    """A file, an array or an option that cannot be used. The message names it and the cause."""


class OutOfMemory(Error, MemoryError):
    """The job does not fit in the host's or the GPU's memory. `memory=` makes it work in pieces."""
