"""Puts the journal and the armed list into words, for a test that has failed."""

from .messages import Armed, Flow, Note

FLOWS_SHOWN = 10


def describe_flows(newest_first: list[Flow]) -> str:
    """The latest flows in the order that they began, with each fault, refusal and warning."""
    if not newest_first:
        return "No request reached the mock."
    lines = []
    for flow in reversed(newest_first[:FLOWS_SHOWN]):
        details = [flow["provider"], flow["user"], flow["scenario"]]
        lines.append(f"{flow['id']} ({', '.join(detail for detail in details if detail)}): {flow['outcome']}")
        for step in flow["steps"]:
            lines.append(f"  {step['endpoint']} {step['response']['status'] or 'no answer'}")
            lines += [f"    fault at {fault['at']}: {fault['change']}" for fault in step["faults"]]
            if refusal := step["refusal"]:
                lines.append(_describe_note("refused", refusal))
            lines += [_describe_note("warning", note) for note in step["warnings"]]
    return "\n".join(lines)


def describe_idle(entry: Armed) -> str:
    """Why an armed entry has not acted."""
    if entry["taken"]:
        cause = "A sign-in took it, but the app never made the request that it breaks."
    else:
        cause = "No request took it. Check that the app uses this mock, and a provider that the scenario applies to."
    return " ".join([f"The scenario {entry['scenario']} was armed, but never acted.", cause, *entry["warnings"]])


def _describe_note(kind: str, note: Note) -> str:
    return f"    {kind}, {note['code']}: {note['cause']}\n      {note['fix']}"
