"""Basics that every other part uses: paths, serial line settings, text and JSON."""
