"""A search keeps the BLAS library to one thread, and then gives it back its own."""

import pytest
from threadpoolctl import ThreadpoolController

import srhx
from srhx.native import blas


@pytest.fixture
def blas_threads():
    libraries = blas._libraries()
    if not libraries.info():
        pytest.skip("threadpoolctl does not know this BLAS library")
    with ThreadpoolController().limit(limits=2, user_api="blas"):
        yield lambda: {library["num_threads"] for library in libraries.info()}


def test_a_search_has_no_blas_threads_even_if_it_is_interrupted(blas_threads):
    seen = []

    def interrupt(progress):
        if progress.nodes:
            seen.append(blas_threads())
            raise KeyboardInterrupt

    result = srhx.solve(srhx.generate("uniform", m=30, n=400, k=40), "native", progress=interrupt)
    assert result.status == "interrupted"
    assert seen[0] == {1}
    assert blas_threads() == {2}


def test_the_limit_lasts_until_the_last_of_overlapping_searches_ends(blas_threads):
    first = blas.without_blas_threads()
    second = blas.without_blas_threads()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert blas_threads() == {1}
    second.__exit__(None, None, None)
    assert blas_threads() == {2}
