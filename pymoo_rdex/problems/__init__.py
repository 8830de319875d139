"""The SDC suite, its inner problems and its fronts."""
