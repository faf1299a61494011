"""What a reader does on the report, and sees there."""

import pytest

QUICK = ("--generations", 5, "--population", 20)


def settled(page):
    page.wait_for_selector("body[data-shown]", state="attached")
    page.evaluate("new Promise(requestAnimationFrame)")
    return page


def traces(page, plot):
    script = "id => document.getElementById(id).data.filter(it => it.name).map(({ name, x, y }) => [name, { x, y }])"
    return dict(page.evaluate(script, plot))


def point_at(page, plot, x, y):
    page.locator(plot).scroll_into_view_if_needed()
    script = """([plot, x, y]) => {
        const element = document.querySelector(plot), box = element.getBoundingClientRect();
        const { xaxis, yaxis } = element._fullLayout;
        return [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + yaxis.l2p(y)];
    }"""
    place = page.evaluate(script, [plot, x, y])
    page.mouse.move(*place, steps=3)
    page.wait_for_selector(f"{plot} .hovertext")
    return place


def node_on_screen(page, name):
    page.locator("#map").scroll_into_view_if_needed()
    script = """name => {
        const point = new DOMPoint(...REPORT.map.nodes[REPORT.locations.indexOf(name)]);
        const { x, y } = point.matrixTransform(document.getElementById("links").getScreenCTM());
        return [x, y];
    }"""
    return page.evaluate(script, name)


def click_node(page, name):
    page.mouse.click(*node_on_screen(page, name))
    return settled(page)


def labels(page, kind):
    return set(page.locator(f"#map .label.{kind} text").all_text_contents())


def sensors_of(page):
    return {
        text.lstrip("▸▾\xa0")
        for text in page.locator("#sensors :is(.sensor button, .listed span)").all_inner_texts()
    }


def values(page):
    rows = page.locator("#values tbody tr").all()
    return {
        it.get_attribute("data-measure"): float(it.locator("td").first.get_attribute("data-value"))
        for it in rows
    }


def assert_shows(page, layout):
    shown = values(page)
    assert sensors_of(page) == set(layout.sensors)
    assert "likelihood" in shown
    assert shown == pytest.approx({name: layout.values[name] for name in shown}, rel=1e-10)
