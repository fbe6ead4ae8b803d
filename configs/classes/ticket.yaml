# A ticket that admits its holder once. Gates need a token for admit or admit-to alone.
name: ticket

fields:
  event: {type: text, size: 32}
  seat: {type: text, size: 8}
  used: {type: bool}

methods:
  read:
    - return: [event, seat, used]

  # The tag checks and marks the ticket in one transaction, so gates need no network
  # to turn away a second entry.
  admit:
    - require: {used: false}
    - set: {used: true}
    - return: [event, seat]

  # For a venue with more than one event. The gate names its own, as in `admit-to event=Final`,
  # and a ticket for another event is refused and stays unused.
  admit-to:
    - require: {event: $event, used: false}
    - set: {used: true}
    - return: [seat]
