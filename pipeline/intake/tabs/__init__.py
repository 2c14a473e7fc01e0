"""Understands a tab from the shapes and positions of its cells: its titles, its labelled values and its tables."""
