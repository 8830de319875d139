"""Read and write studies, competition files and fronts."""
