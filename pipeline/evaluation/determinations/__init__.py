"""From runs to verdicts. Every verdict is reached by `determine`."""
