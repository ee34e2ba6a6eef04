"""Pages run without a browser."""


def run(app):
    app.run()
    assert not app.exception
    return app


def figures(app):
    return {metric.label: metric.value for metric in app.metric}


def open_view(app, name):
    """Opens a tab, or a view within one, as a link that names it does."""
    app.session_state["views"].asked_tabs.append(name)
    return run(app)
