"""Formats a report as the rows of a table, as JSON and as JUnit XML."""

import json
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from modtwin.check.runner import FAILED, NEEDS_WRITE, PASSED, SKIPPED, Report
from modtwin.check.suite import GROUNDS

HEADERS = ("Result", "Ground", "Behaviour")
_WORDS = {PASSED: "ok", FAILED: "FAILED", SKIPPED: "skipped"}


def rows(report: Report) -> list[tuple[str, str, str]]:
    lines = []
    for result in report.results:
        lines.append((_WORDS[result.outcome], result.check.ground, result.check.behaviour))
        details = [result.detail] if result.detail not in ("", NEEDS_WRITE) else []
        if wrong := result.mismatch:
            details = [wrong.subject, f"expected {wrong.expected}", f"got {wrong.got}"]
        lines += [("", "", f"  {detail}") for detail in details]
    return lines


def summary(report: Report) -> list[str]:
    counts = ", ".join(f"{report.count(outcome)} {outcome}" for outcome in _WORDS)
    if unwritten := sum(result.detail == NEEDS_WRITE for result in report.results):
        counts += f" ({unwritten} for want of --write)"
    legend = "; ".join(f"{mark} {meaning}" for mark, meaning in GROUNDS.items())
    return [line for line in (f"Grounds: {legend}.", report.remark, f"{counts}.") if line]


def as_json(device: str, report: Report) -> str:
    checks = [
        {
            "result": result.outcome,
            "ground": result.check.ground,
            "behaviour": result.check.behaviour,
            "detail": result.detail or None,
            "expected": result.mismatch.expected if result.mismatch else None,
            "got": result.mismatch.got if result.mismatch else None,
        }
        for result in report.results
    ]
    return json.dumps(
        {
            "device": device,
            **{outcome: report.count(outcome) for outcome in _WORDS},
            "interrupted": report.interrupted,
            "left_changed": report.left_changed,
            "remark": report.remark or None,
            "checks": checks,
        }
    )


def as_junit(device: str, report: Report) -> str:
    """Return the report as JUnit XML, in ASCII so that it is the same in a file or a terminal."""
    counts = {
        "tests": str(len(report.results)),
        "failures": str(report.count(FAILED)),
        "errors": "0",
        "skipped": str(report.count(SKIPPED)),
    }
    root = Element("testsuites", counts)
    suite = SubElement(root, "testsuite", counts, name=f"modtwin check {device}")
    for result in report.results:
        name = f"{result.check.behaviour} [{result.check.ground}]"
        case = SubElement(suite, "testcase", classname=device, name=name)
        detail = "".join(letter if letter.isprintable() else "?" for letter in result.detail)
        if result.outcome == FAILED:
            SubElement(case, "failure", message=detail).text = detail
        elif result.outcome == SKIPPED:
            SubElement(case, "skipped", message=detail)
        elif detail:
            SubElement(case, "system-out").text = detail
    if remarks := [f"Not put back: {what}" for what in report.left_changed]:
        SubElement(suite, "system-err").text = "\n".join(remarks)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root).decode()
