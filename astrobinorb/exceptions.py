"""The package's errors and warnings."""

from astropy.utils.exceptions import AstropyUserWarning


class InputError(ValueError):
    """A file, table or option cannot be used. The message names the cause."""


class UnconstrainedError(InputError, AttributeError):
    """The data and priors do not give what was asked for. The message says what would."""


class DataWarning(AstropyUserWarning):
    """Some of the input was left out, or deserves a second look."""


class FitWarning(AstropyUserWarning):
    """A posterior should not be taken at face value. The message says what to try."""
