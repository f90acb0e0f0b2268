"""A person at the dashboard, and everything that went wrong in their browser."""

import re
from pathlib import Path

from playwright.sync_api import expect

from tests.processes import ADMIN_KEY

_COUNT_PIXELS = """(canvas, colour) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const places = [];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 3] === 255 && colour.every((level, index) => data[at + index] === level)) {
      places.push((at / 4) % canvas.width);
    }
  }
  return new Set(places).size;
}"""


class Visitor:
    def __init__(self, context, url):
        self.url = url
        self.faults = []
        self._refusals = set()
        context.route(re.compile(f"^(?!{re.escape(url)}/)"), self._keep_in)
        self.page = context.new_page()
        self.page.on("console", self._hear)
        self.page.on("pageerror", lambda error: self.faults.append(f"Uncaught: {error}"))
        self.page.on("dialog", self._dismiss)

    def _keep_in(self, route):
        self.faults.append(f"Outside request: {route.request.url}")
        route.abort()

    def _dismiss(self, dialog):
        self.faults.append(f"Dialog: {dialog.message}")
        dialog.dismiss()

    def _hear(self, message):
        refusal = re.match(r"Failed to load resource: .*?(\b\d{3}\b|ERR_\w+)", message.text)
        if message.type == "error" and not (refusal and refusal[1] in self._refusals):
            self.faults.append(f"Console: {message.text} at {message.location['url']}")

    def provokes(self, *statuses):
        """Chromium itself logs every refused request as an error, even one that a test is about."""
        self._refusals.update(map(str, statuses))

    def start_afresh(self):
        """Be signed out, at the dashboard's first page, with nothing left of an earlier test."""
        self.page.unroute_all()
        self.page.set_viewport_size({"width": 1280, "height": 800})
        if self.page.url.partition("#")[0] != f"{self.url}/":
            self.page.goto(self.url)
        self.page.evaluate("localStorage.clear(), sessionStorage.clear()")
        # By way of another address, so that the page is drawn even if it is there already.
        self._go("#/fleet")
        self._go("#/")
        self.faults.clear()
        self._refusals.clear()

    def sign_in(self, secret=ADMIN_KEY):
        self._go(f"#key={secret}")

    def open(self, view):
        self._go(f"#/{view}")

    def show(self, site, tab=""):
        """Go straight to a view of a structure, as an admin who signed in earlier."""
        self.page.evaluate("key => sessionStorage.setItem('palmgren-key', key)", ADMIN_KEY)
        self.open(f"structures/{site.key}{tab}")

    def _go(self, fragment):
        # The page's own listener came first, so it has begun to draw when this one is called.
        self.page.evaluate(
            """hash => location.hash === hash || new Promise(resolve => {
              addEventListener("hashchange", () => resolve(), { once: true });
              location.hash = hash;
            })""",
            fragment,
        )
        self.settle()

    def settle(self):
        expect(self.page.locator("main")).to_have_attribute("aria-busy", "false")

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def follow(self, name, within=None):
        links = self.page.get_by_role("navigation", name=within) if within else self.page
        links.get_by_role("link", name=name, exact=True).click()

    def row(self, text):
        return self.page.get_by_role("row").filter(has_text=text)

    def fact(self, name):
        return self.page.locator(f'dt:text-is("{name}") + dd')

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    def save(self, button="Save"):
        """Submit the dialog, and wait until the view is drawn again."""
        self.dialog.get_by_role("button", name=button, exact=True).click()
        expect(self.dialog).to_have_count(0)
        self.settle()

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)

    def figure(self, card):
        return self.region(card).locator(".figure")

    def choose_file(self, name, text):
        self.choose_files({name: text})

    def choose_files(self, texts):
        files = [
            {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
            for name, text in texts.items()
        ]
        self.page.locator(".drop input").set_input_files(files)

    def tab_to(self, control):
        """Press Tab until the control has the focus."""
        expect(control).to_be_visible()
        for _ in range(80):
            if control.evaluate("control => control === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"The Tab key does not reach {control}")

    def download(self, button):
        with self.page.expect_download() as started:
            self.button(button).click()
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def painted(self, chart, colour):
        """How many pixel columns of a chart hold the colour."""
        canvas = self.page.get_by_role("img", name=chart).locator("canvas")
        return canvas.evaluate(_COUNT_PIXELS, list(bytes.fromhex(colour)))
