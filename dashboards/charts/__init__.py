"""Plotly figures, as the dictionaries that plotly.js draws."""
