"""Read and write tables as text, in the forms in which people and programs save them."""
