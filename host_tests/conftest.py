import os

import pytest
from hypothesis import settings

os.environ["BEATKEEPER_PHYSIONET"] = "off"  # no test may download a record

pytest.register_assert_rewrite("support")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
