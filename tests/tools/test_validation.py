import pytest

from tools import validation
from tools.studies.runner import choose_studies, run_study


@pytest.mark.parametrize("study", choose_studies(validation, None))
def test_every_published_figure_holds(study):
    figures = run_study(study, full=False)
    assert any(figure.tolerance is not None for figure in figures)
    assert [figure for figure in figures if not figure.passed] == []
