"""A script's own code, sent to a Python that cannot import it."""

import pytest

from tests.helpers import python

SCRIPT = """
import dataclasses, enum, functools, pathlib, typing
from pymoo_rdex.parallel.packing import packed

@dataclasses.dataclass(frozen=True, slots=True)
class Grade:
    price: float = 2.0

class Metal(enum.Enum):
    IRON = 7.8, Grade()
    STEEL = 7.8, Grade()
    ZINC = 7.1, Grade(3.0)
    def __init__(self, density, grade):
        self.density, self.grade = density, grade
    def cost(self):
        return self.density * self.grade.price

class Wood(str, enum.Enum):
    OAK = "oak", 0.7
    def __new__(cls, name, density):
        member = str.__new__(cls, name)
        member._value_, member.density = name, density
        return member

class Side(enum.IntFlag):
    LEFT = 1
    RIGHT = 2

class Size(typing.NamedTuple):
    width: int

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

class Table:
    @functools.lru_cache(maxsize=7)
    def look_up(self, n):
        return n + 1

@functools.singledispatch
def kind(value):
    return "other"

kind.register(Size, lambda value: "size")

def use(metal=Metal.ZINC, sides=Side.LEFT | Side.RIGHT):
    print(metal is Metal.ZINC, Metal.STEEL is Metal.IRON, Metal.IRON.cost(), Wood("oak").density)
    print(Side.LEFT in sides, dataclasses.asdict(metal.grade), kind(Size(1)), kind(1))
    print(fibonacci(80), Table().look_up(1), Table.look_up.cache_info().maxsize)
    return 1 / 0

pathlib.Path("packed").write_bytes(packed(use))
use()
"""


@pytest.fixture(scope="module")
def here_and_there(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packing")
    (folder / "script.py").write_text(SCRIPT)
    elsewhere = "import pickle; pickle.load(open('packed', 'rb'))()"
    return python("script.py", cwd=folder), python("-c", elsewhere, cwd=folder)


def test_enums_dataclasses_and_cached_functions_behave_as_in_the_script(here_and_there):
    here, there = here_and_there
    assert here.stdout.endswith("23416728348467685 2 7\n"), here.stderr
    assert there.stdout == here.stdout, there.stderr


def test_a_traceback_keeps_its_file_and_line(here_and_there):
    line = SCRIPT.splitlines().index("    return 1 / 0") + 1
    assert f'script.py", line {line}, in use\n    return 1 / 0' in here_and_there[1].stderr
