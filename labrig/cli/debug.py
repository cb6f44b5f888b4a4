"""`labrig --debug`, and what a crash tells the user. These are rare, so their imports are late."""

import sys
from pathlib import Path

from labrig.version import __version__


def start_logging() -> None:
    """Send labrig's log of every exchange and step to standard error."""
    import logging

    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(asctime)s.%(msecs)03d %(name)s: %(message)s", datefmt="%H:%M:%S"))
    logger = logging.getLogger("labrig")
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    logger.debug("labrig %s, Python %s on %s", __version__, sys.version.split()[0], sys.platform)


def log_traceback(error: BaseException) -> None:
    """Log where an error came from. It shows only under --debug."""
    import logging

    logging.getLogger(__name__).debug("The command ended with this error:", exc_info=error)


def crash_message(error: BaseException) -> str:
    """Return the message for an error that labrig did not expect."""
    import traceback

    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return (
        f"A fault in labrig itself ({place}): {error!r}. There is no verdict. "
        "To get its traceback for a bug report, run the command again as: labrig --debug COMMAND ..."
    )
