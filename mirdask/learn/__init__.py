"""Models, split protocols, scores and saved models. This package sees tables, never audio.

Conventions: features are (tracks, columns); classes and groups are integer codes; whatever is
fitted, scaling included, sees training rows alone.
"""
