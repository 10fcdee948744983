"""Setting up a shop without a terminal."""

import re

import pytest
from playwright.sync_api import expect

from service.catalogue.entries import Job, Machine, Tool
from tests.dashboard.steps import (
    batch_on_screen,
    button,
    choose_file,
    downloaded,
    field,
    fill,
    group,
    link,
    stat,
)


def test_an_empty_shop_leads_from_its_first_machine_to_a_fitted_model(page, visit, empty_site, examples):
    catalogue = empty_site.service.catalogue
    for screen in ("next", "models", "savings", "setup", ""):
        visit(screen, at=empty_site)
        expect(page.locator(".empty a")).to_be_visible()
    link(page, "Add a machine").click()
    fill(
        page, {"Name": "Mill", "Id": "mill", "Top spindle speed": 8100, "Top feed": 16500, "Power limit": 40}
    )
    button(page, "Save machine").click()
    link(page.locator(".tabs"), "Shop").click()
    button(page, "Add a tariff band").click()
    fill(page, {"Time zone": "Asia/Kolkata", "Currency": "inr", "Price": 8})
    fill(page, {"From": "22:00", "Until": "06:00", "Price in this band": 5})
    button(page, "Save settings").click()
    expect(page.locator(".toasts")).to_contain_text("The settings are saved")
    saved = catalogue.settings()
    assert (saved.time_zone, saved.currency, saved.bands[0].start) == ("Asia/Kolkata", "INR", "22:00")

    link(page, "Materials").click()
    link(page, "Add a material").click()
    fill(page, {"Name": "Stähl", "Nearest in the handbook": "Alloy steel"})
    button(page, "Save material").click()

    link(page, "Jobs").click()
    link(page, "Add a job").click()
    button(page, "Add side milling").click()
    fill(page, {"Name": "Jaw", "Material": "Stähl", "Length": 150, "Stock to remove": 8, "Depth of cut": 32})
    fill(page, {"Spindle speed": 4000, "Feed": 1115, "Width of cut": 4})
    link(page, "Add one").click()  # the job's form waits while its tool is added
    fill(page, {"Diameter": 16, "Name": "End mill", "Teeth": 4, "Cutting speed": (150, 250)})
    fill(page, {"Feed per tooth": ("0,025", 0.1), "Width of cut": (1.6, 4)})
    button(page, "Save tool").click()
    link(page, "Jobs").click()
    link(page, "Add a job").click()
    fill(page, {"Tool": "End mill"})
    button(page, "Save job").click()
    link(page, "Jaw").click()
    button(page, "Write it").click()
    assert "#10200" in downloaded(page, "Download program")
    assert catalogue.get(Machine, "mill").limits.max_power_kw == 40
    assert catalogue.get(Tool, "end-mill").feed_per_tooth_mm == (0.025, 0.1)
    assert catalogue.get(Job, "jaw").material == "stahl"

    link(page, "Models").click()
    link(page, "End mill in Stähl").click()
    button(page, "Import cuts").click()
    choose_file(page, examples / "en24t-trials.csv")
    expect(page.locator("dialog")).to_contain_text("en24t-trials.csv")
    button(page, "Import").click()
    expect(page.get_by_text("Version 1 is now in use")).to_be_visible()
    button(page, "Close").click()
    expect(stat(page, "Cuts in the fit")).to_have_text("24")
    expect(
        page.get_by_role("img", name="Predicted against measured").locator(".scatterlayer .point")
    ).to_have_count(24)
    expect(page.locator(".contour")).to_be_attached()

    button(page, "Plan trial cuts").click()
    fill(page, {"Trial cuts": 6})
    button(page, "Plan them").click()
    assert batch_on_screen(page, empty_site).purpose == "calibration"
    expect(page.locator("tbody th")).to_have_text([f"Trial {number}" for number in range(1, 7)])


def test_errors_stand_beside_their_fields_and_nothing_typed_is_lost(page, visit):
    page.tolerated.append("422")
    visit("setup/add/tools")
    fill(page, {"Name": "Bad", "Diameter": "1,250", "Teeth": 2.5, "Cutting speed": (250, 150)})
    button(page, "Save tool").click()
    for label, message in {
        "Diameter": "Write 1250 or 1.250",
        "Teeth": "whole number",
        "Cutting speed, lowest": "lowest first",
        "Width of cut, lowest": "Fill this in",
    }.items():
        expect(field(page, label)).to_have_accessible_description(re.compile(message))
    expect(field(page, "Diameter")).to_be_focused()

    fill(page, {"Diameter": 12, "Teeth": 900, "Cutting speed": (150, 250)})
    fill(page, {"Feed per tooth": (0.02, 0.1), "Width of cut": (1, 4)})
    button(page, "Save tool").click()  # only the service knows this limit
    expect(field(page, "Teeth")).to_have_accessible_description(re.compile("200"))
    expect(page.locator(".error:visible")).to_have_count(1)
    button(page, "inch").click()
    expect(field(page, "Diameter")).to_have_value("0.472441")


@pytest.mark.parametrize("job", ["jaw", "plate", "shaft"])
def test_a_job_copied_in_inches_is_the_same_job(page, visit, site, job):
    visit(f"setup/jobs/{job}")
    button(page, "inch").click()
    link(page, "Copy").click()
    expect(page.locator("h1")).to_have_text("New job")
    fill(page, {"Id": f"{job}-copy"})
    button(page, "Save job").click()
    expect(page.get_by_role("cell", name=f"{job}-copy")).to_be_visible()
    original, copy = (site.service.catalogue.get(Job, id) for id in (job, f"{job}-copy"))
    assert copy.operations == original.operations


def test_a_turning_job_is_set_up_and_planned(page, visit, site):
    page.tolerated.append("422")
    visit("setup/add/jobs")
    button(page, "Add turning").click()
    fill(page, {"Name": "Pin", "Aim for": "The least cost per part"})
    fill(group(page, "The bar"), {"Diameter": 50, "Length": 200, "Depth to remove": 30})
    fill(group(page, "Tool life"), {"Constant": "6e11", "Speed exponent a": 5})
    fill(
        group(page, "The finish pass"),
        {"Cutting speed": (50, 300), "Feed": (0.1, 0.4), "Depth of cut": (1, 3)},
    )
    button(page, "Save job").click()
    expect(group(page, "The bar").locator(".error:visible")).to_contain_text("passes the centre of the bar")

    fill(page, {"Depth to remove": 2, "Machine and operator": 0.5, "One cutting edge": 2.5})
    button(page, "Save job").click()
    expect(link(page, "Pin")).to_be_visible()
    visit("next?machine=vf3-b&job=pin")
    button(page, "Get a recommendation").click()
    (finish,) = batch_on_screen(page, site).plan.operations[0].passes
    expect(page.get_by_role("row", name="Finish")).to_contain_text(f"{finish.speed_m_min:g} m/min")


def test_a_drawing_becomes_a_program_with_a_jobs_tools(page, visit, examples):
    visit("holes")
    page.get_by_text("Tool list, to make a program").click()
    button(page, "Use the tools of Ejector plate").click()
    page.get_by_text("Machine and search").click()
    fill(page, {"Search for": 0.2})
    dropped = page.evaluate_handle(
        """text => {
            const data = new DataTransfer();
            data.items.add(new File([text], "flange.dxf"));
            return data;
        }""",
        (examples / "flange.dxf").read_text(),
    )
    page.locator(".drop-zone").dispatch_event("drop", {"dataTransfer": dropped})
    assert "G83" in downloaded(page, "Download program")


def test_a_token_is_made_used_and_revoked(page, visit, site):
    page.tolerated.append("401")
    visit("setup/tokens")
    assert "token=" not in page.url
    button(page, "Make a token").click()
    fill(page, {"Who or what it is for": "night-shift"})
    button(page, "Make it").click()
    sign_in_link = field(page, "Link that signs in").input_value()
    button(page, "Done").click()

    page.goto(sign_in_link)
    expect(page.locator(".tile").first).to_be_visible()
    visit("setup/tokens")
    expect(page.get_by_text("signed in as night-shift, with the operator role")).to_be_visible()
    visit("")
    site.service.tokens.revoke("night-shift", "test")
    expect(page.get_by_role("alert").first).to_contain_text("has been revoked")
    expect(field(page, "Token")).to_be_visible()
