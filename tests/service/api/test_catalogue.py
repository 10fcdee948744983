import pytest

ORDER = {"machine": "vf3", "job": "jaw"}


@pytest.fixture
def jaw(api):
    return api.ok("GET", "/jobs/jaw")


def test_a_job_with_several_operations_is_added_planned_and_deleted(api, jaw):
    side = jaw["operations"][0]
    others = [api.ok("GET", f"/jobs/{id}")["operations"][0] for id in ("plate", "shaft")]
    operations = [side, *others, side | {"cut": side["cut"] | {"stock_mm": 6}}]
    job = jaw | {"id": "vice", "name": "<b>=1+1</b>", "operations": operations}
    assert api.ok("POST", "/jobs", json=job) == job
    api.error(409, "POST", "/jobs", json=job)

    plan = api.ok("POST", "/batches", json=ORDER | {"job": "vice"})["plan"]
    assert [operation["kind"] for operation in plan["operations"]] == [
        "milling",
        "holes",
        "turning",
        "milling",
    ]
    assert plan["after"]["energy_kj"] < plan["before"]["energy_kj"]
    holes = plan["operations"][1]["program"]
    assert len(holes["sequence"]["operations"]) == 47
    assert api.get(api.url + holes["picture_url"]).content.startswith(b"\x89PNG")
    assert api.get(api.url + holes["download_url"]).content.startswith(b"%")

    api.ok("DELETE", "/jobs/vice")
    api.error(404, "GET", "/jobs/vice")


def test_a_fault_is_reported_beside_its_field(api, jaw):
    jaw["operations"][0]["cut"]["stock_mm"] = -1
    (fault,) = api.error(422, "PUT", "/jobs/jaw", json=jaw)["fields"]
    assert fault["field"] == "operations.0.cut.stock_mm"
    jaw["operations"][0] |= {"cut": jaw["operations"][0]["cut"] | {"stock_mm": 8}, "tool": "nope"}
    assert api.error(422, "PUT", "/jobs/jaw", json=jaw)["fields"][0]["field"] == "operations.0.tool"


@pytest.mark.parametrize(
    ("shop_part", "cure"),
    [
        ({"settings": {"currency": "$"}}, "such as USD"),
        ({"settings": {"bands": [{"start": "6am", "end": "18:00", "price_per_kwh": 0.1}]}}, '"00:00"'),
        ({"materials": [{"id": "mild steel"}]}, "letters, digits"),
    ],
)
def test_misspelt_text_is_told_the_spelling_and_not_a_pattern(api, shop_part, cure):
    (fault,) = api.error(422, "PATCH", "/shop", json=shop_part)["fields"]
    assert cure in fault["message"]


def test_a_job_that_no_recipe_could_hold_is_refused_with_the_cure(api, jaw):
    (side,) = jaw["operations"]
    typo = side | {"current": side["current"] | {"width_of_cut_mm": 0.004}}
    assert "999 passes" in api.error(422, "PUT", "/jobs/jaw", json=jaw | {"operations": [typo]})["message"]
    api.ok("PUT", "/jobs/jaw", json=jaw | {"operations": [side, side]})
    api.ok("PUT", "/machines/vf3", json=api.ok("GET", "/machines/vf3")["setup"] | {"block": {"slots": 1}})
    assert "block.slots" in api.error(409, "POST", "/batches", json=ORDER)["message"]


def test_what_a_job_uses_cannot_be_deleted(api):
    assert "job jaw" in api.error(409, "DELETE", "/tools/em16")["message"]
    api.error(409, "DELETE", "/materials/en24t")


def test_a_shop_is_loaded_whole_or_not_at_all(api, jaw):
    before = api.ok("GET", "/shop")
    api.error(
        422, "PATCH", "/shop", json={"materials": [{"id": "brass"}], "jobs": [jaw | {"material": "tin"}]}
    )
    assert api.ok("GET", "/shop") == before == api.ok("PATCH", "/shop", json=before)


def test_an_infeasible_job_names_the_limits_in_conflict(api):
    machine = api.ok("GET", "/machines/vf3")["setup"]
    machine["limits"]["max_power_kw"] = 5
    api.ok("PUT", "/machines/vf3", json=machine)
    error = api.error(422, "POST", "/batches", json=ORDER)
    assert error["code"] == "infeasible"
    assert "machine power" in error["conflict"]


@pytest.mark.parametrize("zone", ["Mars/Olympus", "../etc/passwd", "", "Europe"])
def test_an_unknown_time_zone_is_refused(api, zone):
    assert api.error(422, "PUT", "/settings", json={"time_zone": zone})["fields"][0]["field"] == "time_zone"
