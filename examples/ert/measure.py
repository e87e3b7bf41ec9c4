#!/usr/bin/env python
"""Stands in for a flow simulator: writes the porosity of one cell."""

from pathlib import Path

import roffio

Path("cell.txt").write_text(f"{roffio.read('PORO.roff')['parameter']['data'][100]}\n")
