"""The built-in models, and the plain arrays that a fitted model is stored as."""
