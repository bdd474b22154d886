"""The control channel of a board whose twin could not start."""

from control.commands import PROTOCOL, error_reply, runtime, with_id
from world.errors import UsageError


class FailedStart:
    def __init__(self, reason: str) -> None:
        self._reason = reason

    def answer(self, request: object) -> dict[str, object]:
        """Answer `info` and a `get` of the fault LED. Refuse all else, with the reason."""
        if isinstance(request, UsageError):  # a line that was no request
            return error_reply(request)
        fields = request if isinstance(request, dict) else {}
        reply: dict[str, object]
        if fields.get("op") == "info":
            info = {"protocol": PROTOCOL, "device": None, "runtime": runtime()}
            reply = {"ok": True, "result": dict(info, failure=self._reason)}
        elif fields.get("op") == "get" and fields.get("names") == ["fault_led"]:
            reply = {"ok": True, "result": {"fault_led": "on"}}
        else:
            reply = {"ok": False, "error": self._reason + "; configure or flash it again"}
        return with_id(reply, fields)
