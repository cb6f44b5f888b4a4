"""The guarantee that a job leaves its transmitter off, after a fault, a Ctrl-C or an error in labrig itself."""

import logging
from collections.abc import Callable

from labrig.drivers.operator import Quit
from labrig.errors import STILL_ON, BenchError
from labrig.model.record import Ending
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.loop.bench_checks import BenchChecks
from labrig.workflows.loop.transmitter import Transmitter, TransmitterOn

logger = logging.getLogger(__name__)

Job = Callable[[], object]


class SafeEnding:
    """Runs a job. However that ends, the transmitter is switched off and the instruments confirm it."""

    def __init__(self, interrupts: Interrupts, transmitter: Transmitter, checks: BenchChecks) -> None:
        self._interrupts = interrupts
        self._transmitter = transmitter
        self._checks = checks

    def run(self, job: Job) -> tuple[Ending, str | None]:
        """Run a job, and return how it ended and why. Interrupts are held afterwards."""
        ending, reason = self._run(job)
        logger.debug("Ending: %s. %s", ending, reason or "")
        return ending, reason

    def run_to_the_end(self, job: Job, still_on: str = STILL_ON) -> None:
        """Run a job that is of no use unless it is complete.

        Args:
            job: The work to do.
            still_on: The warning to give if the transmitter could not be stopped.

        Raises:
            KeyboardInterrupt: The user interrupted it.
            BenchError: It ended early for any other reason.
        """
        ending, reason = self.run(job)
        if ending == "interrupted":
            raise KeyboardInterrupt
        if ending == "transmitter-on":
            raise BenchError(f"{still_on} {reason}")
        if ending != "complete":
            raise BenchError(reason or "It was stopped.")

    def _run(self, job: Job) -> tuple[Ending, str | None]:
        doubt = ""
        try:
            try:
                self._interrupts.release()
                job()
                self._checks.confirm_everything()
            finally:
                self._interrupts.hold()
                self._transmitter.force_off()
                doubt = self._checks.last_look()
        except TransmitterOn as error:
            return "transmitter-on", error.cause
        except BenchError as error:
            return "bench-fault", f"{error} {doubt}".strip()
        except Quit as reason:
            return "stopped", f"{reason} {doubt}".strip() or None
        except KeyboardInterrupt:
            return "interrupted", doubt or None
        return "complete", None
