from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from models.power.cuts import Cut
from service.learning.cuts import CutRecord
from tests.support.shop import MODEL


def record(start_ns, power_kw):
    cut = Cut(spindle_rpm=4000, feed_mm_min=1000, width_of_cut_mm=4, depth_of_cut_mm=32, power_kw=power_kw)
    return CutRecord(cut=cut, source="batch", purpose="production", start_ns=start_ns)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(powers_kw=st.lists(st.sampled_from([10.0, 11.0]), max_size=5))
def test_a_source_holds_what_it_was_last_given_whatever_it_held_before(shop, powers_kw):
    records = [record(start_ns, power_kw) for start_ns, power_kw in enumerate(powers_kw)]
    shop.learner.cuts.replace("batch", [(MODEL, one) for one in records])
    assert shop.learner.cuts.newest(MODEL, "production", 10) == records
    assert shop.learner.cuts.counts(MODEL).calibration == 24
