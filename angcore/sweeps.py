"""One function over many parameters, on any executor."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, as_completed
from typing import Any, TypeVar

from ._base.progress import progress_bar

P = TypeVar("P")
T = TypeVar("T")


class SweepError(RuntimeError):
    """Some parameters of a sweep failed. The others were finished, and nothing is lost.

    Attributes
    ----------
    parameters : list
        All the parameters.
    results : list
        Their results in order, with None for each failure.
    failures : dict
        The exception of each failure, by its index.
    """

    def __init__(self, parameters: list[Any], results: list[Any], failures: dict[int, Exception]):
        super().__init__(parameters, results, failures)
        self.parameters, self.results, self.failures = parameters, results, failures

    def __str__(self) -> str:
        named = [
            f"\n  parameters[{i}] = {self.parameters[i]!r}: {type(error).__name__}: {error}"
            for i, error in list(self.failures.items())[:5]
        ]
        return (
            f"{len(self.failures)} of {len(self.parameters)} parameters failed. The finished "
            f"results are in this error's .results, and all failures in .failures.{''.join(named)}"
        )


def sweep(
    function: Callable[[P], T], parameters: Iterable[P], *, executor: Executor | None = None
) -> list[T]:
    """Return ``[function(p) for p in parameters]``, computed on `executor` if there is one.

    Any `concurrent.futures.Executor` serves, and so does a Dask cluster through
    ``client.get_executor()``. The executor is left open. For results that do not depend on it,
    `function` must take any random seed from its parameter.

    Raises
    ------
    SweepError
        After all the other parameters have finished, if any failed.
    """
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor, got {executor!r}. "
            "For a Dask client, pass client.get_executor()."
        )
    inputs = list(parameters)
    results: list[Any] = [None] * len(inputs)
    failures: dict[int, Exception] = {}
    futures: dict[Future[T], int] = {}

    with progress_bar(len(inputs), "run") as bar:
        try:
            for i, parameter in enumerate(inputs):
                try:
                    if executor is None:
                        results[i] = function(parameter)
                    else:
                        futures[executor.submit(function, parameter)] = i
                except Exception as error:
                    failures[i] = error
                bar.update(executor is None)
            for future in as_completed(futures):
                try:
                    results[futures[future]] = future.result()
                except Exception as error:
                    failures[futures[future]] = error
                bar.update()
        finally:  # after an interrupt, leave no work queued
            for future in futures:
                future.cancel()
    if failures:
        raise SweepError(inputs, results, dict(sorted(failures.items()))) from failures[
            min(failures)
        ]
    return results
