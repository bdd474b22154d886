"""What a device keeps through a power cut. docs/storage.md describes the formats."""
