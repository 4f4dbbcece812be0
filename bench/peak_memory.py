"""Run a command, and print its wall time and its peak memory."""

import resource
import subprocess
import sys
import time

began = time.monotonic()
status = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"{time.monotonic() - began:.1f} s, {peak / 1024:.0f} MB")
sys.exit(status)
