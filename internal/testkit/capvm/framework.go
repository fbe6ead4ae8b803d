package capvm

import (
	"bytes"

	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// The reasons of a TransactionException and of a SystemException.
const (
	transactionInProgress    = 1
	transactionNotInProgress = 2
	systemIllegalValue       = 1
	systemIllegalAID         = 4
)

func doNothing(*Card, []cell) cell { return 0 }

func constant(value cell) native {
	return func(*Card, []cell) cell { return value }
}

func objectEquals(_ *Card, args []cell) cell { return boolean(args[0] == args[1]) }

func exceptionGetReason(c *Card, args []cell) cell { return c.object(args[0]).get(shortSlot, 0) }

func exceptionSetReason(c *Card, args []cell) cell {
	c.put(args[0], shortSlot, 0, args[1])
	return 0
}

func throwIt(class *class) native {
	return func(c *Card, args []cell) cell {
		c.throw(class, args[0])
		return 0
	}
}

func appletRegister(c *Card, args []cell) cell {
	if c.applet != null {
		c.throw(systemException, systemIllegalAID)
	}
	c.applet = args[0]
	return 0
}

func appletRegisterAs(c *Card, args []cell) cell {
	if !bytes.Equal(c.bytes(args[1], args[2], args[3]), c.program.file.Applets[0]) {
		c.throw(systemException, systemIllegalAID)
	}
	return appletRegister(c, args)
}

func appletSelecting(c *Card, _ []cell) cell { return boolean(c.exchange.selecting) }

func makeTransient(array arrayType) native {
	return func(c *Card, args []cell) cell {
		length, life := args[0], lifetime(args[1])
		if life != clearOnReset && life != clearOnDeselect {
			c.throw(systemException, systemIllegalValue)
		}
		return c.newArray(array, objectClass, length, life)
	}
}

func beginTransaction(c *Card, _ []cell) cell {
	if c.transaction.open {
		c.throw(transactionException, transactionInProgress)
	}
	c.transaction.open = true
	return 0
}

func commitTransaction(c *Card, _ []cell) cell {
	c.requireTransaction()
	c.count(javacard.Commit, c.transaction.bytes)
	c.transaction = transaction{}
	return 0
}

func abortTransaction(c *Card, _ []cell) cell {
	c.requireTransaction()
	c.rollBack()
	return 0
}

func (c *Card) requireTransaction() {
	if !c.transaction.open {
		c.throw(transactionException, transactionNotInProgress)
	}
}

func getTransactionDepth(c *Card, _ []cell) cell { return boolean(c.transaction.open) }

func getUnusedCommitCapacity(c *Card, _ []cell) cell {
	return cell(javacard.CommitCapacity - c.transaction.bytes)
}

func arrayCopy(mode atomicity) native {
	return func(c *Card, args []cell) cell {
		from, fromAt, to, toAt, length := args[0], args[1], args[2], args[3], args[4]
		persisted := c.store(to, int(toAt), c.bytes(from, fromAt, length), mode)
		if !persisted {
			c.currentWork().Copies++
		}
		return toAt + length
	}
}

func arrayFillNonAtomic(c *Card, args []cell) cell {
	array, at, length, value := args[0], args[1], args[2], byte(args[3])
	filled := bytes.Repeat([]byte{value}, len(c.bytes(array, at, length)))
	persisted := c.store(array, int(at), filled, nonAtomic)
	if !persisted {
		c.currentWork().Fills++
	}
	return at + length
}

// arrayCompare orders the bytes as signed numbers, as jCardSim does. Cards differ in that.
func arrayCompare(c *Card, args []cell) cell {
	a, b := c.bytes(args[0], args[1], args[4]), c.bytes(args[2], args[3], args[4])
	c.currentWork().Compares++
	for i := range a {
		if int8(a[i]) < int8(b[i]) {
			return -1
		}
		if int8(a[i]) > int8(b[i]) {
			return 1
		}
	}
	return 0
}

func makeShort(c *Card, args []cell) cell {
	c.currentWork().Shorts++
	return args[0]<<8 | args[1]&0xFF
}

func getShort(c *Card, args []cell) cell {
	pair := c.bytes(args[0], args[1], cellSize)
	c.currentWork().Shorts++
	return cell(pair[0])<<8 | cell(pair[1])
}

func setShort(c *Card, args []cell) cell {
	array, at, value := args[0], args[1], args[2]
	persisted := c.store(array, int(at), []byte{byte(value >> 8), byte(value)}, atomic)
	if !persisted {
		c.currentWork().Shorts++
	}
	return at + cellSize
}
