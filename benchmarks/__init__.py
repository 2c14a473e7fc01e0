"""`make benchmark`: whole-process time and peak memory, beside two references."""
