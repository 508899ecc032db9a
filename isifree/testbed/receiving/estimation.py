"""The receiver's textbook mathematics. Matrices may be stacked along their first axes."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from isifree._support.arrays import Floats

NU = 4  # degrees of freedom of Student's t: the usual choice for robust regression
_ROUNDS = 5  # tuned
_LEAST_NOISE = 1e-3  # of y, as no model is exact; tuned


def ridge(X: Floats, y: Floats, r: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """The posterior of w in y = X w + e, where e has precisions r and w has prior variances v.

        A = X' diag(r) X + diag(1 / v),    w = inv(A) X' diag(r) y.

    Returns w, the Cholesky factor of A, and gamma = 1 - diag(inv(A)) / v, which says how far the
    data fix each weight.
    """
    weighted = X.T * r
    factor = linalg.cholesky(weighted @ X + np.diag(1 / v), check_finite=False)
    inverse = linalg.lapack.dtrtri(factor)[0]
    w = inverse @ (inverse.T @ (weighted @ y))
    return w, factor, 1 - np.sum(inverse**2, axis=1) / v


class Regression(NamedTuple):
    w: Floats
    e: Floats  # the errors
    u: Floats  # the weight of each error, which is small for an outlier
    s2: float  # the variance of the noise
    parameters: float  # the sum of gamma
    log_evidence: float  # up to a constant


def robust_regression(X: Floats, y: Floats, n: int, fixed: int) -> Regression:
    """`ridge` with Student's t errors, for y of about unit size, by reweighted least squares.

    Each n errors in a row share a weight u. The first `fixed` weights have a prior variance of 1/4.
    The others share one, which is learned with the noise as in MacKay's evidence framework:

        u = (NU + n) / (NU + |e|^2 / s2),    v = |w|^2 / sum(gamma),
        s2 = sum(u e^2) / mean(u) / (len(y) - sum(gamma)).
    """
    v, s2, u = np.full(X.shape[1], 0.25), 0.01, np.ones(len(y))
    for _ in range(_ROUNDS):
        w, factor, gamma = ridge(X, y, u / s2, v)
        e = y - X @ w
        squares = np.sum(e.reshape(-1, n) ** 2, axis=1)
        misfit = (NU + n) * np.log1p(squares / s2 / NU).sum()
        occam = np.log(np.diag(factor) ** 2 * v).sum() + np.sum(w**2 / v)
        log_evidence = -(misfit + len(y) * np.log(s2) + occam) / 2

        v[fixed:] = (np.sum(w[fixed:] ** 2) + 1e-6) / (gamma[fixed:].sum() + 1e-3)
        for _ in range(_ROUNDS):  # the size of the noise settles slowly, but each step is cheap
            u = np.repeat((NU + n) / (NU + squares / s2), n)
            s2 = u @ e**2 / u.mean() / max(len(y) - gamma.sum(), 1) + _LEAST_NOISE**2
    return Regression(w, e, u, s2, gamma.sum(), float(log_evidence))


def kalman_predict(x: Floats, P: Floats, F: Floats, Q: Floats) -> tuple[Floats, Floats]:
    """The state's mean and covariance one step later: F x, and F P F' + Q."""
    return F @ x, F @ P @ F.T + Q


def kalman_update(x: Floats, P: Floats, z: float, R: Floats) -> tuple[Floats, Floats, Floats]:
    """Take in a measurement z of the state's first entry, with variance R. Also gives log p(z)."""
    innovation = z - x[..., 0, 0]
    S = P[..., 0, 0] + R  # the innovation's variance
    K = P[..., :1] / S[..., None, None]  # the gain
    log_p = -(innovation**2 / S + np.log(2 * np.pi * S)) / 2
    return x + K * innovation[..., None, None], P - K @ P[..., :1, :], log_p


def rts_smooth(x: list[Floats], P: list[Floats], F: list[Floats], Q: list[Floats]) -> list[Floats]:
    """From filtered states, their means given all measurements (Rauch, Tung and Striebel).

    F[k] and Q[k] lead from state k to the next. Going backwards,

        C = P[k] F[k]' inv(F[k] P[k] F[k]' + Q[k]),    s[k] = x[k] + C (s[k + 1] - F[k] x[k]).
    """
    s = [x[-1]]
    for k in reversed(range(len(x) - 1)):
        x_next, P_next = kalman_predict(x[k], P[k], F[k], Q[k])
        C = P[k] @ F[k].T @ np.linalg.inv(P_next)
        s.append(x[k] + C @ (s[-1] - x_next))
    return s[::-1]
