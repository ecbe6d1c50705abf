import subprocess
import sys

import astropy.units as u
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.time import Time
from matplotlib.figure import Figure

import astrobinorb as abo
from astrobinorb import plotting
from astrobinorb.fitter import fit_quietly

KM_S = u.km / u.s
NODE, OMEGA, AXIS, ECCENTRICITY = 120.0, 250.0, 0.3, 0.6
AWKWARD = ["_first", r"$\nonsense{$", "50% a^b"]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def fit(observations, **options):
    if "period" not in options.get("fixed", {}):
        options.setdefault("period", (5 * u.yr, 20 * u.yr))
    return fit_quietly(observations, seed=1, effective_samples=1000, threads=1, **options)


def binary(inclination=70.0, eccentricity=ECCENTRICITY, period=10 * u.yr):
    return abo.CombinedOrbit.from_campbell(
        period=period,
        eccentricity=eccentricity,
        t_periastron=Time("J2004.1"),
        semimajor_axis=AXIS * u.arcsec,
        inclination=inclination * u.deg,
        omega=OMEGA * u.deg,
        node=NODE * u.deg,
        gamma=5 * KM_S,
        K1=8 * KM_S,
        K2=12 * KM_S,
    )


def observe(orbit, seasons=12):
    errors = {"position_err": 0.3 * u.mas, "rv1_err": 0.02 * KM_S, "rv2_err": 0.02 * KM_S}
    campaign = abo.Campaign(seasons=seasons, per_season=2, season_length=1 * u.yr, **errors)
    return abo.simulate(orbit, campaign, seed=3)


def artists(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def points(ax, gid):
    return np.vstack([line.get_xydata() for line in artists(ax, gid)])


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def by_time(xy):
    return xy[np.lexsort(xy.T[::-1])]


def position_angle(east, north):
    return np.degrees(np.arctan2(east, north)) % 360


def draw(axes):
    np.ravel(axes)[0].figure.draw_without_rendering()


@pytest.fixture(scope="module")
def clean():
    return observe(binary())


@pytest.fixture(scope="module")
def combined(clean, tmp_path_factory):
    """Three instruments with offsets, a second gamma and one tilted ellipse; saved and reloaded."""
    positions, spectra = clean.astrometry.copy(), clean.velocities.copy()
    group = np.arange(len(spectra)) // 2 % 3
    spectra["instrument"] = np.array(AWKWARD)[group]
    spectra["rv"] += (np.array([0, 3, -7])[group] + 2 * (spectra["component"] == 2)) * KM_S
    # 4 by 1 mas, with the long axis at a position angle of 30 degrees.
    positions["east_err"][0], positions["north_err"][0] = np.sqrt([4.75, 12.25]) * u.mas
    positions["correlation"][0] = 15 * np.sqrt(3) / 4 / np.sqrt(4.75 * 12.25)
    path = tmp_path_factory.mktemp("plots") / "combined.fits"
    fit(abo.Observations(positions, spectra, name=r"$\alpha{ Cen$"), separate_gamma=True).write(
        path
    )
    return abo.Posterior.read(path)


@pytest.fixture(scope="module")
def clockwise():
    return fit(abo.Observations(observe(binary(inclination=130.0)).astrometry))


@pytest.fixture(scope="module")
def aliased():
    """A circular double-lined orbit with two possible periods, and no positions."""
    orbit = abo.SpectroscopicOrbit(period=17 * u.day, K1=20 * KM_S, K2=30 * KM_S)
    errors = {"rv1_err": 1 * KM_S, "rv2_err": 1 * KM_S}
    campaign = abo.Campaign(seasons=3, per_season=2, season_length=20 * u.day, **errors)
    observations = abo.simulate(orbit, campaign, seed=3)
    return fit(observations, fixed={"eccentricity": 0}, period=(10 * u.day, 30 * u.day))


@pytest.fixture(scope="module")
def fast():
    """Two hundred circular orbits, with the period fixed."""
    period = 20.3 * u.day
    observations = observe(binary(eccentricity=0.0, period=period))
    return fit(observations, fixed={"period": period, "eccentricity": 0})


def test_importing_the_package_does_not_load_matplotlib():
    code = "import sys, astrobinorb as a; a.plotting.corner; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_north_is_up_east_is_left_and_scales_are_equal(combined):
    ax = Figure().subplots()
    plotting.sky_orbit(combined, ax=ax)
    assert plotting.sky_orbit(combined, ax=ax) is ax  # a second orbit must not flip it back
    draw(ax)
    origin, east, north = ax.transData.transform([(0, 0), (1, 0), (0, 1)])
    pixels = north[1] - origin[1]
    assert pixels > 0
    assert east - origin == pytest.approx([-pixels, 0], rel=0.01)


def test_links_join_each_position_to_the_true_place(combined, clean):
    ax = plotting.sky_orbit(combined, unit="mas")
    links = np.array(artists(ax, "links")[0].get_segments())
    table = clean.astrometry
    observed = u.Quantity([table["east"], table["north"]]).to_value(u.mas).T
    assert points(ax, "data") == pytest.approx(observed)
    assert links[:, 0] == pytest.approx(observed)
    truth = u.Quantity(binary()(table["time"])[:2]).to_value(u.mas).T
    assert links[:, 1] == pytest.approx(truth, abs=0.5)


def test_error_ellipse_has_the_right_axes_and_tilt(combined):
    ax = plotting.sky_orbit(combined, unit=u.mas)
    outline = artists(ax, "errors")[0].get_paths()[0].vertices - points(ax, "data")[0]
    radius = np.hypot(*outline.T)
    assert (radius.max(), radius.min()) == pytest.approx((4, 1), rel=1e-3)
    assert position_angle(*outline[radius.argmax()]) % 180 == pytest.approx(30, abs=0.5)


def test_nodes_and_periastron_are_where_the_elements_put_them(combined):
    ax = plotting.sky_orbit(combined)
    ends = points(ax, "line_of_nodes")
    assert position_angle(*ends.T) == pytest.approx([NODE, NODE + 180], abs=0.2)
    cos_omega, sin_omega = np.cos(np.radians(OMEGA)), np.sin(np.radians(OMEGA))
    radii = AXIS * (1 - ECCENTRICITY**2) / (1 + np.array([1, -1]) * ECCENTRICITY * cos_omega)
    assert np.hypot(*ends.T) == pytest.approx(radii, rel=0.005)
    assert points(ax, "ascending_node") == pytest.approx(ends[:1])
    along_node = cos_omega + 1j * sin_omega * np.cos(np.radians(70))
    place = AXIS * (1 - ECCENTRICITY) * along_node * np.exp(1j * np.radians(NODE))
    assert points(ax, "periastron")[0] == pytest.approx([place.imag, place.real], abs=1e-3)


def test_marks_that_the_fit_does_not_give_are_left_out(clockwise, fast):
    assert "ascending node" not in legend_texts(plotting.sky_orbit(clockwise))
    assert "periastron" not in legend_texts(plotting.sky_orbit(fast))


@pytest.mark.parametrize(("star", "anticlockwise"), [("combined", True), ("clockwise", False)])
def test_arrowhead_points_along_the_motion(star, anticlockwise, request):
    ax = plotting.sky_orbit(request.getfixturevalue(star))
    draw(ax)
    left, tip, right = ax.transData.transform(artists(ax, "motion")[0].get_path().vertices[-4:-1])
    radius, step = tip - ax.transData.transform((0, 0)), tip - (left + right) / 2
    assert (radius[0] * step[1] - radius[1] * step[0] > 0) == anticlockwise


def test_draws_are_as_many_as_asked_and_near_the_best_fit(combined):
    ax = plotting.sky_orbit(combined, draws=7)
    tops = [path[:, 1].max() for path in artists(ax, "draws")[0].get_segments()]
    assert len(set(tops)) == 7
    assert tops == pytest.approx([points(ax, "best")[:, 1].max()] * 7, abs=1e-3)
    assert not artists(plotting.sky_orbit(combined, draws=0), "draws")


def test_offsets_are_removed_once(combined, clean):
    curves, residuals = plotting.velocities(combined, unit="m/s")
    table = clean.velocities
    expected = table["rv"].to_value(u.m / u.s) + 2000 * (table["component"] == 2)
    shown = by_time(points(curves, "data"))
    assert shown[:, 0] == pytest.approx(np.sort(table["time"].jyear), abs=1e-4)
    assert shown[:, 1] == pytest.approx(by_time(np.c_[table["time"].jyear, expected])[:, 1], abs=30)
    assert np.sort(points(residuals, "data")[:, 1]) == pytest.approx(
        np.sort(combined.residuals()["rv"][len(clean.astrometry) :].to_value(u.m / u.s))
    )
    assert np.unique(points(curves, "gamma")[:, 1]) == pytest.approx([5000, 7000], abs=30)
    assert len({line.get_marker() for line in artists(curves, "data")}) == 3


def test_folded_points_lie_on_their_own_stars_curve(combined):
    (ax,) = plotting.velocities(combined, ax=Figure().subplots(), phase=True)
    for curve, shift, column in zip(artists(ax, "best"), (0, 2), (2, 3), strict=True):
        own = [line for line in artists(ax, "data") if line.get_color() == curve.get_color()]
        phase, velocity = np.vstack([line.get_xydata() for line in own]).T
        assert len(phase) > 24  # those near periastron appear twice
        truth = binary()(Time("J2004.1") + phase * 10 * u.yr)[column].value + shift
        assert velocity == pytest.approx(truth, abs=0.15)
        assert np.interp(phase, *curve.get_data()) == pytest.approx(truth, abs=0.15)


@pytest.mark.parametrize("phase", [False, True])
@pytest.mark.parametrize(("star", "sign"), [("combined", 1), ("clockwise", -1)])
def test_position_angle_has_no_jump_at_north(star, sign, phase, request):
    posterior = request.getfixturevalue(star)
    _, _, ax, below = plotting.separation_and_angle(posterior, phase=phase)
    curve, data = points(ax, "best"), points(ax, "data")
    assert np.ptp(curve[:, 1]) > 360
    for line in (curve, *artists(ax, "draws")[0].get_segments()):
        steps = sign * np.diff(line[:, 1])
        assert -1e-6 < steps.min() < steps.max() < 10
        within = (data[:, 0] > line[0, 0]) & (data[:, 0] < line[-1, 0])
        assert data[within, 1] == pytest.approx(np.interp(data[within, 0], *line.T), abs=3)
    assert np.abs(points(below, "data")[:, 1]).max() < 2
    assert [ax.yaxis.get_major_formatter()(angle) for angle in (-90, 360, 450)] == [
        "270",
        "0",
        "90",
    ]


def test_polar_values_and_errors_match_scattered_points(combined):
    axes = plotting.separation_and_angle(combined, ax=Figure().subplots(2), unit="mas")
    row = combined.observations.astrometry[0]
    long, short = np.random.default_rng(0).normal(size=(2, 100_000))
    place = (row["north"] + 1j * row["east"]).to_value(u.mas)
    cloud = place + (4 * long + 1j * short) * np.exp(1j * np.radians(30))
    for ax, values in zip(axes, (np.abs(cloud), np.angle(cloud, deg=True) % 360), strict=True):
        bar = artists(ax, "errors")[0].get_segments()[0][:, 1]
        assert bar.mean() % 360 == pytest.approx(values.mean(), rel=1e-3)
        assert np.ptp(bar) / 2 == pytest.approx(values.std(), rel=0.02)


def test_angle_over_several_orbits_breaks_only_at_the_edges():
    orbit = binary(inclination=130.0, period=2.3 * u.yr)
    observations = abo.Observations(observe(orbit).astrometry)
    ax = plotting.separation_and_angle(fit(observations, period=(2 * u.yr, 3 * u.yr)))[2]
    (year, angle), (low, high) = points(ax, "best").T, ax.get_ylim()
    breaks = np.flatnonzero(np.isnan(angle))
    assert len(breaks) >= 5
    for row in breaks:
        assert sorted(angle[[row - 1, row + 1]]) == pytest.approx([low, high])
    assert np.nanmax(np.abs(np.diff(angle))) < 10
    year, angle = np.vstack([np.delete(np.c_[year, angle], breaks, 0), points(ax, "data")]).T
    truth = position_angle(*u.Quantity(orbit(Time(year, format="jyear", scale="tt"))[:2]).value)
    assert np.abs((angle - truth + 180) % 360 - 180).max() < 1
    assert low - 1e-9 <= angle.min() < angle.max() <= high + 1e-9


def test_curves_are_smooth_at_high_eccentricity():
    posterior = fit(observe(binary(eccentricity=0.95)))
    assert posterior.best_fit.eccentricity.value == pytest.approx(0.95, abs=0.005)
    years = 2004.1 + np.linspace(-1.5, 1.5, 4001) ** 3
    east, north, rv1, _ = posterior.best_fit(Time(years, format="jyear", scale="tt"))
    separation, _, angle, _ = plotting.separation_and_angle(posterior)
    for ax, exact in (
        (plotting.velocities(posterior)[0], rv1.value),
        (separation, np.hypot(east, north).value),
        (angle, np.unwrap(position_angle(east.value, north.value), period=360)),
    ):
        misses = np.interp(years, *artists(ax, "best")[0].get_data()) - exact
        assert np.abs((misses + 180) % 360 - 180).max() < 1e-3 * np.ptp(exact)
    steps = np.diff(points(plotting.sky_orbit(posterior), "best") @ [1, 1j])
    steps = steps[np.abs(steps) > 1e-9]
    assert np.abs(np.angle(steps[1:] / steps[:-1], deg=True)).max() < 8


def test_hundreds_of_orbits_become_a_band_and_fold_from_conjunction(fast):
    ax, _ = plotting.velocities(fast)
    bands = [
        band.get_window_extent().transformed(ax.transData.inverted())
        for band in artists(ax, "range")
    ]
    assert np.array([band.intervaly for band in bands]) == pytest.approx(
        np.array([[-3, 13], [-7, 17]]), abs=0.05
    )
    ax, below = plotting.velocities(fast, phase=True)
    phase, velocity = artists(ax, "best")[1].get_data()
    assert velocity == pytest.approx(5 + 12 * np.sin(2 * np.pi * phase), abs=0.05)
    assert below.get_xlabel() == "Phase from conjunction (primary behind)"
    assert len(points(plotting.separation_and_angle(fast)[2], "data")) == 24


def test_one_star_many_instruments_jitter_and_a_short_run():
    orbit = abo.SpectroscopicOrbit(period=17 * u.day, K2=30 * KM_S)
    campaign = abo.Campaign(seasons=1, per_season=36, rv2_err=1 * KM_S)
    spectra = abo.simulate(orbit, campaign, seed=1).velocities
    spectra["instrument"], spectra["rv_err"] = np.resize(list("abcdefghijkl"), 36), 0.1 * KM_S
    posterior = fit(
        abo.Observations(velocities=spectra),
        period=(10 * u.day, 30 * u.day),
        instrument_offsets=False,
        priors=abo.Priors(rv_jitter=abo.LogUniform(0.1 * KM_S, 5 * KM_S)),
    )
    ax, below = plotting.velocities(posterior)
    assert legend_texts(ax)[2:] == ["secondary", *"abcdefgh", "4 others"]
    assert below.get_xlabel() == "MJD"
    assert np.sort(points(ax, "data")[:, 0]) == pytest.approx(spectra["time"].mjd, abs=1e-6)
    given, widened = (
        np.ptp(artists(ax, g)[0].get_segments()[0][:, 1]) for g in ("errors", "jitter")
    )
    assert (given / 2, widened / 2) == (pytest.approx(0.1), pytest.approx(1, rel=0.4))
    with pytest.raises(abo.UnconstrainedError, match="mass2: it needs both stars"):
        plotting.masses(posterior)


def test_rows_that_a_robust_fit_doubts_are_marked_where_they_were_given(clean):
    positions, spectra = clean.astrometry.copy(), clean.velocities.copy()
    positions["east"][3] *= -1
    positions["north"][3] *= -1
    spectra["component"][10:12] = [2, 1]
    spectra["rv"][20] += 30 * KM_S
    posterior = fit(abo.Observations(positions, spectra), robust=True)
    sky = plotting.sky_orbit(posterior)
    flipped = [positions["east"][3].value, positions["north"][3].value]
    assert points(sky, "flipped").ravel() == pytest.approx(flipped)
    angle = plotting.separation_and_angle(posterior)[2]
    assert points(angle, "flipped")[:, 1] % 360 == pytest.approx([position_angle(*flipped)])
    ax, below = plotting.velocities(posterior)
    assert len(points(ax, "data")) == len(spectra)
    assert points(ax, "swapped")[:, 1] == pytest.approx(spectra["rv"][10:12].value)
    assert points(ax, "outlier")[:, 1] == pytest.approx(spectra["rv"][20:21].value)
    assert legend_texts(ax)[-2:] == ["swapped", "outlier"]
    assert below.get_ylim()[1] < 0.2
    assert len(points(below, "beyond")) == 3
    assert points(sky, "turned").ravel() == pytest.approx(-np.array(flipped))


@pytest.mark.slow
def test_rows_of_no_weight_are_faded_and_leave_the_limits_alone(clean):
    positions, spectra = clean.astrometry.copy(), clean.velocities.copy()
    for table, names, error in (
        (positions, ("east", "north"), 10 * u.arcsec),
        (spectra, ("rv",), 500 * KM_S),
    ):
        table.add_row(table[0])
        for name in names:
            table[name][-1], table[f"{name}_err"][-1] = error / 2, error
    doubtful, usual = fit(abo.Observations(positions, spectra)), fit(clean)
    for plot in (plotting.sky_orbit, plotting.velocities, plotting.separation_and_angle):
        axes, before = np.ravel(plot(doubtful)), np.ravel(plot(usual))
        axes[0].figure.draw_without_rendering()
        before[0].figure.draw_without_rendering()
        for ax, plain in list(zip(axes, before, strict=True))[:2]:
            assert np.ptp(ax.get_ylim()) == pytest.approx(np.ptp(plain.get_ylim()), rel=0.2)
            faded = [line for line in artists(ax, "data") if line.get_alpha() < 1]
            assert sum(len(line.get_xdata()) for line in faded) == len(points(ax, "beyond")) == 1
        assert "little weight" in legend_texts(axes[0])
    sky = plotting.sky_orbit(doubtful)
    assert artists(sky, "best")[0].zorder > max(one.zorder for one in artists(sky, "errors"))


def test_a_trend_is_drawn_against_time_and_taken_off_when_folded(clean):
    slope = {"rv_slope": 5 * KM_S / u.yr}
    observations = abo.simulate(fit(clean).best_fit, clean, nuisance=slope, seed=1)
    posterior = fit(observations, trend=1)
    for phase in (False, True):
        ax, below = plotting.velocities(posterior, phase=phase)
        curves = [line.get_xydata().T for line in artists(ax, "best")]
        x, y = points(ax, "data").T
        assert np.min([np.abs(np.interp(x, *curve) - y) for curve in curves], axis=0).max() < 0.5
        assert (np.ptp(y) > 40) != phase
        assert np.abs(points(below, "data")[:, 1]).max() < 0.5


@pytest.mark.parametrize("log", [False, True])
def test_marginal_is_a_density_with_the_posteriors_intervals(combined, log):
    ax = plotting.marginal(combined, "parallax", log=log, unit="mas", truth=0.1 * u.arcsec)
    shown = np.log10 if log else np.asarray
    density, edges, _ = artists(ax, "density")[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1, abs=0.005)
    fractions = ([0.158655, 0.841345], [0.02275, 0.97725])
    for shade, pair in zip(artists(ax, "interval"), fractions, strict=True):
        limits = shown(combined.quantile("parallax", pair).to_value(u.mas))
        assert shade.get_data().edges[[0, -1]] == pytest.approx(limits)
    median = shown(combined.quantile("parallax", 0.5).to_value(u.mas))
    assert points(ax, "median")[0, 0] == pytest.approx(median)
    assert ax.get_xlim()[0] < points(ax, "truth")[0, 0] == shown(100.0) < ax.get_xlim()[1]


def test_marginal_of_a_date_is_in_mjd(combined):
    ax = plotting.marginal(combined, "t_periastron", truth=Time("J2004.1"))
    assert points(ax, "truth")[0, 0] == pytest.approx(Time("J2004.1").mjd, abs=0.01)
    assert points(ax, "median")[0, 0] == pytest.approx(Time("J2004.1").mjd, abs=3)


def test_mass_contours_hold_their_share(combined):
    ax, draws = plotting.masses(combined), combined.draws()
    pairs = np.c_[draws["mass1"].value, draws["mass2"].value]
    shares = [path.contains_points(pairs).mean() for path in ax.collections[-1].get_paths()]
    assert shares == pytest.approx([0.954, 0.683], abs=0.025)
    assert points(ax, "median")[0] == pytest.approx(np.median(pairs, axis=0), rel=1e-3)


def test_several_solutions(aliased):
    first, second = aliased.modes[:2]
    assert not artists(plotting.marginal(aliased, "period"), "median")
    days = [mode.quantile("period", 0.5).to_value(u.day) for mode in (first, second)]
    assert points(plotting.marginal(second, "period"), "median")[0, 0] == pytest.approx(days[1])
    assert "sin^3" in plotting.masses(second).get_xlabel()
    ax = plotting.period_scan(aliased)
    assert points(ax, "mode")[:4:2, 0] == pytest.approx(days)
    assert points(ax, "scan")[:, 0] == pytest.approx(aliased.period_scan()["period"].to_value("d"))
    assert f"{first.probability:.1%}" in legend_texts(ax)[0]
    curves, _ = plotting.velocities(aliased, phase=True)
    phase, velocity = np.vstack(artists(curves, "draws")[1].get_segments()).T
    assert velocity == pytest.approx(30 * np.sin(2 * np.pi * phase), abs=4)


def test_corner_leaves_out_what_is_fixed_and_lines_up_its_panels(aliased):
    grid = plotting.corner(aliased.modes[0])
    assert [ax.get_xlabel().split()[0] for ax in grid[-1]] == ["$P$", "$K_1$", "$K_2$"]
    assert grid[2, 1].get_xlim() == pytest.approx(grid[1, 1].get_xlim())
    assert grid[2, 1].get_ylim() == pytest.approx(grid[2, 2].get_xlim())
    assert grid[2, 1].get_xlim()[0] < 20 < grid[2, 1].get_xlim()[1] < 25
    assert not grid[0, 1].get_visible()


def test_a_users_own_model():
    class Decay(abo.HybridModel):
        gamma = abo.NonlinearParameter(default=1, bounds=(0.1, 3))
        initial_flux = abo.LinearParameter(default=1 * u.Jy)

        def design_matrix(self, x, gamma):
            return [np.exp(-gamma * x)]

    x = np.linspace(0, 3, 20)
    y = (4 * np.exp(-x) + np.random.default_rng(1).normal(0, 0.05, 20)) * u.Jy
    fitter = abo.HybridGridFitter(seed=1, effective_samples=1000, threads=1)
    posterior = fitter(Decay(), x, y, weights=20 / u.Jy)
    own = Figure().subplots(2, 2)
    assert (plotting.corner(posterior, ax=own) == own).all()
    assert [ax.get_xlabel() for ax in own[-1]] == ["gamma", "initial_flux (Jy)"]
    median = points(plotting.marginal(posterior, "initial_flux"), "median")[0, 0]
    assert median == pytest.approx(4, abs=0.15)
    for plot in (plotting.sky_orbit, plotting.velocities, plotting.period_scan, plotting.masses):
        with pytest.raises(abo.UnconstrainedError):
            plot(posterior)


def test_names_stay_text_and_no_global_state_changes(combined):
    figure = Figure()
    before = mpl.rcParams.copy()
    top, bottom = figure.subplots(2)
    plotting.velocities(combined, ax=top)
    plotting.marginal(combined, f"offset_{AWKWARD[1]}", ax=bottom)
    figure.draw_without_rendering()  # mathtext would refuse these names
    assert legend_texts(top)[-3:] == AWKWARD
    assert top.get_legend().get_title().get_text() == r"$\alpha{ Cen$"
    assert bottom.get_xlabel().startswith(r"$\Delta\gamma_\mathrm{nonsense}$")
    assert mpl.rcParams.copy() == before
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("star", "plot", "options", "message"),
    [
        ("aliased", "sky_orbit", {}, "no positions"),
        ("aliased", "separation_and_angle", {}, "no positions"),
        ("clockwise", "velocities", {}, "no velocities"),
        ("clockwise", "masses", {}, "do not give mass2"),
        ("fast", "period_scan", {}, "free period"),
        ("fast", "marginal", {"name": "period"}, "period is fixed"),
        ("clean", "sky_orbit", {}, "expected the Posterior"),
        ("combined", "marginal", {"name": "mass3"}, "no quantity 'mass3'"),
        ("combined", "marginal", {"name": "offset_50% a^b", "log": True}, "no logarithm"),
        ("combined", "marginal", {"name": "t_node", "log": True}, "is a date"),
        ("combined", "marginal", {"name": "mass1", "truth": 1.2}, "truth must be in a unit"),
        ("combined", "marginal", {"name": "eccentricity", "truth": [0, 1]}, "one finite value"),
        ("combined", "sky_orbit", {"unit": "km"}, "convertible to 'arcsec'"),
        ("combined", "sky_orbit", {"draws": -1}, "draws must be"),
        ("combined", "sky_orbit", {"ax": "left"}, "1 Matplotlib Axes, not a str"),
        ("combined", "velocities", {"ax": []}, "1 or 2 Matplotlib Axes, not 0"),
        ("combined", "corner", {"names": []}, "1 to 20 names"),
    ],
)
def test_errors_name_the_cause_and_leave_no_figure(star, plot, options, message, request):
    before = plt.get_fignums()
    with pytest.raises(abo.InputError, match=message):
        getattr(plotting, plot)(request.getfixturevalue(star), **options)
    assert plt.get_fignums() == before
