version: 1
name: every
keys: per-object
fields:
  label: {type: text, size: 8}
  key: {type: bytes, size: 16}
  count: {type: uint, size: 8}
  small: {type: uint, size: 1}
  open: {type: bool}
  until: {type: time}
  notes: {type: log, size: 16, entries: 2, rolling: true}
methods:
  stamp:
    - require: {open: false}
    - require: {count: 12}
    - set: {label: "1e5"}
    - set: {key: "0a1b"}
    - set: {until: "2031-05-01T00:00:00Z"}
    - set: {key: $caller}
    - set: {until: $now}
    - append: {notes: "$$5 f\u00fcr \"Zo\u00eb\""}
    - return: [until, label]
  move:
    - add: {count: $n}
    - subtract: {small: $n}
    - set: {label: $note}
    - append: {notes: $note}
  peek:
    - return: [notes]
