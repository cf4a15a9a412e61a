import pytest
from numpy.testing import assert_allclose, assert_array_equal

from . import pinned


@pytest.mark.parametrize("name", pinned.CALLS)
@pytest.mark.slow
def test_a_seeded_call_gives_what_was_released(name):
    """A result may gain variables and attributes, but keeps those that it had."""
    (arrays, facts), (old_arrays, old_facts) = pinned.computed(name), pinned.stored()[name]
    for key, old in old_arrays.items():
        assert facts["dims"][key] == old_facts["dims"][key]
        if old.dtype.kind == "f":
            assert_allclose(arrays[key], old, rtol=1e-9, atol=1e-9, err_msg=key)
        else:
            assert_array_equal(arrays[key], old, err_msg=key)
    for key, old in old_facts["attrs"].items():
        expected = old if isinstance(old, str) else pytest.approx(old, rel=1e-9)
        assert facts["attrs"][key] == expected, key
