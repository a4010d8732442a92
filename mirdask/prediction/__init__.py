"""Applying a saved model to tracks.

`run` gets the tracks' features, from a stored table or from the audio, and `labeller` turns rows of
features into the model's answers.
"""
