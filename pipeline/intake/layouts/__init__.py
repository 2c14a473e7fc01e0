"""Layouts turn a plant's own forms into the tables that the rest of intake knows."""
