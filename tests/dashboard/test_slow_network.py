"""Answers that come late: in the middle of a tap or a word, or after the person has moved on."""

import re

from playwright.sync_api import expect

from tests.dashboard.steps import BY_HAND, button, choose_file, field, fill, link, slow

_REFUSAL = {"status": 409, "json": {"error": {"message": "Refused for the test."}}}
_POWER_IN_A_RANGE = re.compile(r"/power\?.*start_ns")


def test_a_tap_outlasts_a_redraw(page, visit):
    visit("setup/jobs/jaw")
    with slow(page, "**/batches?*") as asked:
        button(page, "inch").click()
        asked()
        link(page, "Copy").hover()
        page.mouse.down()
    page.mouse.up()
    expect(page.locator("h1")).to_have_text("New job")


def test_a_redraw_leaves_the_caret_where_it_was(page, visit):
    visit("setup/add/tools")
    with slow(page, "**/handbook") as asked:
        button(page, "inch").click()
        asked()
        field(page, "Cutting speed, highest").press_sequentially("3048")
    expect(field(page, "Cutting speed, highest")).to_have_value("10000")  # the same speed, in SFM
    page.keyboard.type("1")
    expect(field(page, "Cutting speed, highest")).to_have_value("100001")


def test_an_upload_spares_a_half_typed_number_and_is_not_saved_without(page, visit, examples):
    visit("setup/jobs/jaw")
    with slow(page, "**/files?*") as asked:
        choose_file(page, examples / "jaw-roughing.nc")
        asked()
        button(page, "Save job").click()
        expect(page.get_by_text("Wait until the file is uploaded")).to_be_visible()
        field(page, "Width of cut").fill("3.")
    expect(page.locator(".file-name")).to_have_text("jaw-roughing.nc")
    page.keyboard.type("5")
    expect(field(page, "Width of cut")).to_have_value("3.5")
    expect(page.locator(".error:visible")).to_have_count(0)


def test_a_double_tap_plans_one_batch(page, visit, propose):
    orders = []
    page.route("**/batches", lambda route: (orders.append(route), route.fallback()))
    propose()
    visit(f"next?machine={BY_HAND}&job=jaw")
    with slow(page, "**/api/v1/batches/*") as asked:
        button(page, "Get a recommendation").click()
        asked()
        page.mouse.down()
        page.mouse.up()
    expect(button(page, "Approve")).to_be_visible()
    assert len(orders) == 1


def test_a_slow_plan_does_not_pull_a_person_off_their_next_screen(page, visit, propose):
    propose()
    visit(f"next?machine={BY_HAND}&job=jaw")
    with slow(page, "**/batches") as asked:
        button(page, "Get a recommendation").click()
        asked()
        visit("models")
    assert page.url.endswith("#/models")


def test_a_screen_that_was_left_does_not_drop_the_next_ones_draft(page, visit):
    visit("setup/add/tools")
    fill(page, {"Name": "Kept"})
    with slow(page, "**/jobs") as asked:
        link(page, "Next batch").click()
        asked()
        visit("setup/add/tools")
    visit("models")
    visit("setup/add/tools")
    assert field(page, "Name").input_value() == "Kept"


def test_a_refusal_is_told_after_its_form_has_gone(page, visit):
    page.tolerated.append("409")
    visit("setup/tools/em16")
    page.route("**/tools/em16", lambda route: route.fulfill(**_REFUSAL))
    with slow(page, "**/tools/em16") as asked:
        button(page, "Save tool").click()
        asked()
        visit("models")
    expect(page.locator(".toasts")).to_contain_text("Refused for the test")


def test_history_that_cannot_be_read_is_not_drawn(page, visit):
    page.tolerated.append("409")
    visit(f"machines/{BY_HAND}")
    page.route(_POWER_IN_A_RANGE, lambda route: route.fulfill(**_REFUSAL))
    button(page, "7 days").click()
    expect(page.locator(".toasts")).to_contain_text("Refused for the test")
    expect(button(page, "Live")).to_have_attribute("aria-pressed", "true")


def test_a_programs_earlier_success_does_not_hide_its_later_failure(page, visit):
    outcomes = iter(["applied", "refused"])
    sent = {"id": "a", "kind": "send-program", "file_name": "O1.nc", "reason": "The folder is full."}
    page.route("**/send", lambda route: route.fulfill(json=sent | {"outcome": next(outcomes)}))
    visit("setup/jobs/jaw")
    button(page, "Write it").click()
    for shown in ("The program is in the machine's folder", "Refused: The folder is full."):
        button(page, "Send to a machine").click()
        button(page, "Send").click()
        expect(page.get_by_text(shown)).to_be_visible()
    is_redrawn_by_a_poll = """notice => new Promise(resolve => {
        new MutationObserver(() => resolve(true)).observe(notice.parentElement, { childList: true });
        setTimeout(resolve, 1500, false);
    })"""
    assert not page.locator("main .notice.fault").evaluate(is_redrawn_by_a_poll)


def test_one_poll_that_works_does_not_hide_another_that_fails(page):
    warned = """async () => {
        const { poll } = await import("/static/js/core/poll.js");
        const { ApiError } = await import("/static/js/core/api.js");
        const leave = new AbortController();
        const options = { everyMs: 60_000, signal: leave.signal };
        let isBroken = false;
        const failing = await poll(async () => isBroken && Promise.reject(new ApiError(0, {})), options);
        const working = await poll(async () => {}, options);
        const warnings = [];
        for (isBroken of [true, false]) {
            await failing();
            await working();
            warnings.push(document.body.classList.contains("disconnected"));
        }
        leave.abort();
        return warnings;
    }"""
    assert page.evaluate(warned) == [True, False]
