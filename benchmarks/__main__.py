"""python -m benchmarks [topic ...]. Run it while the machine does nothing else."""

import subprocess
import sys

TOPICS = [
    "fft",
    "convolution",
    "local_azimuth",
    "ranges",
    "distances",
    "huge",
    "fft_report",
    "sequential",
    "conditioning",
    "facies",
    "field",
    "first_fields",
    "many_data",
    "kriged_std",
    "piecewise",
    "ensemble",
    "parameters",
    "estimation",
    "fitting",
    "coverage",
    "matching",
    "reading",
    "wells",
    "scaling",
    "same_values",
]

for topic in sys.argv[1:] or TOPICS:
    if topic not in TOPICS:
        sys.exit(f"unknown topic {topic}; choose from {' '.join(TOPICS)}")
    print(f"\n## {topic}\n", flush=True)
    subprocess.run([sys.executable, "-c", f"from benchmarks.{topic} import main; main()"], check=True)
