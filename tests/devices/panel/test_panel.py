import runpy

import numpy as np
import pytest
from PIL import Image

from chains import RESET_CURRENT
from ledemu.buses import ShiftController
from ledemu.devices import MY9262
from ledemu.devices.panel import Panel
from ledemu.emulator import Board, Edges, InputError
from support import ROOT, rules

FRAME = 65536 * 40e-9  # at 25 MHz


def build(chips, width, height, colours="RGB", *, gck="25MHz", stepping="default", **options):
    board = Board(stepping)
    chain = board.add(MY9262(chips))
    panel = Panel(chain, width, height, colours, **options)
    if gck:
        board.clock("GCK", gck)
    return board, panel, chain.driver(ShiftController(board, "30MHz"))


def noise(height, width):
    return np.random.default_rng(1).integers(0, 256, (height, width, 3))


@pytest.mark.parametrize(
    ("options", "output", "y", "x", "rgb"),
    [
        ({}, 3 * 9 + 1, 1, 1, (0, 255, 0)),
        ({"colours": "BGR"}, 3 * 9, 1, 1, (0, 0, 255)),
        ({"serpentine": True}, 3 * 9, 1, 6, (255, 0, 0)),
        ({"order": "chip"}, 48 + 16 + 2, 2, 2, (0, 255, 0)),
        ({"order": "plane"}, 2 * 32 + 9, 1, 1, (0, 0, 255)),
        ({"colours": "W"}, 10, 1, 2, (255, 255, 255)),
        ({"colours": "R", "outputs": np.arange(32).reshape(8, 4).T}, 9, 1, 2, (255, 0, 0)),
    ],
)
def test_an_output_lights_the_led_that_the_layout_says(options, output, y, x, rgb):
    board, panel, driver = build(6, 8, 4, **options)
    driver.write_frame(0xFFFF * (np.arange(96) == output))
    board.run("3ms")
    expected = np.zeros((4, 8, 3))
    expected[y, x] = rgb
    assert np.array_equal(np.asarray(panel.look()), expected)


@pytest.mark.parametrize("stepping", ["default", "every-clock"])
def test_every_8_bit_level_survives_the_round_trip(stepping):
    board, panel, driver = build(16, 16, 16, "W", stepping=stepping)
    image = np.arange(256).reshape(16, 16)
    panel.show(driver, image)
    assert panel.chains[0].gray[[0, 128, 255]].tolist() == [0, 14146, 65535]  # sRGB 128 is 21.586 %
    assert np.array_equal(panel.look().pixels[..., 1], image)
    assert rules(board) == []


def test_refresh_rate_and_supply_current_of_a_static_panel():
    board, panel, driver = build(2, 8, 4, "W")
    driver.write_frame([0x4000] * 20 + [1, 0xFFFF] + [0] * 10)
    board.run("3ms")
    picture = panel.look()
    assert picture.refresh_rate == pytest.approx(25e6 / 1024)
    assert picture.lowest_refresh_rate == pytest.approx(25e6 / 65536)
    assert picture.peak_supply_current == pytest.approx(22 * RESET_CURRENT)
    assert picture.mean_supply_current == pytest.approx(6 * RESET_CURRENT)
    assert picture.current[0, 0, 0] == pytest.approx(RESET_CURRENT / 4)


def test_peak_current_counts_only_leds_that_are_on_together():
    board, panel, driver = build(1, 4, 4, "W")
    read = panel.start_exposure()
    for gray in [0x4000] * 5 + [0] * 11, [0] * 13 + [0x4000] * 3:
        driver.write_frame(gray)
        board.run("6ms")
    assert read().peak_supply_current == pytest.approx(5 * RESET_CURRENT)
    assert panel.look().peak_supply_current == pytest.approx(3 * RESET_CURRENT)


def test_a_short_exposure_is_fooled_by_pwm_but_not_by_apdm():
    def lines(waveform):
        board, panel, driver = build(1, 2, 8, "W")
        driver.write_command(WAVEFORM=waveform)
        driver.write_frame(0x4000)
        board.run(FRAME + 1e-6 - board.time)
        return panel.photograph(FRAME / 8, readout=FRAME * 7 / 8).linear[:, 0, 0]

    assert lines("apdm") == pytest.approx([0.25] * 8)
    assert lines("pwm") == pytest.approx([1, 1, 0, 0, 0, 0, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    "select",
    [
        {"rows": ["A", "B"]},
        {"rows": ["A", "B", "C"], "scan": 4, "blank": "OE"},
        {"rows": ["R0", "R1", "R2", "R3"], "row_select": "one-hot", "active_low": True},
    ],
)
def test_a_scanned_panel_shows_the_whole_image(select):
    board, panel, driver = build(3, 8, 8, gck=None, **select)
    picture = panel.multiplex(driver, noise(8, 8), "25MHz", cycles=3)
    picture.assert_matches(noise(8, 8), tolerance=0)
    assert picture.refresh_rate == pytest.approx(1 / (4 * FRAME), rel=1e-4)
    assert picture.peak_supply_current == pytest.approx(48 * RESET_CURRENT)
    assert rules(board) == []


@pytest.mark.parametrize(("turn", "rows"), [(2_700_000_000, "AB"), (2_700_000_000, "ABCD"), (4 * 10**9, "A")])
def test_an_eye_finds_the_cycle_of_a_scan_that_something_else_runs(turn, rows):
    board, panel, driver = build(1, 16, 1 << len(rows), "W", gck=None, rows=list(rows), blank="OE")
    driver.write_frame(0x4000)

    def take_turn(number):
        panel.select(number % panel.scan)
        board.clock("GCK", "25MHz", pulses=65536)
        for delay, level in (30, 1), (35, 0):  # while the outputs are dark anyway
            board.at(board.now + delay * 10**6, lambda level=level: board.drive("OE", level))
        board.at(board.now + turn, lambda: take_turn(number + 1))

    take_turn(0)
    board.run("1ms")
    picture = panel.look()
    assert picture.linear == pytest.approx(np.full_like(picture.linear, FRAME / 4 / (turn * 1e-12)))
    assert picture.refresh_rate == pytest.approx(1e12 / turn / panel.scan)


def test_an_eye_finds_the_frame_of_a_gck_that_comes_as_edges():
    board, panel, driver = build(1, 4, 4, "W", gck=None)
    driver.write_command(WAVEFORM="pwm")
    driver.write_frame(0x4000)
    board.play(Edges(["GCK"], np.arange(500_000) * 60_000, np.tile([1, 0], 250_000)))
    picture = panel.look()
    assert picture.exposure == pytest.approx(3 * 65536 * 120e-9)
    assert picture.linear == pytest.approx(np.full((4, 4, 1), 0.25))


@pytest.mark.parametrize(("gck", "sync", "message"), [("25MHz", 0, "in mid-frame"), (None, 1, "clear SYNC")])
def test_a_scan_that_could_only_go_wrong_is_refused(gck, sync, message):
    _, panel, driver = build(3, 4, 8, gck=gck, rows=["A"])
    driver.write_command(SYNC=sync)
    with pytest.raises(InputError, match=message):
        panel.multiplex(driver, noise(8, 4), "25MHz")


@pytest.mark.parametrize("corner", ["min", "max", 5])
def test_the_corners_stay_within_eleven_levels(corner):
    board = Board()
    chain = board.add(MY9262(16, corner=corner))
    panel, image = Panel(chain, 16, 16, "W"), np.arange(256).reshape(16, 16)
    board.clock("GCK", "30MHz")
    panel.show(chain.driver(ShiftController(board, "30MHz")), image)
    picture = panel.look()
    assert picture.difference(image) and not picture.difference(image, tolerance=11)


def test_rows_share_the_current_and_blanking_stops_it():
    board, panel, driver = build(1, 16, 2, "W", rows=["R0", "R1"], row_select="one-hot", blank="OE")
    driver.write_frame(0x8000)
    board.run("3ms")
    for levels, shares in [((0, 1, 0), [0, 1]), ((1, 1, 0), [0.5, 0.5]), ((1, 0, 1), [0, 0])]:
        for net, level in zip(["R0", "R1", "OE"], levels, strict=True):
            board.drive(net, level)
        picture = panel.look()
        assert picture.current[:, 0, 0] == pytest.approx(np.array(shares) * RESET_CURRENT / 2)
        assert picture.peak_supply_current == pytest.approx(16 * RESET_CURRENT * sum(shares))


def test_a_row_that_changes_late_leaves_a_ghost():
    board, panel, driver = build(1, 16, 2, "W", gck=None, rows=["A"])
    driver.write_frame(0xFFFF)
    read = panel.start_exposure()
    board.clock("GCK", "25MHz", pulses=65536)
    board.run("1020ns")  # the outputs follow GCK by 20 ns
    panel.select(1)
    board.run("3ms")
    picture = read()
    lit = picture.current[:, 0, 0] / RESET_CURRENT * picture.exposure
    assert lit == pytest.approx([1e-6, 65535 * 40e-9 - 1e-6])


def test_a_chain_for_each_colour():
    board = Board()
    chains = [
        board.add(MY9262(rext=r, pins={"DI": c, "DO": None}))
        for c, r in zip("RGB", (560, 1000, 700), strict=True)
    ]
    panel = Panel(chains, 4, 4, order="plane")
    board.clock("GCK", "30MHz")
    panel.show(chains[0].driver(ShiftController(board, di=list("RGB"), do=None)), noise(4, 4))
    panel.look().assert_matches(noise(4, 4), tolerance=0)


@pytest.mark.parametrize("scale", [1, 3, 4, 15])
def test_a_saved_picture_is_a_golden_image_at_any_scale(tmp_path, scale):
    _, panel, driver = build(3, 4, 4)
    panel.show(driver, noise(4, 4))
    picture = panel.look()
    picture.save(tmp_path / "seen.png", scale)
    saved = np.asarray(Image.open(tmp_path / "seen.png"))
    assert np.array_equal(saved[scale // 2 :: scale, scale // 2 :: scale], noise(4, 4))
    assert picture.difference(tmp_path / "seen.png", tolerance=0) is None


@pytest.mark.parametrize(
    ("spoil", "command", "words"),
    [
        (lambda image: image[:, ::-1], {}, "mirrored left to right"),
        (lambda image: image[..., ::-1], {}, "red and blue, which are swapped"),
        (lambda image: image, {"DA": 0}, "brightness, which is 50%"),
        (lambda image: image, {"SLEEP": 1}, "The panel is dark"),
        (lambda image: image ^ 0x80 * (np.arange(16).reshape(4, 4, 1) == 6), {}, "1 of 16 pixels .* x=2 y=1"),
    ],
)
def test_a_wrong_picture_is_explained(spoil, command, words):
    _, panel, driver = build(3, 4, 4)
    driver.write_command(**command)
    panel.show(driver, spoil(noise(4, 4)))
    with pytest.raises(AssertionError, match=words):
        panel.look().assert_matches(noise(4, 4))


def test_images_are_read_as_people_save_them(tmp_path):
    _, panel, _ = build(1, 2, 1, "W")
    Image.fromarray(np.array([[0, 128 * 257]], np.uint16)).save(tmp_path / "deep.png")
    Image.fromarray(np.array([[[255, 255, 255, 0], [128, 128, 128, 255]]], np.uint8)).save(
        tmp_path / "clear.png"
    )
    Image.fromarray(np.array([[0, 128]], np.uint8)).convert("P").save(tmp_path / "palette.gif")
    for name in "deep.png", "clear.png", "palette.gif":
        assert panel.frames(tmp_path / name)[0, :2].tolist() == [0, 14146]
        with Image.open(tmp_path / name) as opened:
            assert panel.frames(opened)[0, :2].tolist() == [0, 14146]
    turned = Image.Exif()
    turned[0x0112] = 8  # as a camera that was held upright saves it
    Image.fromarray(np.array([[0], [128]], np.uint8)).save(tmp_path / "turned.png", exif=turned)
    for image in tmp_path / "turned.png", [[[9, 9, 9, 0], [255, 255, 255, 128]]]:
        assert panel.frames(image)[0, :2].tolist() == [0, 14146]
    (tmp_path / "text.png").write_text("hello")
    for image, message in [
        (tmp_path / "text.png", "not an image"),
        (tmp_path / "none.png", "cannot read"),
        (noise(3, 3), "the image is 3×3, and the panel 2×1"),
        ([[0.5, 0.5]], "whole numbers"),
        ([[1, 2], [3]], "whole numbers"),
        ([[0, 256]], "from 0 to 255"),
    ]:
        with pytest.raises(InputError, match=message):
            panel.frames(image)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "the pixels need 48 outputs, and the chains have 16"),
        ({"colours": "RGX"}, "colours: 'RGX'"),
        ({"rows": ["A", "B", "C"]}, "4 lines cannot be shared between 8 scan rows"),
        ({"colours": "W", "outputs": [[0] * 4] * 4}, "output 0 has two LEDs"),
        ({"colours": "W", "outputs": [[0, 1]]}, "outputs: give 4 lines of 4 pixels"),
    ],
)
def test_a_description_that_cannot_be_built_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        build(1, 4, 4, **options)


def test_the_scanning_example():
    example = runpy.run_path(str(ROOT / "examples" / "scanned_panel.py"))
    assert example["scan"](False).difference(example["IMAGE"]) is None
    assert "4 scan rows: each is selected one turn early" in example["scan"](True).difference(
        example["IMAGE"]
    )
