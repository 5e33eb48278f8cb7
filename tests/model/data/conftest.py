import pytest

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.returns import load_returns


@pytest.fixture
def load(tmp_path):
    """Write text or bytes to prices.csv, and load it."""

    def load(content, **options):
        path = tmp_path / "prices.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_returns(path, **options)

    return load


@pytest.fixture
def refusal(load):
    """The message with which this content is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            load(content, **options)
        return str(caught.value)

    return refusal
