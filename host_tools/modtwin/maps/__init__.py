"""Register maps: from a CSV file to names, types, and the packed form that the firmware loads."""
