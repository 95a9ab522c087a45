"""Seeded censored, truncated and grouped rows, and their likelihood by SciPy's distributions."""

import numpy as np
from scipy import special, stats

import mixsieve as ms

MODELS = {
    "normal": lambda **more: ms.Normal(sd=0.7, **more),
    "student_t": lambda **more: ms.StudentT(sd=0.6, df=3, **more),
    "poisson": ms.Poisson,
    "binomial": ms.Binomial,
    "negative_binomial": lambda **more: ms.NegativeBinomial(size=0.8, **more),
    "gamma": lambda **more: ms.Gamma(shape=2.5, **more),
    "weibull": lambda **more: ms.Weibull(shape=1.4, **more),
}


def links(model):
    if isinstance(model, ms.Normal | ms.StudentT):
        return np.asarray, np.asarray
    return (special.logit, special.expit) if isinstance(model, ms.Binomial) else (np.log, np.exp)


def law(model, data, theta):
    """The rows' distributions, for parameters `theta` (n, k)."""
    mean = theta if data.exposure is None else theta * data.exposure[:, None]
    match model:
        case ms.Poisson():
            return stats.poisson(mean)
        case ms.Binomial():
            return stats.binom(data.trials[:, None].astype(int), theta)
        case ms.NegativeBinomial(size=size):
            return stats.nbinom(size, size / (size + mean))
        case ms.Gamma(shape=shape):
            return stats.gamma(shape, scale=theta / shape)
        case ms.Weibull(shape=shape):
            return stats.weibull_min(shape, scale=theta)
    variance = model.sd**2 if model.sd else (model.delta or 0) * np.sum(model.covariance or 0)
    scale = np.sqrt(variance + (0 if data.se is None else data.se**2))
    if isinstance(model, ms.StudentT):
        return stats.t(model.df, theta, scale)
    return stats.norm(theta, scale)


def column(data, role, predictor):
    index = data.names(role).index(predictor.column)
    cells, levels = getattr(data, role)[:, index], data.levels(role)[index]
    return cells - predictor.reference if levels is None else cells == levels.index(predictor.level)


def parameters(data, fit, atoms):
    """(n, k) each row's mean, rate, scale or probability under each atom."""
    link, inverse = links(fit.model)
    eta = link(atoms[:, 0]) + np.zeros((len(data), 1))
    for each in fit.coefficients:
        eta += each.estimate * column(data, "covariate", each)[:, None]
    for axis, each in enumerate(fit.slopes, 1):
        eta += atoms[:, axis] * column(data, "slope", each)[:, None]
    return inverse(eta)


def _log_between(distribution, lower, upper, discrete):
    lower = np.ceil(lower) - 1 if discrete else lower
    above, below = distribution.logsf(lower), distribution.logcdf(upper)
    from_above = above + np.log(-np.expm1(distribution.logsf(upper) - above))
    from_below = below + np.log(-np.expm1(distribution.logcdf(lower) - below))
    logs = np.where(above < below, from_above, from_below)
    return np.where(np.minimum(above, below) > -np.inf, logs, -np.inf)


@np.errstate(all="ignore")
def log_kernel(data, fit, atoms):
    """(units, k) log f(unit | atom), and the units' weights. NaN where SciPy underflows."""
    model, discrete = fit.model, fit.model.discrete
    distribution = law(model, data, parameters(data, fit, atoms))
    lower = upper = data.value
    if data.lower is not None:
        lower, upper = data.lower[:, None], data.upper[:, None]
    elif data.event is not None:
        upper = np.where(data.event[:, None] == 0, np.inf, upper)
    least, most = model.truncation.ends if model.truncation else (-np.inf, np.inf)
    exact = distribution.logpmf(lower) if discrete else distribution.logpdf(lower)
    between = _log_between(distribution, lower.clip(least), upper.clip(max=most), discrete)
    logs = np.where(lower == upper, exact, between)
    if model.truncation:
        window = _log_between(distribution, np.array(least), np.array(most), discrete)
        logs = np.where(
            window > (-1e7 if isinstance(model, ms.Normal) else -600), logs - window, np.nan
        )
    labels = np.arange(len(data)) if data.unit is None else data.unit
    _, first, unit = np.unique(labels, return_index=True, return_inverse=True)
    total = np.zeros((len(first), len(atoms)))
    np.add.at(total, unit, logs)
    return total, data.frequencies[first]


def log_density(data, fit):
    """(units,) and the units' weights."""
    logs, weights = log_kernel(data, fit, fit.atoms)
    return special.logsumexp(logs + np.log(fit.masses), axis=1), weights


def loglik(data, fit):
    return np.dot(*log_density(data, fit))


@np.errstate(all="ignore")
def highest_gradient(data, fit, count=1500):
    """The gradient function's largest value among the atoms, around them and far out."""
    rng, (link, inverse) = np.random.default_rng(0), links(fit.model)
    atoms = np.column_stack([link(fit.atoms[:, 0]).clip(-1e6, 1e6), fit.atoms[:, 1:]])
    around = atoms[rng.integers(len(atoms), size=count)]
    points = around + rng.normal(size=around.shape) * 10 ** rng.uniform(-2.5, 1.3, (count, 1))
    points[: count // 2, 0] = np.linspace(-12, 12, count // 2)
    if inverse is not np.asarray:
        # Nearer to 0 or 1, SciPy's own arguments have too few digits.
        points[:, 0] = points[:, 0].clip(-14, 14)
    points[:, 0] = inverse(points[:, 0])
    density, weights = log_density(data, fit)
    heights = weights @ np.expm1(log_kernel(data, fit, points)[0] - density[:, None])
    return np.fmax.reduce(heights)


def sample(family, features, seed=0, n=60):
    """`Data` and a model. `features` name the wrappers, such as {"right", "unit", "covariate"}."""
    rng = np.random.default_rng([seed, list(MODELS).index(family)])
    model, draws, roles = MODELS[family](), 6 * n, {}
    unit = np.sort(rng.integers(draws // 4, size=draws)) if "unit" in features else np.arange(draws)
    if "whole" in features:
        unit = np.arange(draws) // 10
    eta = (rng.choice([-0.8, 0.3, 1.6], draws) + rng.normal(0, 0.2, draws))[unit]
    if "cure" in features:
        eta = np.where(rng.random(draws)[unit] < 0.25, rng.choice([-12, 12]), eta)
    if "unit" in features:
        roles["unit"] = unit
    if "covariate" in features:
        roles["covariate"] = np.column_stack([rng.normal(size=draws), rng.random(draws)[unit]])
        eta = eta + roles["covariate"] @ [0.5, -0.7]
    if "slope" in features:
        roles["slope"] = rng.normal(size=draws)
        eta = eta + roles["slope"] * rng.choice([-0.5, 0.5], draws)[unit]
    if family == "binomial":
        roles["trials"] = rng.integers(5, 14, draws)
    if family in ("poisson", "negative_binomial"):
        roles["exposure"] = rng.uniform(1, 4, draws)
    design = ms.Data(np.zeros(draws), **roles)
    value = law(model, design, links(model)[1](eta)[:, None]).rvs(random_state=rng)[:, 0] * 1.0

    low, high = np.quantile(value, [0.3, 0.7], method="lower")
    window = {"lower": max(low, 1) if model.discrete else low - 1e-3} if "from" in features else {}
    if "to" in features:
        window["upper"] = max(high, window.get("lower", 0) + 3) if model.discrete else high + 1e-3
    seen = (value >= window.get("lower", -np.inf)) & (value <= window.get("upper", np.inf))
    rows = np.flatnonzero(seen)[:n]
    value, roles = value[rows], {role: cells[rows] for role, cells in roles.items()}
    lower, upper = _bounds(value, features, model.discrete, rng)
    ends = {"value": value} if (lower == upper).all() else {"lower": lower, "upper": upper}
    return ms.Data(**ends, **roles), MODELS[family](truncation=window or None)


def _bounds(value, features, discrete, rng):
    lower, upper, n = value.copy(), value.copy(), len(value)
    limits = np.quantile(value, rng.uniform(0.1, 0.7, n), method="lower")
    if "bins" in features:
        width = 3 if discrete else np.subtract(*np.quantile(value, [0.6, 0.4]))
        lower = np.floor(value / width) * width
        upper = lower + width - discrete
    if "right" in features:
        own = (value > limits) & (rng.random(n) < 0.8)
        lower[own], upper[own] = limits[own], np.inf
    if "left" in features:
        own = (value < limits) & (rng.random(n) < 0.8)
        lower[own], upper[own] = -np.inf, limits[own]
    return lower, upper
