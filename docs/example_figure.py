"""Draw the README's figure, example.png, beside this script."""

from pathlib import Path

import matplotlib.pyplot as plt

import astrobinorb as abo

if __name__ == "__main__":
    posterior = abo.fit(abo.example_observations(), seed=1)
    figure, (sky, curves) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    abo.plotting.sky_orbit(posterior, ax=sky)
    abo.plotting.velocities(posterior, ax=curves)
    figure.savefig(Path(__file__).with_name("example.png"), dpi=80)
