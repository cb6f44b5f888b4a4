"""The verdict on a record, with its findings."""

from dataclasses import dataclass
from typing import Any

from labrig.judge import result_json
from labrig.judge.judgement import Judgement, Verdict
from labrig.judge.overlap import Overlap
from labrig.judge.rulebook import Rulebook
from labrig.judge.scope import Scope
from labrig.model.device import Device
from labrig.model.record import Finding, Record


@dataclass(frozen=True, repr=False)
class Result(Judgement):
    """The verdict on a record. It is true only if the verdict is a pass, so `assert result` is a safe test.

    Attributes:
        verdict: "pass", "fail" or "incomplete".
        simulated: Whether the readings came from a simulated bench.
        findings: Every error, warning and note, the gravest first. Each has a `code`, a `severity` and a `message`.
        assumptions: Those of the findings that a pass takes on trust.

    These, `to_dict` and `to_rows` are public. The other attributes may change from release to release.
    """

    verdict: Verdict
    findings: list[Finding]
    assumptions: list[Finding]
    scope: Scope

    def __repr__(self) -> str:
        lines = [f"<Result {', '.join([self.verdict, *self.labels])}>"]
        lines += [finding.message for finding in self.findings if finding.severity == "error"]
        lines += [f"Assumed: {assumption.message}" for assumption in self.assumptions]
        return "\n  ".join(lines)

    def __bool__(self) -> bool:
        return self.verdict == "pass"

    @property
    def simulated(self) -> bool:
        """Whether the readings came from a simulated bench."""
        return self.record.simulated

    @property
    def labels(self) -> list[str]:
        """What must stand beside the verdict wherever it is shown."""
        holds = {
            "simulated": self.record.simulated,
            "replay": self.record.replay_of is not None,
            "some modes not swept": self.record.partial,
            "no readings": not self.record.measured,
        }
        return [label for label, applies in holds.items() if applies]

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--json` prints."""
        return {
            "format": result_json.JSON_FORMAT,
            "verdict": self.verdict,
            **result_json.judgement_json(self),
            "assumptions": result_json.assumptions_json(self.assumptions),
            "findings": result_json.findings_json(self.findings),
            "scope": self.scope.to_dict(),
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """Return one flat row for each point, as a spreadsheet or a data frame wants it."""
        return result_json.rows(self, self.assumptions)


def unstarted(fault: str) -> Result:
    """Return the result of a sweep that could not start."""
    device = Device("", ())
    book = Rulebook(device.rules)
    return Result(
        Record(device, [], []),
        book,
        points=[],
        modes=[],
        overlap=Overlap(book, device, []),
        sums=[],
        verdict="incomplete",
        findings=[Finding("bench-fault", "error", fault)],
        assumptions=[],
        scope=Scope(),
    )
