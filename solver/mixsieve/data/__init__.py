"""The rows, and the roles that their columns play."""

from mixsieve.data.rows import Data

__all__ = ["Data"]
