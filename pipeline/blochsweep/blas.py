"""Tasks already fill the cores, so BLAS is held to one thread while they run."""

from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
