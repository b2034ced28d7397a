"""The two ways in which a measurement does not happen."""


class EvalError(Exception):
    """The run cannot go on. The message is all that the user sees."""


class Unsupported(EvalError):
    """A codec, method or metric is not installed or cannot take a picture: skip it with a note."""
