"""Proposes a layout for a form from evidence: units, the shapes and sizes of values, the plant's names, and words.

Read `evidence.py` first. A `Spot` there is one place that may hold a fact: a column, or a label with its value.
Each kind of form has a module that chooses among the spots, and puts its choices in a `Draft`. `recognizing.py` tries
each of those modules on a file, `assembling.py` makes one layout of the drafts, and `proposing.py` runs the whole.
"""
