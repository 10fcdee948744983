import pytest

from models.errors import InputError
from models.files.cuts import read_cuts, read_parameters

CLEAN = "spindle_rpm,feed_mm_min,width_of_cut_mm,depth_of_cut_mm,power_kw\n"


@pytest.mark.parametrize(
    "content",
    [
        "RPM,Feed (IPM),WOC (in),DOC (in),Power (W)\n4000,50,0.125,0.5,2500",
        "Spindle speed S [1/min];Feed rate [mm/min];ae [mm];ap [mm];Mean power [kW]\n"
        "4000;1270;3,175;12,7;2,5",
        "Speed (m/min),n (rpm),vf (m/min),Radial depth of cut (mm),Axial depth of cut (mm),P_SoE (kW)\n"
        "200,4000,1.27,3.175,12.7,2.5",
        "SpindleSpeedRPM,FeedRateMmMin,Width of cut (ae) [mm],Depth of cut in mm,kW\n"
        "4000,1270,3.175,12.7,2.5",
    ],
)
def test_peoples_headers(content):
    (cut,), _ = read_cuts(content.encode(), "c.csv")
    assert (*cut.parameters, cut.power_kw) == pytest.approx((4000, 1270, 3.175, 12.7, 2.5))


def test_a_bare_length_is_refused_where_the_others_mix_units():
    content = b"RPM,Feed rate [mm/min],WOC (in),ap,Power (W)\n4000,1270,0.125,2,2500"
    with pytest.raises(InputError, match=r"'ap'.*--units"):
        read_cuts(content, "c.csv")
    assert read_cuts(content, "c.csv", units="mm")[0][0].depth_of_cut_mm == 2


def test_air_power_comes_from_energy_and_time(examples):
    cuts, warnings = read_cuts((examples / "en24t-trials.csv").read_bytes(), "c.csv")
    assert (len(cuts), cuts[0].air_kw, cuts[0].energy_kj, warnings) == (24, 9.2, 580, [])


def test_a_cut_not_yet_measured_is_left_out_of_a_fit_but_can_be_predicted():
    content = f"{CLEAN}1,1,1,1,\n2,2,2,2,2\n".encode()
    cuts, warnings = read_cuts(content, "c.csv")
    assert len(cuts) == 1
    assert "line 2" in warnings[0]
    assert read_parameters(content, "c.csv")[0][0].tolist() == [1, 2]


@pytest.mark.parametrize("value", ["0", "-4", "1e12"])
def test_an_impossible_value_is_named(value):
    with pytest.raises(InputError, match=f"line 3, column 'feed_mm_min': is {value}"):
        read_cuts(f"{CLEAN}1,1,1,1,1\n1,{value},1,1,1\n".encode(), "c.csv")


def test_a_plan_that_was_never_filled_in_says_so():
    with pytest.raises(InputError, match="no cut has a power"):
        read_cuts(f"{CLEAN}4000,1000,2,8,\n5000,900,2,8,".encode(), "plan.csv")
