"""What the native part needs around its calls of the user's code."""

import ctypes
import sys

from ._errors import Error


def interrupt(thread: int) -> None:
    """Raises KeyboardInterrupt in another thread, as soon as that runs Python again."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt)
    )


def note(exception: BaseException, text: str) -> None:
    """Has a traceback show `text` under the exception's message."""
    notes = [*getattr(exception, "__notes__", []), text]
    vars(exception)["__notes__"] = notes
    # Python 3.10 prints no notes, but it does print a context.
    if sys.version_info < (3, 11) and exception.__context__ is None:
        exception.__context__ = Error(text)
