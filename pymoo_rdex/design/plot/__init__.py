"""The figure of a design problem: the trade-off, the progress, the limits and the variables."""

from pymoo_rdex.design.plot.figure import design_figure

__all__ = ["design_figure"]
