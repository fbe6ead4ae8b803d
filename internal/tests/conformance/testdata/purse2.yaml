# The purse's second version: a wider balance, a new field, and methods in another order.
name: purse
fields:
  holder: {type: text, size: 200}
  balance: {type: uint, size: 8}
methods:
  top-up:
    - add: {balance: $amount}
  read:
    - return: [holder, balance]
