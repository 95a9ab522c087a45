"""Runs in the peers' environment. Arguments: peer, input file, output file, [components]."""

import sys
import time
from importlib.metadata import version

import numpy as np
from npeb import GLMixture
from sklearn.mixture import GaussianMixture


def main(peer: str, source: str, answer: str, components: str = "1") -> None:
    values = np.load(source)
    began = time.perf_counter()
    if peer == "npeb":
        model = GLMixture(prec_type="diagonal", homoscedastic=True)
        model.fit(values, np.ones(values.shape[1]), score_every=None)
        atoms, masses = model.get_params()
        covariance = np.eye(values.shape[1])
    else:
        model = GaussianMixture(int(components), covariance_type="tied", n_init=10, random_state=0)
        model.fit(values)
        atoms, masses, covariance = model.means_, model.weights_, model.covariances_
    seconds = time.perf_counter() - began
    np.savez(
        answer,
        version=version(peer),
        seconds=seconds,
        atoms=atoms,
        masses=masses,
        covariance=covariance,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
