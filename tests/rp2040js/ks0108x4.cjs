// Four of them, the last on the eighth control line.
exports.Chip = class extends require('./ks0108.cjs').Chip {
  static count = 4;
};
