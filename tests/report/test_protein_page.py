import mdakit_membrane as mm

_COUNT = """([red, green, blue]) => {
    const canvas = document.getElementById("upper");
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const isSame = (i) => data[i] === red && data[i + 1] === green && data[i + 2] === blue;
    return data.filter((_, i) => i % 4 === 0 && isSame(i)).length;
}"""


def test_the_map_starts_with_the_chosen_colors_and_the_reader_changes_them(
    open_page, finished, tmp_path
):
    colors = {"protein 2": "#00ffff"}
    page = open_page(
        mm.write_report(finished["area"], tmp_path / "a.html", protein_colors=colors).path
    )
    assert (
        page.locator("#map-legend text").all_text_contents()[-4:] == finished["area"].results.groups
    )
    n_pixels = page.evaluate(_COUNT, [0, 255, 255])
    assert n_pixels > 20
    page.select_option("#protein-group", label="protein 2")
    assert page.input_value("#protein-color") == "#00ffff"
    page.fill("#protein-color", "#0000ff")
    assert page.evaluate(_COUNT, [0, 255, 255]) == 0
    assert page.evaluate(_COUNT, [0, 0, 255]) >= 0.9 * n_pixels
    page.click("#protein-reset")
    assert page.evaluate(_COUNT, [0, 255, 255]) == n_pixels
