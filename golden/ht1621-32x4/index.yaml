version: 1
goldens:
  single_write: drawn
  successive_write: drawn
