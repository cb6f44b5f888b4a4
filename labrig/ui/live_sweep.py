"""A sweep in a thread of its own. It needs no page: one that closes or reloads only misses the view."""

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
    """It is the sweep's watcher and its operator."""

    def __init__(self, job: Callable[..., Record], request: dict[str, Any]) -> None:
        super().__init__()
        self.id, self._changed = uuid4().hex, threading.Condition()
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

    @property
    def is_running(self) -> bool:
        return bool(self._state["running"])

    def _update(self, **changes: Any) -> None:
        with self._changed:
            self._state |= {**changes, "version": self._state["version"] + 1}
            self._changed.notify_all()

    def _run(self, job: Callable[..., Record]) -> None:
        ended: dict[str, Any] = {}
        try:
            record = job(watcher=self, operator=self)
            is_grave = record.ending in ("transmitter-on", "bench-fault")
            ended["fault"] = (
                f"{STILL_ON * (record.ending == 'transmitter-on')} {record.ending_reason}".strip() * is_grave
            )
            ended["result"] = shown.verdict(evaluate(record))
        except (InputError, BenchError) as error:
            ended["fault"] = f"{ended.get('fault', '')} {error}".strip()
        except Exception as error:
            ended["fault"] = f"A fault in labrig itself: {error!r}. There is no verdict. Check that the DUT is off."
        finally:
            self._update(running=False, prompt=None, point=None, **ended)

    def state(self, known_id: str, version: int, count: int, wait_s: float) -> dict[str, Any]:
        """Waits for news. A page that knows this sweep gets only the readings after its first `count`."""
        with self._changed:
            is_known = known_id == self.id
            self._changed.wait_for(lambda: not is_known or self._state["version"] != version, wait_s)
            count = count if is_known else -1
            return self._state | {
                "plan": self._plan if count < 0 else None,
                "readings": self._readings[max(count, 0) :],
            }

    def begin(self, record: Record, total: int) -> None:
        super().begin(record, total)
        with self._changed:
            self._plan, self._readings = shown.plan(record), shown.readings(record)
            self._update(simulated=record.simulated, done=0, total=total)

    def keying(self, point: Point) -> None:
        if self._is_stopping:
            raise Quit
        self._update(point=str(point), mode=str(point.mode))

    def notice(self, message: str, *, is_warning: bool = False) -> None:
        self._update(notices=[*self._state["notices"], {"text": message, "is_warning": is_warning}])

    def show(self, record: Record, slots: Sequence[int]) -> None:
        with self._changed:
            self._readings += (shown.reading(record, slot) for slot in slots)
            self._update(done=self.done, left=self.time_left)

    def tell(self, message: str) -> None:
        self._update(told=f"{self._state['told']}\n{message.strip()}".strip())

    def ask(self, question: str, *, may_skip: bool = False) -> str:
        with self._changed:
            self._answer = None
            self._update(prompt={"id": uuid4().hex, "may_skip": may_skip})
            self._changed.wait_for(lambda: self._answer is not None or self._is_stopping)
            self._update(prompt=None, told="")
            return "q" if self._is_stopping else self._answer or ""

    def answer(self, prompt_id: object, *, skip: bool) -> None:
        """Only to the prompt in hand: a second press must not answer the next while the last channel is keyed."""
        with self._changed:
            if (prompt := self._state["prompt"]) and prompt["id"] == prompt_id and self._answer is None:
                self._answer = "s" if skip else ""
                self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._is_stopping = True
            self._update(stopping=True)

    def wait(self) -> str:
        """Returns what the person at the bench must still hear."""
        self._thread.join()
        return f"{self._state.get('fault', '')} {self._state['told']}".strip()
