"""Tests a slave, over Modbus alone, against what its manual says. docs/check.md has the rules."""
