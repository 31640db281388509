"""The package's exceptions, and its warning."""


class Error(ValueError):
    """Input that is refused, or a file that cannot be read or written."""

    __module__ = "ble_des"


class ScenarioError(Error):
    """A bad scenario. The message shows the line, the cause and the fix."""

    __module__ = "ble_des"


class StudyWarning(UserWarning):
    """What the command would print as a warning."""

    __module__ = "ble_des"
