// The station as an inspector uses it.
const assert = require("node:assert/strict");
const path = require("node:path");
const { test } = require("node:test");
const { Station } = require("./support.cjs");

const PHOTO = path.join(__dirname, "../../docs/report.png");
const HOSTILE = `<img src=x onerror=alert(1)>"'&`;
const WORDS = {
  "en-GB": { pass: "Pass", accepted: "accepted", rejected: "rejected", short: "Lines shorted", scratch: "scratch", row: "Row missing" },
  "zh-CN": { pass: "合格", accepted: "接收", rejected: "拒收", short: "信号线短路", scratch: "划伤", row: "缺行" },
};
const roles = (report) => report.attempts.map(({ serial, role }) => `${serial} ${role}`);

async function voidUnit(station, serial) {
  await station.press("main a.button[href^='/lots/']");
  await station.press(`[data-void="${serial}"]`);
  await station.page.keyboard.type("误扫\n\n");
  await station.page.keyboard.press("Enter");
  await station.page.locator("#ledger", { hasText: "误扫" }).waitFor();
}

async function signAndPrint(station, outcome) {
  await station.press("#decided a");
  await station.press("#sign button");
  await station.page.locator("#signed").waitFor();
  await station.look("lot");
  await station.press("#to-cover");
  const cover = station.page.frameLocator("iframe");
  assert.equal(await cover.locator(".disposition strong").textContent(), outcome);
  await station.look("cover");
  return cover.locator("body").textContent();
}

for (const [locale, words] of Object.entries(WORDS)) {
  test(`${locale}: a lot is accepted after a reseat and a void`, async (t) => {
    const station = await Station.start(t, "--module dongfu-12864 --operator QA", locale);
    const { page } = station;
    await station.openLot("A1");
    await station.scan("SN1");
    await station.shows("pass", "SN1");
    assert.equal(await page.locator(".verdict strong").textContent(), words.pass);
    assert.deepEqual(await page.evaluate(() => window.notes), [880, 1320]);
    assert.equal(await page.evaluate(() => document.activeElement.id), "serial");
    await station.look("pass");

    await station.scan("SN2", "bad-seat");
    await station.shows("reseat", "SN2");
    await station.look("reseat");
    await page.waitForTimeout(2000);
    await station.press("#reseated");
    await station.shows("pass", "SN2");

    await station.scan("SN9", "bridge");
    await station.shows("fail", "SN9");
    assert.match(await page.locator(".defect").textContent(), new RegExp(words.short));
    // DB3 and DB4, by the sheet's table of pins.
    assert.deepEqual(await page.locator(".suspect .pin").allTextContents(), ["16", "17"]);
    await station.look("connector");
    await voidUnit(station, "SN9");
    await station.press("#to-scan");
    await station.shows("voided");
    await station.scan("SN3");
    await station.shows("pass", "SN3");
    await station.scan("SN4");
    await page.locator("#notice", { hasText: "SN4" }).waitFor();
    await station.look("decided");
    await signAndPrint(station, words.accepted);

    const report = station.lcdrig("report", "--lot", "A1");
    assert.deepEqual([report.disposition, report.lot.signed.by], ["accepted", "QA"]);
    assert.deepEqual(roles(report), ["SN1 sample", "SN2 not-counted", "SN2 sample", "SN9 voided", "SN3 sample"]);
  });

  test(`${locale}: a lot is rejected for a scratch, and every other page shows`, async (t) => {
    const station = await Station.start(t, "--module dongfu-12864 --operator QA --full-sample", locale);
    const { page } = station;
    await station.openLot("B1");
    await station.press("[data-defect=scratch]");
    await page.keyboard.type("左上角");
    await page.setInputFiles("[type=file]", __filename);
    await station.press("#for-next");
    await page.locator("dialog .notice").waitFor();
    await station.look("cosmetic");
    await page.setInputFiles("[type=file]", PHOTO);
    await station.press("#for-next");
    await page.locator("#pending", { hasText: words.scratch }).waitFor();
    await station.scan("SN1");
    await station.shows("fail", "SN1");
    await station.hasPicture("img.photo");
    assert.match(await page.locator(".defect").textContent(), /左上角/);

    await station.scan("SN2", "missing-line");
    await station.shows("fail", "SN2");
    await station.hasPicture("img.glass");
    assert.match(await page.locator(".defect").textContent(), new RegExp(words.row));
    assert.equal((await page.evaluate(() => window.notes)).at(-1), 147);
    await station.look("fail");
    assert.match(await signAndPrint(station, words.rejected), new RegExp(words.scratch));

    station.lcdrig("soak", "--module", "ht1621-32x4", "--duration", "10min", "--interval", "5min");
    for (const name of ["lots", "suppliers", "soaks"]) {
      await station.press(`nav a[href='/${name}']`);
      await page.waitForURL(`**/${name}`);
      await station.look(name);
      await station.press("td a");
      await page.locator(name === "lots" ? "#tests" : ".plots svg").first().waitFor();
      if (name === "lots") await station.press("#tests a").then(() => station.hasPicture("img.glass"));
      await station.look(`${name}-one`);
    }
    await station.press("nav a[href='/setup']");
    await station.press("#watch");
    await page.locator("#trial .pass").waitFor();
    await station.hasPicture("#frame");
    await page.locator("#exposure .pass").waitFor();
    await station.look("camera");
    await station.press("#examine");
    await page.locator("#checks .pass").first().waitFor();
    await station.look("doctor");
  });

  test(`${locale}: a reload, a second tab, a double scan and a kill in mid-test neither lose nor double a unit`, async (t) => {
    const station = await Station.start(t, "--module dongfu-12864 --by-eye", locale);
    const { page } = station;
    const question = (number, on = page) => on.locator("#question .lead", { hasText: new RegExp(`${number}\\D+8`) }).waitFor();
    await station.openLot("C1");
    await station.scan("SN1");
    await station.scan("SN1");
    await question(1);
    // A scan's letters and its Enter must answer nothing.
    await station.scan("yyy2");
    await page.locator("#notice").waitFor();
    await page.reload();
    const tab = await station.context.newPage();
    await tab.goto(page.url());
    for (let number = 1; number <= 8; number++) {
      const answering = number % 2 ? page : tab;
      await question(number, answering);
      if (number === 7) await station.look("by-eye");
      await answering.keyboard.press("F8");
    }
    await station.shows("pass", "SN1");

    await station.scan("SN2");
    await question(1);
    await station.restart();
    await station.shows("unfinished", "SN2");
    await station.scan("SN2");
    await question(1);
    await station.press("#question [value=r]");
    await station.shows("fail", "SN2");
    assert.deepEqual(roles(station.lcdrig("report", "--lot", "C1")), ["SN1 sample", "SN2 not-counted", "SN2 sample"]);
  });
}

test("names, serials and notes stay text, and a blurred camera gets its advice", async (t) => {
  const station = await Station.start(t, "--module dongfu-12864 --camera blurred");
  const { page } = station;
  await station.openLot(HOSTILE);
  await station.scan(`1${HOSTILE}`);
  await station.shows("inconclusive", HOSTILE);
  assert.match(await page.locator(".findings h3").textContent(), /focus the camera/);
  await station.press("[data-defect=stain]");
  await page.keyboard.type(HOSTILE);
  await page.setInputFiles("[type=file]", { name: `${HOSTILE}.png`, mimeType: "image/png", buffer: require("node:fs").readFileSync(PHOTO) });
  await station.press("#for-last");
  await page.locator(".defect", { hasText: HOSTILE }).waitFor();
  const lot = page.url().replace("/scan", "");
  for (const url of [page.url(), lot, `${lot}/cover.html`, `${lot}/report.html`, `${station.url}lots?find=${HOSTILE}`, station.url]) {
    await page.goto(url);
    assert.ok((await page.locator("body").textContent()).includes(HOSTILE), url);
    assert.equal(await page.locator("img[src=x]").count(), 0, url);
  }
});
