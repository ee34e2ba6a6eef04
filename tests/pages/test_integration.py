"""A scenario that is read on its grid is offered the switch to every day."""

from tests.support import books
from tests.support.apps import run


def test_a_stated_integration_is_offered_the_switch(open_page):
    app = open_page("exposure.py", books.on_grid(books.scenario(paths=200)))
    on_the_grid = [metric.value for metric in app.metric]
    assert "only every 3M" in app.warning[0].value

    app.button(key="count_every_day").click()
    run(app)
    assert not app.warning
    assert [metric.value for metric in app.metric] != on_the_grid
