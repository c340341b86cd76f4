"""A figure passes a journal's checks by every route, and follows a user's choice of LaTeX."""

import io
import pickle
import shutil
from functools import partial

import matplotlib as mpl
import pytest
from journal import assert_fit_for_a_journal
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from reduced import reduced, scanned

import cdwsim


@pytest.fixture(scope="module")
def full():
    """Its figure `spread` has a heading with a λ, and a fit with a ± and a †."""
    return reduced("flat", {64: 64, 128: 64}, model="full", lam=3)


def drawn(data, name, route):
    axes = Figure().subplots() if route == "into axes" else None
    return cdwsim.plot(data, name, ax=axes, label=axes and "λ = 3")


def saved(figure, kind):
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()


@pytest.mark.parametrize("route", ["own", "into axes"])
def test_no_file_has_a_type_3_font_and_the_users_settings_stay(full, route):
    before, figure = dict(mpl.rcParams.copy()), drawn(full, "spread", route)
    assert_fit_for_a_journal(figure)
    for one in figure, pickle.loads(pickle.dumps(figure)):
        assert b"/Type3" not in saved(one, "pdf")
        assert b"/FontType 3 def" not in saved(one, "eps") + saved(one, "ps")
    assert dict(mpl.rcParams.copy()) == before


def test_a_page_among_others_is_written_for_the_fonts_that_they_share(full):
    figure, files = drawn(full, "spread", "into axes"), [io.BytesIO(), io.BytesIO()]
    figure.draw_without_rendering()
    for file, save in zip(files, (figure.savefig, partial(Figure.savefig, figure)), strict=True):
        with PdfPages(file, metadata={"CreationDate": None}) as pages:
            save(pages, format="pdf", backend="pdf")
    assert files[0].getvalue() == files[1].getvalue()


@pytest.mark.parametrize("number", range(1, 8))
def test_the_papers_figures_have_large_enough_letters_and_lines(number):
    protocol = {4: "statics", 7: "flat"}.get(number, "threshold")
    assert_fit_for_a_journal(cdwsim.plot(reduced(protocol, {16: 64}), f"figure-{number}"))


def words(alpha):
    return {"50% of a_b & {c}": alpha.max()}


@pytest.mark.parametrize("route", ["own", "into axes"])
@pytest.mark.parametrize(
    ("data", "name"),
    [
        (lambda full: full, "spread"),
        (lambda _: reduced("measure", {8: 9, 16: 9}, function=words), None),
        (lambda _: scanned(protocol="statics", lam=[2, 3], realizations={8: 9}), "scan-trend"),
        (lambda _: reduced("flat", {16: 9}), "figure-7"),
        (lambda _: cdwsim.pull(cdwsim.phases(8, dim=2), 1), None),
    ],
)
def test_with_usetex_every_text_is_one_that_latex_takes(full, route, data, name):
    with mpl.rc_context({"text.usetex": True}):
        figure = drawn(data(full), name, route)
        texts = [text for text in figure.findobj(Text) if text.get_text()]
        assert all(text.get_usetex() for text in texts)
        assert all(text.get_text().replace("−", "-").isascii() for text in texts)
        assert not any("50% " in text.get_text() for text in texts)
        if shutil.which("latex"):
            assert b"/Type3" not in saved(figure, "pdf")
