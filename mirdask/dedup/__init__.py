"""Finding the tracks that hold the same recording."""
