"""The saved model: fitting it, its file, and testing it on another collection."""
