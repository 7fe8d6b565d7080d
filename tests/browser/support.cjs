// A station of the test's own, and a headless Chromium on it.
const { spawn, spawnSync } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const readline = require("node:readline");
const assert = require("node:assert/strict");
const { chromium } = require("playwright-core");

const { STATION_PROGRAM: program, STATION_SHOTS: shots } = process.env;
// The caller's own settings must never steer a test to a real rig.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("LCDRIG_")));

function browserOnPath() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const found = process.env.PATH.split(path.delimiter).flatMap((folder) => names.map((name) => path.join(folder, name)));
  return found.find(fs.existsSync) ?? assert.fail("install Chromium");
}

class Station {
  static async start(test, options, locale = "en-GB") {
    const station = new Station();
    station.locale = locale;
    station.folder = fs.mkdtempSync(path.join(os.tmpdir(), "lcdrig-"));
    station.options = options.split(" ");
    await station.serve(0);
    const args = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
    const browser = await chromium.launch({ executablePath: browserOnPath(), args });
    station.context = await browser.newContext({ locale, viewport: { width: 1280, height: 900 } });
    station.context.setDefaultTimeout(90000);
    await station.context.addInitScript(() => {
      const start = OscillatorNode.prototype.start;
      window.notes = [];
      OscillatorNode.prototype.start = function (at) {
        window.notes.push(this.frequency.value);
        start.call(this, at);
      };
    });
    const errors = [];
    station.context.on("weberror", (error) => errors.push(error.error()));
    station.context.on("dialog", () => errors.push("a script from a user's text ran"));
    test.after(async () => {
      await browser.close();
      station.server.kill("SIGKILL");
      fs.rmSync(station.folder, { recursive: true });
      assert.deepEqual(errors, []);
    });
    station.page = await station.context.newPage();
    await station.page.goto(station.url);
    return station;
  }

  async serve(port) {
    const options = ["station", "--listen", `127.0.0.1:${port}`, ...this.options];
    this.server = spawn(program, options, { cwd: this.folder, env, stdio: ["ignore", "pipe", "ignore"] });
    [this.url] = await once(readline.createInterface(this.server.stdout), "line");
  }

  async restart() {
    this.server.kill("SIGKILL");
    await once(this.server, "exit");
    await this.page.locator("#lost").waitFor();
    await this.serve(new URL(this.url).port);
  }

  lcdrig(...options) {
    return JSON.parse(spawnSync(program, [...options, "--json"], { cwd: this.folder, env }).stdout);
  }

  // Every page must fit a tablet, and in Chinese have no English but names and what is marked as English.
  async look(name) {
    const { page } = this;
    const prose = await page.evaluate(() => {
      const copy = document.body.cloneNode(true);
      copy.querySelectorAll("[lang=en], template, style").forEach((part) => part.remove());
      return copy.textContent.match(/[a-z]{2,} [a-z]{2,} [a-z]{2,}/gi);
    });
    if (this.locale === "zh-CN") assert.equal(prose, null, name);
    for (const [width, height] of [[768, 1024], [1280, 900]]) {
      await page.setViewportSize({ width, height });
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} at ${width}`);
      if (shots) await page.screenshot({ path: `${shots}/${this.locale}-${width}-${name}.png` });
    }
  }

  // By the Tab key alone.
  async press(selector) {
    const target = this.page.locator(selector).first();
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((part) => part === document.activeElement)); presses++) {
      assert.ok(presses < 120, `Tab never reaches ${selector}`);
      await this.page.keyboard.press("Tab");
    }
    await this.page.keyboard.press("Enter");
  }

  // A sample of 3, which one defective rejects.
  async openLot(name) {
    const { keyboard } = this.page;
    await this.page.locator("[name=lot]:focus").waitFor();
    for (const typed of [name, "Acme 电子", "20"]) {
      await keyboard.type(typed);
      await keyboard.press("Enter");
    }
    for (const typed of ["I", "4.0", "4.0"]) {
      await keyboard.press("Tab");
      await keyboard.type(typed);
    }
    await this.page.locator("#plan table").waitFor();
    assert.deepEqual(await this.page.locator("#plan td.number").allTextContents(), ["3", "0", "1", "3", "0", "1"]);
    await this.look("start");
    await this.press("#terms button");
    await this.shows("ready");
  }

  // As a scanner does it: to wherever the focus is.
  async scan(serial, staged) {
    await this.page.waitForFunction(() => document.activeElement !== document.body);
    if (staged) await this.page.selectOption("[name=staged]", staged);
    await this.page.keyboard.type(`${serial}\n`);
  }

  shows(word, serial = "") {
    return this.page.locator(`.verdict[data-word=${word}]`, { hasText: serial }).waitFor();
  }

  async hasPicture(selector) {
    await this.page.waitForFunction((selector) => document.querySelector(selector)?.naturalWidth > 100, selector);
  }
}

module.exports = { Station };
