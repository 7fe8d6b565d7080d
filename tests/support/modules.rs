// Shared with xtask, whose seeded campaigns depend on the order.
pub const MODULES: [&str; 10] = [
    "gh240128-5101",
    "240128k",
    "sg19264a-2",
    "dongfu-12864",
    "ks0108-128x64",
    "ht1621-32x4",
    "tian-dm10-02",
    "ks0108-128x128",
    "ks0108-240x64",
    "t6963c-160x128",
];

// These differ only in their glass, so a test that is not about that takes one of them.
pub const CHARACTER_MODULES: [&str; 5] =
    ["hd44780-16x2", "hd44780-20x4", "hd44780-16x1", "hd44780-20x2", "hd44780-40x2"];
