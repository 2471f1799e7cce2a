"""The package's error and warning types."""


class MembraneError(ValueError):
    """Input that cannot be analyzed. The message is one line: the cause, then the fix."""


class MembraneWarning(UserWarning):
    """Something that the reader of the results should know, such as why values are NaN."""
