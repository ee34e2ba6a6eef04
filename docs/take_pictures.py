"""Retakes the manual's pictures. From the checkout: uv run python -m docs.take_pictures"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.support.browser import Visitor, chromium, server, wrongway_command
from tests.support.exports import FIRST_DAY

FOLDER = Path(__file__).parent / "pictures"


def take(user: Visitor, name: str, folder: Path = FOLDER) -> None:
    """Saves the window with 64 colours, which keeps each picture to some 30 kB."""
    user.page.mouse.move(0, 0)
    user.page.wait_for_timeout(700)
    with Image.open(io.BytesIO(user.page.screenshot())) as picture:
        small = picture.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
        small.save(folder / f"{name}.png", optimize=True)


def walk(user: Visitor) -> None:
    """The tutorial's steps."""
    user.clicks("Start a new book")
    user.sees("Needs trades")
    user.uploads(*FIRST_DAY)
    user.sees("the whole book")
    take(user, "new-book")
    user.page.get_by_text("→ trades").click()
    user.sees("Its first values")
    user.page.get_by_text("→ trades").evaluate("fold => fold.scrollIntoView()")
    take(user, "mapping")
    user.clicks("Confirm and open this book")
    user.sees("The book is open")
    user.page.locator(".main-svg").first.wait_for()
    take(user, "home")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    command = [wrongway_command(), "--no-browser", "--port"]
    with (
        tempfile.TemporaryDirectory() as empty,
        chromium() as browser,
        server(command, empty) as at,
    ):
        walk(Visitor(browser, f"{at}/?example=basel-swap", 1280, 720))
        reader = Visitor(
            browser, f"{at}/exposure?pick.exposure_subject=netting_set/CEDAR-CSA", 1280, 720
        )
        reader.sees("How this is computed")
        reader.page.locator(".main-svg").first.wait_for()
        take(reader, "exposure", FOLDER.parent)
