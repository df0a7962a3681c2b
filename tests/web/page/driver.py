"""The page in a browser, handled as a person would."""

import base64
from pathlib import Path

from playwright.sync_api import expect

from tests.support import ROOT, lacking

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"
_DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, data] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(data), c => c.charCodeAt(0))], name));
  }
  for (const type of ["dragover", "drop"]) {
    const event = new DragEvent(type, { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector("h1").dispatchEvent(event);
  }
}"""


class Page:
    def __init__(self, context, url):
        self.faults = []
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        context.set_default_timeout(60_000)
        self.tab = tab = context.new_page()
        tab.on("pageerror", self.faults.append)
        tab.on("dialog", self.faults.append)
        tab.on("request", lambda sent: sent.url.startswith(url) or self.faults.append(sent.url))
        tab.on("console", lambda said: "Failed to load" in said.text or self.faults.append(said))
        tab.goto(url)
        expect(tab.locator("#version")).to_contain_text("si-transform")
        self.panel = tab.locator("[role=tabpanel]:visible")
        self.result = self.panel.locator(".result:not([aria-busy=true])")

    def systems(self, source, target):
        self.tab.select_option("#from", source)
        self.tab.select_option("#to", target)

    def type_point(self, *texts):
        for field, text in zip(self.panel.locator("input:visible").all(), texts, strict=False):
            field.fill(text)

    def paste(self, selector, text):
        self.tab.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.tab.locator(selector).first.press("Control+v")

    def shows_point(self, *texts):
        expect(self.result.locator(".first dd:first-of-type")).to_have_text(list(texts))

    def enter_list(self, text):
        self.tab.click("#list-tab")
        self.tab.fill("#list-text", text)

    def shows_list(self, text):
        expect(self.result.locator("#list-result")).to_have_value(text)

    def drop(self, *files):
        """Paths, or pairs of a name and its bytes."""
        pairs = [(f.name, f.read_bytes()) if isinstance(f, Path) else f for f in files]
        self.tab.evaluate(_DROP, [[name, base64.b64encode(data).decode()] for name, data in pairs])

    def notice(self, code):
        return self.result.locator(f".notice[data-code={code}]")

    def press(self, name):
        self.result.get_by_role("button", name=name).click()

    def download(self, name):
        with self.tab.expect_download() as started:
            self.result.get_by_role("link", name=name).click()
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def marks(self, kind):
        """The middle of each dot or cross, in pixels of the map."""
        drawn = self.tab.locator(f"#map > .{kind}").get_attribute("d")
        starts = (mark.replace("l", "h").split("h")[0] for mark in drawn.split("M")[1:])
        return [tuple(map(float, start.split())) for start in starts]

    def violations(self):
        if not AXE.exists():
            lacking("needs axe-core: run `npm ci`")
        if not self.tab.evaluate("'axe' in window"):
            self.tab.evaluate(AXE.read_text())
        found = self.tab.evaluate("axe.run({ preload: false })")["violations"]
        return [(each["id"], [node["html"] for node in each["nodes"]]) for each in found]
