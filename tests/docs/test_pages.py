import pytest

from tests.docs.pages import Page

PAGE = Page(
    "made-up.md",
    """# Title

## First

```python
# A comment, which is no heading
budget = 1000
```

### Inside the first

```sh
echo written > file.txt
```

<!-- not run: it needs a cluster -->
```python
raise RuntimeError
```

```python
text = open("file.txt").read()
```

## Second

```sh
false
```
""",
)


def test_a_section_runs_in_order_in_the_folder(tmp_path):
    names = PAGE.section("First").replacing({"1000": "10"}).run(tmp_path, ("python", "sh"))
    assert (names["budget"], names["text"]) == (10, "written\n")


def test_a_failing_command_and_a_stale_replacement_are_noticed(tmp_path):
    with pytest.raises(AssertionError, match="false"):
        PAGE.section("Second").run(tmp_path, ("sh",))
    with pytest.raises(AssertionError, match="no longer holds"):
        PAGE.replacing({"2000": "20"})
