"""A seeded sample for every kind of kernel, and densities computed apart from the solver."""

import numpy as np
from scipy import special, stats

import mixsieve as ms

SCALAR = ["normal", "normal_se", "t", "t_se", "poisson", "binomial", "negbin", "gamma", "scale"]
SPATIAL = ["normal_2d", "t_2d", "normal_se_2d", "t_se_3d"]
KINDS = [*SCALAR, *SPATIAL, "uniform"]
SCALAR.append("uniform")


def sample(kind, seed=0, n=60):
    """Roles for `Data`, and a model."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    level = rng.choice([0.0, 0.15, 0.5, 1.0], n)
    size, se = rng.integers(1, 30, n).astype(float), np.exp(rng.uniform(-1, 1, n))
    noise = rng.normal(size=n)
    if kind in SPATIAL:
        p = int(kind[-2])
        value = 5 * rng.normal(size=(3, p))[rng.integers(3, size=n)] + rng.normal(size=(n, p))
        roles, kernel = {"value": value}, {"covariance": np.eye(p) + 0.3}
        if "se" in kind:
            roles["se"] = np.exp(rng.uniform(-0.3, 0.6, (n, p)))
            roles["correlation"] = rng.uniform(-0.4, 0.4, (n, p * (p - 1) // 2))
            kernel = {"sd": 0.5} if p == 3 else {}
        return roles, ms.StudentT(df=5, **kernel) if kind[0] == "t" else ms.Normal(**kernel)
    counts = {"value": rng.poisson(4 * level * size), "exposure": size}
    successes = {"value": rng.binomial(size.astype(int), level), "trials": size}
    return {
        "normal": ({"value": 9 * level + noise}, ms.Normal(sd=0.9)),
        "normal_se": ({"value": 9 * level + se * noise, "se": se}, ms.Normal()),
        "t": ({"value": 9 * level + noise}, ms.StudentT(sd=0.8, df=3)),
        "t_se": ({"value": 9 * level + se * noise, "se": se}, ms.StudentT(sd=0.3, df=1)),
        "poisson": (counts, ms.Poisson()),
        "binomial": (successes, ms.Binomial()),
        "negbin": (counts, ms.NegativeBinomial(size=7.5)),
        "gamma": ({"value": rng.gamma(4, np.exp(4 * level))}, ms.Gamma(shape=4)),
        "scale": ({"value": np.hypot(se, 8 * level**2) * noise, "se": se}, ms.NormalScale()),
        "uniform": ({"value": 9 * level**3 + se * noise, "se": se}, ms.Unimodal()),
    }[kind]


def log_kernel(data, model, atoms):
    """(n, k) log f(row | atom), by SciPy's distributions."""
    y, theta = data.value, atoms[:, 0]
    mean = theta * (1 if data.exposure is None else data.exposure[:, None])
    match model:
        case ms.Poisson():
            return stats.poisson.logpmf(y, mean)
        case ms.Binomial():
            return stats.binom.logpmf(y, data.trials[:, None], theta)
        case ms.NegativeBinomial(size=size):
            return stats.nbinom.logpmf(y, size, size / (size + mean))
        case ms.Gamma(shape=shape):
            return stats.gamma.logpdf(y, shape, scale=theta / shape)
        case ms.NormalScale():
            return stats.norm.logpdf(y, scale=np.hypot(data.se, theta))
        case ms.Unimodal():
            return log_uniform_kernel(y - model.mode, data.se, theta - model.mode)
    return _log_location_kernel(data, model, atoms)


def log_uniform_kernel(y, se, ends):
    """The mean of the normal density between 0 and each end, from its small tails."""
    low, high = (y - np.maximum(ends, 0)) / se, (y - np.minimum(ends, 0)) / se
    low, high = np.where(low + high > 0, [-high, -low], [low, high])
    with np.errstate(all="ignore"):
        near, far = stats.norm.logcdf([high, low])
        logs = near + np.log(-np.expm1(far - near) / abs(ends))
    return np.where(high - low < 1e-5, stats.norm.logpdf(y - ends / 2, scale=se), logs)


def log_density(data, fit):
    return special.logsumexp(log_kernel(data, fit.model, fit.atoms) + np.log(fit.masses), axis=1)


def gradient(data, fit, points):
    """(m,) the gradient function of the fit's objective."""
    ratios = log_kernel(data, fit.model, points) - log_density(data, fit)[:, None]
    values = data.frequencies @ np.expm1(ratios)
    if (null_rows := getattr(fit.model, "null_weight", 1) - 1) > 0:
        null_mass = fit.masses[fit.atoms[:, 0] == 0].sum()
        values += null_rows * ((points[:, 0] == 0) / null_mass - 1)
    return values


def probes(data, fit, count=4000):
    """Points all over the rows' range, and ever closer around the atoms."""
    rng = np.random.default_rng(0)
    own = np.vstack([fit.model.estimates(data), fit.atoms])
    anywhere = rng.uniform(own.min(axis=0), own.max(axis=0), (count // 2, own.shape[1]))
    around = fit.atoms[rng.integers(fit.n_components, size=count // 2)]
    return np.vstack(
        [own, anywhere, around + (anywhere - around) * rng.random((count // 2, 1)) ** 6]
    )


def _log_location_kernel(data, model, atoms):
    n, p = data.value.shape
    covariance = np.zeros((n, p, p))
    if data.se is not None:
        covariance += np.eye(p)
        if data.correlation is not None:
            above, right = np.triu_indices(p, 1)
            covariance[:, above, right] = covariance[:, right, above] = data.correlation
        covariance *= data.se[:, :, None] * data.se[:, None, :]
    if model.covariance is not None:
        covariance += model.delta * np.array(model.covariance)
    root = np.linalg.cholesky(covariance)
    whitened = np.linalg.solve(root, data.value[:, :, None] - atoms.T)
    squared = (whitened**2).sum(axis=1)
    log_root = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)[:, None]
    if isinstance(model, ms.Normal):
        return stats.multivariate_normal(np.zeros(p)).logpdf(np.zeros(p)) - squared / 2 - log_root
    peak = stats.multivariate_t(np.zeros(p), df=model.df).logpdf(np.zeros(p))
    return peak - (model.df + p) / 2 * np.log1p(squared / model.df) - log_root
