"""One function over many parameters, on any executor."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from contextlib import closing
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar
from uuid import uuid4

from ._base.progress import progress_bar

P = TypeVar("P")
T = TypeVar("T")

Outcome = tuple[int, Any, Exception | None]  # index, result, error
MOST_SHOWN = 5  # failures in a message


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
        self.parameters = parameters
        self.results = results
        self.failures = failures

    def __str__(self) -> str:
        named = [
            f"\n  parameters[{i}] = {self.parameters[i]!r}: {type(error).__name__}: {error}"
            for i, error in list(self.failures.items())[:MOST_SHOWN]
        ]
        return (
            f"{len(self.failures)} of {len(self.parameters)} parameters failed. The finished "
            f"results are in this error's .results, and all failures in .failures.{''.join(named)}"
        )


def sweep(
    function: Callable[[P], T], parameters: Iterable[P], *, executor: Executor | None = None
) -> list[T]:
    """Return ``[function(p) for p in parameters]``, computed on `executor` if there is one.

    Parameters
    ----------
    function : callable
        It is called once for each parameter, even for equal ones. For results that do not depend
        on the executor, it must take any random seed from its parameter.
    parameters : iterable
        One argument for each run.
    executor : concurrent.futures.Executor, optional
        A pool of threads or processes, or a Dask cluster through ``client.get_executor()``. Its
        workers must be able to import angcore. It is left open, and an interrupt cancels the runs
        that have not started.

    Returns
    -------
    list
        The results, in the order of the parameters.

    Raises
    ------
    SweepError
        After all the other runs have finished, if any failed, was cancelled or lost its worker.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> from angcore import sweep
    >>> with ThreadPoolExecutor(2) as pool:
    ...     sweep(abs, [-1, 2, -3], executor=pool)
    [1, 2, 3]
    """
    inputs = list(parameters)
    results: list[Any] = [None] * len(inputs)
    failures: dict[int, Exception] = {}
    runs = outcomes(function, inputs, executor)
    with progress_bar(len(inputs), "run") as advance, closing(runs):
        for index, result, error in runs:
            results[index] = result
            if error is not None:
                failures[index] = error
            advance(1)
    if failures:
        first = failures[min(failures)]
        raise SweepError(inputs, results, dict(sorted(failures.items()))) from first
    return results


def outcomes(
    function: Callable[[P], Any], inputs: Iterable[P], executor: Executor | None
) -> Generator[Outcome, None, None]:
    """Yield ``(index, result, error)`` for each input, as its run finishes.

    The error is None, or else the result is. Use this under `contextlib.closing`, so that whatever
    ends the loop cancels the queued runs.
    """
    if executor is None:
        for index, parameter in enumerate(inputs):
            yield outcome(index, partial(function, parameter))
        return
    if not isinstance(executor, Executor):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor, got {executor!r}. "
            "For a Dask client, pass client.get_executor()."
        )
    pending: dict[Future[Any], int] = {}
    # Not as_completed, which waits forever for a future that a pool's shutdown has cancelled.
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        for index, parameter in enumerate(inputs):
            future = submitted(executor, function, parameter)
            pending[future] = index
            future.add_done_callback(finished.put)
        while pending:
            future = finished.get()
            yield outcome(pending.pop(future), future.result)
    finally:
        for future in reversed(pending):  # from the back, since workers take from the front
            future.cancel()


def outcome(index: int, call: Callable[[], Any]) -> Outcome:
    """Return the result of a call, or its error."""
    try:
        return index, call(), None
    except Exception as error:
        return index, None, error


def submitted(executor: Executor, function: Callable[[P], T], parameter: P) -> Future[T]:
    """Start a run. If the executor refuses it, as a broken pool does, that is the run's error."""
    try:
        return executor.submit(partial(run, uuid4().hex, function), parameter)
    except Exception as error:
        refused: Future[T] = Future()
        refused.set_exception(error)
        return refused


def run(label: str, function: Callable[[P], T], parameter: P) -> T:
    """Call `function`. The label serves only to make this call unlike any other.

    Dask runs two calls as one if their hashes agree. But a matrix can hash like its transpose, a
    path says nothing of the file's content, and a new run would share the fate of a cancelled one.
    """
    return function(parameter)
