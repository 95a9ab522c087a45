"""Latent classes: within a class, the columns are independent draws of a level."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from mixsieve.core.arrays import Floats
from mixsieve.data import Data
from mixsieve.errors import bad_option
from mixsieve.families.base import Family


@dataclass(frozen=True, kw_only=True)
class Categorical(Family):
    """Columns of text or codes, for latent classes. It needs the kind `cluster`."""

    name = "categorical"
    atom_name = "likeliest level"
    discrete = multivariate = text_values = True

    def check(self, data: Data) -> None:
        """Any label is a level."""

    def resolve(self, data: Data) -> NoReturn:
        _refuse_nonparametric_fit()

    def kernel(self, data: Data) -> NoReturn:
        _refuse_nonparametric_fit()

    def estimates(self, data: Data) -> NoReturn:
        _refuse_nonparametric_fit()

    def draw(self, atoms: Floats, data: Data, rng: np.random.Generator) -> NoReturn:
        _refuse_nonparametric_fit()


def _refuse_nonparametric_fit() -> NoReturn:
    detail = (
        "A nonparametric fit of categories only repeats the table, and finds no classes. Set "
        'kind to "cluster".'
    )
    raise bad_option("kind", detail, "unsupported_combination")
