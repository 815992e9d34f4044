import os
from uuid import uuid4

import pytest
from cluster_support import Site, output_of


@pytest.fixture
def site(tmp_path):
    if "BLOCHSWEEP_CLUSTER" not in os.environ:
        pytest.fail("run the slurm tests with `make test-slurm`")
    site = Site(tmp_path, f"test-{uuid4().hex[:8]}")
    site.shared.mkdir()
    yield site
    output_of("scancel", f"--name={site.name}")
