"""Local programs key the DUT."""

from labrig.drivers.dut.control import Commands, Control, placeholders
from labrig.drivers.programs import Runner
from labrig.model.keying import Arguments, Keying
from labrig.model.plan import Point


class CommandControl(Control):
    def __init__(self, keying: Keying) -> None:
        super().__init__(keying)
        assert keying.programs
        self._programs, self._runner = keying.programs, Runner(keying.programs)
        self._templates = (*keying.programs.setup, *keying.programs.start, *keying.programs.stop)
        self._set_up_as: list[list[str]] | None = None

    def check(self, point: Point) -> None:
        super().check(point)
        for template in self._templates:
            self._runner.arguments(template, placeholders(point))

    def commands(self, point: Point) -> Commands:
        values = placeholders(point)
        templates = (*self._programs.setup, *self._programs.start)
        return tuple(str(self._runner.arguments(template, values)) for template in templates)

    def silence(self, point: Point) -> None:
        self._set_up_as = None
        self.stop(point)

    def start(self, point: Point) -> None:
        setup = [self._runner.arguments(template, placeholders(point)) for template in self._programs.setup]
        if setup != self._set_up_as:  # or one mode's values would stay for the next
            self._set_up_as = None
            self._run(self._programs.setup, point)
            self._set_up_as = setup
        self._run(self._programs.start, point)

    def stop(self, point: Point) -> None:
        self._run(self._programs.stop, point)

    def probe(self) -> str:
        return f"Found {', '.join(dict.fromkeys(self._runner.find(template[0]) for template in self._templates))}."

    def _run(self, templates: tuple[Arguments, ...], point: Point) -> None:
        for template in templates:
            self._runner.run(template, placeholders(point))
