import pytest

from codec.native import library
from codec.native.choice import VARIABLE


@pytest.fixture
def native_library():
    """The decoder in C, which the installation has built if it found a compiler."""
    if not library.PATH.exists():
        pytest.skip("the native decoder is not built")
    return library.load_library()


@pytest.fixture(params=["python", "native"])
def each_decoder(request, monkeypatch):
    if request.param == "native":
        request.getfixturevalue("native_library")
    monkeypatch.setenv(VARIABLE, request.param)
    return request.param
