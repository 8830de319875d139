import urllib.error

import pytest
from pymoo.util.remote import Remote

from pymoo_rdex import RDExCMOP
from pymoo_rdex.study import load, run_study
from tests.study.samples import SMALL


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    """pymoo's download of a front fails, as it does without a network."""

    def fail(*_):
        raise urllib.error.URLError("no network")

    monkeypatch.setattr(Remote, "load", fail)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """What the algorithm `slow` gives in 12 runs on SDC1."""
    folder = tmp_path_factory.mktemp("undisturbed")
    run_study({"slow": RDExCMOP}, "sdc1", folder, **SMALL | {"runs": 12})
    return load(folder)
