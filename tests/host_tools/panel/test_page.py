"""The page, in Chromium."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from modtwin import ModtwinError, Plant, Twin
from modtwin.panel.server import Panel
from tests.support import eventually, needs_program
from tests.support.wires import tcp_frame

pytestmark = needs_program("chromium")

MARKUP = "<img src=x onerror=document.title=1><b>bold</b>"
LIT = re.compile(r"\blit\b")


def part(page, name):
    return page.locator(f".faceplate [data-name='{name}']")


def lamp(page, label):
    return page.locator(".lamp:visible", has=page.get_by_text(label, exact=True)).locator(".led")


def row(page, name):
    return page.locator(f"[role=row][data-name='{name}']")


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def enter(page, label, text):
    box = page.get_by_role("textbox", name=label, exact=True)
    box.fill(text)
    box.press("Enter")


def test_a_click_on_an_input_reaches_a_master(start, connect, visit):
    twin = start(panel=0)
    page, wire = visit(twin.panel), connect(twin)
    part(page, "di3").click()
    expect(part(page, "di3")).to_be_checked()
    assert wire.read_long(51) == 0b100

    generator = page.get_by_role("form", name="Pulse")
    for name, text in {"input": "9", "rate, Hz": "12,5"}.items():
        generator.get_by_label(name).fill(text)
    with page.expect_response("**/command"):
        press(page, "Pulse")
    enter(page, "Seconds to advance", "8")
    expect(part(page, "di9").locator(".count")).to_have_text("100")
    assert wire.read_long(176) == 100

    press(page, "Power cycle")
    assert wire.receive() == b""


def test_a_masters_write_lights_up_and_is_plotted(start, connect, visit):
    twin = start(panel=0)
    page, wire = visit(twin.panel), connect(twin)
    page.get_by_label("Search registers").fill("0xf082")
    expect(page.locator("[role=row][data-name]:visible")).to_have_count(1)
    zone = row(page, "time_zone")
    expect(zone).not_to_have_class(LIT)
    zone.dblclick()
    lane = page.locator(".lane[data-name=time_zone]")
    expect(lane.locator(".number")).to_have_text("0")

    wire.write(0xF082, 0xFFC4)
    page.wait_for_selector("[data-name=time_zone].lit")
    expect(zone.get_by_role("gridcell")).to_contain_text(
        ["61570", "time_zone", "FFC4", "-60", "min"]
    )
    expect(lane.locator(".number")).to_have_text("-60")
    expect(lane.locator("path")).to_have_attribute("d", re.compile(r"^M\S+ 0\.0L.* 100\.0$"))
    expect(zone).not_to_have_class(LIT)


def test_the_traffic_is_decoded_and_trouble_is_marked(start, connect, visit):
    twin = start(panel=0)
    page, wire = visit(twin.panel), connect(twin)
    wire.read(160, 2)
    wire.exception("03 2000 0001")
    wire.send(tcp_frame("03 00a0 0002", unit=9))
    expect(page.locator(".frames li")).to_contain_text(
        ["read holding 160-161: counter1", "counter1=0", "8192", "EXCEPTION 02", "DROPPED"]
    )
    expect(page.locator(".summary")).to_contain_text(
        re.compile(r"Masters: tcp 127\.0\.0\.1:\d+Requests 2Exceptions 1Dropped 1")
    )
    page.get_by_label("Trouble only").check()
    expect(page.locator(".frames li:visible")).to_have_class(["exception", "dropped"])


def test_a_master_meets_a_fault_that_is_armed_on_the_page(start, connect, visit):
    twin = start(panel=0)
    page, wire = visit(twin.panel), connect(twin)
    page.get_by_role("tab", name="Faults").click()
    form = page.locator(".faults form")
    with pytest.raises(ModtwinError) as refusal:
        twin.do("fault", kind="?")
    kinds = form.locator("option").all_text_contents()
    listed = set(re.findall(r"\w+", str(refusal.value)))
    assert set(kinds) == listed - {"kind", "must", "be", "one", "of", "or", "not"}

    form.locator("[name=kind]").select_option("exception")
    form.locator("[name=code]").fill("6")
    form.locator("[name=address]").fill("0xA0")
    press(page, "Arm")
    expect(page.locator(".armed li")).to_have_text("exceptionaddress 160code 6hits 0")
    assert (wire.exception("03 00a0 0002"), wire.exception("03 0033 0002")) == (6, 0)
    expect(page.locator(".armed li")).to_contain_text("hits 1")

    press(page, "Clear faults")
    expect(page.locator(".armed li")).to_have_count(0)
    assert wire.exception("03 00a0 0002") == 0


def test_the_faults_tab_sets_the_reply_time_and_takes_a_device_offline(start, visit):
    twin = start(panel=0)
    page = visit(twin.panel)
    page.get_by_role("tab", name="Faults").click()
    enter(page, "Usual reply time", "0,25")
    eventually(lambda: twin.get("modbus_reply_time") == 0.25)

    form = page.locator(".faults form")
    form.locator("[name=count]").fill("2")  # the twin refuses it with `offline`
    form.locator("[name=kind]").select_option("offline")
    expect(form.locator("[name=count]")).to_be_hidden()
    press(page, "Arm")
    expect(page.locator(".armed li")).to_have_text("offlineseconds 10hits 0")


def test_a_bit_field_shows_its_bits_and_its_choices_are_plotted(start, visit, tmp_path):
    (tmp_path / "drive.csv").write_text(
        "name,table,address,type,bits,choices,unit\n"
        "status,input,0,uint16,,\nstate,input,0,uint16,8..11,0=stopped; 5=tripped\n"
        "speed,input,1,uint16,,,Hz\n"
    )
    twin = start(tmp_path / "drive.csv", panel=0)
    page = visit(twin.panel)
    expect(page.locator(".readout .label")).to_have_text(["speed", "status", "state"])
    assert len({each.bounding_box()["y"] for each in page.locator(".readout .number").all()}) == 1
    expect(row(page, "state")).to_contain_text("bits 8 to 11")
    row(page, "state").dblclick()
    twin.set(state="tripped")
    lane = page.locator(".lane[data-name=state]")
    expect(lane.locator(".number")).to_have_text("tripped")
    expect(lane).to_be_in_viewport(ratio=0.9)
    assert float(lane.locator(".top").inner_text()) >= 5


def test_an_own_device_gets_controls_and_its_markup_stays_text(start, connect, visit, tmp_path):
    (tmp_path / "odd.csv").write_text(
        f"{MARKUP}\nname,table,address,type,unit,description,scale\n"
        f"<i>level</i>,input,0,uint16,<u>m</u>,{MARKUP},0.1\n"
        "pump,coil,0,bool,,,\nnote,holding,0,string16,,,\n"
    )
    twin = start(tmp_path / "odd.csv", panel=0)
    page, wire = visit(twin.panel), connect(twin)
    page.get_by_role("switch", name="pump").click()
    enter(page, "<i>level</i>", "2.5")
    expect(page.locator(".readout .number")).to_have_text("2.5")
    assert (wire.ask("01 0000 0001"), wire.read(0, function=4)) == (b"\1\1\1", [25])

    wire.ask(bytes.fromhex("10 0000 0008 10") + b"<s>wire</s>".ljust(16, b"\0"))
    row(page, "<i>level</i>").click()
    expect(page.locator(".detail:visible")).to_contain_text(MARKUP)
    expect(row(page, "note")).to_contain_text("<s>wire</s>")
    expect(page.locator(".frames")).to_contain_text("<s>wire</s>")
    expect(page.locator("h1")).to_have_text(MARKUP)
    assert page.locator("main img, h1 *, i, u, s, b:text-is('bold')").count() == 0


def test_the_keyboard_finds_sets_and_plots_a_register(start, visit):
    twin = start("altosonic-v", panel=0)
    page = visit(twin.panel)
    assert page.locator("[role=row]").count() < 50
    page.get_by_label("Search registers").focus()
    page.keyboard.type("batch_ref")
    for key in ("ArrowDown", "Space", "Enter", "4", "2", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".lane[data-name=batch_reference] .number")).to_have_text("42")

    page.keyboard.press("Control+a")
    page.keyboard.type("many\n")
    expect(page.locator("#refusal")).to_contain_text("batch_reference must be")
    expect(page.get_by_label("Set batch_reference")).to_have_value("42")

    page.get_by_role("tab", name="Registers").press("ArrowRight")
    page.get_by_label("Search world values").fill("max_flow")
    expect(row(page, "max_flow")).to_contain_text("4000")


def test_the_flow_meter_runs_a_batch(start, visit):
    page = visit(start("altosonic-v", panel=0).panel)
    enter(page, "Flow", "3600")
    for command, state in (("Set up", "Set up"), ("Start", "Running")):
        press(page, command)
        expect(page.locator(".steps [aria-current=true]")).to_have_text(state)
    for label in ("+1 min", "End", "+10 s"):
        with page.expect_response("**/command"):
            press(page, label)
    expect(part(page, "ticket")).to_contain_text(re.compile(r"Process volume (599|600)\d\d L"))
    page.get_by_label("Fault of path 2").select_option("path")
    expect(lamp(page, "Flow warning")).to_have_attribute("data-colour", "amber")


def test_each_power_controller_has_its_page(start, visit):
    twin = start("thyro-p-mc", panel=0)
    page = visit(twin.panel)
    page.get_by_role("tab", name="Channel 2").click()
    page.get_by_role("slider", name="Master").press("End")
    eventually(lambda: twin.get("ch2_setpoint") == 16383)
    press(page, "+1 s")
    expect(part(page, "ch2_total_power").locator(".number")).to_have_text("40.00")
    expect(lamp(page, "Control")).to_have_attribute("data-colour", "green")
    assert twin.get("ch1_total_power") == 0


def test_the_scale_doses_and_its_master_keeps_its_registers(start, connect, visit):
    twin = start("eilersen-5024g", panel=0)
    wire = connect(twin)
    wire.write(0, 0x0101, 7, 0, 0)
    page = visit(twin.panel, viewport={"width": 768, "height": 1024}, has_touch=True)
    press(page, "Start")
    expect(lamp(page, "Not possible")).to_have_attribute("data-colour", "amber")
    expect(lamp(page, "Not possible")).to_have_attribute("data-colour", "")

    page.get_by_role("spinbutton", name="Fine limit").fill("7.5")
    press(page, "Send Fine limit")
    expect(page.get_by_role("button", name="Send Fine limit")).to_be_enabled()
    assert wire.read(0, 4) == [0x0101, 7, 0, 0]
    press(page, "Start")
    expect(lamp(page, "Fine")).to_have_attribute("data-colour", "green")
    press(page, "+1 min")
    expect(part(page, "net")).to_contain_text("7.5kg")
    assert page.evaluate("document.documentElement.scrollWidth") == 768


def test_a_plant_has_a_picker(cleanup, connect, visit, tmp_path):
    (tmp_path / "plant.toml").write_text(
        '[devices.inputs]\ndevice = "mv210-204"\ntcp = 0\n'
        '[devices.scale]\ndevice = "eilersen-5024g"\ntcp = 0\n'
    )
    plant = cleanup.enter_context(Plant(tmp_path / "plant.toml", panel=0))
    page = visit(plant.panel)
    connect(plant["inputs"]).read(160)
    page.get_by_label("Device", exact=True).select_option("scale")
    enter(page, "Load", "12")
    expect(part(page, "gross")).to_contain_text("12.0")
    connect(plant["scale"]).read(11)
    expect(page.locator(".frames li")).to_contain_text(["status_word", "status_word"])
    expect(page.locator(".frames li")).to_have_count(2)
    page.reload()
    expect(page.locator("h1")).to_have_text("Eilersen 5024G")


def test_it_says_that_it_has_lost_the_twin_and_comes_back(start, cleanup, visit):
    with Twin("mv210-202", set={"di1": 1}) as first:
        panel = cleanup.enter_context(Panel(first.control, 0))
        page = visit(panel.url)
        page.get_by_label("Search registers").fill("mask")
    expect(page.locator("#lost")).to_contain_text(f"twin at {first.control}")

    with Twin("mv210-202", control=first.control):
        expect(part(page, "di1")).not_to_be_checked()
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.get_by_label("Search registers")).to_have_value("mask")
        panel.close()
    expect(page.locator("#lost")).to_contain_text("server does not answer")

    start("thyro-p", panel=urlsplit(panel.url).port)
    expect(page.locator("h1")).to_have_text("Advanced Energy Thyro-P")
    expect(page.locator("#link")).to_have_text("Live")


def test_it_follows_the_systems_theme_until_told_otherwise(start, visit, other_address):
    """On an address with a token, which every file and API call must then get past."""
    page = visit(start(panel=other_address).panel, color_scheme="dark")
    background = "getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]"
    assert int(page.evaluate(background)) < 50
    press(page, "Light or dark")
    page.reload()
    expect(page.locator("#link")).to_have_text("Live")
    assert int(page.evaluate(background)) > 200


def test_blank_shows_the_touched_addresses_and_where_its_scenario_is(
    start, connect, visit, tmp_path
):
    (tmp_path / "day.csv").write_text("time,coil3\n60,1\n7200,0\n")
    twin = start("blank", panel=0, scenario=tmp_path / "day.csv")
    page, wire = visit(twin.panel), connect(twin)
    expect(page.get_by_text("No address has been touched yet.")).to_be_visible()
    wire.write(40000, 1234)
    wire.read(7)
    expect(row(page, "holding40000").locator(".value")).to_have_text("1234")
    row(page, "holding7").click()
    enter(page, "Set holding7", "5")
    eventually(lambda: wire.read(7) == [5])

    form = page.get_by_role("form", name="Store")
    form.locator("[name=address]").fill("9")
    form.locator("[name=value]").fill("99")
    press(page, "Store")
    expect(row(page, "holding9").locator(".value")).to_have_text("99")

    press(page, "+1 h")
    expect(page.locator(".scenario")).to_have_text("day.csv · 1:00:00 of 2:00:00 · row 2")
    expect(row(page, "coil3").locator(".value")).to_have_text("1")
    clock, theme = page.locator(".clock").bounding_box(), page.locator("#theme").bounding_box()
    assert theme["y"] < clock["y"]
