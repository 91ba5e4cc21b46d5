"""The plugin comes in through its entry point once the package is installed; this says so if it is not."""

import pytest


def pytest_configure(config: pytest.Config) -> None:
    if not config.pluginmanager.has_plugin("hil"):
        raise pytest.UsageError('lx16xx-hil is not installed here. Run: python -m pip install -e ".[test]"')
