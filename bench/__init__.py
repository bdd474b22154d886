"""Speed and memory, measured side by side. docs/performance.md gives the method."""
