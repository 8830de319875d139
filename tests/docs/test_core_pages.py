import pytest

from tests.docs.pages import Page


@pytest.mark.parametrize("name", ["own-problem", "checkpoints"])
def test_the_example_returns_a_front_and_leaves_a_checkpoint(name, tmp_path):
    names = Page(f"docs/{name}.md").replacing({"5000": "600"}).run(tmp_path)
    assert len(names["res"].F) > 1
    assert (tmp_path / "run.npz").exists()
