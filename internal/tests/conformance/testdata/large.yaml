# fill writes all that a method may. Its arguments, read's result and the image each need several APDUs.
name: large
fields:
  page: {type: text, size: 258}
  lines: {type: log, size: 100, entries: 6, rolling: true}
methods:
  fill:
    - set: {page: $page}
  note:
    - append: {lines: $first}
    - append: {lines: $second}
  read:
    - return: [page, lines]
