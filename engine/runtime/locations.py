"""Where the dashboard and the shipped data are: inside the installed package, or the checkout."""

from pathlib import Path

_ENGINE = Path(__file__).resolve().parents[1]
APP_ROOT = _ENGINE / "_app" if (_ENGINE / "_app").is_dir() else _ENGINE.parent
EXAMPLES = APP_ROOT / "data" / "examples"
