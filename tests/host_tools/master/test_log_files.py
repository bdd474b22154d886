"""The MV210's log files, by the manual's examples."""

from modtwin.master import log_files
from tests.firmware.devices.mv210.test_log import EXAMPLE, HASHES


def test_the_manuals_example_record_is_read():
    (record,) = log_files.parse(EXAMPLE)
    assert (record.time.isoformat(), record.name, record.value, record.valid) == (
        "2019-07-29T10:09:22+00:00",
        "status",
        1,
        True,
    )


def test_the_hash_is_that_of_the_manuals_function():
    assert {password: log_files.hash8(password).hex() for password in HASHES} == HASHES
