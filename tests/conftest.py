import pytest

from imro._kernels import runtime


@pytest.fixture(params=runtime.available())
def instruction_set(request):
    """Runs a test once for each set of vectorised loops that this machine can execute."""
    runtime.use(request.param)
    yield request.param
    runtime.use(runtime.available()[-1])
