"""Long tables of many objects, which are read a block of rows at a time."""
