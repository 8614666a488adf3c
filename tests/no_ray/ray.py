"""Stands in for Ray in the processes that a test starts, unless the test is marked `ray`."""

raise RuntimeError("this test needs Ray: mark it with @pytest.mark.ray")
