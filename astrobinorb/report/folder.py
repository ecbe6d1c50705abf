"""The report's files."""

import io
import os
from pathlib import Path

from astropy.table import QTable

from ..exceptions import InputError
from ..io.atomic import atomic_path
from ..posterior import Posterior, orbit_result, result_of
from . import figures, manuscript, orb6, page
from .excluded import excluded_companions
from .residual_tables import residuals_source

_POSTERIOR, _PAGE, _EXCLUDED = "posterior.fits", "report.html", "sensitivity.ecsv"
_SUMMARIES = {"summary.ecsv": "latex", "summary.tex": "latex", "summary_aastex.tex": "aastex"}
_RESIDUALS, _ORB6, _EPHEMERIS = "residuals.ecsv", "orb6.txt", "ephemeris.txt"
_FOR_A_PAPER = (
    *(_RESIDUALS, manuscript.RESIDUALS, manuscript.METHODS, manuscript.BIBLIOGRAPHY),
    *(manuscript.DOCUMENT, _ORB6, _EPHEMERIS),
)


def report_paths(folder: str | os.PathLike[str], overwrite: bool) -> list[Path]:
    """Return every file that a report can have, or say why they cannot be written."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not {folder!r:.60}")
    folder = Path(folder).expanduser()
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder, so a report cannot go in {folder}")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"there is no permission to write in {nearest}")
    drawn = [f"{stem}.pdf" for stem in (*figures.FIGURES, figures.SENSITIVITY)]
    found = sorted(path.name for path in folder.glob("*.pdf") if figures.is_figure(path.stem))
    drawn += [name for name in found if name not in drawn]  # those of several orbits
    names = [_POSTERIOR, *_SUMMARIES, *_FOR_A_PAPER, _EXCLUDED, *drawn, _PAGE]
    paths = [folder / name for name in names]
    present = [path for path in paths if path.exists()]
    if odd := [path for path in present if not path.is_file()]:
        raise InputError(f"{odd[0]} is not a regular file, and will not be replaced")
    if present and not overwrite:
        raise InputError(
            f"{folder} already has {', '.join(path.name for path in present)}; "
            "pass overwrite=True (--overwrite) to replace them"
        )
    return paths


def _as_ecsv(table: QTable) -> str:
    table.write(text := io.StringIO(), format="ascii.ecsv")
    return text.getvalue()


def tables_and_methods(posterior: Posterior) -> dict[str, str]:
    """Return the text of each file for a paper that needs no figure, by its name."""
    residuals = posterior.residuals()
    texts = {_RESIDUALS: _as_ecsv(residuals), **manuscript.methods_sources(result_of(posterior))}
    if posterior.observations is None:
        return texts
    result = orbit_result(posterior)
    texts[manuscript.RESIDUALS] = residuals_source(residuals, result)
    if orb6.visual_orbits(result):
        texts |= {_ORB6: orb6.catalogue_lines(result), _EPHEMERIS: orb6.ephemeris(result)}
    return texts


def write_report(
    posterior: Posterior, folder: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write a posterior, a paper's tables, methods and figures, and a web page that shows them.

    ``report.html`` needs no other file and no network, and ``report.tex`` gathers the LaTeX and
    the figures. :ref:`The manual <report-files>` lists all the files.

    Parameters
    ----------
    posterior : `Posterior`
        Of an orbit, or of any `HybridModel`.
    folder : path-like
        It is made if need be. Files with other names are left alone.
    overwrite : bool, optional
        Whether to replace an earlier report. Its files that this fit lacks are removed.

    Returns
    -------
    `pathlib.Path`
        The web page.

    Raises
    ------
    InputError
        If any of the files exists already. Nothing is then written.

    Examples
    --------
    >>> import tempfile
    >>> import astrobinorb as abo
    >>> posterior = abo.fit(abo.example_observations(), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(abo.write_report(posterior, folder).name)
    report.html
    """
    result_of(posterior)  # refuses anything else
    paths = {path.name: path for path in report_paths(folder, overwrite)}
    paths[_PAGE].parent.mkdir(parents=True, exist_ok=True)
    # The posterior goes first: everything else can be made again from it.
    posterior.write(paths.pop(_POSTERIOR), overwrite=overwrite)
    if overwrite:  # even if this run stops early, nothing of another fit may lie beside it
        for path in paths.values():
            path.unlink(missing_ok=True)
    for name, style in _SUMMARIES.items():
        posterior.write_summary(paths[name], style=style)
    texts, pictures = tables_and_methods(posterior), figures.pictures(posterior)
    if (excluded := excluded_companions(posterior)) is not None:
        pictures.append(figures.sensitivity_picture(excluded))
        texts[_EXCLUDED] = _as_ecsv(excluded)
    has_residuals = manuscript.RESIDUALS in texts
    texts[manuscript.DOCUMENT] = manuscript.document(result_of(posterior), pictures, has_residuals)
    texts[_PAGE] = page.as_html(posterior, pictures, excluded)
    contents = {f"{picture.stem}.pdf": picture.pdf for picture in pictures}
    contents |= {name: text.encode(errors="replace") for name, text in texts.items()}
    for name, content in contents.items():
        with atomic_path(paths[_PAGE].with_name(name)) as scratch:
            scratch.write_bytes(content)
    return paths[_PAGE]
