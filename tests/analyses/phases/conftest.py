import pytest

from mdakit_membrane import PhaseModel
from tests.analyses.phases.builders import uniform


@pytest.fixture(scope="session")
def runs():
    return {"gel": uniform(False), "fluid": uniform(True)}


@pytest.fixture(scope="session")
def model(runs):
    return PhaseModel.train(runs)


@pytest.fixture(scope="session")
def published(runs):
    return PhaseModel.train(runs, method="published", max_samples=100)
