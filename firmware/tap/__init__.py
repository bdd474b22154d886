"""The *tap* sits between the links and the slaves, to inject faults and to record traffic."""
