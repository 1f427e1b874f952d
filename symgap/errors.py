"""The exceptions and the warning that symgap raises."""


class SymgapError(Exception):
    """Base of every error that symgap raises on purpose."""


class InputError(SymgapError, ValueError):
    """A scenario, file, formula or argument is invalid. Commands exit with status 2."""


class LimitError(InputError):
    """A valid request is larger than symgap takes on."""


class UnstableQueueError(SymgapError):
    """Demand is at or above capacity, so there is no steady state. Commands exit with status 1."""


class PrecisionError(SymgapError, ArithmeticError):
    """The digits asked for could not be confirmed. Commands exit with status 1."""


class ScenarioWarning(UserWarning):
    """A value is valid, but probably not what was meant."""
