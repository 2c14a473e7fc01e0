"""Proposes a layout for a form from evidence: units, the shapes and sizes of values, the plant's names, and words."""
