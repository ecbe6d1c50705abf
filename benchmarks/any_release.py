"""Work that is timed with whichever release is on the path. It prints the seconds."""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import astropy.units as u
from calls import called

import astrobinorb as abo


def wr140(folder: Path, size: int) -> Callable[[], object]:
    """Return a robust fit with a jitter, of 660 rows."""
    names = ("relative_astrometry", "primary_vels", "secondary_vels")
    observations = abo.Observations.read(
        [folder / "wr140" / f"{name}.txt" for name in names],
        format="spinos",
        coordinates="east-north",
        component=[1, 2],
        time_format="jd-2400000",
    )
    priors = abo.Priors(rv_jitter=abo.LogUniform(0.01 * u.km / u.s, 100 * u.km / u.s))
    return lambda: abo.fit(observations, seed=1, robust=True, priors=priors, effective_samples=size)


def catalogue(folder: Path, size: int) -> Callable[[], object]:
    """Return a batch of the paper's binary, with 1,000 effective samples each."""
    orbit, campaign = abo.paper_binary(), abo.paper_campaign()
    stars = {f"star {seed}": abo.simulate(orbit, campaign, seed=seed) for seed in range(size)}
    return lambda: abo.fit_many(stars, effective_samples=1000)


def reference_case(name: str, folder: Path, seeds: int) -> float:
    """Return the mean seconds of a default fit, after one that compiles."""
    _, observations, options = called(folder, name)
    abo.fit(observations, seed=0, **options)
    begun = time.perf_counter()
    for seed in range(1, seeds + 1):
        abo.fit(observations, seed=seed, **options)
    return (time.perf_counter() - begun) / seeds


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder, size = Path(sys.argv[2]), int(sys.argv[3])
    if make := {"wr140": wr140, "catalogue": catalogue}.get(sys.argv[1]):
        make(folder, 2 if make is catalogue else 100)()  # compiles
        work, begun = make(folder, size), time.perf_counter()
        work()
        print(time.perf_counter() - begun)
    else:
        print(*(reference_case(name, folder, size) for name in sys.argv[1].split(",")))
