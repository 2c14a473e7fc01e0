"""What is read out: any moment replayed, the projections, and results as JSON and as text."""
