"""The errors and warnings that users see."""


class InputError(ValueError):
    """Bad input or a missing tool. One line names the cause and the fix; commands exit with 2."""


class CheckFailed(RuntimeError):
    """A check ran and failed: a mismatch, missed timing, no fit. Commands exit with 1."""


class LdpcWarning(UserWarning):
    """Input that is legal but probably not what the user wants."""
