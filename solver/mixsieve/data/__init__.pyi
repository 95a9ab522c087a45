from .rows import Data as Data
