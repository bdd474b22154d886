"""The schematics of docs/wiring.md. `make docs` draws them anew, as the SVG files beside this."""
