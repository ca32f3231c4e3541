import pytest

pytest.register_assert_rewrite("dealing")


def found_by_command(cli, snapshot, name):
    cli("find", snapshot, "-o", name, "--device", "cpu")
    return snapshot, cli.folder / name


@pytest.fixture(scope="module")
def box64(module_cli, shared_data):
    """A snapshot, and the command's catalogue of it."""
    return found_by_command(module_cli, shared_data / "box64" / "snap_z0.hdf5", "box64.hdf5")


@pytest.fixture(scope="module")
def small(module_cli, example):
    return found_by_command(module_cli, example, "example.hdf5")
