# A pass that is good for a period, such as a day ticket or a season ticket:
#   rfidctl object install pass valid-from=2031-07-01 valid-until=2031-07-04
name: pass

fields:
  valid-from: {type: time}
  valid-until: {type: time}
  visits: {type: uint, size: 2}

methods:
  read:
    - return: [valid-from, valid-until, visits]

  # Under after, $now is the latest time that any reader has told the tag. So a pass that has
  # expired at one gate stays expired at a gate whose clock is slow.
  enter:
    - require: {valid-from: {before: $now}, valid-until: {after: $now}}
    - add: {visits: 1}
    - return: [valid-until, visits]

  renew:
    - set: {valid-until: $until}
    - return: [valid-until]
