version: 1
goldens:
  digits: drawn
  single_write: drawn
  successive_write: drawn
