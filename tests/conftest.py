import pytest

pytest.register_assert_rewrite("tests.parts.proofs", "tests.support")
