import pytest


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("mdakit_membrane.output.figures.save_figure", lambda *_: None)
