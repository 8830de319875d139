"""The code of the page on RDExSurrogate runs."""

from tests.docs.pages import Page


def test_the_first_example(tmp_path):
    result = Page("docs/surrogate.md").run(tmp_path)["res"]
    assert len(result.pop) == 50
    assert len(result.F) > 10
    assert (tmp_path / "run.npz").exists()
