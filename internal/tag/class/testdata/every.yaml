# Every type, step and kind of operand, spelled in ways that the definition must even out.
methods:
  stamp:
    - require: {open: No, count: 0012}
    - set:
        label: 1e5
        key: 0A:1B
        until: 2031-05-01 02:00+02:00
    - set: {key: $caller, until: $now}
    - append: {notes: $$5 für "Zoë"}
    - return: [until, label]
  move:
    - add: {count: $n}
    - subtract: {small: $n}
    - set: {label: $note}
    - append: {notes: $note}
  peek:
    - return: notes
issuer: city hall
keys: per-object
name: every
fields:
  label: {size: 8, type: text}
  key: {type: bytes, size: 16}
  count: {type: uint, size: 8}
  small: {type: uint, size: 1}
  open: {type: bool}
  until: {type: time}
  notes: {type: log, size: 16, entries: 2, rolling: yes}
