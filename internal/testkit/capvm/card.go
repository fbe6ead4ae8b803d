package capvm

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// A Card is a contactless card with a program's applet on it. It is a javacard.Card.
type Card struct {
	mu      sync.Mutex
	program *Program
	random  *javacard.Keystream
	noise   *rand.Rand // what a power loss leaves
	broken  error      // once set, the answer to everything

	objects        []*object // by reference
	statics        cell
	exceptions     map[*class]cell
	transaction    transaction
	writesUntilCut int

	applet              cell
	installed, selected bool
	apduRef, bufferRef  cell
	exchange            exchange

	stack  [stackCells + frameCells]cell
	frames [maxFrames]frame
	depth  int
	jumps  int
	caught exception // the last one

	stats    javacard.Stats
	executed []uint32        // by instruction
	work     []javacard.Work // by method, without the bytecodes
}

var _ javacard.Card = (*Card)(nil)

// Install returns a card with the applet newly installed. Its randomness is the seed's keystream.
// If the applet refuses the parameters, the error wraps an apdu.Status.
func (p *Program) Install(seed [16]byte, parameters []byte) (*Card, error) {
	c := p.newCard(javacard.NewKeystream(seed))
	c.statics = c.add(&object{data: slices.Clone(p.statics.image)})
	for i, array := range p.statics.arrays {
		array.data = slices.Clone(array.data)
		c.put(c.statics, referenceSlot, cellSize*i, c.add(&array))
	}
	c.apduRef = c.add(&object{class: apduClass, lifetime: temporary})
	c.bufferRef = c.lend(make([]byte, javacard.APDUBufferSize))

	// A card's installer passes the instance's AID, control data and the parameters, each after its length.
	aid := p.file.Applets[0]
	data := slices.Concat([]byte{byte(len(aid))}, aid, []byte{0, byte(len(parameters))}, parameters)
	status := apdu.OK
	err := c.powered(func() {
		_, status = c.enter(p.install, c.lend(data), 0, cell(len(data)))
		if status == apdu.OK && c.applet == null {
			c.breach("the install registered no applet")
		}
	})
	if err != nil {
		return nil, err
	}
	if status != apdu.OK {
		return nil, fmt.Errorf("installing the applet: %w", status)
	}
	c.installed = true
	c.clearRAM(clearOnReset)
	c.Stats()
	return c, nil
}

func (p *Program) newCard(random *javacard.Keystream) *Card {
	return &Card{
		program:    p,
		random:     random,
		noise:      rand.New(rand.NewPCG(0, 0)),
		objects:    []*object{null: {}},
		exceptions: map[*class]cell{},
		executed:   make([]uint32, len(p.code)),
		work:       make([]javacard.Work, len(p.methods)),
	}
}

// lend returns a global array: one that the applet may use but not keep.
func (c *Card) lend(data []byte) cell {
	return c.add(&object{data: data, class: objectClass, array: byteArray, lifetime: temporary})
}

// Transmit runs one APDU.
func (c *Card) Transmit(command []byte) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.broken != nil {
		return nil, c.broken
	}
	var answer []byte
	err := c.powered(func() { answer = c.dispatch(command) })
	return answer, err
}

// powered runs code, and turns a power loss or a breach into an error.
func (c *Card) powered(code func()) (err error) {
	defer func() {
		switch problem := recover().(type) {
		case nil:
		case powerLoss:
			c.reset()
			err = apdu.ErrRemoved
		case breach:
			c.broken = fmt.Errorf("%w: %s", javacard.ErrBroken, problem)
			err = c.broken
		default:
			panic(problem)
		}
	}()
	code()
	return nil
}

// enter calls the applet from the runtime. The status is that of the ISOException that it throws,
// if any. A real card would answer 6F00 to any other exception, which would hide a bug.
func (c *Card) enter(m *method, args ...cell) (result cell, status apdu.Status) {
	c.depth, c.jumps = 0, 0
	copy(c.stack[:], args)
	thrown := try(func() { result = c.invoke(m, 0) })
	c.depth = 0
	status = apdu.OK
	if thrown != nil {
		e := c.objects[thrown.ref]
		reason := e.get(shortSlot, 0)
		if !e.class.is(isoException) {
			panic(breach(fmt.Sprintf("unexpected %s with reason %d, from %s", e.class.name, reason, thrown.origin.name)))
		}
		status = apdu.Status(reason)
	}
	if c.transaction.open {
		c.breach("a transaction was left open")
	}
	return result, status
}

// Reset takes the power away and gives it back.
func (c *Card) Reset() { _ = c.Close() } // any error comes from the next Transmit

// Close is Reset.
func (c *Card) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reset()
	return c.broken
}

func (c *Card) reset() {
	c.selected = false
	c.clearRAM(clearOnReset)
}

// CutAtWrite makes the card lose power during its nth persistent write from now.
func (c *Card) CutAtWrite(n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.writesUntilCut = max(n, 0)
}

// Memory returns the static fields, and then every persistent object in the order of allocation.
func (c *Card) Memory() ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var all []byte
	for _, o := range c.objects {
		if o.lifetime == persistent {
			all = append(all, o.data...)
		}
	}
	return all, c.broken
}

// Stats returns what the applet has done since the last call of Stats, or since the install.
func (c *Card) Stats() javacard.Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := c.stats
	for _, m := range c.program.methods {
		work := c.work[m.index]
		if work.Calls == 0 {
			continue
		}
		for _, times := range c.executed[m.start:m.end] {
			work.Bytecodes += int(times)
		}
		stats.AddMethod(javacard.Method{Name: m.name, Work: work})
	}
	c.stats = javacard.Stats{RAM: stats.RAM}
	clear(c.executed)
	clear(c.work)
	return stats
}

func (c *Card) count(kind javacard.Kind, bytes int) {
	c.stats.Add(javacard.Op{Kind: kind, Bytes: bytes})
}

// currentWork returns the counts of the method that is running.
func (c *Card) currentWork() *javacard.Work { return &c.work[c.running().index] }
