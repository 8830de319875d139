"""Stands in for a slow program. It reads the four sizes of a welded beam, in inches."""

import math
import sys
import time

weld, length, height, width, seconds = map(float, sys.argv[1:])
time.sleep(seconds)
if height > 40 * width:
    sys.exit("the mesh failed")

LOAD, SPAN = 6000, 14
radius = math.hypot(length, weld + height) / 2
inertia = math.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
direct = LOAD / (math.sqrt(2) * weld * length)
torsion = LOAD * (SPAN + length / 2) * radius / inertia
shear = math.sqrt(direct**2 + torsion**2 + direct * torsion * length / radius)
bending = 6 * LOAD * SPAN / (width * height**2)
cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (SPAN + length)
print(cost, 2.1952 / (width * height**3), shear, bending)
