import pytest


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("mdakit_membrane.commands.figures.save_figure", lambda *_: None)
