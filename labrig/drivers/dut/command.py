"""Keys the DUT by running programs on this computer."""

from labrig.drivers.dut.control import Commands, Control, placeholders
from labrig.drivers.programs import Runner
from labrig.model.keying import Arguments, Keying
from labrig.model.plan import Point


class CommandControl(Control):
    """Runs the bench file's setup, start and stop programs."""

    def __init__(self, keying: Keying) -> None:
        super().__init__(keying)
        assert keying.programs
        self._programs = keying.programs
        self._runner = Runner(keying.programs)
        self._all_templates = (*keying.programs.setup, *keying.programs.start, *keying.programs.stop)
        self._last_setup: list[list[str]] | None = None

    def check(self, point: Point) -> None:
        """Raise InputError if a program's arguments cannot be filled in for this point."""
        super().check(point)
        self._filled(self._all_templates, point)

    def commands(self, point: Point) -> Commands:
        """Return the arguments of each setup and start program, as text."""
        templates = (*self._programs.setup, *self._programs.start)
        return tuple(str(arguments) for arguments in self._filled(templates, point))

    def silence(self, point: Point) -> None:
        """Run the stop programs. The next start runs the setup programs again."""
        self._last_setup = None
        self.stop(point)

    def start(self, point: Point) -> None:
        """Run the setup programs if their arguments have changed, and then the start programs."""
        setup = self._filled(self._programs.setup, point)
        if setup != self._last_setup:  # One mode's values must not stay for the next mode.
            self._last_setup = None
            self._run(self._programs.setup, point)
            self._last_setup = setup
        self._run(self._programs.start, point)

    def stop(self, point: Point) -> None:
        """Run the stop programs."""
        self._run(self._programs.stop, point)

    def probe(self) -> str:
        """Look for each program without running it, and say where they are."""
        paths = [self._runner.find(template[0]) for template in self._all_templates]
        return f"Found {', '.join(dict.fromkeys(paths))}."

    def _filled(self, templates: tuple[Arguments, ...], point: Point) -> list[list[str]]:
        values = placeholders(point)
        return [self._runner.arguments(template, values) for template in templates]

    def _run(self, templates: tuple[Arguments, ...], point: Point) -> None:
        for template in templates:
            self._runner.run(template, placeholders(point))
