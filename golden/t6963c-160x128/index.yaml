version: 1
goldens:
  attributes: drawn
  blink: drawn
  cg_external: drawn
  cg_ram: drawn
  font_6x8: drawn
  graphics: drawn
  homes_and_areas: drawn
  mode_and: drawn
  mode_or: drawn
  mode_xor: drawn
  reset: drawn
