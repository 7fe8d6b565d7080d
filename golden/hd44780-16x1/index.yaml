version: 1
goldens:
  cursor: drawn
  display_off: drawn
  display_shift: drawn
  entry_shift: drawn
  picture: drawn
