"""A sweep in a thread of its own. It needs no page: one that closes or reloads only misses the view."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import Any
from uuid import uuid4

from labrig.drivers.operator import Quit
from labrig.errors import STILL_ON, BenchError, InputError
from labrig.judge.evaluate import evaluate
from labrig.model.plan import Point
from labrig.model.record import Record
from labrig.ui import shown
from labrig.workflows.watcher import Watcher


class LiveSweep(Watcher):
    """Runs a sweep, as both its watcher and its operator, and keeps the state that the page shows.

    Args:
        job: The sweep. It is called at once, in a new thread, with `watcher` and `operator`.
        request: What the page asked for. It becomes part of the state, so that a reloaded page can show it.
    """

    def __init__(self, job: Callable[..., Record], request: dict[str, Any]) -> None:
        super().__init__()
        self.id = uuid4().hex
        self._changed = threading.Condition()
        self._state: dict[str, Any] = {
            "id": self.id,
            "version": 0,
            "running": True,
            "told": "",
            "notices": [],
            "prompt": None,
            **request,
        }
        self._plan: list[Any] = []
        self._readings: list[Any] = []
        self._answer: str | None = None
        self._is_stopping = False
        self._thread = threading.Thread(target=self._run, args=(job,))
        self._thread.start()

    # The server calls these.

    @property
    def is_running(self) -> bool:
        """Whether the sweep has yet to end."""
        return bool(self._state["running"])

    def state(self, known_id: str, version: int, count: int, wait_s: float) -> dict[str, Any]:
        """Wait up to `wait_s` for a change, and return the state with whatever the page lacks.

        Args:
            known_id: The sweep that the page shows.
            version: The version of the state that the page has.
            count: How many readings the page has, or -1 if it does not have the plan yet.
        """
        with self._changed:
            is_known = known_id == self.id
            if is_known:
                self._changed.wait_for(lambda: self._state["version"] != version, wait_s)
            if is_known and count >= 0:
                return self._state | {"plan": None, "readings": self._readings[count:]}
            return self._state | {"plan": self._plan, "readings": list(self._readings)}

    def answer(self, prompt_id: object, *, skip: bool) -> None:
        """Answer the open prompt, if this is its id.

        A second key press must not answer the next prompt while the DUT is still on the last channel.
        """
        with self._changed:
            prompt = self._state["prompt"]
            is_open = prompt and prompt["id"] == prompt_id and self._answer is None
            if is_open:
                self._answer = "s" if skip else ""
                self._changed.notify_all()

    def stop(self) -> None:
        """Ask the sweep to end before it keys the next point."""
        with self._changed:
            self._is_stopping = True
            self._update(stopping=True)

    def wait(self) -> str:
        """Wait for the sweep to end. Return what the person at the bench must still be told."""
        self._thread.join()
        return f"{self._state.get('fault', '')} {self._state['told']}".strip()

    # The sweep calls these.

    def begin(self, record: Record, total: int) -> None:
        """Show the plan, and the readings that a resumed run already has."""
        super().begin(record, total)
        with self._changed:
            self._plan = shown.plan(record)
            self._readings = shown.readings(record)
            self._update(simulated=record.simulated, done=0, total=total)

    def keying(self, point: Point) -> None:
        """Show the point that is about to be keyed, or raise Quit if the user has pressed Stop."""
        if self._is_stopping:
            raise Quit
        self._update(point=str(point), mode=str(point.mode))

    def notice(self, message: str, *, is_warning: bool = False) -> None:
        """Add a notice above the plots."""
        notice = {"text": message, "is_warning": is_warning}
        self._update(notices=[*self._state["notices"], notice])

    def show(self, record: Record, slots: Sequence[int]) -> None:
        """Add new readings to the plots."""
        with self._changed:
            self._readings += [shown.reading(record, slot) for slot in slots]
            self._update(done=self.done, left=self.time_left)

    def tell(self, message: str) -> None:
        """Add a line to what the operator is told. It stays until the next prompt is answered."""
        self._update(told=f"{self._state['told']}\n{message.strip()}".strip())

    def ask(self, question: str, *, may_skip: bool = False) -> str:
        """Wait for the operator, and return the answer as it would be typed. Buttons stand in for the question."""
        with self._changed:
            self._answer = None
            self._update(prompt={"id": uuid4().hex, "may_skip": may_skip})
            self._changed.wait_for(lambda: self._answer is not None or self._is_stopping)
            self._update(prompt=None, told="")
            if self._is_stopping:
                return "q"
            return self._answer or ""

    def _update(self, **changes: Any) -> None:
        with self._changed:
            self._state |= changes
            self._state["version"] += 1
            self._changed.notify_all()

    def _run(self, job: Callable[..., Record]) -> None:
        faults = []
        result = None
        try:
            record = job(watcher=self, operator=self)
            if record.ending == "transmitter-on":
                faults.append(STILL_ON)
            if record.ending in ("transmitter-on", "bench-fault") and record.ending_reason:
                faults.append(record.ending_reason)
            result = shown.verdict(evaluate(record))
        except (InputError, BenchError) as error:
            faults.append(str(error))
        except Exception as error:
            logging.getLogger(__name__).debug("The sweep ended with this error:", exc_info=True)
            faults.append(_crash_message(error))
        finally:
            self._update(running=False, prompt=None, point=None, result=result, fault=" ".join(faults))


def _crash_message(error: Exception) -> str:
    return (
        f"A fault in labrig itself: {error!r}. There is no verdict. Check that the DUT is off. "
        "To get its traceback for a bug report, start the page again as: labrig --debug ui"
    )
