"""The package's exceptions, and its warning."""

from ._native import Duration


class Error(ValueError):
    """Input that is refused, or a file that cannot be read or written."""

    __module__ = "ble_des"


class ScenarioError(Error):
    """A bad scenario. The message shows the line, the cause and the fix."""

    __module__ = "ble_des"


class CommandError(Error):
    """A node could not obey a command, which has changed nothing. A handler may catch it."""

    __module__ = "ble_des"

    def __init__(self, message: str, kind: str) -> None:
        super().__init__(message, kind)
        self.kind = kind
        """Why, as the name of a variant of Rust's `CommandError`, such as "DataTooLong"."""

    def __str__(self) -> str:
        return str(self.args[0])


class ProtocolError(Error):
    """A protocol loops at one instant, or floods the queue."""

    __module__ = "ble_des"

    def __init__(self, message: str, protocol: str, node: int, run: int, at: Duration) -> None:
        super().__init__(message, protocol, node, run, at)
        self.protocol = protocol
        self.node = node
        self.run = run
        self.at = at

    def __str__(self) -> str:
        return str(self.args[0])


class StudyWarning(UserWarning):
    """What the command would print as a warning."""

    __module__ = "ble_des"
