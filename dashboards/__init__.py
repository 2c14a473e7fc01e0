"""Plotly figures, pages and reports, drawn from results. Internal."""
