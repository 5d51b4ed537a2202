import pytest

from imro._kernels.loops import simd


@pytest.fixture(params=simd.available())
def instruction_set(request):
    """Runs a test once for each set of vectorised loops that this machine can execute."""
    simd.use(request.param)
    yield request.param
    simd.use(simd.available()[-1])
