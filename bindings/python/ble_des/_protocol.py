"""The base class of the user's protocols."""

import inspect
from abc import ABC, abstractmethod

from ._native import Done, Node, Report

_HANDLERS = ("start", "timer", "report", "scan_request", "done")


class Protocol(ABC):
    """What a node does, as its host would decide it.

    Each node gets a fresh instance for each run. Its radio is silent until a handler starts it.
    The handlers take no simulated time, and one that is not overridden is never called.

    A run can be replayed from its seed as long as the handlers take all their chance from the
    `node`, and keep nothing outside `self`.
    """

    __module__ = "ble_des"

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        # To call one of these would run none of its body.
        waiting = (
            inspect.isgeneratorfunction,
            inspect.iscoroutinefunction,
            inspect.isasyncgenfunction,
        )
        for name in _HANDLERS:
            if any(is_kind(getattr(cls, name)) for is_kind in waiting):
                raise TypeError(
                    f"the handler `{name}` cannot be async or yield: to wait, set a timer"
                )

    @abstractmethod
    def start(self, node: Node) -> None:
        """The run begins."""

    def timer(self, node: Node, timer: int) -> None:  # noqa: B027
        """The timer of this number has run out."""

    def report(self, node: Node, report: Report) -> None:  # noqa: B027
        """The scanner has received an advertisement.

        That counts as a discovery of its sender, unless `discover_manually` has been called.
        """

    def scan_request(self, node: Node, request: Report) -> None:  # noqa: B027
        """The advertiser has received a scan request, which the controller answers."""

    def done(self, node: Node, done: Done) -> None:  # noqa: B027
        """Something that it asked for is over, and was not stopped or replaced first."""
