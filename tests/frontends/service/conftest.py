import pytest

from support.running_service import FRIEND, QUEUE, RunningService


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    """One for all the tests that neither stop it nor need a token, since a start takes a second."""
    limits = "--max-queue", str(QUEUE), "--max-upload-mb", "2", "--max-unpacked-mb", "10"
    data = tmp_path_factory.mktemp("service") / "data"
    with RunningService(data, *limits, "--allow-origin", f"{FRIEND.upper()}:443/") as running:
        yield running
