"""The package's errors and warnings."""

from astropy.utils.exceptions import AstropyUserWarning


class InputError(ValueError):
    """A file, table or option cannot be used. The message names the cause.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> try:
    ...     abo.Uniform(1, 0)
    ... except abo.InputError as error:
    ...     print(error)
    Uniform needs low < high, not 1 and 0
    """


class UnconstrainedError(InputError, AttributeError):
    """The data and priors do not give what was asked for. The message says what would.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> positions = abo.Observations(astrometry=abo.example_observations().astrometry)
    >>> known = {"period": abo.paper_binary().period.quantity}
    >>> posterior = abo.fit(positions, fixed=known, seed=1)  # doctest: +IGNORE_WARNINGS
    >>> try:
    ...     posterior.K1
    ... except abo.UnconstrainedError as error:
    ...     print(error)
    these data do not give K1: it needs velocities of the primary, or timings
    """


class DataWarning(AstropyUserWarning):
    """Some of the input was left out, or deserves a second look.

    Examples
    --------
    To make it an error:

    >>> import warnings
    >>> import astrobinorb as abo
    >>> with warnings.catch_warnings(action="error", category=abo.DataWarning):
    ...     observations = abo.example_observations()
    """


class FitWarning(AstropyUserWarning):
    """A posterior should not be taken at face value. The message says what to try.

    Examples
    --------
    To silence it, and read the posterior's ``warnings`` instead:

    >>> import warnings
    >>> import astrobinorb as abo
    >>> with warnings.catch_warnings(action="ignore", category=abo.FitWarning):
    ...     abo.fit(abo.example_observations(), seed=1).warnings
    ()
    """
