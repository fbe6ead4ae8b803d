package capvm

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

const (
	headerSize = 4
	dataOffset = 5 // after the header and Lc
	maxAnswer  = 256

	selectFailed apdu.Status = 0x6999
)

// selectHeader starts a SELECT by AID.
var selectHeader = []byte{0x00, 0xA4, 0x04, 0x00}

// The tokens of Applet's methods that the runtime calls.
const (
	deselectToken = 4
	selectToken   = 6
	processToken  = 7
)

// The reasons of an APDUException.
const (
	apduIllegalUse   = 1
	apduBufferBounds = 2
	apduBadLength    = 3
)

// A phase is how far an exchange has come. Each method of APDU is allowed only in some.
type phase int

const (
	initial phase = iota
	received
	outgoing
	lengthKnown
)

// An exchange is the APDU that the applet is processing.
type exchange struct {
	selecting bool
	data      []byte // of the command
	phase     phase
	promised  int // bytes of the answer
	answer    []byte
	// lastSent is the part of the buffer that ends the answer. A card may send it only when process
	// returns, so it must not change.
	lastSent []byte
}

// dispatch does what a card's runtime does with a command.
func (c *Card) dispatch(command []byte) []byte {
	data, wellFormed := commandData(command)
	if !wellFormed {
		// These bytes reach no applet, so the card ends the session.
		c.deselect()
		return respond(nil, apdu.WrongLength)
	}

	selecting := bytes.HasPrefix(command, selectHeader) && bytes.Equal(data, c.program.file.Applets[0])
	c.exchange = exchange{selecting: selecting, data: data}
	if selecting {
		c.deselect()
		agreed, status := c.enter(c.appletMethod(selectToken), c.applet)
		c.selected = agreed != 0 && status == apdu.OK
		if !c.selected {
			return respond(nil, selectFailed)
		}
	}
	if !c.selected && bytes.HasPrefix(command, selectHeader[:2]) {
		return respond(nil, apdu.NotFound)
	}
	if !c.selected {
		return respond(nil, apdu.NothingChosen)
	}
	return c.process(command)
}

// commandData returns the data of a short APDU, or false if command is none.
func commandData(command []byte) ([]byte, bool) {
	if len(command) <= dataOffset {
		return nil, len(command) >= headerSize
	}
	length, rest := int(command[headerSize]), command[dataOffset:]
	if length == 0 || len(rest) != length && len(rest) != length+1 { // Le may follow
		return nil, false
	}
	return rest[:length], true
}

func (c *Card) process(command []byte) []byte {
	// The data arrives only when the applet asks for it.
	buffer := c.objects[c.bufferRef].data
	clear(buffer)
	copy(buffer[:dataOffset], command)

	_, status := c.enter(c.appletMethod(processToken), c.applet, c.apduRef)
	if status != apdu.OK {
		return respond(nil, status)
	}
	if len(c.exchange.answer) != c.exchange.promised {
		c.breach("the applet sent less than it announced")
	}
	if !bytes.HasSuffix(c.exchange.answer, c.exchange.lastSent) {
		c.breach("the applet changed its answer after sending it")
	}
	return respond(c.exchange.answer, status)
}

func respond(data []byte, status apdu.Status) []byte {
	return binary.BigEndian.AppendUint16(data, uint16(status))
}

func (c *Card) deselect() {
	if c.selected {
		_, _ = c.enter(c.appletMethod(deselectToken), c.applet) // a card ignores a refusal
	}
	c.clearRAM(clearOnDeselect)
}

func (c *Card) appletMethod(token byte) *method { return c.objects[c.applet].class.virtuals[token] }

// requirePhase throws unless the exchange is in one of the phases.
func (c *Card) requirePhase(allowed ...phase) {
	if !slices.Contains(allowed, c.exchange.phase) {
		c.throw(apduException, apduIllegalUse)
	}
}

func apduGetBuffer(c *Card, _ []cell) cell { return c.bufferRef }

func apduSetIncomingAndReceive(c *Card, _ []cell) cell {
	c.requirePhase(initial)
	c.exchange.phase = received
	return cell(copy(c.objects[c.bufferRef].data[dataOffset:], c.exchange.data))
}

// apduReceiveBytes has nothing to add, since all the data of a short APDU fits the buffer at once.
func apduReceiveBytes(c *Card, _ []cell) cell {
	c.requirePhase(received)
	return 0
}

func apduGetIncomingLength(c *Card, _ []cell) cell {
	c.requirePhase(received)
	return cell(len(c.exchange.data))
}

func apduGetOffsetCdata(c *Card, _ []cell) cell {
	c.requirePhase(received)
	return dataOffset
}

func apduSetOutgoing(c *Card, _ []cell) cell {
	c.requirePhase(initial, received)
	c.exchange.phase = outgoing
	return maxAnswer
}

func apduSetOutgoingLength(c *Card, args []cell) cell {
	c.requirePhase(outgoing)
	length := int(args[1])
	if length < 0 || length > maxAnswer {
		c.throw(apduException, apduBadLength)
	}
	c.exchange.phase, c.exchange.promised = lengthKnown, length
	return 0
}

func apduSendBytes(c *Card, args []cell) cell {
	at, length := int(args[1]), int(args[2])
	buffer := c.objects[c.bufferRef].data
	if at < 0 || length < 0 || at+length > len(buffer) {
		c.throw(apduException, apduBufferBounds)
	}
	c.send(buffer[at : at+length])
	c.exchange.lastSent = buffer[at : at+length]
	return 0
}

func apduSendBytesLong(c *Card, args []cell) cell {
	c.send(c.bytes(args[1], args[2], args[3]))
	c.exchange.lastSent = nil
	return 0
}

func apduSetOutgoingAndSend(c *Card, args []cell) cell {
	this, length := args[0], args[2]
	apduSetOutgoing(c, args)
	apduSetOutgoingLength(c, []cell{this, length})
	return apduSendBytes(c, args)
}

func (c *Card) send(data []byte) {
	c.requirePhase(lengthKnown)
	if len(c.exchange.answer)+len(data) > c.exchange.promised {
		c.throw(apduException, apduIllegalUse)
	}
	c.exchange.answer = append(c.exchange.answer, data...)
}
