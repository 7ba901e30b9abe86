"""What an analyst does on the review page."""


def saved(page, path):
    with page.expect_download() as download:
        page.keyboard.press("s")
    download.value.save_as(path)
    return path


def pointer_at(page, row, time_s):
    """Puts the pointer on a trace's plot, at a time on its axis."""
    plot = page.locator(".trace").nth(row).locator(".u-over")
    plot.scroll_into_view_if_needed()
    box, (first_s, last_s) = plot.bounding_box(), page.evaluate("view.range_s")
    x = box["x"] + box["width"] * (time_s - first_s) / (last_s - first_s)
    page.mouse.move(x, box["y"] + 60, steps=2)


def press_at(page, row, time_s, key):
    pointer_at(page, row, time_s)
    page.keyboard.press(key)


def grab(page, row, mark):
    page.locator(".trace").nth(row).locator(mark).hover()
    page.mouse.down()


def drag(page, row, mark, time_s):
    grab(page, row, mark)
    pointer_at(page, row, time_s)
    page.mouse.up()


def press_on(page, row, *keys):
    page.locator(".trace").nth(row).locator("b").click()
    for key in keys:
        page.keyboard.press(key)
