"""The one error that damaged or foreign data may raise."""


class FormatError(ValueError):
    """The data is not a whole, valid Lacuna file."""
