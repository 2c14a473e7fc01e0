"""What the log holds, in the form that an evaluation asks for: rows, readings and waivers."""
