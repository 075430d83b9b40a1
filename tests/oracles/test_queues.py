"""Samples of images through queues, against those of the same values as floats, which have none."""

import numpy as np
import pytest

from kc_cli.oracles import handle
from kc_cli.oracles.queues import SampleQueues
from tests.support import instance_of, make_oracle


@pytest.mark.parametrize(("metric", "m"), [("sqeuclidean", 6200), ("manhattan", 70_000)])
def test_queues_change_no_answer(metric, m):
    random = np.random.default_rng(0)
    values = random.integers(0, 256, (4, m), np.uint8)
    instances = [instance_of(values.astype(dtype), metric=metric) for dtype in (np.uint8, float)]
    assert [SampleQueues.supports(instance.values) for instance in instances] == [True, False]
    queued, direct = (make_oracle("dimension", instance) for instance in instances)
    for count in random.choice([0, 1, 1, 1, 2, 17, 2047, 2048, 5000], 400).tolist():
        v, s = random.integers(4, size=2).tolist()
        assert handle.sample(queued.handle, v, s, count) == handle.sample(
            direct.handle, v, s, count
        )
