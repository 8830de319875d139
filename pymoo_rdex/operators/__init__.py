"""Selection and variation, as functions of arrays and as pymoo operators."""
