# Every type, step and kind of operand.
name: every
fields:
  label: {type: text, size: 8}
  blob: {type: bytes, size: 16}
  count: {type: uint, size: 8}
  small: {type: uint, size: 1}
  open: {type: bool}
  seen: {type: time}
  recent: {type: log, size: 8, entries: 2, rolling: true}
  record: {type: log, size: 8, entries: 2}
methods:
  read:
    - return: [label, blob, count, small, open, seen, recent, record]
  set:
    - set: {label: $label, blob: $blob, count: $count, small: $small, open: $open, seen: $seen}
  check:
    - require: {label: $label, blob: $blob, count: $count, small: $small, open: $open, seen: $seen}
  stamp:
    - set: {blob: $caller, seen: $now}
    - return: [blob, seen]
  mine:
    - require: {blob: $caller}
  move:
    - add: {count: $n}
    - subtract: {small: $n}
    - return: [count, small]
  note:
    - append: {recent: $text}
    - return: [recent]
  enter:
    - set: {label: entered}
    - add: {count: 1}
    - append: {recent: $text, record: $text}
  twice:
    - add: {small: 100}
    - add: {small: 100}
    - require: {small: 200}
    - return: [small]
