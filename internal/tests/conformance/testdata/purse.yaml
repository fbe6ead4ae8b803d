name: purse
fields:
  balance: {type: uint, size: 4}
methods:
  read:
    - return: [balance]
  pay:
    - subtract: {balance: $amount}
    - return: [balance]
