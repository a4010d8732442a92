"""The built-in models, and the plain arrays that a fitted model is stored as.

Every model is fitted on a `FitInput` and frozen into a `Scorer`, which is a sum of `Term`s. Only
fitting needs scikit-learn.

- `fit_input` holds what one fit is given, and `frozen` holds what it returns.
- `classifiers` has the models for classes. Their members are in `sklearn_classifiers` and
  `closed_form`.
- `regressors` has the models for measurements, and `taggers` extends them to tags.
- `user_estimators` runs a user's own scikit-learn estimator instead.
- `confidence` turns scores into probabilities, and `roc` measures how well scores rank tags.
- `synthetic_rows` makes rows on which differently trained models can be compared.
"""
