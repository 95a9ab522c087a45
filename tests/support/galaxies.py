"""The bundled velocities of 82 galaxies."""

from importlib.resources import files

import numpy as np

GALAXIES = np.loadtxt(files("mixsieve_service") / "examples" / "galaxies.csv", skiprows=1)
