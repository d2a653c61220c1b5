"""The default decoder."""

from twin.decoding.baselines import TangentRegression


class RiemannDecoder(TangentRegression):
    """The tangent space of the sensorimotor channels' covariance."""
