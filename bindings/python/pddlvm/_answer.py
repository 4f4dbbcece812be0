"""What a query returns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _abi
from ._arrays import Floats

_WORDS = np.array(_abi.CASES)


class Answer:
    """An answer about solutions. Each array is a vector for one case, and has a row for each of many.

    Attributes:
        mean: The best estimate.
        std: Its standard deviation.
    """

    def __init__(self, mean: Floats, std: Floats, codes: NDArray[np.int32], single: bool) -> None:
        self.mean: Floats = mean[0] if single else mean
        self.std: Floats = std[0] if single else std
        self._codes = codes
        self._single = single

    @property
    def status(self) -> Any:
        """For each case, "ok", "invalid", "outside", "unexplained" or "unconverged"."""
        return _abi.CASES[self._codes[0]] if self._single else _WORDS[self._codes]

    @property
    def ok(self) -> Any:
        """For each case, whether its status is "ok"."""
        return self.status == "ok"

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mean={self.mean!r}, std={self.std!r}, status={self.status!r})"


class ParameterAnswer(Answer):
    """An answer about the inferred parameters.

    Attributes:
        names: The name of each entry.
    """

    names: list[str]
