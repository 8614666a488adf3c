from tests.streaming import client, name, server  # noqa: F401
