"""`modtwin check`, on a module that has only what its manual's table promises."""

import pytest

from tests.host_tools.check.conftest import check, relay  # noqa: F401 (fixtures)

# What the tables mark as only for the model with additional modes.
LACKS = {
    "mv210-204": {*range(160, 176)},
    "mv210-214": {*range(96, 128), *range(160, 176), *range(224, 232)},
}


@pytest.mark.parametrize("model", LACKS)
def test_such_a_module_fails_no_check_that_rests_on_the_manual(model, start, relay, check):  # noqa: F811
    def by_the_table(request, ask):
        first, count = int.from_bytes(request[1:3]), int.from_bytes(request[3:5])
        if request[0] == 3 and LACKS[model].intersection(range(first, first + count)):
            return b"\x83\x02"
        return ask(request)

    module = relay(start(model), by_the_table)
    grounds_of_failures = {
        result.check.ground
        for words in ("can be read", "within", "reset registers")
        for result in check(model, tcp=module.tcp, only=words).results
        if result.outcome == "failed"
    }
    assert grounds_of_failures == {"A"}
