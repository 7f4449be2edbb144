"""Parameter sweeps: evaluate one function for many parameters, serially or in parallel."""

from __future__ import annotations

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

Outcome = tuple[int, Any, Exception | None]  # the index, result and exception of one run
MAX_LISTED_FAILURES = 5  # in the message of a SweepError


class SweepError(RuntimeError):
    """The error that `sweep` raises if the function failed for some of the parameters.

    It is raised after all other runs have finished, and it holds their results.

    Attributes
    ----------
    parameters : list
        All parameters of the sweep.
    results : list
        The results in the order of the parameters, with None for each run that failed.
    failures : dict of int to Exception
        The exception of each failed run, keyed by the index of its parameter.

    See Also
    --------
    sweep : Evaluate a function for many parameters.
    """

    def __init__(self, parameters: list[Any], results: list[Any], failures: dict[int, Exception]):
        super().__init__(parameters, results, failures)
        self.parameters = parameters
        self.results = results
        self.failures = failures

    def __str__(self) -> str:
        details = "".join(
            f"\n  parameters[{i}] = {self.parameters[i]!r}: {type(error).__name__}: {error}"
            for i, error in list(self.failures.items())[:MAX_LISTED_FAILURES]
        )
        return (
            f"{len(self.failures)} of {len(self.parameters)} parameters failed. This error holds "
            f"the completed results in .results and all exceptions in .failures.{details}"
        )


def sweep(
    function: Callable[[P], T], parameters: Iterable[P], *, executor: Executor | None = None
) -> list[T]:
    """Evaluate a function for each of many parameters, serially or in parallel.

    The result is ``[function(p) for p in parameters]``, except that a failed run does not stop the
    others. A long sweep shows a progress bar in a terminal or a live notebook.

    Parameters
    ----------
    function : callable
        The function to evaluate, called as ``function(p)``. It is called once for each parameter,
        even if two parameters are equal. If it uses random numbers, it should derive its seed from
        the parameter, so that the results do not depend on the executor.
    parameters : iterable
        The argument of each run.
    executor : concurrent.futures.Executor, optional
        A thread pool, a process pool, or ``client.get_executor()`` for a Dask cluster. Its workers
        must be able to import angcore, and a process pool must be able to pickle `function`. The
        executor is left open. By default, the runs take place one by one in the calling thread.

    Returns
    -------
    list
        The results in the order of the parameters.

    Raises
    ------
    SweepError
        If a run raised an exception, was cancelled or lost its worker. The error is raised after
        all other runs have finished, and it holds their results.
    ValueError
        If `executor` is not a `concurrent.futures.Executor`.

    See Also
    --------
    angular_map : Compute angular values on a grid of two parameters.

    Notes
    -----
    A keyboard interrupt cancels the runs that have not yet started.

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
        failures = dict(sorted(failures.items()))
        raise SweepError(inputs, results, failures) from failures[min(failures)]
    return results


def outcomes(
    function: Callable[[P], Any], inputs: Iterable[P], executor: Executor | None
) -> Generator[Outcome, None, None]:
    """Yield ``(index, result, error)`` for each input, in the order in which the runs finish.

    The error is None if the run succeeded, and the result is None if it failed. Wrap the generator
    in `contextlib.closing`, so that the queued runs are cancelled however the caller's loop ends.
    """
    if executor is None:
        for index, parameter in enumerate(inputs):
            yield capture_outcome(index, partial(function, parameter))
        return
    if not isinstance(executor, Executor):
        raise ValueError(
            f"executor must be a concurrent.futures.Executor, but it is {executor!r}. "
            "For a Dask client, pass client.get_executor()."
        )
    pending: dict[Future[Any], int] = {}
    # A queue is used because as_completed never yields a future that a pool's shutdown cancelled.
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        for index, parameter in enumerate(inputs):
            future = submit_run(executor, function, parameter)
            pending[future] = index
            future.add_done_callback(finished.put)
        while pending:
            future = finished.get()
            yield capture_outcome(pending.pop(future), future.result)
    finally:
        # Cancel from the back of the queue, because the workers take runs from its front.
        for future in reversed(pending):
            future.cancel()


def capture_outcome(index: int, call: Callable[[], Any]) -> Outcome:
    """Return ``(index, call(), None)``, or ``(index, None, error)`` if the call raises."""
    try:
        return index, call(), None
    except Exception as error:
        return index, None, error


def submit_run(executor: Executor, function: Callable[[P], T], parameter: P) -> Future[T]:
    """Submit one run. If the executor rejects it, as a broken pool does, return a failed future."""
    try:
        return executor.submit(partial(call_with_token, uuid4().hex, function), parameter)
    except Exception as error:
        rejected: Future[T] = Future()
        rejected.set_exception(error)
        return rejected


def call_with_token(token: str, function: Callable[[P], T], parameter: P) -> T:
    """Return ``function(parameter)``. The unique `token` stops Dask from merging two calls.

    Dask computes two calls only once if their hashes agree, which would be wrong in three cases. A
    matrix can have the same hash as its transpose, a file can change while its path stays the same,
    and a repeated run would be cancelled together with an interrupted one.
    """
    return function(parameter)
