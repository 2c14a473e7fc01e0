"""Takes a plant's inbox and closes April, once told to. The imports come first, so that a kill lands in the work."""

import sys

import expectations.adapter  # noqa: F401
import pipeline.recording.file_intake  # noqa: F401
from potwatch import Plant

plant = Plant(sys.argv[1], by="tester")
print("ready", flush=True)
plant.ingest()
print("ingested", flush=True)
plant.close("2026-04")
print("closed", flush=True)
