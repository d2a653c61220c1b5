"""Your own decoder: any scikit-learn pipeline. Run `python examples/own_decoder.py`."""

from typing import Any

from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline

import twin


def make() -> Pipeline:
    """It is fitted on band-passed windows × channels × samples, in µV."""
    return make_pipeline(Covariances("oas"), CSP(nfilter=6), LogisticRegression())


def main(**settings: Any) -> twin.RunResult:
    result = twin.run_scenario("pick_place", decoder="own_decoder:make", **settings)
    print(f"Accuracy {result.metrics['accuracy']:.0%} on synthetic EEG; see {result.folder}")
    return result


if __name__ == "__main__":
    main()
