import pytest

from imro._kernels import runtime


@pytest.fixture(params=runtime.available())
def instruction_set(request):
    """Runs a test once for each set of vectorised loops that this machine can execute."""
    runtime.use(request.param)
    yield request.param
    runtime.use(runtime.available()[-1])


@pytest.fixture(autouse=True)
def room_for_many_threads(monkeypatch):
    """A test that asks for more workers than this machine has cores gets them. The default stays as it is."""
    monkeypatch.setattr("imro._problem.settings.within_cores", lambda workers: min(workers, 256))
