"""A result as JUnit XML: a failed limit is a failure, and a missing reading is an error."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from labrig.judge.judgement import ModeResult, PointResult
from labrig.judge.result import Result
from labrig.judge.rules.base import LimitResult
from labrig.reports.formatting import fixed, xml_safe

_TAGS = {"fail": "failure", "incomplete": "error", "skipped": "skipped"}
_COUNTED = {"tests": "testcase", "failures": "*/failure", "errors": "*/error", "skipped": "*/skipped"}
_LONGEST_ATTRIBUTE = 500


class _Case(NamedTuple):
    """One test case. Its `status` is a verdict or "skipped"."""

    group: str
    name: str
    status: str
    message: str


def render(result: Result) -> bytes:
    """Return one test suite, with a case for each point, mode, sum and assumption, and one for the verdict."""
    labels = f" ({', '.join(result.labels)})" if result.labels else ""
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=xml_safe(result.record.device.name + labels))
    properties = SubElement(suite, "properties")
    for name, value in _properties(result):
        SubElement(properties, "property", name=name, value=value)
    for case in _cases(result):
        element = SubElement(suite, "testcase", classname=xml_safe(case.group + labels), name=xml_safe(case.name))
        if case.status != "pass":
            message = xml_safe(case.message)
            SubElement(element, _TAGS[case.status], message=message[:_LONGEST_ATTRIBUTE]).text = message
    findings = "\n".join(f"{finding.severity}: {finding.message}" for finding in result.findings)
    SubElement(suite, "system-out").text = xml_safe(findings)
    for attribute, path in _COUNTED.items():
        count = str(len(suite.findall(path)))
        root.set(attribute, count)
        suite.set(attribute, count)
    indent(root)
    data: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return data


def _properties(result: Result) -> Iterator[tuple[str, str]]:
    yield "verdict", result.verdict
    yield "simulated", str(result.simulated).lower()
    yield "scope", " ".join(result.scope.sentences())
    for assumption in result.assumptions:
        yield "assumption", assumption.code


def _cases(result: Result) -> Iterator[_Case]:
    yield from map(_point_case, result.points)
    for mode in result.modes:
        yield from _mode_cases(result, mode)
    for total in result.sums:
        name = f"{' + '.join(total.radios)}, {total.rule}"
        yield _Case("simultaneous", name, "pass" if total.accepted else "fail", total.working[-1])
    are_refused = any(finding.code == "assumptions-refused" for finding in result.findings)
    for assumption in result.assumptions:
        yield _Case("assumptions", assumption.code, "incomplete" if are_refused else "skipped", assumption.message)
    errors = [finding.message for finding in result.findings if finding.severity == "error"]
    yield _Case("labrig", "verdict", result.verdict, "\n".join(errors))


def _point_case(judged: PointResult) -> _Case:
    reading = f"{fixed(judged.power_dbm)} dBm, tune-up {judged.tune_up_status}"
    if judged.worst.point.antenna:
        reading += f" on {judged.worst.point.antenna}"
    reading += f", margin {fixed(judged.tune_up_margin_db)} dB"
    limits = [outcome.limit for outcome in judged.ruling.outcomes]
    unmet = [f"{limit.rule}: {limit.working[-1]}" for limit in limits if not limit.accepted]
    return _Case(judged.point.mode.radio, str(judged.point), judged.status, "; ".join([reading, *unmet]))


def _mode_cases(result: Result, judged: ModeResult) -> Iterator[_Case]:
    mode = judged.mode
    if not judged.points:
        status = "incomplete" if judged.status == "incomplete" else "skipped"
        yield _Case(mode.radio, f"{mode}, readings", status, "none")
    for rule, limit in zip(result.rules, judged.limits, strict=True):
        yield _Case(mode.radio, f"{mode}, worst channel, {rule.id}", _limit_status(limit), limit.working[-1])


def _limit_status(limit: LimitResult) -> str:
    if limit.excused:
        return "skipped"
    return "pass" if limit.accepted else "fail"
