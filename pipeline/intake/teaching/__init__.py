"""Makes a layout from a person's answers: one plain question at a time, answered by pointing or by choosing."""
