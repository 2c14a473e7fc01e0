"""Takes a plant's inbox and closes April. It starts from the fork server, so that a kill lands in the work."""

import sys

from potwatch import Plant

plant = Plant(sys.argv[1], by="tester")
print("ready", flush=True)
plant.ingest()
print("ingested", flush=True)
plant.close("2026-04")
print("closed", flush=True)
