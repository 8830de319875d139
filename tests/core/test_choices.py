"""How a value finds the option of a `Choice`."""

import enum
from dataclasses import dataclass

import pytest

from pymoo_rdex.core.space.choices import ChoiceOptions, UnknownOption


def test_a_cell_finds_its_option():
    @dataclass
    class Steel:
        grade: int

    colour = enum.Enum("Colour", "RED")
    choice = ChoiceOptions([1.5e-13, "007", True, None, (1, 2), Steel(3), colour.RED, max])
    cells = ["1,50E-13", "7", "TRUE", float("nan"), "(1, 2)", str(Steel(3)), "RED", "max"]
    assert [choice.index(cell) for cell in cells] == list(range(8))
    assert choice.index(1.5000000000000004e-13) == 0
    for unknown in "1.6e-13", "NA":
        with pytest.raises(UnknownOption):
            choice.index(unknown)


def test_the_exact_spelling_decides_between_options_that_are_alike():
    choice = ChoiceOptions(["mW", "MW", "1.1", "1.10"])
    assert [choice.index(cell) for cell in ("mW", "MW ", "1.1", "1.10")] == [0, 1, 2, 3]
    for cell in "mw", "1,1":
        with pytest.raises(ValueError, match="is ambiguous"):
            choice.index(cell)


def test_an_address_is_no_name():
    assert ChoiceOptions([object(), lambda: 0, [object()]]).names == [None] * 3
