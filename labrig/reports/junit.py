"""A result as JUnit XML: a failed limit is a failure, and a missing reading is an error."""

from xml.etree import ElementTree

from labrig.judge.result import Result
from labrig.reports.figures import fixed, xml_safe

_OUTCOMES = {"fail": "failure", "incomplete": "error"}


def render(result: Result) -> bytes:
    labels = f" ({', '.join(result.labels)})" if result.labels else ""
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=xml_safe(result.record.device.name + labels))
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in (("verdict", result.verdict), ("simulated", str(result.simulated).lower())):
        ElementTree.SubElement(properties, "property", name=name, value=value)
    ElementTree.SubElement(properties, "property", name="scope", value=" ".join(result.scope.sentences()))

    def case(group: str, name: str, status: str, message: str) -> None:
        element = ElementTree.SubElement(suite, "testcase", classname=xml_safe(group + labels), name=xml_safe(name))
        if status != "pass":
            outcome = ElementTree.SubElement(element, _OUTCOMES.get(status, "skipped"), message=xml_safe(message[:500]))
            outcome.text = xml_safe(message)

    for point in result.points:
        decisive = (outcome.limit for outcome in point.ruling.outcomes)
        unmet = [f"{limit.rule}: {limit.working[-1]}" for limit in decisive if not limit.accepted]
        on = f" on {point.worst.point.antenna}" if point.worst.point.antenna else ""
        margin = fixed(point.tune_up_margin_db)
        reading = f"{fixed(point.power_dbm)} dBm, tune-up {point.tune_up_status}{on}, margin {margin} dB"
        case(point.point.mode.radio, str(point.point), point.status, "; ".join([reading, *unmet]))
    for mode in result.modes:
        if not mode.points:
            case(
                mode.mode.radio,
                f"{mode.mode}, readings",
                "incomplete" if mode.status == "incomplete" else "skipped",
                "none",
            )
        for rule, limit in zip(result.rules, mode.limits, strict=True):
            status = "skipped" if limit.excused else "pass" if limit.accepted else "fail"
            case(mode.mode.radio, f"{mode.mode}, worst channel, {rule.id}", status, limit.working[-1])
    for total in result.sums:
        name = f"{' + '.join(total.radios)}, {total.rule}"
        case("simultaneous", name, "pass" if total.status == "pass" else "fail", total.working[-1])
    refused = any(finding.code == "assumptions-refused" for finding in result.findings)
    for assumption in result.assumptions:
        ElementTree.SubElement(properties, "property", name="assumption", value=assumption.code)
        case("assumptions", assumption.code, "incomplete" if refused else "skipped", assumption.message)
    case("labrig", "verdict", result.verdict, "\n".join(f.message for f in result.findings if f.severity == "error"))
    ElementTree.SubElement(suite, "system-out").text = xml_safe(
        "\n".join(f"{f.severity}: {f.message}" for f in result.findings)
    )
    for count, tag in (
        ("tests", "testcase"),
        ("failures", "*/failure"),
        ("errors", "*/error"),
        ("skipped", "*/skipped"),
    ):
        for element in (root, suite):
            element.set(count, str(len(suite.findall(tag))))
    ElementTree.indent(root)
    data: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return data
