import os
from pathlib import Path

import pytest


@pytest.fixture
def root():
    return Path(__file__).parents[3]


@pytest.fixture
def cases():
    return Path(os.environ["OTOLITH_CASES"])
