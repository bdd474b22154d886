"""Files that survive a power cut. docs/storage.md describes the formats."""
